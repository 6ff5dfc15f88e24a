from collections import Counter

import numpy as np
import pytest

from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from tests.estimation.reading.views import codes, strings

OWLS = {"groups": {"year": [2009, 2010, 2011]}, "covariates": ["male", "days", "mass", "tarsus"]}


@pytest.fixture
def real(real_data):
    return lambda name, **options: read_records(real_data / name, DataOptions(**options))


def tally(histories):
    counts = Counter()
    labels = histories.animals.get("sex", [""] * len(histories.count))
    for history, label, count in zip(strings(histories), labels, histories.count, strict=True):
        counts[history, label] += count
    return counts


@pytest.mark.parametrize(
    ("name", "options", "animals", "notices"),
    [
        ("dipper/dipper.csv", {}, 294, []),
        ("geese/allgeese.csv", {}, 21_435, ["columns-assumed"]),
        ("godwit/counts.csv", {}, 2_777, []),
        ("hummingbird/captures.csv", {}, 10_126, []),
        ("little-owl/1st year.inp", OWLS, 167, []),
        ("mark-examples/capsid.inp", {}, 1_189, []),
        ("mark-examples/indcov1.inp", {"covariates": ["mass", "squared"]}, 3_499, []),
        ("mark-examples/mssurv.inp", {}, 12_022, []),
        ("mark-examples/transient.inp", {}, 3_500, []),
        ("snowy-plover/encounters.csv", {}, 1_593, ["doubtful-id"]),
    ],
)
def test_animals(real, name, options, animals, notices):
    found = real(name, **options)
    assert (found.count.sum(), codes(found)) == (animals, notices)


def test_the_dipper_files_agree(real):
    wide = real("dipper/dipper.csv")
    assert tally(wide) == tally(real("dipper/dipper.inp", groups={"sex": ["M", "F"]}))
    assert (wide.years[0], strings(wide).count("0000001")) == (1981, 39)


def test_the_goose_files_agree(real):
    assert tally(real("geese/allgeese.csv")) == tally(real("geese/geese.inp"))


def test_every_plover_row_is_used_or_listed(real):
    for name, rows in (("captures.csv", 2_824), ("resights.csv", 6_939)):
        log = real(f"snowy-plover/{name}")
        assert sorted([*log.line, *log.set_aside["line"]]) == list(range(2, rows + 2))


def test_the_headed_files_agree_with_the_others(real):
    def by_history(name):
        found = real(name)
        return Counter(np.repeat(strings(found), found.count).tolist())

    assert by_history("dipper/dipper-headed.txt") == by_history("dipper/dipper.csv")
    assert by_history("geese/geese-headed.txt") == by_history("geese/allgeese.csv")
