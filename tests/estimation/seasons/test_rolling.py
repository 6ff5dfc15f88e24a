"""Rolling windows, the choice of seasons, and one model for the year, against simulated truths."""

import numpy as np
import pandas as pd
import pytest

import resight
from estimation.fitting import many
from estimation.seasons.choice import davies
from estimation.timeline.clock import fraction_of
from estimation.timeline.half_years import slices
from tests.helpers import SEASONS, codes, fit, quietly, rates, read, run, simulated

EFFORT = [7, 8, 9, 7, 4, 1, 4, 12, 12, 12, 8, 6]
TRUTH = [{"season": "winter", "value": 0.70}, {"value": 0.95}]


def knots(phi, seasons=SEASONS, animals=40_000, years=(2001, 2008)):
    design = {
        "sightings": 1.5,
        "heterogeneity": 0.8,
        "effort_by_month": EFFORT,
        "marking_by_month": EFFORT[::-1],
    }
    return simulated(1, {"seasons": seasons}, animals=animals, years=years, phi=phi, **design)


def rolling(data, *arguments, reading=None, **options):
    with quietly():
        birds = read(data, **(reading or {}))
        return resight.rolling(birds, *arguments, **{"method": "ml", "seed": 1, "progress": False} | options)


@pytest.fixture(scope="module")
def small():
    return knots(TRUTH, animals=1500, years=(2001, 2005))


def test_there_are_19_slices_and_the_two_that_nearly_repeat_count_for_less():
    pieces = slices(10)
    assert [pieces[0].centres, pieces[-1].centres] == [("01-01", "07-01"), ("06-30", "12-30")]
    assert pieces[0].starts == ("10-01", "04-01")
    assert [piece.share for piece in pieces] == pytest.approx(np.array([6.25, *[10] * 17, 6.25]) / 182.5)


@pytest.mark.parametrize(("pooling", "timing"), [({"every": "month"}, "centres"), ({}, "dates")])
def test_one_model_recovers_the_seasons_that_the_centres_of_half_years_blur(pooling, timing):
    data = knots(TRUTH)
    assert rates(
        fit(data, "tsm + season", "time + (1|id)", reading={"seasons": SEASONS} | pooling, timing=timing),
        tsm="later",
    ) == pytest.approx([0.70, 0.95], abs=0.03)
    winter, summer = rates(
        fit(data, "tsm + season", "time", reading={"seasons": SEASONS}, timing="centres"), tsm="later"
    )
    assert summer - winter < 0.17


def test_the_default_selection_finds_the_true_start():
    result = rolling(knots(TRUTH, {"winter": "11-20", "summer": "05-20"}), reading={"seasons": SEASONS})
    assert abs(fraction_of(result.seasons["winter"]) - fraction_of("11-20")) * 365 <= 21
    assert result.boundaries["weight"].sum() == pytest.approx(1)
    lowest = result.estimates.query("tsm == 'later'").sort_values("estimate")["centre"].iloc[0]
    assert abs(fraction_of(lowest) - fraction_of("02-20")) * 365 <= 45


def test_no_seasons_are_reported_where_there_are_none():
    result = rolling(knots(0.82))
    assert result.summary()["season_starts"] is None
    assert "no seasonality" in result.headline()[0]
    # The published rule would be sure of a boundary all the same.
    assert np.ptp(result.boundaries["aicc"]) > 1000


def test_davies_bound_holds_its_level():
    """Under the null, each boundary's statistic is the square of a half-ring's sum of white noise."""
    sums = np.cumsum(np.random.default_rng(1).normal(size=(4000, 18)), axis=1)
    statistics = (2 * sums - sums[:, -1:]) ** 2 / 18
    assert 0.01 < np.mean([davies(row, 1) < 0.05 for row in statistics]) < 0.05


def test_a_slice_is_the_plain_fit_on_its_half_years(small):
    result = rolling(small, select="aicc", step_days=40)
    by_hand = fit(
        small,
        "tsm + season",
        "time",
        reading={"windows": ["02-10", "08-10"], "seasons": {"a": "11-10", "b": "05-10"}},
    )
    for centre, season in [("02-10", "a"), ("08-10", "b")]:
        found = result.estimates.set_index("centre").loc[centre, "estimate"]
        assert found.tolist() == pytest.approx(rates(by_hand, season=season), abs=1e-5)
    assert result.boundaries["aicc"][1] == pytest.approx(by_hand.summary()["aicc"])
    assert result.boundaries["weight"].argmax() == result.boundaries["aicc"].argmin()
    assert "aicc-selection" in codes(result)


def test_monthly_histories_roll_as_their_log_does(small):
    histories = read(small, every="month").histories()
    start = {"start": "2001-01-15", "every": "month"}
    from_log, from_histories = (
        rolling(data, select="aicc", step_days=90, reading=reading, timing="centres").estimates.query(
            "boundary < '05'"
        )
        for data, reading in [(small, {}), (histories, start)]
    )
    pd.testing.assert_frame_equal(from_log, from_histories, atol=1e-5)
    with pytest.raises(resight.InputError, match="need a dated log"):
        rolling(histories)


def test_a_slice_that_fails_is_reported_and_the_rest_go_on(small, monkeypatch):
    def failing(model, *arguments):
        if "02-10" in model.encounters.schedule.occasions.windows:
            raise RuntimeError("no starting point")
        return fit_one(model, *arguments)

    fit_one = many.fit
    monkeypatch.setattr(many, "fit", failing)
    result = rolling(small, select="aicc", step_days=40)
    assert result.boundaries["converged"].tolist() == [True, False, True, True, True]
    assert result.boundaries["weight"][1] == 0
    assert "02-10 could not be fitted: no starting point" in dict(result.notices)["slice-failed"]


def test_chosen_seasons_feed_the_main_fit_and_the_projection(small, tmp_path):
    small.to_csv(tmp_path / "log.csv", index=False)
    projection = {"stages": ["a"], "matrix": [["W * S + 0.2"]]}
    projection["rates"] = {"W": {"from": "phi", "season": "winter"}, "S": {"from": "phi", "season": "summer"}}
    study = {
        "data": {"file": str(tmp_path / "log.csv")},
        "seasons": {"winter": "09-01", "summer": "03-01"},
        "model": {"phi": "~ tsm + season", "p": "~ time", "draws": 300},
        "rolling": {"select": "aicc", "step_days": 60, "use_seasons": True},
        "projection": projection,
    }
    results = run(study, tmp_path / "out")
    assert (
        results.fit.encounters.occasions["occasion"][0][5:] in results.summary()["rolling"]["season_starts"]
    )
    assert results.rolling.lambdas["mean"].tolist() == pytest.approx(
        [float(results.projection.lambda_.mean())] * 4, abs=0.02
    )
    assert "seasons-chosen" in codes(results)


def test_the_real_plovers_roll_with_a_warning_about_their_effort(real_data):
    ages = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"juvenile": 0, "adult": 1}}
    result = rolling(real_data / "snowy-plover/encounters.csv", "age + season", reading={"ages": ages})
    assert len(result.fits) == 19
    assert "patchy-effort" in codes(result)
