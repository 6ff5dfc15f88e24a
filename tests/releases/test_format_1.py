"""What is said of fits in format 1, which keep that format's rules. test_releases.py holds their numbers."""

import tomllib
from pathlib import Path

import pytest

import resight
from tests.helpers import codes, fit, quietly

RELEASE = Path(__file__).with_name("c5f67b4")
SAVED = tomllib.loads((RELEASE / "saved.toml").read_text(encoding="utf-8"))["saved"]


def projected(opened, name):
    with quietly():
        return resight.project({"S": SAVED[name]["rate"]}, matrix=[["S + 0.3"]], fit=opened, seed=1)


@pytest.mark.parametrize("name", ["log.nc", "monthly.nc", "gap.nc", "random.nc"])
def test_a_fit_says_that_a_refit_would_differ_even_when_saved_again(name, tmp_path):
    resight.load(RELEASE / "saved" / name).save(tmp_path / "again.nc")
    for opened in map(resight.load, (RELEASE / "saved" / name, tmp_path / "again.nc")):
        assert opened.summary()["timing"] == "centres"
        assert "refit-would-differ" in codes(opened) & codes(projected(opened, name))


def test_a_fit_that_would_not_change_gets_no_notice():
    opened = resight.load(RELEASE / "saved" / "tsm_bayes.nc")
    assert "refit-would-differ" not in codes(opened) | codes(projected(opened, "tsm_bayes.nc"))


def test_the_birds_of_an_old_fit_are_refitted_by_todays_rules():
    again = fit(resight.load(RELEASE / "saved" / "log.nc").encounters, "age")
    assert again.summary()["timing"] == "dates"
    assert "refit-would-differ" not in codes(again)


def test_a_rate_is_drawn_at_any_value_of_a_covariate():
    opened = resight.load(RELEASE / "saved" / "covariate.nc")
    assert opened.draws("phi", {"sex": "F", "mass": 50}).sizes == {"chain": 2, "draw": 20, "year": 3}
