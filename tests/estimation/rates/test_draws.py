"""The unit rules by which a fit feeds a projection."""

import numpy as np
import pytest

import resight
from tests.helpers import SEASONS, fit, simulated

CALENDAR = {"seasons": SEASONS, "periods": {"early": [2000, 2002], "late": [2003, 2005]}}
TIMING = {"start": "2000-04-01", "intervals": 0.5}
BIRDS = simulated(
    calendar=CALENDAR | {"occasions": TIMING},
    animals=3000,
    occasions=11,
    phi=[{"season": "winter", "value": 0.6}, {"value": 0.9}],
    p=0.6,
    groups={"sex": {"F": 1, "M": 1}},
    covariates={"mass": {"mean": 50, "sd": 4}},
)
WINTER, SUMMER = 182 / 365, 183 / 365


def fitted(phi, p="1"):
    return fit(BIRDS, phi, p, "bayes", reading=CALENDAR | TIMING, draws=400)


def cell(result, label):
    return result.posterior["phi"].sel(phi_cell=label).to_numpy()


def notices(draws):
    return dict(draws.attrs["notices"])


def test_a_season_gets_its_own_length_and_an_open_one_the_product():
    result = fitted("tsm + season")
    winter, summer = (cell(result, f"tsm=later, season={name}") for name in SEASONS)
    assert result.draws("phi", {"season": "winter"}).to_numpy() == pytest.approx(winter**WINTER)
    assert result.draws("phi", {}).to_numpy() == pytest.approx(winter**WINTER * summer**SUMMER)
    first = result.draws("phi", {"season": "summer", "tsm": "first"})
    assert first.to_numpy() == pytest.approx(cell(result, "tsm=first, season=summer") ** SUMMER)
    assert first.attrs["years"] == pytest.approx(SUMMER)


def test_a_season_of_a_rate_that_has_none_is_converted_with_a_notice():
    result = fitted("1")
    draws = result.draws("phi", {"season": "winter"})
    assert draws.to_numpy() == pytest.approx(cell(result, "all") ** WINTER)
    assert "not-in-formula" in notices(draws)


def test_open_time_is_variation_between_years():
    result = fitted("time")
    draws = result.draws("phi", {"period": "early", "variation": "total"})
    assert draws["year"].to_numpy().tolist() == [2000, 2001, 2002]
    expected = np.sqrt(cell(result, "time=2001-04-01") * cell(result, "time=2001-10-01"))
    assert draws.sel(year=2001).to_numpy() == pytest.approx(expected)
    winter = result.draws("phi", {"season": "winter", "year": 2003})
    assert winter.to_numpy() == pytest.approx(cell(result, "time=2003-10-01") ** WINTER)


def test_a_year_with_a_confounded_or_missing_part_is_left_out():
    draws = fitted("tsm + time", "time").draws("phi", {})
    assert draws["year"].to_numpy().tolist() == [2001, 2002, 2003, 2004]
    assert "partial-years" in notices(draws)
    result = fitted("time", "time")
    assert "2004" in notices(result.draws("phi", {}))["confounded-years"]
    with pytest.raises(resight.InputError, match="cannot be told apart"):
        result.draws("phi", {"year": 2004})


def test_a_covariate_can_take_any_value():
    result = fitted("mass")
    intercept, slope = np.moveaxis(result.posterior["phi_coefficient"].to_numpy(), -1, 0)
    assert result.draws("phi", {"mass": 51.5}).to_numpy() == pytest.approx(
        1 / (1 + np.exp(-intercept - slope * 51.5))
    )
    assert "extrapolation" in notices(result.draws("phi", {"mass": 500}))


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"period": "late"}, "depends on sex, which is left open"),
        ({"sex": "F"}, "depends on period"),
        ({"sex": "female", "period": "late"}, 'sex is never "female"'),
        ({"sex": "F", "period": "late", "season": "wintr"}, 'Did you mean "winter"'),
        ({"sex": "F", "period": "late", "colour": "red"}, 'no variable "colour"'),
        ({"sex": "F", "period": "late", "year": 2000}, "no interval of the study"),
    ],
)
def test_an_unclear_request_is_refused(where, message):
    with pytest.raises(resight.InputError, match=message):
        fit(BIRDS, "sex + period", reading=CALENDAR | TIMING).draws("phi", where)


