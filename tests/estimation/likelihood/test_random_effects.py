"""Random effects against brute-force integration and simulated truths."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize, stats
from scipy.special import expit, logsumexp

import resight
from estimation.bayes.target import Target
from estimation.fitting.peaks import posterior_mode
from tests.estimation.likelihood.test_cjs_kernel import studies
from tests.helpers import codes, differences, fit, log_density, model, rates, simulated


def with_animal_effect(data, reading, first_class, built):
    phi, p = built.structure.formulas().values()
    return model(data, phi, p + " + (1|id)", reading=reading, tsm_intervals=first_class, quadrature=96).engine


@settings(max_examples=30)
@given(studies(), st.sampled_from([0.0, 0.5, 1.5]))
def test_the_integral_over_animals_is_the_brute_force_one(study, sd):
    data, reading, first_class, plain, theta = study
    theta = theta / max(1, np.abs(plain.predictor.matrix @ theta).max() / 4)
    mixed, rows = with_animal_effect(data, reading, first_class, plain), np.arange(len(data))
    z, weights = np.polynomial.hermite_e.hermegauss(120)
    eta = np.repeat(plain.predictor.eta(theta)[:, None], len(z), axis=1)
    assert plain.pointwise(eta, rows)[:, 0] @ data["freq"].abs() == pytest.approx(plain.loglik(theta)[0])
    eta[plain.predictor.cells["p"]] += sd * z
    each = logsumexp(plain.pointwise(eta, rows), b=weights / weights.sum(), axis=1)
    theta = np.append(theta, sd)
    value, gradient = mixed.loglik(theta)
    # The kernel's points stop at 5 SDs, which for the unlikeliest history leaves out a thousandth.
    assert mixed.pointwise(mixed.predictor.eta(theta)[:, None], rows)[:, 0] == pytest.approx(each, abs=2e-3)
    assert value == pytest.approx(each @ data["freq"].abs(), rel=1e-4)
    assert gradient == pytest.approx(differences(lambda t: mixed.loglik(t)[0], theta), rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_differences_between_animals_are_recovered(method):
    data = simulated(animals=6000, occasions=14, phi=0.8, p=0.4, heterogeneity=1.0)
    result = fit(data, p="(1|id)", method=method, draws=400)
    assert rates(result) == pytest.approx([0.8], abs=0.01)
    assert result.coefficients.set_index("term").loc["sd(id)", "estimate"] == pytest.approx(1.0, abs=0.12)
    assert rates(fit(data))[0] < 0.79


def test_too_few_points_are_noticed():
    data = simulated(animals=2000, occasions=30, phi=0.95, p=0.4, heterogeneity=1.5)
    assert "quadrature" in codes(fit(data, p="(1|id)", quadrature=8))
    assert "quadrature" not in codes(fit(data, p="(1|id)"))


def test_laplaces_method_matches_exact_integration():
    """With p = 1, survival by year is a binomial mixed model, whose likelihood is a product of simple integrals."""
    data = simulated(3, animals=3000, occasions=16, phi=0.6, p=1.0, year_sd=0.5)
    result = fit(data, "(1|year)")
    marray = result.encounters.m_array()
    released, lived = marray["released"].to_numpy(), (marray["released"] - marray["never"]).to_numpy()
    z = np.linspace(-7, 7, 1401)[:, None]

    def deviance(x):
        phi = expit(x[0] + x[1] * z)
        terms = (
            lived * np.log(phi) + (released - lived) * np.log1p(-phi) + stats.norm.logpdf(z) + np.log(0.01)
        )
        return -2 * logsumexp(terms, axis=0).sum()

    exact = optimize.minimize(deviance, [0.4, 0.5])
    found = result.coefficients.query("parameter == 'phi'")
    assert found["estimate"].tolist() == pytest.approx(exact.x, abs=0.001)
    curvature = np.array(
        [differences(lambda x, k=k: differences(deviance, x, 1e-3)[k], exact.x, 1e-3) for k in (0, 1)]
    )
    assert found["sd"].tolist() == pytest.approx(np.sqrt(np.diag(2 * np.linalg.inv(curvature))), rel=0.02)
    assert result.summary()["neg2loglik"] == pytest.approx(exact.fun, abs=0.03)
    assert result.summary()["parameters"] == 3


def test_a_bayesian_fit_finds_the_sd_between_years_and_saves_it(tmp_path):
    # Effects at the quantiles of a normal, so that their SD is 0.4 and not a random draw around it.
    effects = 0.4 * np.random.default_rng(1).permutation(stats.norm.ppf((np.arange(40) + 0.5) / 40))
    rules = [{"year": k + 1, "value": expit(0.85 + effect)} for k, effect in enumerate(effects)]
    result = fit(simulated(animals=8000, occasions=41, phi=rules, p=0.6), "(1|year)", method="bayes")
    row = result.coefficients.set_index("term").loc["sd(year)"]
    assert row["lower"] < 0.4 < row["upper"] < 0.65
    assert result.summary()["divergences"] == 0
    result.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(resight.load(tmp_path / "fit.nc").estimates, result.estimates)
    assert result.draws("phi", {}).sizes["year"] == 40


def test_every_route_to_the_density_agrees():
    data = simulated(animals=200, occasions=6, phi=0.7, p=0.5, groups={"site": {"a": 1, "b": 1, "c": 1}})
    built = model(data, "tsm + (1|year)", "(1|site:time) + (1|id)")
    inner, predictor = built.engine, built.engine.predictor
    target, function = Target(inner, posterior_mode(inner), 1.0), inner.objective(prior=1.0)
    logp = built.pymc().compile_logp(mode="FAST_COMPILE")
    places = {
        "phi_z": slice(0, 2),
        "p_z": slice(2, 3),
        "random_effect_z": predictor.effects,
        "random_sd_z": predictor.sds,
    }
    for u in np.random.default_rng(1).normal(size=(3, predictor.size)):
        constant = predictor.size * np.log(2 * np.pi) / 2
        assert logp({name: u[place] for name, place in places.items()}) + constant == pytest.approx(
            -function(u)[0]
        )
        assert function(u)[1] == pytest.approx(differences(lambda u: function(u)[0], u), abs=1e-5)
        assert log_density(target, u)[1] == pytest.approx(
            differences(lambda x: log_density(target, x)[0], u), abs=1e-5
        )


def test_the_prior_on_an_sd_is_close_to_half_normal():
    draws = model(simulated(animals=50, occasions=4, phi=0.7, p=0.5), "(1|year)").sample_prior(
        200_000, seed=1
    )
    levels = np.linspace(0.025, 0.975, 20)
    assert np.quantile(draws["random_sd"], levels) == pytest.approx(stats.halfnorm.ppf(levels), abs=0.07)


@pytest.mark.parametrize(
    ("phi", "message"),
    [
        ("(1|id)", "only be used in p"),
        ("(trend|year)", "cannot have slopes"),
        ("tsm * (1|year)", "is added as"),
    ],
)
def test_random_effects_that_cannot_be_fitted_are_refused(phi, message):
    with pytest.raises(resight.InputError, match=message):
        model(simulated(animals=50, occasions=4, phi=0.7, p=0.5), phi)
