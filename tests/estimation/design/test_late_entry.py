"""Birds that enter some time after their marking: by `between`, or by `keep` once they have been sexed."""

import numpy as np
import pandas as pd
import pytest

from estimation.timeline.timing import entry_times
from tests.helpers import fit, log, model, rates, run, simulated
from tests.wild import Wild

AGES = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"young": 0, "adult": 1}}
SEXES = {"sex": {"F": 2, "M": 3}}


def sexed_when_seen(birds, chance):
    """Each row has this chance of settling the sex, which is blank until then."""
    lucky = pd.Series(np.random.default_rng([1, 1]).random(len(birds)) < chance, birds.index)
    sex = birds.groupby("ring")["sex"].transform("first").astype(object)
    return birds.assign(sex=sex.where(lucky.groupby(birds["ring"]).cummax()))


@pytest.mark.parametrize("reading", [{"keep": {"sex": "F"}}, {"between": [2011, 2014]}])
def test_a_first_year_effect_lasts_a_year_from_marking(reading):
    phi = [{"tsm": "first", "value": 0.4}, {"value": 0.8}]
    birds = simulated(animals=20000, years=[2005, 2014], phi=phi, sightings=2, groups=SEXES)
    result = fit(sexed_when_seen(birds, 0.3), "tsm", reading=reading, tsm_years=1, transients=False)
    assert rates(result) == pytest.approx([0.4, 0.8], abs=0.02)


@pytest.mark.parametrize("timing", ["centres", "dates"])
def test_time_since_marking_counts_the_occasions_before_the_range(timing):
    birds = log(*(f"A {year}-07-02" for year in range(2001, 2008)))
    options = {"reading": {"between": [2003, 2007]}, "tsm_intervals": 3, "timing": timing}
    built = model(birds, "tsm + time", "tsm + time", **options).engine
    first = {
        name: each.table.query("tsm == 'first'")["time"].tolist()
        for name, each in built.predictor.linears.items()
    }
    assert first == {"phi": ["2003"], "p": ["2004"]}


def test_young_birds_do_not_share_their_day_of_entry_with_grown_ones_that_were_marked_young():
    rows = "A 2001-07-01 J", "A 2003-03-20 J", "A 2004-03-20 J", "B 2003-01-10 J", "B 2004-01-10 J"
    birds = log(*rows, columns=("ring", "date", "age"))
    encounters = model(birds, "age", reading={"between": [2003, 2004], "ages": AGES}).engine.encounters
    assert entry_times(encounters) == pytest.approx(encounters.marked)


def test_young_birds_that_are_sexed_later_give_the_true_growth(tmp_path):
    wild = Wild(30000, years=8, marking="all year")
    birds, growth, _ = wild.live(1)
    birds["sex"] = np.where(birds["ring"].str[1:].astype(int) % 5, "F", "M")
    sexed_when_seen(birds, 0.35).to_csv(tmp_path / "birds.csv", index=False)
    study = wild.study(tmp_path / "birds.csv")
    study["data"]["keep"] = {"sex": "F"}
    results = run(study)
    assert float(results.projection.lambda_.mean()) == pytest.approx(growth, abs=0.018)
    assert not results.warnings


def test_birds_marked_before_the_range_have_their_own_shares():
    phi = [{"sex": "F", "value": 0.6}, {"value": 0.8}]
    birds = simulated(animals=40000, years=[2005, 2014], phi=phi, sightings=0.9, groups=SEXES)
    result = fit(sexed_when_seen(birds, 0.3), "sex", reading={"between": [2011, 2014]}, unknown=["sex"])
    assert rates(result) == pytest.approx([0.6, 0.8], abs=0.02)
    assert rates(result, "share_sex") == pytest.approx([0.4, 0.6], abs=0.02)
    assert rates(result, "share_sex_marked_earlier")[0] < 0.3
