"""What must hold for any life cycle."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from projection.dynamics.eigen import dominant, growth_rate, mean_matrices
from projection.dynamics.sensitivity import responses
from projection.life_cycles.built_in import LIFE_CYCLES
from projection.life_cycles.life_cycle import LifeCycle
from projection.life_cycles.seasons import Season
from projection.rates.draws import Rate, Rates


def rates_of(values):
    return Rates(
        len(next(iter(values.values()))), {name: Rate(x, x.mean(), "") for name, x in values.items()}
    )


@settings(deadline=None, max_examples=60)
@given(st.integers(1, 8), st.floats(0.15, 1), st.integers(0, 10**6))
def test_the_fast_path_agrees_with_lapack_on_sparse_and_badly_scaled_matrices(size, filled, seed):
    rng = np.random.default_rng(seed)
    matrices = rng.lognormal(0, 2, (64, size, size)) * (rng.random((64, size, size)) < filled)
    root, twins = dominant(matrices), [dominant(matrix[None]) for matrix in matrices]
    assert root.value == pytest.approx(np.linalg.eigvals(matrices).real.max(axis=1), rel=1e-9, abs=1e-12)
    assert growth_rate(matrices) == pytest.approx(root.value, rel=1e-9, abs=1e-12)
    for name in ("structure", "reproductive_value"):
        expected = np.concatenate([getattr(twin, name) for twin in twins])
        np.testing.assert_allclose(getattr(root, name), expected, rtol=1e-6, atol=1e-6)


@settings(deadline=None, max_examples=25)
@given(st.lists(st.integers(1, 4), min_size=2, max_size=4), st.integers(0, 10**6))
def test_a_seasonal_product_has_one_lambda_and_each_seasons_elasticities_add_up_to_one(sizes, seed):
    rng = np.random.default_rng(seed)
    parts = [
        rng.uniform(0.1, 1, (after, before)) for before, after in zip(sizes, np.roll(sizes, -1), strict=True)
    ]
    expected = np.linalg.eigvals(np.linalg.multi_dot(parts[::-1])).real.max()
    seasons = [Season(str(k), part.tolist()) for k, part in enumerate(parts)]
    for first in range(len(seasons)):
        life = LifeCycle.declare(None, seasonal=seasons[first:] + seasons[:first])
        root = dominant(mean_matrices(life, Rates(1)))
        assert root.value == pytest.approx(expected)
        found = responses(life, Rates(1), root, [cell.node for cell in life.seasonal])
        for season in seasons:
            own = [found[cell.node].elasticity for cell in life.seasonal if cell.season == season.name]
            assert np.sum(own) == pytest.approx(1)


@settings(deadline=None, max_examples=10)
@given(st.sampled_from(list(LIFE_CYCLES)), st.integers(0, 10**6))
def test_sensitivities_match_finite_differences(name, seed):
    life, rng, h = LIFE_CYCLES[name], np.random.default_rng(seed), 1e-6
    values = {rate: rng.uniform(0.1, 0.45, 70) for rate in life.rates}
    rates = rates_of(values)
    found = responses(life, rates, dominant(mean_matrices(life, rates)), list(life.named))
    for rate in life.named:
        moved = [life.matrices(values | {rate: life.complete(values)[rate] + step}) for step in (h, -h)]
        up, down = (np.linalg.eigvals(matrices).real.max(axis=1) for matrices in moved)
        assert found[rate].sensitivity == pytest.approx((up - down) / (2 * h), abs=1e-6)
