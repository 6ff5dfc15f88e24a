import re
import tomllib

import pytest

from estimation.messages import InputError
from tests.estimation.reading.views import codes, columns, sightings
from tests.estimation.reading.wrangling.flock import CASES, clean, records


def test_the_notice_gives_the_line_that_recodes():
    path = CASES / "27-recode-labels/birds.csv"
    advice = re.search(r"set (recode = .*) under", dict(records(path).notices)["similar-labels"])
    log = records(path, **tomllib.loads(advice[1]))
    assert (columns(log), codes(log)) == ({"sex": list("FMFMFMFM")}, [])


@pytest.mark.parametrize(
    ("labels", "alike"),
    [
        ("M male F", True),
        ("ad. adult juv", True),
        ("N North S South", True),
        ("A B Aberdeen", False),
        ("R RGB G GBY", False),
    ],
)
def test_labels_that_are_short_for_others(files, labels, alike):
    rows = "|".join(f"011,{label}" for label in labels.split())
    assert ("similar-labels" in codes(records(files(a=f"ch,kind|{rows}")[0]))) == alike


def test_a_value_is_recoded_once_and_before_any_filter(files):
    (path,) = files(a="ch,Sex|011,1.0|101,2|110,MALE|111,F|110,9")
    found = records(
        path, recode={"sex": {1: "M", 2: "F", "male": "M", "F": "f", 9: ""}}, exclude={"sex": "M"}
    )
    assert columns(found) == {"Sex": ["F", "f", None]}


def test_recoding_reaches_the_resightings(files):
    marks, seen = files(a="ring,date,site|A,2015-05-01,N", b="ring,date,site|A,2016-05-01,north")
    assert records(marks, resightings=seen, state="site", recode={"site": {"north": "N"}}).states == ("N",)


def test_slips_in_recode(files):
    (path,) = files(a="ch,sex|011,F")
    assert codes(records(path, recode={"sex": {"man": "M"}})) == ["value-not-found"]
    with pytest.raises(InputError, match='no column "sx", which recode'):
        records(path, recode={"sx": {"f": "F"}})


def test_keys_may_use_a_columns_old_name_or_its_new_one(files):
    (path,) = files(a="Nr,date,Geschlecht|A,2015-05-01,F|Nr,date,Geschlecht|A,2016-05-01,F")
    for identity in ("Nr", "bird"):
        log = records(path, rename={"Geschlecht": "sex", "Nr": "bird"}, id=identity)
        assert (columns(log), len(log.day)) == ({"sex": ["F"]}, 2)


def test_what_looks_the_same_is_the_same(files):
    sites = records(CASES / "19-no-break-space/birds.csv").animals["site"]
    assert sites.value_counts().to_dict() == {"North Bay": 5, "South Spit": 3}
    masses = records(CASES / "20-full-width-digits/birds.csv").animals["mass"]
    assert (masses.min(), masses.max()) == (118, 142)
    log = records(
        files(a="ring,date,site|A\u200b,2015-05-01,C\u00e1diz|\uff21,2016-05-01,|B,2015-05-01,Ca\u0301diz")[0]
    )
    assert columns(log) == {"site": ["C\u00e1diz"] * 2}


@pytest.mark.parametrize("name", ["write-csv", "write-table", "mixed"])
def test_files_from_r_joined_end_to_end(name):
    log = records(CASES / f"11-stacked-r-files/{name}.csv")
    assert (sightings(log), columns(log), codes(log)) == (clean(), {"sex": list("FMFMFMFM")}, [])
    assert log.set_aside["reason"].tolist() == ["a repeat of the header"] * 2


@pytest.mark.parametrize("header", ['"","ring","date"', '"ring","date"'])
def test_row_names_in_a_later_file_only(files, header):
    log = records(files(a=f'"ring","date"|"A",2015-05-01|{header}|"1","A",2016-05-01|"2","B",2016-05-01')[0])
    assert sightings(log) == [("A", "2015-05-01"), ("A", "2016-05-01"), ("B", "2016-05-01")]


def test_a_sheet_of_notes_before_the_table():
    log = records(CASES / "18-read-me-sheet/birds.xlsx")
    assert (sightings(log), codes(log)) == (clean(), ["sheet-assumed"])
