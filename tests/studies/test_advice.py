"""A study that goes wrong names its true cause first, and the lines that it advises give the truth."""

import re
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.helpers import rates, run


def flock(poor=0.77, good=0.77):
    """Birds that are looked for each May, a third of which change territory each year."""
    rng, size = np.random.default_rng(1), 4000
    marked, state = rng.integers(2010, 2019, size), rng.random(size) < 0.5
    alive, rows = np.ones(size, bool), []
    for year in range(2010, 2020):
        bird = np.flatnonzero((marked == year) | (alive & (marked < year) & (rng.random(size) < 0.7)))
        columns = {
            "ring": [f"K{10000 + each}" for each in bird],
            "date": [f"{year}-05-{day:02}" for day in rng.integers(1, 32, len(bird))],
            "territory": np.where(state[bird], "good", "poor"),
            "new": marked[bird] == year,
        }
        rows.append(pd.DataFrame(columns, bird))
        alive &= (marked > year) | (rng.random(size) < np.where(state, good, poor))
        state ^= rng.random(size) < 1 / 3
    return pd.concat(rows).rename_axis("bird").reset_index()


def metal_rings_only():
    birds = flock()
    birds["code"] = ("Y" + birds["ring"]).where(birds["bird"] % 5 > 1)
    return birds.loc[birds["new"] | birds["code"].notna(), ["ring", "code", "date"]]


def changing_territories():
    return flock(0.53, 0.85)[["ring", "date", "territory"]]


def replaced_rings():
    birds = flock()
    changed = ~birds["new"] & (np.random.default_rng(2).random(len(birds)) < 0.2)
    birds["ring"] = "A" + (100000 + 10 * birds["bird"] + changed.groupby(birds["bird"]).cumsum()).astype(str)
    return birds.assign(old_ring=birds.groupby("bird")["ring"].shift().where(changed))[
        ["ring", "date", "old_ring"]
    ]


def reused_rings():
    birds = flock()
    year = birds["date"].str[:4].astype(int).groupby(birds["bird"])
    gone, late = np.flatnonzero(year.max() < 2014), np.flatnonzero(year.min() > 2014)
    ring = birds["bird"].replace(dict(zip(late, gone, strict=False)))
    events = np.where(birds["new"], "marked", "resighted")
    return pd.DataFrame({"ring": "C" + (10000 + ring).astype(str), "date": birds["date"], "event": events})


@pytest.mark.parametrize(
    ("make", "phi", "cause", "mended_phi", "truth"),
    [
        (metal_rings_only, "~ 1", "no-readable-mark", "~ 1", [0.77]),
        (changing_territories, "~ territory", "column-changes", "~ state", [0.85, 0.53]),
        (replaced_rings, "~ 1", "other-ids", "~ 1", [0.77]),
        (reused_rings, "~ 1", "marked-twice", "~ 1", [0.77]),
    ],
)
def test_the_advice_gives_the_truth(make, phi, cause, mended_phi, truth, tmp_path):
    make().to_csv(tmp_path / "birds.csv", index=False)
    study = {"seed": 1, "data": {"file": str(tmp_path / "birds.csv")}, "model": {"phi": phi, "method": "ml"}}
    wrong = run(study)
    notices = wrong.summary()["notices"]
    assert rates(wrong.fit) != pytest.approx(truth, abs=0.04)
    assert [each["code"] for each in notices if each["level"] == "serious"] == [cause]
    assert not any("tsm" in each["message"] for each in notices)

    for line, section in re.findall(r"(\w+ = .*?) under \[(\w+)\]", notices[0]["message"]):
        study[section] |= tomllib.loads(line)
    study["model"]["phi"] = mended_phi
    mended = run(study)
    assert rates(mended.fit) == pytest.approx(truth, abs=0.02)
    assert not mended.warnings
