import io

import pandas as pd
import pytest

import resight
from estimation.kinds import over_summering
from estimation.messages import InputError
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from estimation.storage.records import records_dataset, stored_records
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import Schedule
from tests.estimation.reading.views import codes, columns, sightings
from tests.estimation.reading.workbooks import workbook

MARKS = "ring,code,date,sex\nA,RG,2015-05-01,F\nB,YY,2015-05-02,M\nC,YY,2015-05-03,F\nD,WB,2016-05-01,M\n"
SEEN = (
    "Colour code;Date;by\nRG;13/05/2016;x\nYY;14/05/2016;x\nR?;1/5/2016;x\n"
    "rg;1/5/2017;x\nWB;1/5/2015;x\nRG;1/9/2017;x\n"
)


@pytest.fixture
def joined(tmp_path):
    def joined(marks=MARKS, seen=SEEN, second=None, **options):
        (tmp_path / "marks.csv").write_text(marks)
        (tmp_path / "seen.csv").write_text(seen)
        data = DataOptions(resightings={"file": "seen.csv", **(second or {})}, **options)
        return read_records(tmp_path / "marks.csv", data, tmp_path)

    return joined


def listed(records):
    return records.set_aside[["file", "line", "reason"]].to_numpy().tolist()


def test_by_code_with_shared_unreadable_unknown_and_early_ones_listed(joined):
    log = joined()
    assert list(log.names) == list("ABCD")
    assert sightings(log)[:4] == [
        ("A", "2015-05-01"),
        ("A", "2016-05-13"),
        ("A", "2017-09-01"),
        ("B", "2015-05-02"),
    ]
    assert listed(log) == [
        ["seen.csv", 3, "one code on several rings"],
        ["seen.csv", 4, "an unreadable code"],
        ["seen.csv", 5, "no marking has this code"],
        ["seen.csv", 6, "a sighting before the animal's marking"],
    ]
    assert (list(columns(log)), list(log.checksums)) == (["code", "sex"], ["marks.csv", "seen.csv"])
    assert any("only by case" in notice.message for notice in log.notices)


def test_a_filter_does_not_make_a_shared_code_unique(joined):
    assert ["seen.csv", 3, "one code on several rings"] in listed(joined(keep={"sex": "F"}))


def test_by_ring_with_a_death_in_the_second_file(joined):
    seen = "band,date,fate\nB,2016-01-01,alive\nB,2017-01-01,dead\nB,2018-01-01,alive\n"
    with pytest.raises(InputError, match=r"seen\.csv, line 3.*dead bird"):
        joined(seen=seen)
    log = joined(seen=seen, dead={"fate": "dead"})
    assert (len(log.day), codes(log)) == (5, ["dead-recoveries", "seen-after-death"])


def test_a_ring_and_a_code_on_the_same_row(joined):
    seen = "ring,code,date\n,RG,2016-01-01\nD,RG,2017-01-01\nD,WB,2017-01-01\n"
    with pytest.raises(InputError, match="join ="):
        joined(seen=seen)
    assert listed(joined(seen=seen, join="code")) == [["seen.csv", 3, "the code belongs to another ring"]]


def test_a_code_read_before_it_was_fitted(joined):
    log = joined("ring,code,date\nA,,2015-05-01\nA,RG,2017-05-01\n", "code,date\nRG,2016-05-01\n")
    assert codes(log) == ["seen-before-code", "no-readable-mark"]


def test_the_second_file_has_its_own_keys(joined):
    seen = "colours,date\nRG,03/04/2016\n"
    with pytest.raises(InputError, match=r"Under \[data\.resightings\], set date_order"):
        joined(seen=seen, second={"id": "colours"}, join="code")
    log = joined(seen=seen, second={"id": "colours", "date_order": "mdy"}, join="code")
    assert ("A", "2016-03-04") in sightings(log)


def test_two_sheets_of_one_workbook(read):
    book = workbook(a=[["ring", "date"], ["A", "2015-01-01"]], b=[["ring", "date"], ["A", "2016-01-01"]])
    assert len(read(book, "b.xlsx", sheet="a", resightings={"sheet": "b"}).day) == 2


def test_data_frames():
    marks, seen = (pd.read_csv(io.StringIO(text)) for text in (MARKS, "ring,date\nA,2016-01-01\n"))
    for second in (seen, {"file": seen.rename(columns={"date": "when"}), "date": "when"}):
        assert list(resight.read(marks, resightings=second).histories()["ch"]) == ["11", "10", "10", "01"]


