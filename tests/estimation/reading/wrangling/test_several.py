import random
from datetime import date, timedelta

import pandas as pd
import pytest
from typer.testing import CliRunner

import resight
from estimation.messages import InputError
from estimation.storage.records import records_dataset, stored_records
from resight.cli.commands import app
from tests.estimation.reading.views import codes, columns, sightings, strings
from tests.estimation.reading.workbooks import workbook
from tests.estimation.reading.wrangling.flock import CASES, aside, clean, records

THREE = sorted((CASES / "26-several-files").glob("*.csv"))
KEYS = {"id": "metal", "date": "seen_on", "rename": {"gender": "sex"}}


@pytest.mark.parametrize("given", [THREE, THREE[::-1], [*THREE[:2], {"file": THREE[2], **KEYS}]])
def test_files_with_other_names_for_their_columns(given):
    log = records(given)
    assert (sightings(log), codes(log)) == (clean(), [])
    assert list(columns(log).values()) == [list("FMFMFMFM")]
    assert set(log.checksums) == {path.name for path in THREE}


def test_each_row_keeps_its_file_and_line_also_when_saved(files):
    paths = files(a="ring,date|A,2015-05-01|,2015-05-02", b="band,datum|A,|A,2016-05-01|A,2017-01-01")
    birds = resight.read(paths, windows=[["04-01", "06-30"]])
    assert aside(birds) == [
        ("a.csv", 3, "no id"),
        ("b.csv", 2, "no date"),
        ("b.csv", 4, "between the windows"),
    ]
    saved = stored_records(records_dataset(birds.engine.records))
    listed = saved.listed(saved.line > 0, "")
    assert list(zip(listed["file"], listed["line"], strict=True)) == [
        ("a.csv", 2),
        ("b.csv", 3),
        ("b.csv", 4),
    ]


def test_overlapping_files_count_a_sighting_once(files):
    paths = files(
        a="ring,date,site,sex|A,2015-05-01,N,|A,2016-05-01,N,|A,2016-05-01,S,",
        b="ring,date,site,sex|A,01 May 2016,S,|A,01 May 2016,E,|A,1 May 2015,N,F|A,2017-05-01,N,|A,2017-05-01,N,",
        c="ring,date|A,2017-05-01",
    )
    log = records(paths)
    assert [row[:2] for row in aside(log)] == [("b.csv", 2), ("b.csv", 4), ("c.csv", 2)]
    assert (len(log.day), columns(log)["sex"]) == (6, ["F"])


def test_each_file_has_its_own_spellings_and_codes(files):
    a, b = files(
        a="ring,date,mass,status|A,03/04/2015,1.5,2|B,03/04/2015,2.25,2|B,05/04/2016,,9",
        b="ring;date;mass;status|C;03/04/2015;3,5;9|D;03/04/2016;-9;1|A;03/04/2016;;2",
    )
    first = {"file": a, "date_order": "dmy", "dead": {"status": 9}}
    log = records([first, {"file": b, "date_order": "mdy", "dead": {"status": 2}, "missing_values": -9}])
    assert sightings(log) == [
        ("A", "2015-04-03"),
        ("B", "2015-04-03"),
        ("C", "2015-03-04"),
        ("D", "2016-03-04"),
    ]
    assert columns(log) == {"mass": [1.5, 2.25, 3.5, None], "status": [2, 2, 9, 1]}
    assert aside(log) == [("a.csv", 4, "a dead recovery"), ("b.csv", 4, "a dead recovery")]


def test_sheets_frames_and_namesakes(tmp_path):
    book = tmp_path / "birds.xlsx"
    book.write_bytes(workbook(**{str(y): [["ring", "date"], ["A", date(y, 5, 1)]] for y in (2015, 2016)}))
    for year in (2017, 2018):
        (tmp_path / str(year)).mkdir()
        (tmp_path / f"{year}/birds.csv").write_text(f"ring,date\nA,{year}-05-01\n")
    frame = pd.DataFrame({"who": ["A"], "date": pd.to_datetime(["2019-05-01"])})
    sheets = [{"file": book, "sheet": year} for year in (2015, 2016)]
    log = records([*sheets, *sorted(tmp_path.glob("*/birds.csv")), {"file": frame, "id": "who"}])
    assert sightings(log) == [("A", f"{year}-05-01") for year in range(2015, 2020)]
    assert log.origin.files[1:] == (
        'birds.xlsx (sheet "2016")',
        "2017/birds.csv",
        "2018/birds.csv",
        "data frame 5",
    )


def test_several_files_of_markings_and_of_resightings(files):
    *marks, c, d = files(
        a="ring,code,date|A,RG,2015-05-01",
        b="ring,code,date|B,GB,2016-05-01",
        c="code,date|RG,2016-06-01|YY,2016-06-01",
        d="Code,obsdate|RG,2016-06-01|GB,2017-06-01",
    )
    log = records(marks, resightings=[c, d])
    assert sightings(log) == [
        ("A", "2015-05-01"),
        ("A", "2016-06-01"),
        ("B", "2016-05-01"),
        ("B", "2017-06-01"),
    ]
    assert [row[:2] for row in aside(log)] == [("c.csv", 3), ("d.csv", 2)]


def test_histories_in_several_formats(files, tmp_path):
    (table,) = files(a="ch,sex|0110,F|1100,M")
    (tmp_path / "b.inp").write_text("1010 2 0;\n1001 3 -1;\n")
    found = records([table, {"file": tmp_path / "b.inp", "groups": {"sex": ["F", "M"]}}])
    assert strings(found) == ["0110", "1100", "1010", "1001", "1001"]
    assert (found.count.tolist(), columns(found)) == ([1, 1, 2, 3, 1], {"sex": list("FMFFM")})
    assert (found.lost.tolist()[-2:], found.names[2]) == ([False, True], "b.inp, line 1")


