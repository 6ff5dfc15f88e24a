"""A new format needs only its two functions and a place in the list, whichever step it starts from."""

import gzip
import io
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from estimation.reading.formats import registry
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from estimation.reading.sources.frame import frame_table
from estimation.reading.table import Column, Table
from tests.estimation.reading.views import set_aside, sightings, strings
from tests.estimation.reading.workbooks import workbook

ALIVE = [("A1", "2015-04-23"), ("A1", "2016-05-01")]
ROWS = [["organism", "when", "vitality"], *([*row, "ok"] for row in ALIVE), ["A1", "2017-01-01", "gone"]]


def unpacked(source, options):
    frame = pd.read_csv(io.BytesIO(gzip.decompress(source.raw)), dtype=str)
    return frame_table(frame, options, source.name), options


def fixed_width(source, options):
    lines = source.text.data.decode().splitlines()
    columns = {"ring": Column.of([x[3:5] for x in lines]), "date": Column.of([x[5:] for x in lines])}
    return Table(source.name, columns, np.arange(len(lines)) + 1, layout="a toy scheme's file"), options


def own_headings(source, options):
    settled = {"id": "organism", "date": "when", "dead": {"vitality": ("gone",)}}
    return replace(source.table, layout="a toy export"), options.model_copy(update=settled)


@pytest.fixture(autouse=True)
def toy_formats(monkeypatch):
    by_bytes = SimpleNamespace(recognises=lambda s, _: s.raw.startswith(b"\x1f\x8b"), translate=unpacked)
    by_text = SimpleNamespace(recognises=lambda s, _: s.text.data.startswith(b"TOY"), translate=fixed_width)
    by_table = SimpleNamespace(recognises=lambda s, _: "organism" in s.table.columns, translate=own_headings)
    monkeypatch.setattr(registry, "FORMATS", [by_bytes, by_text, *registry.FORMATS, by_table])


def test_a_format_known_by_its_bytes(read):
    histories = read(gzip.compress(b"ch,sex\n011,F\n110,M\n"), "birds.gz", keep={"sex": "F"})
    assert strings(histories) == ["011"]
    assert list(histories.checksums) == ["birds.gz"]


def test_a_format_known_by_its_text(read):
    log = read("TOYA120160501\r\nTOYA120150423\r\nTOY  20150423\r\n".encode("utf-16"))
    assert (sightings(log), set_aside(log), log.layout) == (ALIVE, {3: "no id"}, "a toy scheme's file")


def test_a_format_known_by_its_headings_is_read_from_any_source(read):
    for log in (
        read("".join(";".join(row) + "\n" for row in ROWS)),
        read(workbook(birds=ROWS)),
        read_records(pd.DataFrame(ROWS[1:], columns=ROWS[0]), DataOptions()),
    ):
        assert (sightings(log), list(set_aside(log).values())) == (ALIVE, ["a dead recovery"])


def test_a_format_can_hold_the_markings_or_the_resightings(read, tmp_path):
    (tmp_path / "seen.csv").write_text("organism,when,vitality\nA1,2016-05-01,ok\nA1,2017-01-01,gone\n")
    markings = "organism,when,vitality\nA1,2015-04-23,ok\n"
    assert sightings(read(markings, resightings=tmp_path / "seen.csv")) == ALIVE
