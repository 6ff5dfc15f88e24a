"""A long file is split in blocks, and must give what a short one does."""

import numpy as np
import pytest

from estimation.messages import InputError
from estimation.reading.sources import delimited
from tests.estimation.reading.views import codes


@pytest.fixture
def small_blocks(monkeypatch):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 500)


def random_log(random, size):
    rings = np.char.add("R", random.integers(size // 2, size=size).astype(str))
    days = np.datetime64("1965-01-01") + random.integers(4000, size=size).astype("timedelta64[D]")
    return rings, days


def assert_lines(log, rings, days, lines):
    row = np.searchsorted(lines, log.line)
    assert sorted(log.line) == list(lines)
    assert (log.names[log.animal] == rings[row]).all()
    assert (log.day == days[row]).all()
    assert (np.lexsort((log.line, log.day, log.animal)) == np.arange(len(row))).all()


@pytest.mark.parametrize("short_row", [None, 100_000])
def test_every_encounter_keeps_its_line(read, monkeypatch, short_row):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 1 << 21)
    rings, days = random_log(np.random.default_rng(1), 150_000)
    rows = [f"{ring},{day}" for ring, day in zip(rings.tolist(), days.astype(str).tolist(), strict=True)]
    body = "".join(row + ("\n" if k == short_row else f",{'x' * 45}\n") for k, row in enumerate(rows))
    log = read("ring,date,note\n" + body)
    assert_lines(log, rings, days, np.arange(len(rows)) + 2)
    assert ("short-rows" in codes(log)) == bool(short_row)


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize("seed", range(12))
def test_uneven_blank_and_wrapped_rows_fall_anywhere_in_a_block(read, seed):
    random = np.random.default_rng(seed)
    rings, days = random_log(random, 900)
    kinds = [",a\n", "\n", ",a,,\n", ",a\n\n", ',"a\nb"\n', ',"a,b"\n']
    # Runs of one kind are long enough to fill whole blocks with uneven rows.
    chosen = np.repeat(random.integers(len(kinds), size=900), random.choice([1, 1, 1, 60], 900))[:600]
    ends = [kinds[0]] * 300 + [kinds[k] for k in chosen]
    rows = [f"{ring},{day}{end}" for ring, day, end in zip(rings, days, ends, strict=True)]
    text = "ring,date,note\n" + "".join(rows)
    log = read(text.replace("\n", ["\n", "\r\n", "\r"][seed % 3]))
    assert_lines(log, rings, days, np.cumsum([2, *(row.count("\n") for row in rows[:-1])]))


@pytest.mark.usefixtures("small_blocks")
@pytest.mark.parametrize(("fault", "message"), [("a,b", "line 302: 4 values"), ('"a', "quotation mark")])
def test_a_fault_in_a_late_block_is_refused(read, fault, message):
    good = "R1,2015-01-01,a\n" * 300
    with pytest.raises(InputError, match=message):
        read(f"ring,date,note\n{good}R2,2016-01-01,{fault}\n{good}")


@pytest.mark.parametrize("block", [1 << 21, delimited._BLOCK_BYTES])
def test_a_quotation_mark_left_open_for_megabytes_is_placed(refusal, monkeypatch, block):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", block)
    good = "R1,2015-01-01,a\n"
    text = f'ring,date,note\nR0,2015-01-01,"a"\n{good * 299}R2,2016-01-01,"a\n{good * 500_000}'
    assert "line 302: a quotation mark" in refusal(text)
