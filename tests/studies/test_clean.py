"""A clean study that fits gets no warning."""

import warnings

import pytest

import resight
from tests.helpers import SEASONS, simulated
from tests.wild import Wild

AGES = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"juvenile": 0, "adult": 1}}
BY_AGE = [{"age": "juvenile", "value": 0.4}, {"value": 0.8}]
SEXES = {"sex": {"F": 1, "M": 1}}
YEARS = {"years": [2005, 2014], "sightings": 1}
GROWTH = {
    "stages": ["yearling", "adult"],
    "matrix": [["F * S_juv", "F * S_juv"], ["S_ad", "S_ad"]],
    "rates": {
        "S_juv": {"from": "phi", "age": "juvenile"},
        "S_ad": {"from": "phi", "age": "adult"},
        "F": {"mean": 0.6, "sd": 0.05, "dist": "gamma"},
    },
}
# The simulation, and the sections of the study.
DESIGNS = {
    "few short histories": ({"animals": 150, "occasions": 4, "phi": 0.7, "p": 0.6}, {}),
    "sparse histories": (
        {"animals": 400, "occasions": 11, "phi": 0.8, "p": 0.25},
        {"model": {"p": "~ time"}},
    ),
    "histories of two sexes": (
        {
            "animals": 900,
            "occasions": 7,
            "phi": [{"sex": "F", "value": 0.6}, {"value": 0.8}],
            "p": 0.8,
            "groups": SEXES,
        },
        {"model": {"phi": "~ sex", "c_hat": "fletcher"}},
    ),
    "histories with transients": (
        {"animals": 1500, "occasions": 7, "phi": 0.8, "p": 0.5, "transients": 0.3},
        {"model": {"phi": "~ tsm"}},
    ),
    "histories with ages, projected": (
        {"animals": 2000, "occasions": 8, "phi": BY_AGE, "p": 0.6, "groups": {"age": {"J": 1, "A": 1}}},
        {"ages": AGES, "model": {"phi": "~ age"}, "projection": GROWTH},
    ),
    "ages that make no difference": (
        {"animals": 800, "occasions": 7, "phi": 0.7, "p": 0.6, "groups": {"age": {"J": 1, "A": 1}}},
        {},
    ),
    "a log": ({"animals": 800, "phi": 0.75, **YEARS}, {}),
    "a log by seasons": (
        {"animals": 2500, "phi": [{"season": "winter", "value": 0.7}, {"value": 0.9}], **YEARS},
        {"seasons": SEASONS, "model": {"phi": "~ season", "p": "~ time"}},
    ),
}
WILD = {
    "chicks": (Wild(2500, years=8), "years"),
    "chicks seen in winter": (Wild(2500, years=8, looking="in winter"), "years"),
    "a colony by months": (Wild(1500, years=5, looking="for three months"), "months"),
}


def study_of(design, folder, seed=1):
    path = folder / "birds.csv"
    if design in WILD:
        wild, pooling = WILD[design]
        wild.live(seed)[0].to_csv(path, index=False)
        return wild.study(path, pooling)
    simulation, sections = DESIGNS[design]
    calendar = {name: sections[name] for name in ("ages", "seasons") if name in sections}
    simulated(seed, calendar, **simulation).to_csv(path, index=False)
    return sections | {
        "seed": 1,
        "data": {"file": str(path)},
        "model": {"method": "ml"} | sections.get("model", {}),
    }


@pytest.mark.parametrize("design", [*DESIGNS, *WILD])
def test_a_clean_study_gets_no_warning(design, tmp_path):
    with warnings.catch_warnings(action="error"):
        results = resight.run(study_of(design, tmp_path), progress=False)
    assert "Warning" not in repr(results)
    assert {notice["level"] for notice in results.summary()["notices"]} <= {"note"}
