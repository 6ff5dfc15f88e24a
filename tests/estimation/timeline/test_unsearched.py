"""A site that nobody visited for some years."""

import re
import tomllib

import numpy as np
import pytest

import resight
from estimation.timeline.half_years import finely_pooled
from tests.helpers import codes, fit, model, rates, read, simulated

SITES = {"site": {"north": 1, "south": 1}}
GAP = [{"site": "south", "occasions": [2021, 2022, 2023]}]


@pytest.fixture(scope="module")
def birds():
    log = simulated(animals=4000, years=[2015, 2023], phi=0.77, sightings=0.9, groups=SITES)
    log["site"] = log.groupby("ring")["site"].transform("first")
    return log[(log["site"] == "north") | (log["date"] < "2021")]


def advice(result, key):
    return tomllib.loads(re.search(rf"Add ({key} = .*) under", dict(result.notices)["not-searched"])[1])[key]


@pytest.mark.parametrize("phi", ["1", "site"])
def test_the_gap_is_noticed_and_the_line_advised_gives_the_truth(birds, phi, tmp_path):
    wrong = fit(birds, phi, phi)
    assert min(rates(wrong)) < 0.72
    missed = advice(wrong, "missed")
    assert missed == [{"site": "south", "occasions": ["2021", "2022", "2023"]}]
    result = fit(birds, phi, phi, reading={"missed": missed})
    assert np.array(rates(result)) == pytest.approx(0.77, abs=0.025)
    assert not codes(result) | codes(result.goodness)
    result.save(tmp_path / "fit.nc")
    assert rates(resight.load(tmp_path / "fit.nc")) == pytest.approx(rates(result))


def test_the_line_advised_keeps_an_apostrophe(birds):
    renamed = model(birds.assign(site=birds["site"].astype(str).replace("south", "St Mary's")))
    assert advice(renamed, "missed")[0]["site"] == "St Mary's"


def test_declaring_it_is_fixing_p_at_zero(birds):
    fixed = {"p": [{"site": "south", "time": [2021, 2022, 2023], "value": 0}]}
    held = fit(birds, "site", "site", fixed=fixed, timing="centres")
    declared = fit(birds, "site", "site", reading={"missed": GAP}, timing="centres")
    assert declared.summary()["neg2loglik"] == pytest.approx(held.summary()["neg2loglik"])
    assert "not-searched" not in codes(held) | codes(model(birds, "site", "site * time"))


def test_the_gap_holds_in_any_pooling(birds):
    monthly = read(birds, every="month", missed=GAP).engine
    assert (monthly.dots == finely_pooled(read(birds, missed=GAP).engine).dots).all()
    assert monthly.dots.any(axis=0).tolist() == [label >= "2021" for label in monthly.occasions.labels]


def test_a_state_that_was_not_searched_is_noticed():
    p = [{"state": "B", "year": 2005, "value": 0}, {"value": 0.6}]
    calendar, states = {"occasions": {"start": 2001}}, {"states": {"A": 1, "B": 1}, "psi": 0.2}
    data = simulated(1, calendar, animals=3000, occasions=7, phi=0.8, p=p, **states)
    options = {"kind": "multistate", "reading": {"start": 2001}}
    rules = advice(model(data, **options), "p")
    assert rules == [{"state": "B", "time": ["2005"], "value": 0}]
    result = fit(data, fixed={"p": rules}, **options)
    assert rates(result) == pytest.approx([0.8], abs=0.015)
    assert "not-searched" not in codes(result)


@pytest.mark.parametrize("seed", range(10))
def test_small_and_shy_groups_get_no_notice(seed):
    sites = {"site": {f"s{k}": k + 1 for k in range(12)}}
    p = [{"site": "s11", "value": 0.03}, {"value": 0.4}]
    assert not codes(model(simulated(seed, animals=1500, occasions=12, phi=0.4, p=p, groups=sites)))


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ({"site": "south", "occasions": 2020}, "sightings of birds that missed .* were not looked for"),
        ({"site": "sout", "occasions": 2021}, 'Did you mean "south"'),
        ({"sight": "south", "occasions": 2021}, "not a column"),
        ({"site": "south", "occasions": 2031}, "Use one of those, or a year"),
        ({"site": "south", "occasions": "2023 to 2021"}, "ends before it starts"),
        ({"site": "south"}, "name a group and its occasions"),
    ],
)
def test_a_wrong_declaration_is_refused(birds, rule, message):
    with pytest.raises(resight.InputError, match=message):
        read(birds, missed=[rule])


def test_a_long_gap_is_advised_as_a_run_of_occasions(birds):
    missed = advice(model(birds, reading={"every": "month"}), "missed")
    assert missed == [{"site": "south", "occasions": ["2021-01 to 2023-12"]}]
    runs, years = (read(birds, every="month", missed=each).engine.dots for each in (missed, GAP))
    assert (runs == years).all()


def test_short_lived_birds_of_an_earlier_ringer_get_no_notice():
    birds = simulated(animals=30000, years=[2005, 2014], phi=0.25, sightings=2)
    birds["ringer"] = "R" + (birds["date"].astype(str).str[:4].astype(int) // 2).astype(str)
    assert "not-searched" not in codes(model(birds))
