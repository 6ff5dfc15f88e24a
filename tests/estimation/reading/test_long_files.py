"""Long files take quicker paths, which must give what the plain ones do."""

import numpy as np
import pyarrow as pa
import pytest

from estimation.reading import distinct
from tests.estimation.reading.views import codes


@pytest.mark.parametrize("scramble", [distinct._SCRAMBLE, np.uint64(1 << 40)], ids=["usual", "colliding"])
@pytest.mark.parametrize("stem", ["", "é", "ring-of-9", "a\0"])
def test_distinct_values(monkeypatch, scramble, stem):
    monkeypatch.setattr(distinct, "_SCRAMBLE", scramble)
    monkeypatch.setattr(distinct, "_SAMPLE", 100)
    texts = ["", *(f"{stem}{k}" for k in np.random.default_rng(1).integers(1500, size=2000))]
    values, which = distinct.distinct(
        pa.chunked_array([pa.array(["x", *texts[:9]])[1:], [], texts[9:]], "string")
    )
    assert (values.take(which).to_pylist(), len(values)) == (texts, len(set(texts)))


@pytest.mark.parametrize("ending", ["", "R1,2015-01-01\n"])
def test_every_encounter_keeps_its_line(read, ending):
    random, size = np.random.default_rng(1), 150_000
    rings = np.char.add("R", random.integers(60_000, size=size).astype(str))
    days = np.datetime64("1965-01-01") + random.integers(4000, size=size).astype("timedelta64[D]")
    rows = zip(rings.tolist(), days.astype(str).tolist(), strict=True)
    log = read("ring,date,note\n" + "".join(f"{ring},{day},{'x' * 45}\n" for ring, day in rows) + ending)
    own = log.line < size + 2
    assert (log.names[log.animal[own]] == rings[log.line[own] - 2]).all()
    assert (log.day[own] == days[log.line[own] - 2]).all()
    assert (own.sum(), "short-rows" in codes(log)) == (size, bool(ending))
    assert (np.lexsort((log.line, log.day, log.animal)) == np.arange(len(own))).all()


@pytest.mark.parametrize("lengths", [(3, 3), (8, 8), (16, 3), (11, 0)])
def test_chunks_of_ids_of_one_length_are_coded(
    lengths: tuple[int, int], monkeypatch: pytest.MonkeyPatch
) -> None:
    monkeypatch.setattr(distinct, "_SAMPLE", 100)
    chunks = [pa.array([f"{n % 700:016d}"[16 - length :] for n in range(1000)])[5:] for length in lengths]
    texts = pa.chunked_array(chunks)
    values, which = distinct.distinct(texts)
    assert values.take(which).to_pylist() == texts.to_pylist()
    assert len(values) == len(texts.unique())
