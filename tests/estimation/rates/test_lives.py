"""A rate follows a bird through each class for as long as that lasts."""

import numpy as np
import pytest

import resight
from tests.helpers import SEASONS, fit, quietly, rates, simulated

AGES = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"juvenile": 0, "adult": 1}}
GROUPS = {"age": {"J": 1, "A": 1}}
JUNE = [0] * 5 + [1] + [0] * 6


def histories(phi, ages=AGES, occasions=9, **timing):
    calendar = {"ages": ages, "occasions": timing}
    return simulated(1, calendar, animals=40_000, occasions=occasions, phi=phi, p=0.7, groups=GROUPS)


def rate(result, **where):
    return float(result.draws("phi", where).mean())


def test_a_chicks_first_interval_counts_and_a_grown_birds_does_not():
    truth = [
        {"age": "juvenile", "tsm": "first", "value": 0.40**2},
        {"age": "juvenile", "value": 0.75**2},
        {"tsm": "first", "value": 0.3},
        {"value": 0.75},
    ]
    result = fit(histories(truth, intervals=0.5), "age * tsm", reading={"ages": AGES, "intervals": 0.5})
    assert [rate(result, age="juvenile"), rate(result, age="adult")] == pytest.approx([0.3, 0.75], abs=0.01)
    assert rate(result, age="juvenile", tsm="later") == pytest.approx(0.75**2, abs=0.02)
    assert rate(result, age="adult", tsm="first") == pytest.approx((0.3 * 0.75) ** 0.5, abs=0.01)
    assert result.draws("phi", {"age": "juvenile"}).attrs["covers"] == (
        "a year from marking: 6 months as juvenile, newly marked; then 6 months as juvenile, marked earlier"
    )


def test_juveniles_that_are_only_ever_newly_marked_need_no_tsm():
    result = fit(
        histories([{"age": "juvenile", "value": 0.3}, {"value": 0.75}]), "age + tsm", reading={"ages": AGES}
    )
    assert rate(result, age="juvenile") == pytest.approx(0.3, abs=0.01)
    with pytest.raises(resight.InputError, match='add tsm = "first"'):
        result.draws("phi", {"age": "juvenile", "tsm": "later"})


def test_a_class_that_lasts_half_a_year_is_not_stretched():
    ages = AGES | {"classes": {"juvenile": 0, "adult": 0.5}}
    data = histories([{"age": "juvenile", "value": 0.35**2}, {"value": 0.75}], ages, intervals=0.5)
    result = fit(data, "age", reading={"ages": ages, "intervals": 0.5})
    assert rate(result, age="juvenile") == pytest.approx(0.35 * 0.75**0.5, abs=0.01)
    alone = result.draws("phi", {"age": "juvenile", "lasting": "class"})
    assert (float(alone.mean()), alone.attrs["years"]) == pytest.approx((0.35, 0.5), abs=0.01)
    with pytest.raises(resight.InputError, match="an age class that ends"):
        result.draws("phi", {"age": "adult", "lasting": "class"})
    by_hand = {"J": {"from": "phi", "age": "juvenile"}, "A": {"from": "phi", "age": "adult"}}
    with quietly():
        growth = resight.project(by_hand, matrix=[["A + 0.8 * J^0.5 * A^0.5"]], fit=result)
    assert 'lasting = "class"' in dict(growth.notices)["survival-span"]


def test_age_advances_across_a_year_without_fieldwork():
    full = histories([{"age": "juvenile", "value": 0.35}, {"value": 0.8}], occasions=6, missed=["4"])
    skipped = full.assign(ch=full["ch"].str[:3] + full["ch"].str[4:])
    with_gap = fit(skipped, "age", reading={"ages": AGES, "intervals": [1, 1, 2, 1]})
    assert rates(with_gap) == pytest.approx(rates(fit(full, "age", reading={"ages": AGES, "missed": ["4"]})))
    assert rates(with_gap) == pytest.approx([0.35, 0.8], abs=0.01)


