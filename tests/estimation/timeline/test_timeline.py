import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import resight
from estimation.timeline.clock import time_of
from tests.helpers import SEASONS, codes, fit, log, model, rates, read

LOG = log("a 2003-02-10", "a 2003-06-30", "a 2003-07-01", "b 2003-12-31", "b 2004-02-29", "a 2004-11-15")


def histories(birds):
    return birds.histories()["ch"].tolist()


def test_the_same_day_next_year_is_exactly_one_later():
    days = np.array(["2003-03-01", "2004-03-01", "2005-03-01"], "datetime64[D]")
    assert np.diff(time_of(days)) == pytest.approx([1, 1], abs=1e-12)
    assert (np.diff(time_of(np.arange("2003-12-01", "2005-02-01", dtype="datetime64[D]"))) > 0).all()


def test_a_log_gets_calendar_years():
    birds = read(LOG)
    assert histories(birds) == ["11", "11"]
    assert birds.occasions["first_day"].tolist() == ["2003-01-01", "2004-01-01"]
    assert birds.occasions["last_day"].tolist() == ["2003-12-31", "2004-12-31"]


@pytest.mark.parametrize("options", [{"windows": ["01-01", "07-01"]}, {"seasons": SEASONS}])
def test_half_years_run_from_centre_to_centre(options):
    birds = read(LOG, **options)
    assert histories(birds) == ["1101", "0110"]
    assert birds.occasions["occasion"].tolist() == ["2003-04-01", "2003-10-01", "2004-04-01", "2004-10-01"]
    assert birds.occasions["years_to_next"][:3].tolist() == pytest.approx([0.5] * 3, abs=0.002)


def test_records_between_windows_are_set_aside_and_listed():
    birds = read(LOG, windows=[["11-01", "02-28"]])
    assert histories(birds) == ["101", "010"]
    assert birds.set_aside["record"].tolist() == ["a, 2003-06-30", "a, 2003-07-01"]
    assert "between-windows" in codes(birds)


def test_unequal_seasons_are_pooled_by_month():
    birds = read(LOG, seasons={"breeding": "05-01", "rest": "08-01"})
    assert birds.occasions["occasion"].tolist()[:2] == ["2003-02", "2003-03"]
    assert "pooled-by-month" in codes(birds)


def test_windows_of_so_many_days():
    assert histories(read(log("a 2003-01-01", "a 2003-01-10", "a 2003-01-11", "a 2003-01-31"), every=10)) == [
        "11.1"
    ]


def test_a_year_with_no_fieldwork_stays_with_p_zero():
    rows = [f"{ring} {year}-05-01" for ring in "abcdef" for year in (2001, 2002)]
    data = log(*rows, "a 2004-05-01", "b 2004-05-01", "a 2005-05-01")
    result = fit(data, p="time")
    assert rates(result, "p", "time") == ["2002", "2004", "2005"]
    assert "empty-occasions" in codes(result)
    skipping = pd.DataFrame({"ch": ["1111", "1110", "1100"], "freq": [1, 1, 4]})
    twin = fit(skipping, p="time", reading={"intervals": [1, 2, 1]})
    assert result.summary()["neg2loglik"] == pytest.approx(twin.summary()["neg2loglik"], abs=1e-5)
    assert rates(fit(data, p="time", reading={"empty": "sampled"}), "p", "time") == [
        "2002",
        "2003",
        "2004",
        "2005",
    ]


def test_zeros_in_histories_mean_looked_for_unless_told():
    data = pd.DataFrame({"ch": ["101", "100"]})
    assert histories(read(data)) == ["101", "100"]
    assert histories(read(data, start=2001, missed=[2002])) == ["1.1", "1.0"]


def test_the_m_array_counts_releases_and_leaves_out_losses():
    birds = read(pd.DataFrame({"ch": ["111", "101", "110", "010", "001"], "freq": [1, 2, -4, 8, 16]}))
    assert birds.m_array().to_numpy().tolist() == [[7, 5, 2, 0], [9, 0, 1, 8]]
    assert birds.animals == 31


