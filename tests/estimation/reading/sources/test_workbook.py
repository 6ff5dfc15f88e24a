from datetime import date, datetime

import pytest

from estimation import limits
from tests.estimation.reading.views import columns, set_aside, sightings, strings
from tests.estimation.reading.workbooks import workbook

LOG = [
    [],
    ["Knots of the bay"],
    [None, "Ring", "Date", "mass", "note"],
    [None, 123, date(2015, 4, 3), 1.234, 'two\nlines, "quoted"'],
    [None, None, date(2015, 4, 3)],
    [None, "0124", datetime(2016, 5, 6, 23, 59), 2],
    [None, 123, "23/04/2016"],
]


@pytest.mark.parametrize("decimal", [None, ","])
def test_cells_of_every_type_and_their_rows(read, decimal):
    log = read(workbook(birds=LOG, spare=[]), "birds.xlsx", decimal=decimal)
    assert sightings(log) == [("0124", "2016-05-06"), ("123", "2015-04-03"), ("123", "2016-04-23")]
    assert (columns(log)["mass"], set_aside(log)) == ([2, 1.234], {5: "no id"})


def test_one_of_several_tables_is_never_guessed(read, refusal):
    book = workbook(**{"notes": [["Read me"]], "2019": [["ch"], ["011"]], "2020": [["ch"], ["110"]]})
    assert 'sheet = "2019"' in refusal(book, "b.xlsx")
    assert "notes, 2019" in refusal(book, "b.xlsx", sheet="birds")
    assert strings(read(book, "b.xlsx", sheet=2019)) == ["011"]
    assert "sheet cannot apply" in refusal("ch\n011\n", sheet="a")


def test_histories_stored_as_numbers(refusal):
    assert "leading zeros" in refusal(workbook(a=[["ch"], [101], [11]]), "b.xlsx")
    assert "exponent" in refusal(workbook(a=[["ch"], [1.01e17]]), "b.xlsx")


def test_a_stray_cell_in_the_far_corner(refusal):
    book = workbook(a=[["ch"], ["011"], *[[]] * 2000, [None] * 16_000 + [1]])
    assert "cells in one sheet" in refusal(book, "b.xlsx")


@pytest.mark.parametrize(
    ("limit", "content", "expected"),
    [
        ("MOST_UNPACKED_BYTES", workbook(a=LOG), "when unpacked"),
        ("MOST_BYTES", "ch\n011\n", "7 bytes"),
        ("MOST_RECORDS", "ch\n011\n101\n110\n", "3 rows"),
        ("MOST_RECORDS", "011 1;\n101 1;\n110 1;\n", "3 rows"),
        ("MOST_COLUMNS", "ch,a,b\n011,1,1\n", "3 columns"),
        ("MOST_OCCASIONS", "ch\n011\n", "3 occasions"),
        ("MOST_OCCASIONS", "t1,t2,t3\n0,1,1\n", "3 occasions"),
        ("MOST_HISTORY_CELLS", "ch\n011\n", "3 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "workbook",
)
def test_limits(refusal, monkeypatch, limit, content, expected):
    monkeypatch.setattr(limits, limit, 2)
    assert f"{expected}" in refusal(content)


def test_the_year_0215(refusal):
    assert 'line 3: "0215-04-23"' in refusal("ring,date\nA,2015-04-23\nA,0215-04-23\n")
