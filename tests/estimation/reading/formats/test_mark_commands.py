"""MARK's command files, and other files that only look like live histories."""

import numpy as np
import pytest

from estimation import limits
from estimation.messages import InputError
from estimation.storage.records import records_dataset, stored_records
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import Schedule
from tests.estimation.reading.formats.flocks import FILES, survives_damage
from tests.estimation.reading.views import codes, columns, strings

COMMANDS = (FILES / "commands.inp").read_text()


def test_groups_take_their_labels(read):
    birds = read(COMMANDS, "birds.inp")
    assert (birds.cells.shape, birds.cells.sum(), birds.line[0], codes(birds)) == ((8, 5), 18, 6, [])
    assert birds.animals["group"].value_counts().to_dict() == {"Female": 4, "Male": 4}
    assert columns(read(COMMANDS.upper(), "mark.tmp", groups={"sex": ["f", "m"]}))["sex"][:2] == ["f", "m"]


def test_random_files_come_back(read):
    rng = np.random.default_rng(14)
    for _ in range(15):
        size, groups = rng.integers(2, 8), rng.integers(2, 4)
        histories = ["1" + "".join(rng.choice(["0", "1"], size - 1)) for _ in range(6)]
        counts, mass = rng.integers(1, 9, (6, groups)), rng.integers(100, 150, 6)
        steps = rng.choice([0.5, 1, 2], size - 1)
        text = (
            f"/* a */ proc title Known fate? No; live\nproc chmatrix occasions= {size} groups= {groups} etype= Live "
            f"icovar = 1 ICMeans NoHist hist= 6 ;\n time interval {' '.join(map(str, steps))} ;\nicovariates mass ;\n"
            + "".join(f"glabel({k + 1})=site {k};\n" for k in range(groups))
            + "".join(
                f"{h} {' '.join(map(str, n))} {m};\n" for h, n, m in zip(histories, counts, mass, strict=True)
            )
            + "proc estimate link=Logit;\nmodel={Phi(.)};\n1 2 3;\nproc stop;"
        )
        birds = stored_records(records_dataset(read(text)))
        assert (strings(birds), birds.count.tolist()) == (
            np.repeat(histories, groups).tolist(),
            counts.ravel().tolist(),
        )
        assert columns(birds) == {
            "group": [f"site {k}" for k in range(groups)] * 6,
            "mass": mass.repeat(groups).tolist(),
        }
        pooled = pool(birds, Schedule())
        assert pooled.occasions.intervals.tolist() == steps.tolist()
        assert ("intervals-from-file" in codes(pooled)) == (steps != 1).any()


def test_the_studys_intervals_come_first(read):
    birds = read(COMMANDS.replace("1 1 1 1;", "0 1 0 1;"))
    assert pool(birds, Schedule(occasions={"intervals": 2})).occasions.intervals.tolist() == [2] * 4
    with pytest.raises(InputError, match="robust design"):
        pool(birds, Schedule())


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("etype=Live", "etype=Burnham", 'line 2: the data type is "Burnham"'),
        ("occasions=5", "occasions=4", "says occasions=4"),
        ("groups=2", "groups=3", "account for 3"),
        ("=Male", "=Female", "same glabel"),
        ("1 1 1 1;", "1 one 1 1;", "not all numbers"),
        ("proc chmatrix", "proc other", "no proc chmatrix"),
        ("00010 0 1;", "00010 0 1", "line 13"),
    ],
)
def test_refusals_name_their_cause(refusal, old, new, cause):
    assert cause in refusal(COMMANDS.replace(old, new))


def test_damage_never_crashes(read):
    assert survives_damage(read, COMMANDS, np.random.default_rng(15), times=60)


def test_the_limit_of_rows(refusal, monkeypatch):
    monkeypatch.setattr(limits, "MOST_RECORDS", 2)
    assert "the limit is 2" in refusal(COMMANDS)


def test_one_slip_does_not_make_live_dead_histories_live(read, refusal):
    text = (FILES / "live-dead.inp").read_text()
    assert "(LDLD)" in refusal(text, "birds.inp")
    assert "except on line 30" in refusal(text, "birds.inp")
    assert read(text, "birds.inp", occasions=10).cells.shape[1] == 10


def test_a_log_with_numbered_columns_is_not_taken_for_histories(read, refusal):
    text = (FILES / "samples.csv").read_text()
    log = read(text)
    assert (len(log.names), len(log.day)) == (8, 18)
    assert "repeat, as in a log" in refusal(
        text.replace("-0", "0").replace("ringing_date", "visit").replace("-", "x")
    )
