"""Draws after maximum likelihood, against profile likelihoods, quadrature and simulated truths."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit

import resight
from estimation.fitting import likelihood_draws as draws
from estimation.fitting.fit import fit as fit_model
from estimation.fitting.many import fit_many
from estimation.model.options import Method
from tests.helpers import fit, model, quietly, rates, simulated

SEEN = {"p": [{"value": 1}]}


def survivors(lived, released, **columns):
    table = pd.DataFrame({"ch": ["11", "10"], "freq": [lived, released - lived], **columns})
    return table.query("freq > 0")


def profile(lived, released):
    """The 95% limits of a binomial's profile likelihood."""

    def excess(rate):
        return stats.binom.logpmf(lived, released, [rate, lived / released]) @ [1, -1] + 1.92

    upper = 1.0 if lived == released else optimize.brentq(excess, lived / released, 1 - 1e-12)
    return optimize.brentq(excess, 1e-12, lived / released), upper


@pytest.mark.parametrize(
    ("lived", "released"), [(10, 10), (30, 30), (300, 300), (97, 100), (3, 100), (50, 100)]
)
def test_intervals_are_those_of_the_profile_likelihood_even_on_a_boundary(lived, released):
    result = fit(survivors(lived, released), fixed=SEEN)
    found, (lower, upper) = result.draws("phi", {}), profile(lived, released)
    assert np.quantile(found, [0.025, 0.975]) == pytest.approx([lower, upper], abs=(upper - lower) / 3)
    assert float(found.mean()) == pytest.approx(lived / released, abs=0.6 / released)
    assert rates(result) == pytest.approx([lived / released], abs=1e-6)


@pytest.mark.parametrize("efficiency", [0.0, 2.0], ids=["resampled", "sampled"])
def test_both_routes_give_the_distribution_that_quadrature_does(efficiency, monkeypatch):
    monkeypatch.setattr(draws, "LEAST_EFFICIENCY", efficiency)
    result, x = fit(survivors(38, 40), fixed=SEEN, c_hat=2, draws=4000), np.linspace(-5, 15, 20_001)
    loglik = stats.binom.logpmf(38, 40, expit(x)) / 2
    mode = x[(loglik + stats.norm.logpdf(x, 0, 1.6)).argmax()]
    centre = mode + mode / (1 + 1.6**2 * 20 * expit(mode) * expit(-mode))
    shares, levels = (
        np.cumsum(np.exp(loglik) * stats.norm.pdf(x, centre, 1.6)),
        [0.025, 0.25, 0.5, 0.75, 0.975],
    )
    exact = expit(np.interp(levels, shares / shares[-1], x))
    assert np.quantile(result.draws("phi", {}), levels) == pytest.approx(exact, abs=0.008)


def test_a_strong_effect_is_not_shrunk_and_stated_priors_play_no_part():
    data = pd.concat([survivors(6, 100, sex="F"), survivors(94, 100, sex="M")])
    plain = fit(data, "sex", fixed=SEEN)
    assert [float(plain.draws("phi", {"sex": sex}).mean()) for sex in "FM"] == pytest.approx(
        [0.06, 0.94], abs=0.003
    )
    stated = fit(data, "sex", fixed=SEEN, priors={"phi": {"median": 0.2, "sd": 0.001, "effect_sd": 0.001}})
    assert stated.posterior.equals(plain.posterior)
    pd.testing.assert_frame_equal(stated.estimates, plain.estimates)


def test_an_sd_of_zero_has_a_width():
    rows = [("0" * k + fate + "0" * (7 - k), n) for k in range(8) for fate, n in (("11", -50), ("10", 50))]
    result = fit(pd.DataFrame(rows, columns=["ch", "freq"]), "(1|year)", fixed=SEEN)
    assert result.coefficients["estimate"].iloc[-1] < 0.01
    # Each year's logit is 0 with a variance of 1 / 25, so the likelihood of the SD is known.
    sd = np.linspace(0, 2, 2001)
    shares = np.cumsum((sd**2 + 0.04) ** -3.5 * stats.norm.pdf(sd))
    upper = np.interp(0.975, shares / shares[-1], sd)
    assert np.quantile(result.posterior["random_sd"], 0.975) == pytest.approx(upper, rel=0.2)
    assert result.variation["upper"][0] == pytest.approx(upper / 4, rel=0.2)


def test_a_stable_population_fitted_by_year_is_stable():
    data = Path(__file__).with_name("simulated_free_years.csv")
    mean = fit(data, "time").draws("phi", {}).mean("year")
    assert float(mean.mean()) == pytest.approx(rates(fit(data))[0], abs=0.005)
    runs = [
        fit(simulated(seed, animals=720, occasions=13, phi=0.85, p=0.35), "time", chains=2, draws=300)
        for seed in range(20)
    ]
    means = np.array([run.draws("phi", {}).mean("year").to_numpy().ravel() for run in runs])
    lower, upper = np.quantile(means, [0.025, 0.975], axis=1)
    assert means.mean() == pytest.approx(0.85, abs=0.007)
    assert ((lower < 0.85) & (upper > 0.85)).sum() >= 17


def test_nothing_is_drawn_until_it_is_needed(monkeypatch):
    monkeypatch.setattr("estimation.fitting.result.from_likelihood", pytest.fail)
    data = simulated(animals=300, occasions=6, phi=0.7, p=0.5)
    fits = {p: fit(data, p=p) for p in ("1", "(1|id)")}
    with quietly():
        ranked = resight.compare(fits)
    assert len(ranked.estimates) == 2
    assert all(each.engine.draws is None for each in fits.values())


@pytest.mark.parametrize("phi", ["1", "(1|year)"])
def test_the_draws_are_the_same_by_any_route_and_are_saved(phi, tmp_path):
    built, method = (
        model(simulated(animals=300, occasions=6, phi=0.7, p=0.5), phi),
        Method(method="ml", draws=50),
    )
    together = fit_many({"a": built.engine, "b": built.engine}, method, 1, "models")["a"]
    alone = resight.Fit(fit_model(built.engine, method, together.seed))
    assert np.array_equal(alone.engine.theta, together.theta)
    alone.save(tmp_path / "fit.nc")
    opened = resight.load(tmp_path / "fit.nc").engine
    assert opened.draws.theta == pytest.approx(together.theta)
    assert opened.prior.prior_mean == pytest.approx(together.prior.prior_mean)
    assert not opened.normal_draws


def test_chains_that_fail_their_checks_are_reported(tmp_path):
    data = simulated(animals=3000, occasions=8, phi=0.7, p=0.5, year_sd=1.0)
    assert not fit(data, "(1|year)").draws("phi", {}).attrs["notices"]
    fit(data, "(1|year)", tune=50, target_accept=0.51).save(tmp_path / "fit.nc")
    assert "likelihood-draws" in dict(resight.load(tmp_path / "fit.nc").draws("phi", {}).attrs["notices"])