def test_pooling_names_the_file_of_each_record_also_after_saving(joined):
    log = stored_records(records_dataset(joined()))
    pooled = pool(log, Schedule.model_validate({"occasions": {"windows": [["05-02", "05-31"]]}}))
    assert [row[:2] for row in listed(pooled)[4:]] == [["marks.csv", 2], ["seen.csv", 7], ["marks.csv", 5]]


def test_the_plovers_report_their_shared_codes(real_data):
    folder = real_data / "snowy-plover"
    log = read_records(folder / "captures.csv", DataOptions(resightings="resights.csv"), folder)
    assert any("41 codes" in notice.message for notice in log.notices)
    for name, rows, own in (("captures.csv", 2_824, ~log.in_second), ("resights.csv", 6_939, log.in_second)):
        aside = log.set_aside["line"][log.set_aside["file"] == name]
        assert sorted([*log.line[own], *aside]) == list(range(2, rows + 2))
    # This file was joined independently, and keeps the sightings that come before a marking.
    ready = read_records(folder / "encounters.csv", DataOptions(marking={"event": "capture"}))
    assert set(sightings(log)) == set(sightings(ready))


def test_a_changeover_month_lists_every_record_with_its_file(joined):
    log = joined(seen="ring,date\nA,2016-05-03\nA,2016-05-09\nA,2016-07-09\n")
    pooled = pool(log, Schedule.model_validate({"occasions": {"every": "month"}}))
    aside = over_summering._listed(pooled, pooled.occasion == pooled.occasions.labels.index("2016-05"))
    assert aside[["file", "line"]].to_numpy().tolist() == [["seen.csv", 2], ["seen.csv", 3], ["marks.csv", 5]]


def test_animals_marked_on_the_last_occasion_are_counted_but_never_released(joined):
    pooled = pool(joined(seen="ring,date\nA,2016-05-03\n"), Schedule())
    assert (pooled.animals, pooled.releases.row.tolist()) == (4, [0, 1, 2])


def test_row_numbers_join_nothing(joined):
    marks = "ID,code,date\n1,RY,2015-04-01\n2,GB,2015-04-01\n3,WW,2015-04-01\n"
    seen = "ID,code,date\n1,WW,2016-04-03\n2,WW,2017-06-05\n3,WW,2018-06-05\n"
    assert [name for name, _ in sightings(joined(marks, seen, id="ID"))] == list("123333")
    marks, seen = (text.replace("code", "colours") for text in (marks, seen))
    with pytest.raises(InputError, match="counts up row by row"):
        joined(marks, seen)
    assert [name for name, _ in sightings(joined(marks, seen, join="colours"))] == list("123333")
    assert [name for name, _ in sightings(joined(marks, seen, join="ID"))] == list("112233")


def test_a_ring_and_a_code_that_disagree(joined):
    seen = "ring,code,date\nA,WB,2017-01-01\nA,RG,2017-01-02\n"
    assert listed(joined(seen=seen, join="code")) == [["seen.csv", 2, "the code belongs to another ring"]]
    by_ring = joined(seen=seen)
    assert (listed(by_ring), codes(by_ring)) == ([], ["code-disagrees"])


def test_codes_for_kinds_of_record_belong_to_no_bird(joined):
    marks = "ring,code,date\nA,N,2015-04-01\nB,N,2015-04-01\nA,R,2016-04-01\n"
    assert codes(joined(marks, "ring,code,date\nB,R,2017-04-01\n")) == []


def test_a_few_numbered_birds_seen_once_each_are_joined(joined):
    marks = "id,date\n" + "".join(f"{k},2015-04-01\n" for k in "1234")
    log = joined(marks, "id,date\n" + "".join(f"{k},2016-04-01\n" for k in "312"))
    assert [name for name, _ in sightings(log)] == list("1122334")


@pytest.mark.parametrize(("join", "row"), [("code", "unknown,RG"), ("ring", "A,R?"), ("ring", "A,OO")])
def test_a_second_mark_that_says_nothing_contradicts_nothing(joined, join, row):
    log = joined(seen=f"ring,code,date\n{row},2017-01-01\n", join=join)
    assert (listed(log), sightings(log)[1]) == ([], ("A", "2017-01-01"))
