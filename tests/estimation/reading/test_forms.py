"""However a table was saved, it is read the same or refused."""

import contextlib
import io
import subprocess
import sys

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from estimation.messages import InputError
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from tests.estimation.reading.views import codes, columns, sightings, strings

CLEAN = "ring,date,site,mass\nA1,2015-04-23,Ré,131.5\nB2,2015-05-01,Griend,\nA1,2016-01-02,Ré,140.25\n"
LINES = CLEAN.splitlines()
FORMS = {
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 with no mark": CLEAN.encode("utf-16-be"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "semicolons": CLEAN.replace(",", ";").replace(".", ","),
    "stated delimiter": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",\n", ",NA\n").replace(",", "   "),
    "padded": CLEAN.replace(",", " , "),
    "titles": "Knots, all sites\nExported 2020\n,,,\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n  \n"),
    "empty columns": "".join(f",{line},,\n" for line in LINES),
    "trailing delimiter": LINES[0] + "\n" + "".join(f"{line},\n" for line in LINES[1:]),
    "row names": "".join(f'"{n or ""}",{line}\n' for n, line in enumerate(LINES)),
    "row names with no heading": "".join(
        f"{n},{line}\n" if n else line + "\n" for n, line in enumerate(LINES)
    ),
    "header case": CLEAN.replace("ring,date", " RING ,Date"),
    "repeated header": "\n".join([*LINES[:2], LINES[0], *LINES[2:]]),
    "missing": CLEAN.replace(",\n", ",#N/A\n"),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_as_a_clean_one(read, form):
    log = read(FORMS[form])
    assert sightings(log) == [("A1", "2015-04-23"), ("A1", "2016-01-02"), ("B2", "2015-05-01")]
    assert (columns(log), log.notices) == ({"site": ["Ré", "Griend"], "mass": [131.5, None]}, ())


def test_a_code_page_is_announced_until_it_is_stated(read):
    log = read(CLEAN.encode("cp1252"))
    assert (columns(log)["site"][0], codes(log)) == ("Ré", ["encoding-assumed"])
    log = read(CLEAN.replace("Ré", "Łeba").encode("cp1250"), encoding="cp1250")
    assert (columns(log)["site"][0], codes(log)) == ("Łeba", [])


def test_lines_are_counted_through_titles_blanks_short_rows_and_wrapped_values(read):
    log = read('Title\n\nring,date,"long\nnote"\nA,2015-01-01,"a\nb"\n\nB,2015-01-01\nC,2015-01-01,c\n')
    assert (log.line.tolist(), codes(log)) == ([5, 8, 9], ["short-rows"])


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"", "empty"),
        (b"ring,date\n", "no rows"),
        (b"PK\x03\x04", "workbook"),
        (b"ch,x,x\n01,1,2\n", 'two columns called "x"'),
        (b"ch,mass\n01,1\n11,1,5\n10,2\n", "line 3: 3 values"),
        (b'ch,note\n01,a\n11,"b\n10,c\n01,d"\n', "line 3: a quotation mark"),
        (b'ch,note\n01,a\n11,"b\n10,c\n', "line 3: a quotation mark"),
        (b"ch\tmass\n01\t1,234\n11\t987\n", "decimal = "),
        (b"ch;freq\n01;1.000\n11;987\n", "decimal = "),
        (b"ch;mass\n01;1.5\n11;2,5\n", "decimal = "),
    ],
)
def test_refusals(refusal, content, expected):
    assert expected in refusal(content)


@pytest.mark.parametrize(("decimal", "mass"), [(",", 1.234), (".", 1234)])
def test_decimal_settles_a_doubtful_number(read, decimal, mass):
    assert columns(read("ch\tmass\n01\t1,234\n", decimal=decimal)) == {"mass": [mass]}


def test_a_missing_file(tmp_path):
    with pytest.raises(InputError, match="no such file"):
        read_records(tmp_path / "none.csv", DataOptions())


def test_a_data_frame_reads_as_its_file(read):
    frame = pd.read_csv(io.StringIO(CLEAN), parse_dates=["date"]).set_index("ring")
    log = read_records(frame, DataOptions())
    assert (sightings(log), columns(log)) == (sightings(read(CLEAN)), columns(read(CLEAN)))


def test_a_data_frame_of_histories():
    frame = pd.DataFrame(
        {2004: [1, 0], 2005: [None, 1], "site": pd.Categorical([1, 2]), "x": [1e-300, 1.234]}
    )
    with pytest.raises(InputError, match="the data frame, row 1"):
        read_records(frame, DataOptions())
    found = read_records(frame, DataOptions(blanks="not-sampled"))
    assert (strings(found), found.years) == (["1.", "01"], (2004, 2005))
    assert columns(found) == {"site": ["1", "2"], "x": [1e-300, 1.234]}


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "rot13"},
        {"delimiter": "\n"},
        {"groups": {"a": [1, 2], "b": [1]}},
        {"history": "ch", "occasion_columns": ["a", "b"]},
        {"covariates": ["a", "a"]},
    ],
)
def test_impossible_options(options):
    with pytest.raises(ValidationError):
        DataOptions(**options)


def test_the_options_import_no_heavy_library():
    code = "import sys; import estimation.reading.options; sys.exit('pandas' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


HISTORY = st.text("01.", min_size=5, max_size=5).filter(lambda history: "1" in history)
ROWS = st.lists(
    st.tuples(HISTORY, st.integers(-9, 99).filter(bool), st.integers(1, 999)), min_size=1, max_size=8
)


@settings(max_examples=30)
@given(ROWS, st.sampled_from(",;\t "), st.sampled_from(["\n", "\r\n", "\r"]))
def test_every_layout_reads_back(read, rows, mark, end):
    def table(header, cells):
        lines = [[*header, "freq", "mass"], *([*cells(h), str(n), str(m / 10)] for h, n, m in rows)]
        text = end.join(map(mark.join, lines))
        return read(text)

    inp = "".join(f"{history} {count} {mass / 10};{end}" for history, count, mass in rows)
    for found in (
        table(["ch"], lambda history: [history]),
        table([f"y{year}" for year in range(2001, 2006)], list),
        read(inp, "birds.inp", covariates=["mass"]),
    ):
        signed = (found.count * (1 - 2 * found.lost)).tolist()
        masses = [round(mass * 10) for mass in found.animals["mass"]]
        assert list(zip(strings(found), signed, masses, strict=True)) == rows


SEEDS = [
    CLEAN,
    "ch,freq\n0101,2\n1100,-1\n",
    "y1,y2,y3\n1,0,1\n0,1,1\n",
    "1;0;1;7\n0;1;1;2\n",
    "/* a */ 101 1;\n011 2;\n",
]
EDITS = st.tuples(st.integers(0, 90), st.integers(0, 9), st.text('01,;"\n .-eA/*\té²', max_size=3))


@settings(max_examples=200)
@given(st.sampled_from(SEEDS), st.lists(EDITS, min_size=1, max_size=4))
def test_a_damaged_file_is_read_or_refused(read, text, edits):
    for at, length, insert in edits:
        at %= len(text) + 1
        text = text[:at] + insert + text[at + length :]
    with contextlib.suppress(InputError):
        read(text)


def test_rows_in_two_encodings_give_one_label(read):
    found = read("ch,site\n01,Ré\n".encode() + "11,Ré\n".encode("cp1252"))
    assert columns(found) == {"site": ["Ré", "Ré"]}
    assert 'line 3 has "Ré"' in found.notices[0].message