def test_a_first_class_of_so_many_years_ends_within_an_interval():
    data = histories([{"tsm": "first", "value": 0.5}, {"value": 0.8}], occasions=6, missed=["4"])
    skipped = data.assign(ch=data["ch"].str[:3] + data["ch"].str[4:])
    result = fit(skipped, "tsm", reading={"intervals": [1, 1, 2, 1]}, tsm_years=1)
    assert rates(result) == pytest.approx([0.5, 0.8], abs=0.01)


def test_classes_meet_the_seasons_on_their_own_days():
    ages = {"at_marking": 0, "classes": {"chick": 0, "grown": 0.5}, "birthday": "06-01"}
    calendar = {"ages": ages, "seasons": SEASONS}
    data = simulated(
        1, calendar, animals=2000, years=[2001, 2005], phi=0.6, sightings=3, marking_by_month=JUNE
    )
    result = fit(data, "age * season", method="bayes", reading=calendar, draws=100)

    def cell(age, season, days):
        return result.posterior["phi"].sel(phi_cell=f"age={age}, season={season}").to_numpy() ** (days / 365)

    # From 1 June: 122 days of summer and 60.5 of winter as a chick, then 121.5 of winter and 61 of summer.
    winter = cell("chick", "winter", 60.5) * cell("grown", "winter", 121.5)
    summer = cell("chick", "summer", 122) * cell("grown", "summer", 61)
    assert result.draws("phi", {"age": "chick"}).to_numpy() == pytest.approx(winter * summer)
    assert result.draws("phi", {"age": "chick", "season": "winter"}).to_numpy() == pytest.approx(winter)


def test_a_rate_that_starts_long_before_marking_says_so():
    calendar = {"ages": {"at_marking": 0, "classes": {"young": 0, "old": 1}, "birthday": "01-15"}}
    data = simulated(animals=500, years=[2001, 2005], phi=0.6, sightings=3, marking_by_month=JUNE)
    notices = dict(fit(data, "age", reading=calendar).draws("phi", {"age": "young"}).attrs["notices"])
    assert "remove birthday" in notices["before-marking"]


@pytest.mark.parametrize("pooling", [{}, {"seasons": SEASONS}, {"every": "month"}])
def test_a_rate_held_to_one_period_can_be_had_for_every_year(pooling):
    calendar = {"periods": {"early": [2001, 2003], "late": [2004, 2008]}}
    truth = [{"period": "early", "value": 0.6}, {"value": 0.8}]
    result = fit(
        simulated(1, calendar, animals=20_000, years=[2001, 2008], phi=truth, sightings=2),
        "period",
        reading=calendar | pooling,
    )
    with quietly():
        growth = resight.project({"S": {"from": "phi", "period": "late"}}, matrix=[["S + 0.3"]], fit=result)
    table = growth.tables()["lambda_by_year"]
    assert table["estimate"].tolist() == pytest.approx(np.where(table["year"] < 2004, 0.9, 1.1), abs=0.015)
    assert table["year"].tolist() == list(range(2001, 2009))


def test_a_year_in_which_the_period_changes_is_kept_whole():
    calendar = {"periods": {"early": [2001, 2003], "late": [2004, 2008]}}
    data = simulated(animals=2000, years=[2001, 2008], phi=0.7, sightings=2)
    draws = fit(data, "period + trend", reading=calendar).draws(
        "phi", {"period": "observed", "trend": "observed"}
    )
    assert draws["year"].to_numpy().tolist() == list(range(2001, 2008))


@pytest.mark.parametrize("pooling", [{}, {"seasons": SEASONS}])
def test_a_period_of_one_year_has_that_year(pooling):
    calendar = {"periods": {"before": [2001, 2003], "spill": [2004, 2004], "after": [2005, 2008]}}
    data = simulated(animals=2000, years=[2001, 2008], phi=0.7, sightings=2)
    result = fit(data, "period + trend", reading=calendar | pooling)
    assert result.draws("phi", {"period": "spill", "trend": "observed"}).attrs["year"] == 2004
    after = result.draws("phi", {"period": "after", "trend": "observed"})
    assert after["year"].to_numpy().tolist() == [2005, 2006, 2007]
    assert "2004" not in dict(after.attrs["notices"]).get("partial-years", "")
