import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import signal, stats
from scipy.special import expit

import resight
from estimation.bayes import compat
from estimation.bayes.mixing import mixing
from estimation.bayes.target import Target
from estimation.fitting.peaks import posterior_mode
from tests.helpers import codes, differences, fit, log_density, model, quietly, rates, simulated

SMALL = pd.DataFrame({"ch": ["111", "110", "101", "100"], "freq": [4, 5, 3, 12]})
BIRDS = simulated(animals=400, occasions=5, phi=0.7, p=0.5, covariates={"mass": {"mean": 50, "sd": 4}})


def exact_posterior(power=1.0):
    """The mean and SD of phi for SMALL, by quadrature of a likelihood written out by hand."""
    a, b = np.meshgrid(*[np.linspace(-9, 9, 601)] * 2)
    phi, p = expit(a), expit(b)
    chances = [phi * p * phi * p, phi * p * (1 - phi * p), phi * (1 - p) * phi * p]
    likelihood = chances[0] ** 4 * chances[1] ** 5 * chances[2] ** 3 * (1 - sum(chances)) ** 12
    weight = likelihood**power * stats.norm.pdf(a, 0, 1.6) * stats.norm.pdf(b, 0, 1.6)
    mean = np.average(phi, weights=weight)
    return mean, np.sqrt(np.average((phi - mean) ** 2, weights=weight))


@pytest.mark.parametrize("c_hat", [1, 2])
def test_the_posterior_is_the_one_found_by_quadrature(c_hat):
    result = fit(SMALL, method="bayes", draws=10_000, c_hat=c_hat)
    assert (rates(result)[0], rates(result, column="sd")[0]) == pytest.approx(
        exact_posterior(1 / c_hat), abs=0.004
    )


def test_a_seed_repeats_a_fit_on_any_number_of_cores():
    first, again, other = (
        fit(SMALL, method="bayes", seed=s, cores=c).posterior for s, c in [(5, 1), (5, 2), (6, 2)]
    )
    assert first.identical(again)
    assert not first.equals(other)


def test_short_chains_are_reported():
    result = fit(BIRDS, "time", method="bayes", draws=20, tune=50)
    assert {"ess", "rhat"} <= codes(result)
    assert not result.summary()["converged"]


def test_divergences_are_reported():
    result = fit(
        SMALL.assign(freq=[40, 0, 0, 1]), method="bayes", target_accept=0.51, priors={"p": {"sd": 30}}
    )
    assert result.summary()["divergences"] > 0
    assert "divergences" in codes(result)


def test_a_rate_that_the_prior_decides_is_flagged_also_where_it_is_used():
    result = fit(BIRDS, method="bayes", priors={"phi": {"median": 0.7, "sd": 0.02}})
    assert result.estimates["flag"].tolist() == ["prior", ""]
    assert "prior-rate" in dict(result.draws("phi", {}).attrs["notices"])


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_a_rate_on_the_boundary_is_flagged_and_counted(method):
    result = fit(pd.DataFrame({"ch": ["111", "110", "100"], "freq": [20, 15, 30]}), method=method)
    assert result.estimates["flag"].tolist() == ["", "boundary"]
    assert result.summary()["parameters"] == 2
    assert rates(result) == pytest.approx([55 / 100], abs=1e-6 if method == "ml" else 0.04)


def test_the_pymc_model_has_the_density_that_is_sampled():
    built = model(BIRDS, "tsm + mass", "time")
    predictor, pymc_model = built.engine.predictor, built.pymc()
    target = Target(built.engine, posterior_mode(built.engine), 1.0)
    logp, dlogp = pymc_model.compile_logp(mode="FAST_COMPILE"), pymc_model.compile_dlogp(mode="FAST_COMPILE")
    gaps = []
    for x in np.random.default_rng(1).normal(0, 2, (4, predictor.size)):
        u = np.linalg.solve(predictor.prior_root, target.theta(x) - predictor.prior_mean)
        point = {f"{name}_z": u[own] for name, own in predictor.coefficients.items()}
        value, gradient = log_density(target, x)
        steps = 1e-5 * np.eye(len(x))
        jacobian = (target.theta(x + steps) - target.theta(x - steps)) / 2e-5
        gaps.append(logp(point) + np.linalg.slogdet(jacobian)[1] - value)
        assert gradient == pytest.approx(differences(lambda x: log_density(target, x)[0], x), abs=1e-5)
        expected = (built.engine.loglik(target.theta(x))[1]) @ predictor.prior_root - u
        assert dlogp(point) == pytest.approx(expected)
    assert np.ptp(gaps) < 1e-6


def test_the_pymc_model_can_be_extended_and_its_prior_replaced(tmp_path):
    pm = compat.load("pymc")
    built = model(SMALL)
    extended = built.pymc(priors={"phi": lambda name, dims: pm.Normal(name, 0, 1.6, dims=dims)})
    with extended:
        pm.Poisson("chicks", pm.Gamma("F", 2, 1), observed=[3, 1, 2, 4])
    with quietly():
        result = built.fit(pymc=extended, seed=1, draws=5000, progress=False)
    assert rates(result)[0] == pytest.approx(exact_posterior()[0], abs=0.005)
    assert float(result.posterior["F"].mean()) == pytest.approx((2 + 10) / (1 + 4), abs=0.03)
    result.save(tmp_path / "fit.nc")
    assert resight.load(tmp_path / "fit.nc").posterior["F"].equals(result.posterior["F"])


@pytest.mark.parametrize("draws", [301, 1000])
def test_rhat_and_ess_are_arvizs(draws):
    noise = np.random.default_rng(1).normal(size=(4, draws, 6))
    values = np.stack(
        [signal.lfilter([1], [1, -r], noise[..., k]) for k, r in enumerate([-0.6, 0, 0.5, 0.95, 0, 0])], -1
    )
    values[0, :, 4] += 0.5
    values[..., 5] = values[..., 5].round(1)
    arviz, data = compat.load("arviz"), xr.Dataset({"x": (("chain", "draw", "k"), values)})
    theirs = (
        arviz.rhat(data),
        arviz.ess(data, method="bulk"),
        arviz.ess(data, method="tail", prob=(0.05, 0.95)),
    )
    for ours, expected, tolerance in zip(mixing(values), theirs, [1e-4, 1e-2, 1e-2], strict=True):
        assert ours == pytest.approx(expected["x"].to_numpy(), rel=tolerance)


def test_one_free_coefficient_can_be_sampled():
    data = pd.DataFrame({"ch": ["11", "10"], "freq": [300, 700]})
    assert rates(fit(data, method="bayes", fixed={"p": [{"value": 0.5}]})) == pytest.approx([0.6], abs=0.005)
