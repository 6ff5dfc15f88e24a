import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from projection.dynamics.eigen import dominant
from projection.life_cycles.life_cycle import LifeCycle
from projection.options import ProjectionOptions, RateOptions
from projection.plans.outcome import Outcome
from projection.plans.plan import Plan
from projection.rates.draws import Rate, Rates
from projection.rates.stated import stated_rate

TWO_STAGES = LifeCycle.declare([["0", "F * sqrt(S)"], ["J", "S"]])


def run(life, rates, initial=1.0, years=5):
    options = ProjectionOptions(matrix=[[entry.text for entry in row] for row in life.entries], years=years)
    return Outcome(options, Plan(life, initial, years), rates, seed=0)


def given_rates(**arrays):
    first = next(iter(arrays.values()))
    years = tuple(range(first.shape[1])) if first.ndim == 2 else ()
    return Rates(len(first), {name: Rate(a, a.mean(), "") for name, a in arrays.items()}, years)


def two_stage_lambda(F, J, S):
    """The larger root of the mean matrix's characteristic polynomial."""
    f, j, s = (x.mean(axis=1) for x in (F * np.sqrt(S), J, S))
    return (s + np.sqrt(s**2 + 4 * f * j)) / 2


@given(st.integers(1, 7), st.integers(0, 10**6))
def test_eigenvectors_and_entry_elasticities(size, seed):
    matrices = np.random.default_rng(seed).gamma(1, size=(3, size, size))
    root = dominant(matrices)
    for A, value, w, v in zip(matrices, root.value, root.structure, root.reproductive_value, strict=True):
        # A positive eigenvector belongs to the dominant root alone.
        assert (w > 0).all()
        assert A @ w == pytest.approx(value * w)
        assert v @ A == pytest.approx(value * v)
        assert np.sum(np.outer(v, w) * A) / value == pytest.approx(1)


def test_lambda_and_its_derivatives_are_those_of_the_mean_matrix():
    arrays = dict(zip("FJS", np.random.default_rng(0).uniform(0.1, 0.9, (3, 20, 6)), strict=True))
    result, h = run(TWO_STAGES, given_rates(**arrays)), 1e-6
    assert result.root.value == pytest.approx(two_stage_lambda(**arrays), rel=1e-12)
    for name, x in arrays.items():
        added = [two_stage_lambda(**arrays | {name: x + step}) for step in (h, -h)]
        scaled = [np.log(two_stage_lambda(**arrays | {name: x * np.exp(step)})) for step in (h, -h)]
        assert result.responses[name].sensitivity == pytest.approx(np.subtract(*added) / (2 * h), abs=1e-8)
        assert result.responses[name].elasticity == pytest.approx(np.subtract(*scaled) / (2 * h), abs=1e-8)


def test_trajectories_are_matrix_powers():
    rates = given_rates(F=np.array([1.0, 2.0]), J=np.array([0.3, 0.2]), S=np.array([0.81, 0.64]))
    start = np.array([10.0, 3.0])
    for A, sizes in zip(
        [[[0, 0.9], [0.3, 0.81]], [[0, 1.6], [0.2, 0.64]]], run(TWO_STAGES, rates, start).sizes, strict=True
    ):
        assert sizes == pytest.approx([(np.linalg.matrix_power(A, t) @ start).sum() for t in range(6)])
    stable = run(TWO_STAGES, rates, 100.0)
    assert stable.sizes == pytest.approx(100 * stable.root.value[:, None] ** np.arange(6))


def test_fitted_years_are_resampled_together():
    # Every year's product is 0.5, but only if both rates come from the same year.
    a = np.tile([0.5, 0.8, 1.0], (50, 1))
    result = run(LifeCycle.declare([["a * b"]]), given_rates(a=a, b=0.5 / a))
    assert result.sizes == pytest.approx(np.tile(0.5 ** np.arange(6), (50, 1)))
    assert result.stochastic.value == pytest.approx(0.5, abs=4 * result.stochastic.error)


def test_each_draws_stochastic_growth_is_its_geometric_mean():
    growth = np.random.default_rng(0).lognormal(0, 0.1, (400, 12))
    value, error = run(LifeCycle.declare([["g"]]), given_rates(g=growth)).stochastic
    missed = value - stats.gmean(growth, axis=1)
    assert abs(missed.mean()) < 4 * error / 20
    assert missed.std() == pytest.approx(error, rel=0.25)
    # Plain averaging over the same years would be out by 0.1 / sqrt(480) = 0.005.
    assert error < 0.0005


def test_scatter_alone_gives_one_stochastic_growth_rate():
    rate = stated_rate(
        "S", RateOptions(mean=0.75, year_sd=stats.beta(6, 2).std(), kind="probability"), 1000, 0, []
    )
    result = run(LifeCycle.declare([["S"]]), Rates(1000, {"S": rate}))
    value, error = result.stochastic
    assert np.ptp(value) == 0
    assert value[0] == pytest.approx(np.exp(special.digamma(6) - special.digamma(8)), abs=4 * error)
    assert result.root.value == pytest.approx(0.75)
    assert result.sizes[:, 5].mean() == pytest.approx(0.75**5, abs=4 * result.sizes[:, 5].std() / 1000**0.5)


def test_stochastic_growth_matches_plain_multiplication():
    rng = np.random.default_rng(1)
    F, J, S = np.array([0.2, 2.5, 1.0]), np.array([0.6, 0.1, 0.3]), np.array([0.5, 0.9, 0.7])
    young, old, logs = np.ones(2000), np.ones(2000), []
    for t in rng.integers(3, size=(1050, 2000)):
        young, old = F[t] * np.sqrt(S[t]) * old, J[t] * young + S[t] * old
        logs.append(np.log(young + old))
    plain = (logs[-1] - logs[49]) / 1000
    rates = given_rates(**{name: np.tile(x, (1000, 1)) for name, x in zip("FJS", (F, J, S), strict=True)})
    value, error = run(TWO_STAGES, rates).stochastic
    assert np.log(value[0]) == pytest.approx(plain.mean(), abs=4 * np.hypot(error, stats.sem(plain)))


def test_a_year_that_nothing_survives_ends_growth():
    result = run(LifeCycle.declare([["g"]]), given_rates(g=np.array([[0, 2.0], [1.0, 1.0]])))
    assert result.stochastic.value == pytest.approx([0, 1])
