"""Future years: drawn from a process, or with a stated correlation. And lambda through time."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import integrate, stats
from scipy.special import expit, logit

import resight
from estimation.messages import InputError
from projection.options import ProjectionOptions
from projection.rates.logit_normal import sd_quantile
from resight.analyses.project import lambda_draws
from resight.analyses.supplier import FitsAndFiles
from resight.report.growth.contents import sections
from resight.report.growth.methods import methods
from tests.projection.helpers import PARACAS, PLOVER, Fit, codes, phi, posterior, quietly
from tests.resight.test_figure_text import assert_legible


def years_of(values, draws=2000, first=2000, **attrs):
    """Yearly values that are known exactly, so that all doubt is about the process."""
    coords = {"year": first + np.arange(len(values))}
    return xr.DataArray(np.tile(values, (1, draws, 1)), coords, ("chain", "draw", "year"), attrs=attrs)


def sampled(values, draws=2000):
    return years_of(values, draws, year_sd_prior=1.0)


def process(rng, count, correlation=0.8):
    normal = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], count)
    return expit(logit([0.3, 0.8]) + 0.5 * normal).T


def one_year(result, *names):
    year = next(result.engine.rates.random_years(0, "test"))
    return [year[name] for name in names]


def near(values, expected):
    return np.mean(values) == pytest.approx(expected, abs=4 * stats.sem(np.ravel(values)))


JUVENILE, ADULT = process(np.random.default_rng(0), 12)


def test_intervals_hold_the_true_process():
    rng, studies = np.random.default_rng(0), 200
    # This matrix has rank 1, so each year's growth is its trace.
    growth = np.dot([0.7, 1], process(rng, 1_000_000))
    truth, held, errors = {"lambda": growth.mean(), "lambda_stochastic": stats.gmean(growth)}, [], []
    for seed in range(studies):
        rates = {x: sampled(each, 300) for x, each in zip(("S_juv", "S_ad"), process(rng, 12), strict=True)}
        found = quietly(rates | {"F": 0.7}, matrix=PLOVER, years=1, stochastic_years=80, seed=seed).summary()
        held.append([found[key]["lower"] < value < found[key]["upper"] for key, value in truth.items()])
        errors.append(found["lambda"]["mean"] - truth["lambda"])
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=3 * np.sqrt(0.95 * 0.05 / studies))
    assert near(errors, 0)


@pytest.mark.parametrize(
    ("squares", "years", "prior"), [(0.02, 2, 1), (3, 3, 0.5), (2.5, 12, 1), (900, 99, 1)]
)
def test_the_sd_follows_its_conditional_posterior(squares, years, prior):
    deviations = np.resize([1.0, -1.0], years) - np.resize([1.0, -1.0], years).mean()
    values = deviations * np.sqrt(squares / np.sum(deviations**2))
    sd, mean = np.geomspace(0.005, 8, 1500), np.linspace(-6, 6, 41)
    likelihood = sum(stats.norm.logpdf(x, sd * mean[:, None] / np.sqrt(years), sd) for x in values)
    density = np.exp(likelihood - likelihood.max()).sum(axis=0) * sd * stats.halfnorm.pdf(sd, scale=prior)
    below, shares = integrate.cumulative_trapezoid(density, sd, initial=0), np.array([0.025, 0.5, 0.975])
    found = sd_quantile(np.full(3, float(squares)), years, prior, shares)
    assert found == pytest.approx(np.interp(shares, below / below[-1], sd), rel=0.01)


@pytest.mark.parametrize(
    "values", [ADULT, [0.7, 0.9], [0.5, 0.9, 0.95], [1.0, 0.8, 0.85, 0.9], [0.0, 0.2, 0.1], [0.0, 1.0]]
)
def test_the_mean_of_the_rate_is_kept(values):
    result = quietly({"S": sampled(values, 20_000)}, matrix=[["S"]], years=1, stochastic_years=0)
    growth, (new,) = result.lambda_.to_numpy().ravel(), one_year(result, "S")
    assert near(growth, np.mean(values))
    assert near(new - growth, 0)
    assert 0 <= new.min() < new.max() <= 1
    assert len(np.unique(new)) > 19_000
    assert (result.draws["S"] == values).all()


@pytest.mark.parametrize("value", [0.0, 0.7, 1.0])
def test_years_that_are_all_equal_stay_so(value):
    result = quietly({"S": sampled([value] * 3, 100)}, matrix=[["S + 0.2"]])
    assert result.lambda_.to_numpy() == pytest.approx(value + 0.2)
    assert result.lambda_stochastic.to_numpy() == pytest.approx(value + 0.2)
    assert "lambda_by_year" not in result.tables()


def test_new_years_keep_the_correlation_of_all_rates_by_year():
    young = 0.5 + ADULT + np.random.default_rng(1).normal(0, 0.05, 12)
    given = {"by_year": dict(zip(range(2000, 2012), young, strict=True))}
    rates = {"F": given, "S_juv": sampled(JUVENILE, 20_000), "S_ad": sampled(ADULT, 20_000)}
    result = quietly(rates, matrix=PLOVER, years=1, stochastic_years=0)
    f, j, a = one_year(result, *rates)
    assert set(f) == set(young)
    # Doubt about the means and SDs, which F does not have, takes a little from its correlations.
    expected = np.corrcoef([young, logit(JUVENILE), logit(ADULT)])
    found = np.corrcoef([f, logit(j), logit(a)])
    assert found[1, 2] == pytest.approx(expected[1, 2], abs=0.03)
    assert found[0, 1:] == pytest.approx(expected[0, 1:] * np.sqrt(12 / 13), abs=0.04)
    matrices = result.tables()["entries"].set_index(["from", "to"])["value"]
    assert near(f * j, matrices["stage 2", "stage 1"])
    assert near(f * j, np.mean(young * JUVENILE))


def test_a_rate_that_is_taken_twice_is_the_same_in_every_future():
    result = quietly({"a": sampled(ADULT, 200), "b": sampled(ADULT, 200)}, matrix=[["1 + a - b"]])
    assert result.draws["population"].to_numpy() == pytest.approx(1)


def test_resampling_can_be_restored_and_the_hindcast_keeps_the_fitted_years():
    def run(make, **more):
        rates = {"F": 0.7, "S_juv": make(JUVENILE, 200), "S_ad": make(ADULT, 200)}
        return quietly(rates, matrix=PLOVER, hindcast={"counts": {2000: 100, 2012: 80}}, **more)

    plain, drawn = run(years_of), run(sampled)
    xr.testing.assert_identical(run(sampled, future_years="resampled").draws, plain.draws)
    for name in ("hindcast", "lambda_by_year"):
        assert drawn.tables()[name].equals(plain.tables()[name])
    assert [x.summary()["projection"]["future_years"] for x in (plain, drawn)] == ["resampled", "process"]
    assert "logit-normal" in drawn.summary()["lambda_stochastic"]["definition"]
    assert "No trend is extrapolated" in drawn.summary()["lambda"]["definition"]
    assert " ".join(methods(drawn)).count("No trend is extrapolated") == 1


def test_scenarios_and_lambda_draws_share_the_process():
    scenarios = {
        "down": {"scale": {"S_ad": 0.9}},
        "up": {"scale": {"S_ad": 1.02}},
        "set": {"set": {"S_juv": 0}},
    }
    rates = {"F": 0.7, "S_juv": sampled(JUVENILE), "S_ad": {"from": "phi"}}
    settings, fit = {"matrix": PLOVER, "scenarios": scenarios}, Fit(sampled(ADULT))
    result = quietly(rates, fit=fit, **settings)
    base, down, up, adults = result.scenarios.to_numpy()[0].T
    assert adults.std() > 0.5 * ADULT.std() / 12**0.5
    assert base - down == pytest.approx(0.1 * adults)
    assert up - base == pytest.approx(0.02 * adults)
    assert (
        lambda_draws(ProjectionOptions(rates=rates, **settings), FitsAndFiles(fit, Path(), ""), 1)
        == result.lambda_
    ).all()


def test_a_process_needs_probabilities_and_says_when_its_years_break_the_matrix():
    with pytest.raises(InputError, match=r"year_sd_prior.*is a probability"):
        quietly({"S": sampled([0.5, 1.5])}, matrix=[["S"]])
    with pytest.raises(InputError, match=r'future_years = "resampled".*is negative'):
        quietly({"S": sampled([0.5, 0.7, 0.79])}, matrix=[["0.8 - S"]])


HARD_WINTERS = {
    "F": 0.7,
    "S_juv": {"dist": "beta", "mean": 0.4, "year_sd": 0.17},
    "S_ad": {"dist": "beta", "mean": 0.74, "year_sd": 0.14},
}


def correlated(value, *rates):
    return {"rates": list(rates or ("S_juv", "S_ad")), "value": value}


def beta(mean, sd):
    size = mean * (1 - mean) / sd**2 - 1
    return stats.beta(mean * size, (1 - mean) * size)


@pytest.mark.parametrize(("value", "rounded"), [(0.9, 0.985), (0, 1.002), (-1, 1.019)])
def test_long_run_growth_with_a_stated_correlation(value, rounded):
    z, weights = np.polynomial.hermite_e.hermegauss(17)
    juvenile = beta(0.4, 0.17).ppf(stats.norm.cdf(z))[:, None]
    adult = beta(0.74, 0.14).ppf(stats.norm.cdf(value * z[:, None] + np.sqrt(1 - value**2) * z))
    exact = np.exp(np.average(np.log(0.7 * juvenile + adult), weights=np.outer(weights, weights)))
    assert exact == pytest.approx(rounded, abs=0.001)
    found = quietly(HARD_WINTERS, matrix=PLOVER, draws=1000, year_correlation=[correlated(value)]).summary()
    assert found["lambda_stochastic"]["mean"] == pytest.approx(exact, abs=0.0005)
    assert ("Gaussian copula" in found["lambda_stochastic"]["definition"]) == bool(value)


@pytest.mark.parametrize(
    "rate",
    [
        {"dist": "beta", "mean": 0.7, "sd": 0.1, "year_sd": 0.1},
        {"dist": "gamma", "mean": 0.7, "sd": 0.1, "year_sd": 0.4},
        {"dist": "lognormal", "mean": 0.7, "year_sd": 0.4},
        {"dist": "normal", "mean": 0.7, "year_sd": 0.1},
        {"year_uniform": [0.2, 0.9]},
        {"year_choices": [0.9, 0.2, 0.5]},
        {"mean": 0.7, "year_spread": 0.3},
    ],
)
def test_a_correlation_leaves_each_rates_own_distribution(rate):
    options = {"matrix": PLOVER, "draws": 20_000, "years": 1, "stochastic_years": 0}
    (alone,) = one_year(quietly(HARD_WINTERS | {"F": rate}, **options), "F")
    stated = [correlated(0.8, "F", "S_ad")]
    f, a, j = one_year(
        quietly(HARD_WINTERS | {"F": rate}, year_correlation=stated, **options), "F", "S_ad", "S_juv"
    )
    assert stats.ks_2samp(f, alone).pvalue > 1e-4
    assert stats.spearmanr(f, a).statistic > 0.5
    assert abs(stats.spearmanr(j, a).statistic) < 4 / 20_000**0.5


def test_a_scenario_may_hold_still_or_scale_a_correlated_rate():
    options = {"matrix": PLOVER, "draws": 200, "years": 5}
    scenarios = {"still": {"set": {"S_juv": 0.4}}, "same": {"scale": {"S_ad": 1}}}
    result = quietly(HARD_WINTERS, year_correlation=[correlated(0.9)], scenarios=scenarios, **options)
    last = result.tables()["scenario_trajectories"].query("year == 5").set_index("scenario")["mean"]
    assert last["same"] == pytest.approx(last["baseline"])
    assert (
        last["still"] == quietly(HARD_WINTERS | {"S_juv": 0.4}, **options).tables()["trajectory"]["mean"][5]
    )


@pytest.mark.parametrize(
    ("stated", "change", "message"),
    [
        ([correlated(0.5, "F", "S_ad")], {}, "F has no year_sd"),
        ([correlated(0.5)], {"S_ad": years_of(ADULT, 10)}, "keep the correlation that those years have"),
        ([correlated(0.5, "S_jv", "S_ad")], {}, 'Did you mean "S_juv"'),
        ([correlated(0.5, "S_ad", "S_ad")], {}, "two or more rates"),
        ([correlated(1.5)], {}, "less than or equal to 1"),
        ([correlated(0.5), correlated(0.6, "S_ad", "S_juv")], {}, "both 0.5 and 0.6"),
        ([correlated(-0.6, "F", "S_juv", "S_ad")], {"F": {"year_uniform": [0, 1]}}, "all at once"),
        (
            [correlated(0.9), correlated(0.9, "F", "S_ad")],
            {"F": {"year_uniform": [0, 1]}},
            "such as F and S_juv",
        ),
    ],
)
def test_correlations_that_cannot_be_used(stated, change, message):
    with pytest.raises(InputError, match=message):
        quietly(HARD_WINTERS | change, matrix=PLOVER, year_correlation=stated)


class Periods(Fit):
    """A fit that gives one period's rate, and every year's when asked."""

    def __init__(self, array, yearly):
        super().__init__(array)
        self.yearly = yearly

    def draws(self, parameter, where):
        held = super().draws(parameter, where)
        if where.get("variation") == "yearly" and self.yearly is None:
            raise InputError("there are no years.")
        return self.yearly if where.get("variation") == "yearly" else held


YEARLY = posterior(0.6, 0.9, calendar=range(1998, 2010), parameter="phi", years=1.0)


def test_lambda_by_year_releases_a_period_that_the_study_holds():
    fit = Periods(phi(0.8, 1.0).assign_attrs(through_time=True), YEARLY)
    young = {year: 0.5 + (year - 2000) / 50 for year in range(2000, 2020)}
    rates = {
        "F": {"by_year": young},
        "S_juv": 0.3,
        "S_ad": {"from": "phi", "period": "late", "year_sd": 0.02},
    }
    result = quietly(rates, matrix=PLOVER, fit=fit)
    assert fit.asked[-1] == ("phi", {"period": "late", "variation": "yearly"})
    table = result.tables()["lambda_by_year"]
    assert list(table) == ["year", "estimate", "lower", "upper"]
    assert list(table["year"]) == list(range(2000, 2010))
    expected = YEARLY.to_numpy().reshape(200, 12)[:, 2:] + 0.3 * np.array(list(young.values()))[:10]
    assert table["estimate"].to_numpy() == pytest.approx(expected.mean(axis=0))
    assert np.array([table["lower"], table["upper"]]) == pytest.approx(
        np.quantile(expected, [0.025, 0.975], axis=0)
    )
    assert not result.notices
    assert "lambda_by_year" in sections(result)[0].figures
    ax = resight.plot_lambda_by_year(result)
    assert ax.lines[0].get_ydata() == pytest.approx(table["estimate"].to_numpy())
    assert_legible(ax)


def test_lambda_by_year_keeps_the_conversion_and_the_tuned_value():
    fit = Periods(phi(0.8, 1.0).assign_attrs(through_time=True), YEARLY)
    rates = PARACAS | {"S_AN": {"from": "phi"}, "S_J": {"tune": 1.0}}
    result = quietly(rates, life_cycle="over-summering", fit=fit)
    own = {"S_AN": YEARLY.sel(year=2003, drop=True).drop_attrs() ** 0.5, "S_J": result.tuning.value}
    twin = quietly(PARACAS | own, life_cycle="over-summering")
    assert result.tables()["lambda_by_year"]["estimate"][5] == pytest.approx(twin.lambda_.mean().item())


@pytest.mark.parametrize(
    ("flag", "yearly", "asked"), [(False, YEARLY, 1), (True, None, 2), (True, phi(0.1, 1), 2)]
)
def test_a_fit_with_no_years_to_give_leaves_the_rate_as_it_is(flag, yearly, asked):
    fit = Periods(phi(0.8, 1.0).assign_attrs(through_time=flag), yearly)
    rates = {"F": {"by_year": {2000: 0.1, 2001: 0.3}}, "S": {"from": "phi"}}
    table = quietly(rates, matrix=[["S + F"]], fit=fit).tables()["lambda_by_year"]
    assert list(table["estimate"]) == pytest.approx([0.9, 1.1])
    assert len(fit.asked) == asked


def test_years_that_cannot_be_lined_up_do_not_stop_the_projection():
    fit = Periods(phi(0.8, 1.0).assign_attrs(through_time=True), YEARLY)
    result = quietly(
        {"F": {"by_year": {2020: 0.1, 2021: 0.3}}, "S": {"from": "phi"}}, matrix=[["S + F"]], fit=fit
    )
    assert codes(result) == ["no-lambda-by-year"]
    with pytest.raises(InputError, match="no lambda by year"):
        resight.plot_lambda_by_year(result)