def test_a_history_in_two_files_is_one_bird(files):
    found = records(files(a="ring,2015,2016|A,1,1|B,0,1", b="band,2015,2016|B,0,1|C,1,0"))
    assert (found.names.tolist(), found.years) == (["A", "B", "C"], (2015, 2016))
    assert "files-alike" in codes(records(files(a="ch|011|110", b="ch|110|011")))


def test_columns_that_may_be_one_are_pointed_out(files):
    log = records(files(a="ring,date,site|A,2015-05-01,N", b="ring,date,Ort|B,2016-05-01,S"))
    assert 'rename = { "Ort" = "site" }' in dict(log.notices)["columns-differ"]


@pytest.mark.parametrize(
    ("second", "expected"),
    [
        ("ch|011", "must all be histories, or all dated logs"),
        ("code,date|RG,2016-05-01", "joined as resightings"),
        ("ring,date|A,2016-05-01|A,soon", 'b.csv, line 3: "soon"'),
        ("ring,year,month,day|A,15,02,30", "b.csv, line 2"),
        ("ring,date|A,03/04/2016", "b.csv, line 2.*for this file alone"),
        ("ring,date,event|A,2016-05-01,dead", "b.csv, line 2"),
    ],
)
def test_refusals(files, second, expected):
    with pytest.raises(InputError, match=expected):
        records(files(a="ring,date|A,2015-05-01", b=second))


def test_slips_in_the_list(files):
    a, b = files(a="ring,2015,2016|A,1,1", b="ring,2017,2018|A,1,1")
    for given, expected in [
        ([], "list is empty"),
        ([a, a], "named twice"),
        ([a, b], "same occasions"),
        ([{"file": a, "renam": {}}], 'Did you mean "rename"'),
        ([{"file": a, "rename": {"sex": "s"}}], 'no column "sex", which rename'),
    ]:
        with pytest.raises(InputError, match=expected):
            records(given)


def test_the_command_line_and_its_starter_study(tmp_path):
    study = tmp_path / "study.toml"
    shown = CliRunner().invoke(app, ["check", *map(str, THREE), "--write-study", str(study)])
    assert shown.exit_code == 0, shown.output
    assert sightings(resight.check(study).encounters.engine.records) == clean()


def _spelt(day, form):
    """The headings, and the cells."""
    return {
        "iso": (["date"], [day]),
        "named": (["Datum"], [f"{day:%d %b %Y}"]),
        "serial": (["date"], [(day - date(1904, 1, 1)).days]),
        "three": (["day", "month", "year"], [day.day, day.month, day.year]),
        "two": (["year", "when"], [day.year, f"{day:%B} {day.day}"]),
        "numbers": (["year", "date"], [day.year, f"{day.day}/{day.month}"]),
        "ordinal": (["Jahr", "doy"], [day.year, day.timetuple().tm_yday]),
    }[form]


@pytest.mark.parametrize("seed", range(25))
def test_any_split_into_files_and_forms_of_date_gives_the_same_log(tmp_path, seed):
    rng = random.Random(seed)
    rows = list(
        {(f"R{rng.randrange(12):03}", date(2011, 12, 20) + timedelta(rng.randrange(1900))) for _ in range(60)}
    )
    rows.sort()
    rng.shuffle(rows)
    edges, entries, written = [0, *sorted(rng.sample(range(1, len(rows)), 3)), len(rows)], [], 0
    for k in range(4):
        own = rows[max(edges[k] - rng.randrange(4), 0) : edges[k + 1]]
        form = rng.choice(["iso", "named", "serial", "three", "two", "numbers", "ordinal"])
        header = [
            rng.choice(["ring", "Band", "bird_id"]),
            rng.choice(["sex", "Sex"]),
            *_spelt(own[0][1], form)[0],
        ]
        table = pd.DataFrame(
            [[ring, "FM"[int(ring[1:]) % 2], *_spelt(day, form)[1]] for ring, day in own], None, header
        )
        path = tmp_path / f"{k}.csv"
        table[rng.sample(header, len(header))].to_csv(path, index=False, sep=rng.choice(",;\t"))
        entries.append({"file": path, "date_system": 1904, "date_order": "dmy"})
        written += len(own)
    log = records(entries)
    assert sightings(log) == [(ring, str(day)) for ring, day in sorted(rows)]
    assert list(columns(log).values()) == [["FM"[int(ring[1:]) % 2] for ring in log.names]]
    assert len(log.day) + len(log.set_aside) == written


def test_row_numbers_do_not_tell_sightings_apart(files):
    log = records(
        files(a="no,ring,date|1,A,2015-05-01|2,A,2016-05-01", b="no,ring,date|1,A,2016-05-01|2,A,2017-05-01")
    )
    assert aside(log) == [("b.csv", 2, "also in an earlier file")]


def test_a_schemes_file_beside_a_projects_own(files):
    euring = sorted((CASES / "23-euring").iterdir())
    (own,) = files(a="ring,date|ZZ99101,2019-05-01")
    log = records([*euring, own])
    assert (len(log.names), len(log.day)) == (8, 19)
    assert set(codes(log)) == {"schemes-added", "overlapping-files", "dead-recoveries"}


def test_deaths_in_one_of_the_files_of_resightings(files):
    marks, b, c = files(
        a="ring,date|A,2015-05-01", b="ring,date,how|A,2016-05-01,2", c="ring,date,how|A,2017-05-01,2"
    )
    log = records(marks, resightings=[b, {"file": c, "dead": {"how": 2}}])
    assert aside(log) == [("c.csv", 2, "a dead recovery")]