def test_an_interval_that_crosses_an_edge_takes_each_sides_hazard():
    reading = {"every": "month", "seasons": {"wet": "03-10", "dry": "09-01"}}
    built = model(log("a 2003-02-03", "a 2003-03-20"), "season", reading=reading, timing="centres").engine
    theta = np.array([0.3, 1.1, -0.4])
    wet, dry, p = expit([0.3, 1.4, -0.4])
    # From the middle of February, 23 days of the dry season; then 6.5 of the wet, to the middle of March.
    assert np.exp(built.loglik(theta)[0]) == pytest.approx(dry ** (23 / 365) * wet ** (6.5 / 365) * p)


def test_age_advances_on_the_birthday():
    data = log("a 2003-08-03 0", "a 2003-11-20 0", columns=("ring", "date", "age"))
    ages = {"column": "age", "classes": {"young": 0, "old": 1}, "birthday": "10-01"}
    built = model(
        data, "age", reading={"every": "month", "ages": ages, "empty": "sampled"}, timing="centres"
    ).engine
    young, old = expit([0.2, 1.2])
    expected = young ** (45.5 / 365) * old ** (46 / 365) * 0.5**3
    assert np.exp(built.loglik(np.array([0.2, 1.0, 0.0]))[0]) == pytest.approx(expected)


def test_the_first_class_can_last_a_number_of_years():
    data = pd.DataFrame({"ch": ["11111"]})
    table = (
        model(data, "time + tsm", reading={"intervals": 0.25}, tsm_years=0.5)
        .engine.predictor.linears["phi"]
        .table
    )
    assert table["tsm"].tolist() == ["first", "first", "later", "later"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windows": ["13-01"]}, "month and then the day"),
        ({"windows": [["01-01", "06-30"], ["06-30", "08-01"]]}, "share a day"),
        ({"windows": ["01-01"], "every": "month"}, "Keep one"),
        ({"every": "week"}, "whole number of days"),
        ({"intervals": 0.5}, "is a dated log"),
        ({"periods": {"a": [2003, 2004], "b": [2004, 2005]}}, "both include 2004"),
        ({"seasons": {"a": "01-01"}}, "at least two"),
        ({"missed": ["2003"]}, "has sightings then"),
        ({"windows": [["08-01", "08-02"]]}, "no record falls"),
    ],
)
def test_a_calendar_that_cannot_work_is_refused(options, message):
    with pytest.raises(resight.InputError, match=message):
        read(LOG, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"intervals": [1]}, "needs 2 values, not 1"),
        ({"seasons": SEASONS, "start": 2001}, "seasons need the day"),
        ({"periods": {"a": [1, 3]}}, "periods need the year"),
        ({"windows": ["01-01"]}, "already pooled"),
    ],
)
def test_histories_need_a_calendar_that_fits_them(options, message):
    with pytest.raises(resight.InputError, match=message):
        read(pd.DataFrame({"ch": ["101", "110"]}), **options)


def test_half_a_year_after_july_is_in_the_next_year():
    reading = {"start": "2000-07-01", "intervals": 0.5, "periods": {"a": [2000, 2000], "b": [2001, 2001]}}
    table = (
        model(pd.DataFrame({"ch": ["111"]}), "year + period", reading=reading)
        .engine.predictor.linears["phi"]
        .table
    )
    assert table.to_numpy().tolist() == [["2000", "a"], ["2001", "b"]]


def test_pooling_never_makes_a_bird_younger_than_it_was_marked():
    data = log("a 2003-11-03 1", "a 2004-11-20 1", columns=("ring", "date", "age"))
    ages = {"column": "age", "classes": {"young": 0, "old": 1}, "birthday": "10-01"}
    assert model(data, "age", reading={"ages": ages}).engine.predictor.labels("phi") == ["age=old"]
