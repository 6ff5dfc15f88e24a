"""R's files. All but two are written here, in the layout of R's serialize()."""

import bz2
import gzip
import lzma
import struct

import numpy as np
import pandas as pd
import pytest

from estimation import limits
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import Schedule
from tests.estimation.reading.formats.flocks import FILES, flock, survives_damage
from tests.estimation.reading.views import codes, columns, set_aside, sightings, strings


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


def chars(text):
    return ints(9, -1) if text is None else ints(9 | 8 << 12, len(text.encode())) + text.encode()


def pairs(items):
    return b"".join(ints(2 | 1 << 10, 1) + chars(name) + value for name, value in items.items()) + ints(254)


def vector(values, kind=None, **attributes):
    """Strings, numbers, or with bytes a list. `class_` is class."""
    kind = kind or {str: 16, int: 13, float: 14, bytes: 19}[type(next(v for v in values if v is not None))]
    spell = {16: chars, 14: lambda v: struct.pack(">d", np.nan if v is None else v), 19: bytes}
    body = b"".join(map(spell.get(kind, lambda v: ints(-(2**31) if v is None else v)), values))
    tail = {name.rstrip("_"): v if isinstance(v, bytes) else vector(v) for name, v in attributes.items()}
    return ints(kind | bool(tail) << 9, len(values)) + body + (pairs(tail) if tail else b"")


def listed(parts, **attributes):
    return vector(
        [v if isinstance(v, bytes) else vector(v) for v in parts.values()], names=list(parts), **attributes
    )


def frame(**parts):
    return listed(parts, class_=["tbl_df", "tbl", "data.frame"])


def sequence(size):
    """R's compact 1:size."""
    return ints(238, 2, 1) + chars("compact_intseq") + ints(254) + vector([float(size), 1.0, 1.0]) + ints(254)


def rds(value):
    return b"X\n" + ints(3, 0x40300, 0x30500, 5) + b"UTF-8" + value


def rda(**objects):
    return gzip.compress(b"RDX3\n" + rds(pairs(objects)))


HISTORIES = frame(ch=["011", "110"], sex=vector([2, None], levels=["F", "M"], class_=["factor"]))


def test_the_clean_flock(read):
    histories, log = (read((FILES / name).read_bytes(), name) for name in ("histories.rda", "log.rds"))
    assert sightings(log) == sightings(read((FILES / "clean.csv").read_text()))
    assert (histories.count.sum(), histories.count @ histories.cells.sum(axis=1)) == (8, 18)
    for birds in (histories, log):
        assert (birds.count[birds.animals["sex"] == "F"].sum(), codes(birds)) == (4, [])


def test_random_flocks_come_back(read):
    rng = np.random.default_rng(14)
    for pack in (gzip.compress, bz2.compress, lzma.compress, bytes) * 2:
        bird, day, sex, _ = zip(*flock(rng), strict=True)
        number = [float(np.datetime64(d).astype(int)) for d in day]
        # Half past midnight in Auckland is the day before in Greenwich.
        times = [(pd.Timestamp(d, tz="Pacific/Auckland").timestamp() + 1800) for d in day]
        midnights = [pd.Timestamp(d, tz="Europe/Berlin").timestamp() for d in day]
        parts = {
            "mday": [d.day for d in day],
            "mon": [d.month - 1 for d in day],
            "year": [d.year - 1900 for d in day],
        }
        for dates in (
            vector(number, class_=["Date"]),
            vector(times, class_=["POSIXct", "POSIXt"], tzone=["Pacific/Auckland"]),
            vector(midnights, class_=["POSIXct", "POSIXt"], tzone=[""]),
            listed(parts, class_=["POSIXlt", "POSIXt"]),
        ):
            log = read(pack(rds(frame(ring=list(bird), date=dates, sex=list(sex)))), "birds.rds")
            assert sightings(log) == sorted(zip(map(str, bird), map(str, day), strict=True))
            assert "zone-assumed" not in codes(log)


def test_missing_values_and_other_kinds_of_column(read):
    birds = read(
        rds(frame(ch=["011", "110"], tame=vector([1, None], 10), mass=[None, 1.5], rank=sequence(2))),
        frequency=False,
    )
    assert columns(birds) == {"tame": ["TRUE", None], "mass": [None, 1.5], "rank": [1, 2]}
    assert columns(read(rda(knots=HISTORIES))) == {"sex": ["M", None]}
    log = read(rds(frame(ring=["A", "A"], date=vector([16567.0, None], class_=["Date"]))))
    assert set_aside(log) == {2: "no date"}
    assert "zone-assumed" in codes(read(rds(frame(ring=["A"], date=vector([1.5e9], class_=["POSIXct"])))))
    assert strings(read(rds(vector([0, 1, 1, 1, 1, 0], dim=[2, 3])))) == ["011", "110"]


def test_a_scheme_s_table_in_an_r_file(read):
    table = frame(organismID=["A", "A"], eventDate=["2015-05-12", "2016-05-12"], vitality=["alive", "dead"])
    assert set_aside(read(rds(table))) == {2: "a dead recovery"}


def test_several_objects(read, refusal):
    assert codes(read(rda(n=vector([1]), knots=HISTORIES, weather=frame(rain=[1.0])))) == ["object-assumed"]
    both = rda(knots=HISTORIES, more=listed({"dunlin": frame(ch=["101"])}))
    assert "several tables: knots, more$dunlin" in refusal(both)
    assert strings(read(both, sheet="more$dunlin")) == ["101"]
    assert 'Did you mean "knots"' in refusal(both, sheet="knot")
    assert "no data frame" in refusal(rda(n=vector([1])))


def test_rmarks_processed_data(read, refusal):
    parts = {"data": HISTORIES, "model": ["CJS"], "freq": frame(sexF=[0, 2], sexM=[-3, 0])}
    parts |= {"time.intervals": [1.0, 2.0], "begin.time": [1981.0]}
    birds = read(rds(listed(parts)))
    assert (birds.count.tolist(), birds.lost.tolist()) == ([3, 2], [True, False])
    assert pool(birds, Schedule()).occasions.labels == ("1981", "1982", "1984")
    assert '"Burnham"' in refusal(rds(listed(parts | {"model": ["Burnham"]})))
    assert "begin.time" in refusal(rds(listed(parts | {"begin.time": [1981.0, 1983.0]})))


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress])
def test_a_small_file_cannot_grow_without_bound(refusal, monkeypatch, pack):
    monkeypatch.setattr(limits, "MOST_R_BYTES", 10_000)
    assert "10,000 bytes when unpacked" in refusal(pack(rds(vector([0.0] * 2000))))
    assert "the limit is" in refusal(pack(rds(frame(ch=sequence(2e9)))))


def test_damage_never_crashes(read, refusal):
    packed, rng = (FILES / "log.rds").read_bytes(), np.random.default_rng(15)
    assert survives_damage(read, gzip.decompress(packed), rng, "birds.rds", 100)
    assert "damaged" in refusal(packed[:-30], "birds.rds")
