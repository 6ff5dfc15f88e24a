"""Variation between years, against a simulated truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

from estimation.rates.shrinkage import without_sampling_error
from tests.helpers import fit, simulated


def yearly(truth, seed, animals, method="bayes"):
    rules = [{"year": k + 1, "value": value} for k, value in enumerate(truth)]
    result = fit(
        simulated(seed, animals=animals, occasions=len(truth) + 1, phi=rules, p=0.5),
        "time",
        "1",
        method,
        draws=300,
    )
    return result.draws("phi", {}), result.draws("phi", {"variation": "total"})


def spread(draws):
    return float(draws.std("year").mean())


@pytest.mark.parametrize("method", ["bayes", "ml"])
def test_sampling_error_is_taken_out_of_the_variation_between_years(method):
    truth = np.tile([0.5, 0.6, 0.7, 0.6], 5)
    runs = [yearly(truth, seed, 2000, method) for seed in range(8)]
    assert np.mean([spread(process) for process, _ in runs]) == pytest.approx(truth.std(), abs=0.01)
    assert np.mean([spread(total) for _, total in runs]) > truth.std() + 0.025


def test_constant_survival_shows_little_variation_and_keeps_its_mean():
    process, total = yearly([0.6] * 20, 1, 4000)
    assert spread(process) < 0.4 * spread(total)
    assert process.mean("year").to_numpy() == pytest.approx(total.mean("year").to_numpy())


def test_a_fixed_year_stays_as_it_is_and_the_others_are_shrunk():
    result = fit(
        simulated(animals=1500, occasions=12, phi=0.6, p=0.5),
        "time",
        fixed={"phi": [{"time": 3, "value": 0.6}]},
    )
    process, total = result.draws("phi", {}), result.draws("phi", {"variation": "total"})
    assert process.sel(year=3).to_numpy() == pytest.approx(0.6)
    assert spread(process) < 0.7 * spread(total)


def normal_scores(size):
    return np.random.default_rng(1).permutation(stats.norm.ppf((np.arange(size) + 0.5) / size))


@pytest.mark.parametrize("method", ["bayes", "ml"])
def test_widely_differing_years_keep_the_mean_of_the_rate(method):
    truth = expit(1.2 + 1.2 * normal_scores(12))
    runs = [yearly(truth, seed, 2400, method)[0] for seed in range(6)]
    # The rate at the mean logit is 0.05 higher.
    assert np.mean([run.mean() for run in runs]) == pytest.approx(truth.mean(), abs=0.01)
    assert np.mean([spread(run) for run in runs]) == pytest.approx(truth.std(), abs=0.015)


@pytest.mark.parametrize("same_mean", [True, False])
def test_a_year_that_is_hardly_known_does_not_drag_the_others(same_mean):
    rng, truth = np.random.default_rng(1), 1.2 + 0.3 * normal_scores(10)
    draws = expit(np.append(truth, -1.0) + np.append(np.full(10, 0.05), 2.0) * rng.normal(size=(4000, 11)))
    prior = expit(rng.normal(0, 30, (10_000, 11)).clip(-25, 25))
    true = without_sampling_error(draws, prior, 1.0, 1, same_mean=same_mean)
    assert draws.mean() < expit(truth).mean() - 0.03
    assert true[:, :10].mean(axis=0) == pytest.approx(expit(truth), abs=0.005)
    assert true.mean() == pytest.approx(expit(truth).mean(), abs=0.005)
    assert true.std(axis=1).mean() == pytest.approx(expit(truth).std(), abs=0.005)


def test_classes_that_share_their_years_still_move_together():
    data = simulated(
        animals=2000, occasions=12, phi=0.6, p=0.5, year_sd=0.5, groups={"sex": {"F": 1, "M": 1}}
    )
    result = fit(data, "sex + time")
    female, male = (result.draws("phi", {"sex": sex}).to_numpy().reshape(-1, 11) for sex in "FM")
    assert np.median(stats.pearsonr(female, male, axis=1).statistic) > 0.98


def test_the_rule_of_saved_fits_only_rescales_each_draw():
    rng = np.random.default_rng(1)
    draws = expit(0.3 * normal_scores(8) + 0.3 * rng.normal(size=(500, 8)))
    true = without_sampling_error(draws, None, 1.0, 1, legacy=True)
    assert true.mean(axis=1) == pytest.approx(draws.mean(axis=1))
    assert stats.pearsonr(true, draws, axis=1).statistic == pytest.approx(1)
    assert true.std(axis=1).mean() < 0.7 * draws.std(axis=1).mean()


def by_year(truth, **more):
    return [{"year": k + 1, "value": value, **more} for k, value in enumerate(truth)]


@pytest.mark.parametrize("method", ["bayes", "ml"])
def test_a_trend_counts_as_variation_between_years(method):
    truth = expit(np.linspace(1.4, -0.4, 20) + 0.2 * normal_scores(20))
    data = simulated(animals=10_000, occasions=21, phi=by_year(truth), p=0.7)
    (row,) = fit(data, "trend + (1|year)", method=method, chains=2, draws=300).variation.to_dict("records")
    assert row["process_sd"] == pytest.approx(truth.std(ddof=1), abs=0.01)
    assert row["lower"] < truth.std(ddof=1) < row["upper"]
    assert row["method"] == "(1|year), counting the changes in trend"


def test_each_class_has_its_own_variation():
    truths = {"F": expit(0.6 * normal_scores(20)), "M": expit(1 + 0.3 * normal_scores(20)[::-1])}
    rules = [rule for sex, truth in truths.items() for rule in by_year(truth, sex=sex)]
    data = simulated(animals=20_000, occasions=21, phi=rules, p=0.7, groups={"sex": {"F": 1, "M": 1}})
    table = fit(data, "sex + (sex|year)", chains=2, draws=300).variation
    assert table["process_sd"].tolist() == pytest.approx([truth.std() for truth in truths.values()], abs=0.01)
    assert set(table["method"]) == {"(sex|year)"}


def test_the_correlation_between_seasons_counts_in_the_variation_of_a_year():
    """With the same effect in both halves, a year varies by the root of 2 more than if they were independent."""
    truth = expit(0.5 + 0.6 * normal_scores(12))
    lived = np.round(2000 * np.repeat(truth, 2) ** 0.5).astype(int)
    rows = [
        ("0" * k + fate + "0" * (23 - k), count)
        for k, alive in enumerate(lived)
        for fate, count in (("11", -alive), ("10", 2000 - alive))
    ]
    reading = {"start": "2001-01-01", "intervals": 0.5, "seasons": {"early": "01-01", "late": "07-02"}}
    result = fit(
        pd.DataFrame(rows, columns=["ch", "freq"]),
        "(season|year)",
        reading=reading,
        fixed={"p": [{"value": 1}]},
        chains=2,
    )
    assert result.variation["process_sd"].tolist() == pytest.approx([truth.std()], abs=0.005)