def test_one_season_from_the_centres_of_half_years_carries_a_warning():
    data = simulated(animals=500, years=[2000, 2005], phi=0.8, sightings=2)
    pooled = fit(data, "season", reading={"seasons": SEASONS}, timing="centres")
    assert 'timing = "dates"' in notices(pooled.draws("phi", {"season": "winter"}))["pooled-season"]
    assert "pooled-season" not in notices(pooled.draws("phi", {}))
    for reading, timing in [({"every": "month"}, "centres"), ({}, "dates")]:
        sound = fit(data, "season", reading={"seasons": SEASONS} | reading, timing=timing)
        assert "pooled-season" not in notices(sound.draws("phi", {"season": "winter"}))


def test_annual_survival_holds_where_intervals_do_not_match_the_seasons():
    calendar = {"seasons": {"breeding": "05-01", "rest": "08-01"}}
    truth = [{"season": "breeding", "value": 0.4}, {"value": 0.95}]
    data = simulated(1, calendar, animals=20_000, years=[2001, 2008], phi=truth, sightings=4)
    result = fit(
        data,
        "tsm * season",
        "tsm * season",
        reading=calendar | {"windows": [["03-01", "03-31"], ["09-01", "09-30"]]},
        timing="centres",
    )
    assert float(result.draws("phi", {}).mean()) == pytest.approx(
        0.4 ** (92 / 365) * 0.95 ** (273 / 365), abs=0.01
    )
    assert "season-mismatch" in notices(result.draws("phi", {"season": "breeding"}))


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_a_group_that_was_never_seen_again_gives_no_rate(method):
    unseen = BIRDS["ch"].map(lambda ch: ch[: ch.index("1") + 1].ljust(len(ch), "0"))
    result = fit(
        BIRDS.assign(ch=BIRDS["ch"].where(BIRDS["sex"] == "F", unseen)),
        "sex * season",
        "sex",
        method,
        reading=CALENDAR | TIMING,
    )
    with pytest.raises(resight.InputError, match="cannot be told apart"):
        result.draws("phi", {"sex": "M"})


@pytest.fixture(scope="module")
def monthly():
    # The study starts in May, so some months are covered more often than others.
    data = simulated(animals=800, years=[2001, 2004], phi=0.7, sightings=3).query("date > '2001-05'")
    return lambda phi: fit(
        data, phi, method="bayes", reading={"every": "month", "seasons": SEASONS}, draws=200
    )


def test_a_window_takes_each_seasons_hazard_in_proportion(monthly):
    result = monthly("season")
    expected = cell(result, "season=summer") ** (30 / 365) * cell(result, "season=winter") ** (46 / 365)
    draws = result.draws("phi", {"window": ["09-01", "11-15"]})
    assert draws.to_numpy() == pytest.approx(expected)
    assert draws.attrs["years"] == pytest.approx(76 / 365)


@pytest.mark.parametrize(
    ("where", "first", "last"),
    [({}, 0, 365), ({"season": "winter"}, 273, 455), ({"window": ["12-10", "02-09"]}, 343, 405)],
)
def test_any_window_is_integrated_from_the_curve(monthly, where, first, last):
    result = monthly("cyclic(day, 1)")
    intercept, cosine, sine = result.posterior["phi_coefficient"].to_numpy().reshape(-1, 3).T
    angle = 2 * np.pi * (np.arange(first, last)[:, None] + 0.5) / 365
    expected = np.exp(
        -np.logaddexp(0, -(intercept + cosine * np.cos(angle) + sine * np.sin(angle))).sum(axis=0) / 365
    )
    assert result.draws("phi", where).to_numpy().ravel() == pytest.approx(expected, abs=5e-4)


def test_annual_survival_is_the_product_of_the_seasons():
    result = fitted("sex + season")
    product = cell(result, "sex=M, season=winter") ** WINTER * cell(result, "sex=M, season=summer") ** SUMMER
    row = result.annual.set_index("sex").loc["M"]
    assert [row["estimate"], row["lower"]] == pytest.approx([product.mean(), np.quantile(product, 0.025)])
