"""Columns that describe the bird, and those that describe the sighting."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resight
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from estimation.storage.records import records_dataset, stored_records
from tests.estimation.reading.views import codes, columns, set_aside, sightings

CASES = Path(__file__).parents[1] / "cases"
pytestmark = pytest.mark.filterwarnings("ignore::resight.ResightWarning")


def log(header, rows):
    """Rows such as "A,15,F", with the year in two digits."""
    lines = (row.split(",") for row in rows.split())
    return f"ring,date,{header}\n" + "".join(f"{r},20{y}-05-20,{','.join(rest)}\n" for r, y, *rest in lines)


def years(records):
    return " ".join(name + day[2:4] for name, day in sightings(records))


def flock(seed, phi=0.7, p=0.6, size=3000):
    """A row for each encounter, markings first."""
    rng = np.random.default_rng(seed)
    start, life = rng.integers(2010, 2017, size), rng.geometric(1 - phi, size) - 1
    bird, since = np.nonzero(
        (np.arange(9) <= np.minimum(life, 2018 - start)[:, None])
        & ((rng.random((size, 9)) < p) | (np.arange(9) == 0))
    )
    return pd.DataFrame({"bird": bird, "since": since, "year": start[bird] + since}), rng


def written(rows, **others):
    return pd.DataFrame(
        {"ring": "K" + rows["bird"].astype(str), "date": rows["year"].astype(str) + "-05-20"} | others
    )


def survival(frame, **options):
    fit = resight.fit(resight.read(frame, **options), method="ml", timing="centres")
    return fit.estimates["estimate"].iloc[0]


@pytest.mark.parametrize(
    ("name", "options", "birds", "detections", "aside", "notices"),
    [
        ("keep-at-marking/birds.csv", {"keep": {"sex": "F"}}, 4, 5, 9, ["birds-chosen"]),
        ("keep-at-marking/birds.csv", {"exclude": {"sex": "M"}}, 4, 5, 9, ["birds-chosen"]),
        ("fate-on-every-row/birds.csv", {}, 8, 10, 0, ["fate-of-bird"]),
        ("fate-on-every-row/birds.csv", {"dead": {"fate": "dead"}}, 8, 10, 0, ["fate-of-bird"]),
        ("coded-dead/euring-columns.csv", {"dead": {"condition": [2, 3]}}, 8, 10, 2, ["dead-recoveries"]),
        (
            "dead-in-german/birds.csv",
            {"dead": {"Art des Nachweises": "Totfund"}},
            8,
            10,
            2,
            ["dead-recoveries"],
        ),
        ("placeholder-id/birds.csv", {}, 8, 10, 5, ["unreadable-id"]),
        ("one-exponent-id/birds.csv", {}, 8, 10, 1, ["unreadable-id"]),
        ("ring-replacements/birds.csv", {"replaced": "replacements.csv"}, 8, 10, 0, []),
    ],
)
def test_the_flock(name, options, birds, detections, aside, notices):
    found = read_records(CASES / name, DataOptions(**options), (CASES / name).parent)
    assert (len(found.names), len(found.day) - birds, len(found.set_aside)) == (birds, detections, aside)
    assert codes(found) == notices


LATE = log("sex", "A,15,F A,16, B,15, B,16, B,17,F B,18, C,15,U C,16,M C,17, D,15,M D,16, E,15,")


@pytest.mark.parametrize(
    ("options", "expected", "lost"),
    [
        ({"keep": {"sex": "F"}}, "A15 A16 B17 B18", ""),
        ({"keep": {"sex": ["F", "M"]}}, "A15 A16 B17 B18 C16 C17 D15 D16", ""),
        ({"exclude": {"sex": ["U", ""]}}, "A15 A16 B17 B18 C16 C17 D15 D16", ""),
        ({"exclude": {"sex": "M"}}, "A15 A16 B15 B16 B17 B18 C15 C16 E15", "C"),
        ({"keep": {"sex": "U"}}, "C15 C16", "C"),
    ],
)
def test_a_bird_is_chosen_by_what_was_known_on_the_day(read, options, expected, lost):
    header, *rows = LATE.splitlines()
    for order in (rows, rows[::-1]):
        found = read("\n".join([header, *order]), **options)
        assert (years(found), "".join(found.names[found.lost])) == (expected, lost)
        assert sorted([*found.line, *found.set_aside["line"]]) == list(range(2, 14))


@pytest.mark.parametrize("name", ["sex", "morph"])
@pytest.mark.parametrize("options", [("keep", "F"), ("keep", ["F", "M"]), ("exclude", "M"), ("exclude", "")])
def test_a_value_that_comes_late_chooses_no_survivors(name, options):
    rows, rng = flock(1)
    sex = np.where(rng.random(len(rows)) < 0.4, np.where(rows["bird"] % 2, "F", "M"), None)
    frame = written(rows, **{name: sex})
    assert survival(frame, **{options[0]: {name: options[1]}}) == pytest.approx(0.7, abs=0.03)


def test_values_that_were_copied_back_are_pointed_out(read):
    rows, rng = flock(2, size=600)
    sexed = pd.Series(rng.random(len(rows)) < 0.4).groupby(rows["bird"]).transform("any")
    frame = written(rows, sex=np.where(sexed, "F", "U"))
    assert "chosen-by-survival" in codes(read(frame.to_csv(index=False), keep={"sex": "F"}))
    frame["sex"] = np.where(rows["bird"] % 2, "F", "U")
    assert codes(read(frame.to_csv(index=False), keep={"sex": "F"})) == ["birds-chosen"]
    text = "ch,sex,freq\n110,F,60\n100,F,40\n110,U,{}\n100,U,40\n"
    assert codes(read(text.format(5), exclude={"sex": "U"})) == ["chosen-by-survival"]
    assert codes(read(text.format(55), exclude={"sex": "U"})) == []


def test_a_bird_that_enters_later_keeps_its_marking(read):
    text = log("event,sex,age,mass", "A,15,marked,,J,12 A,17,seen,F,, A,18,seen,,, B,15,marked,F,A,14")
    found = stored_records(records_dataset(read(text, keep={"sex": "F"}, marking={"event": "marked"})))
    assert (years(found), found.marked_earlier.tolist()) == ("A17 A18 B15", pytest.approx([2, 0]))
    assert [columns(found)[name] for name in ("sex", "age", "mass")] == [["F", "F"], ["J", "A"], [12, 14]]


def test_birds_are_chosen_by_the_age_at_which_they_enter(read):
    text = log("age", "A,15,J A,16, A,17,A A,18, B,15,A B,16,A")
    assert years(read(text, keep={"age": "J"})) == "A15 A16 A17 A18"
    adults = read(text, exclude={"age": "J"})
    assert (years(adults), columns(adults)) == ("A17 A18 B15 B16", {"age": ["A", "A"]})


def test_a_column_of_the_sighting_chooses_rows(read):
    text = log("site,check", "A,15,x, A,16,y,bad A,17,x, B,15,x, B,16,x,bad B,17,x, C,15,y, C,16,,")
    flagged = read(text, exclude={"check": "bad"})
    assert (years(flagged), codes(flagged)) == ("A15 A17 B15 B17 C15 C16", ["rows-chosen"])
    local = read(text, keep={"site": "x"})
    assert (years(local), codes(local)) == ("A15 A17 B15 B16 B17", ["blank-rows-dropped"])
    assert years(read(text, keep={"site": "x"}, bird_columns="site")) == "A15 A16 A17 B15 B16 B17"
    assert years(read(LATE, keep={"sex": "F"}, sighting_columns="sex")) == "A15 B17"


def test_unwanted_rows_need_not_be_readable(read):
    text = "ring,date,species,sex\n1,2015-05-20,knot,F\n1,spring,stint,\n,2015-05-20,stint,\n1,2016-05-20,knot,\n"
    assert years(read(text, keep={"species": "knot"})) == "115 116"
    text += "2,2015-05-20,knot,M\n2,2016-05-20,knot,\n3,2015-05-20,,F\n"
    assert (
        years(read(text, exclude={"species": "stint", "sex": "M"}, sighting_columns="species"))
        == "115 116 315"
    )


def test_two_files_lose_whole_birds(read, tmp_path):
    (tmp_path / "seen.csv").write_text(log("sex", "A,16, B,16, C,16,F C,17,"))
    found = read(log("sex", "A,15,F B,15,M C,15,"), resightings=tmp_path / "seen.csv", keep={"sex": "F"})
    assert (years(found), codes(found), len(found.set_aside)) == ("A15 A16 C16 C17", ["birds-chosen"], 3)


def test_a_late_value_describes_the_bird_but_a_late_age_does_not(read):
    found = read(log("sex,age,mass", "A,15,,,10 A,16,F,A,11 B,15,U,J, B,16,M,A,12 C,15,U,J,9 D,15,,J,9"))
    assert columns(found) == {
        "sex": ["F", "M", "U", None],
        "age": [None, "J", "J", "J"],
        "mass": [10, None, 9, 9],
    }
    saved = stored_records(records_dataset(found))
    assert (saved.filled_later, saved.changing) == ({"sex": 2}, {"age": 1, "mass": 1})


def test_a_formula_does_not_freeze_a_column_in_silence():
    rows, rng = flock(3, size=200)
    frame = written(
        rows, territory=rng.choice(["good", "poor"], len(rows)), sex=np.where(rows["bird"] % 2, "F", "M")
    )
    birds = resight.read(frame)
    said = {
        n: " ".join(resight.fit(birds, phi=f"~ {n}", method="ml", timing="centres").warnings)
        for n in ("territory", "sex")
    }
    assert 'state = "territory"' in said["territory"]
    assert "changes within" not in said["sex"]


def test_a_final_fate(read, refusal):
    text = log("fate", "A,15,shot A,16,shot B,15,shot C,15,alive C,16,alive")
    found = read(text, lost={"fate": "shot"})
    assert (len(found.day), found.lost.tolist(), codes(found)) == (5, [True, True, False], [])
    assert years(read(log("fate", "A,15,dead A,16, B,15,"), dead={"fate": "dead"})) == "A15 A16 B15"
    for options in ({"exclude": {"fate": "shot"}}, {"keep": {"fate": "alive"}}):
        assert "whether they survived" in refusal(text, **options)
    assert "whether they survived" in refusal(text.replace("shot", "D"), exclude={"fate": "D"})


def test_a_final_fate_that_only_the_resightings_give(read, tmp_path):
    (tmp_path / "seen.csv").write_text(log("fate", "A,16,dead A,17,dead B,16,dead B,18,dead C,16,alive"))
    found = read(log("sex", "A,15,F B,15,M C,15,F"), resightings=tmp_path / "seen.csv", dead={"fate": "dead"})
    assert (len(found.day), codes(found)) == (8, ["fate-of-bird"])


def test_the_row_of_a_death_goes_alone(read):
    text = log("fate", "A,15, A,16, A,17,dead B,15, B,16,dead C,15,")
    for option in ("dead", "exclude"):
        assert years(read(text, **{option: {"fate": "dead"}})) == "A15 A16 B15 C15"


@pytest.mark.parametrize(
    "word",
    [
        "Totfund",
        "tot gefunden",
        "dood gevonden",
        "trouvé mort",
        "Morte",
        "muerta",
        "död",
        "kuollut",
        "martwy",
    ],
)
def test_death_in_other_languages(refusal, word):
    assert f'["{word}"]' in refusal(f"ring,date,what\nA,2015-05-20,x\nA,2016-05-20,{word}\n")


def test_the_schemes_codes_for_death(read, refusal):
    assert '"condition" = ["2", "3"]' in refusal((CASES / "coded-dead/euring-columns.csv").read_bytes())
    text = log("present_condition", "A,15, A,16,07 A,17,04 B,15, B,16,05")
    assert '["04", "05"]' in refusal(text)
    assert list(set_aside(read(text, dead={"present_condition": [4, 5]}))) == [4, 6]
    assert codes(read(log("condition", "A,15,3 A,16,4 A,17,2 B,15,5 B,16,1"))) == []


def test_a_code_that_no_bird_outlives(read):
    rows, rng = flock(4, size=600)
    last = (rows["since"] > 0) & ~rows["bird"].duplicated(keep="last")
    how = np.where(last & (rng.random(len(rows)) < 0.3), "Q", rng.choice(["a", "b"], len(rows)))
    (notice,) = read(written(rows, how=how).to_csv(index=False)).notices
    assert (notice.code, 'dead = { "how" = ["Q"] }' in notice.message) == ("possibly-dead", True)
    newcomer = np.where((rows["year"] == 2018) & (rows["since"] > 0), "Q", "a")
    assert codes(read(written(rows, by=newcomer).to_csv(index=False))) == []
