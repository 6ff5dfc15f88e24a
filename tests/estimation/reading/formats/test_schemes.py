"""EURING, the Bird Banding Laboratory and Darwin Core, read with no keys."""

import io
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from estimation import limits
from estimation.messages import InputError
from estimation.reading.formats import euring as euring_format
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from estimation.storage.records import records_dataset, stored_records
from estimation.timeline.ages import ages_at_marking
from estimation.timeline.effort import effort_of
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import Schedule
from tests.estimation.reading.formats import flocks
from tests.estimation.reading.formats.flocks import BBL_HEADER, FILES, euring
from tests.estimation.reading.views import codes, columns, set_aside, sightings
from tests.estimation.reading.workbooks import workbook

WRITERS = {
    "2000": flocks.as_euring,
    "2000+": partial(flocks.as_euring, mark="|"),
    "bbl": flocks.as_bbl,
    "darwin": flocks.as_darwin_core,
}
RINGED = euring(metal="1")
DARWIN = "occurrenceID,organismID,eventDate\n"


def days(log):
    return [day for _, day in sightings(log)]


@pytest.mark.parametrize(
    ("name", "dead"),
    [
        ("euring2000.txt", 2),
        ("euring2000plus.psv", 2),
        ("bbl.csv", 2),
        ("rebanded.csv", 0),
        ("occurrence.txt", 0),
    ],
)
def test_each_scheme_gives_the_clean_flock(name, dead):
    log, clean = (read_records(FILES / file, DataOptions()) for file in (name, "clean.csv"))
    # A new band has a row of its own, on the day of the recapture.
    assert set(zip(log.animal, log.day, strict=True)) == set(zip(clean.animal, clean.day, strict=True))
    assert list(set_aside(log).values()) == ["a dead recovery"] * dead
    assert codes(log) == ["dead-recoveries"] * bool(dead)
    assert name == "occurrence.txt" or columns(log)["sex"] == columns(clean)["sex"]


@pytest.mark.parametrize("form", WRITERS)
def test_random_flocks_come_back(read, form):
    rng = np.random.default_rng(14)
    for _ in range(8):
        rows = flocks.flock(rng)
        log = read(WRITERS[form](rows))
        alive = sorted((bird, str(day)) for bird, day, _, event in rows if event != "dead")
        assert [(int(name[-4:]), day) for name, day in sightings(log)] == alive
        assert columns(log)["sex"] == [sex for _, sex in sorted({(row[0], row[2]) for row in rows})]
        assert len(log.set_aside) == len(rows) - len(alive)


@pytest.mark.parametrize("form", WRITERS)
def test_damage_never_crashes(read, form):
    rng = np.random.default_rng(15)
    assert flocks.survives_damage(read, WRITERS[form](flocks.flock(rng)), rng)


@pytest.mark.parametrize("form", WRITERS)
def test_the_limit_of_rows(refusal, monkeypatch, form):
    monkeypatch.setattr(limits, "MOST_RECORDS", 2)
    assert "the limit is 2" in refusal(WRITERS[form](flocks.flock(np.random.default_rng(1))))


def _through_a_spreadsheet(line):
    return [int(cell) if cell.isdecimal() else cell for cell in line.split("|")]


def test_euring_however_it_was_saved(read, monkeypatch):
    monkeypatch.setattr(euring_format, "_BLOCK_BYTES", 500)
    fixed, barred = ((FILES / f).read_text().splitlines() for f in ("euring2000.txt", "euring2000plus.psv"))
    cells, header = [_through_a_spreadsheet(line) for line in barred], list(euring_format._FIELDS[:60])
    forms = [
        [line[:77] for line in fixed],
        [f'"{line}";;' for line in fixed],
        [line.rstrip("|") for line in barred],
        [line + "||||" for line in barred],
        ["|".join(header), *barred],
        ["|".join(f"{cell}.0" if isinstance(cell, int) else cell for cell in row) for row in cells],
        *(
            [mark.join(map(str, row)) for row in rows]
            for mark in ",;\t"
            for rows in (cells, [header, *cells])
        ),
        ["|".join(map(str, row[::-1])) for row in [header, *cells]],
    ]
    logs = [read("\r\n".join(lines)) for lines in forms]
    logs += [read(workbook(birds=rows)) for rows in (cells, [header, *cells], [[line] for line in fixed])]
    logs += [read_records(pd.read_csv(FILES / "euring2000plus.psv", sep="|", header=None), DataOptions())]
    clean = read("\n".join(fixed))
    for log in logs:
        assert sightings(log) == sightings(clean)
        assert set(columns(log)["species"]) == {"04960"}


def test_lines_that_are_not_euring_records(read, refusal):
    assert set_aside(read("My knots\n" + RINGED + "end\n")) == dict.fromkeys((1, 3), "not a EURING record")
    for broken in (euring()[:60], euring().replace("U--", "U-"), euring(mark="|").replace("|U|", "|")):
        first = euring(mark="|" * ("|" in broken))
        assert "line 2: the EURING record" in refusal(first + broken)


def test_a_bird_is_its_scheme_and_ring(read):
    assert read(RINGED + euring(scheme="NLA", metal="1")).names.tolist() == ["GBT ZZ99101", "NLA ZZ99101"]


@pytest.mark.parametrize(
    ("fields", "seen", "lost"),
    [
        *(({"condition": code}, 1, False) for code in "0123"),
        *(({"condition": code}, 2, code in "56") for code in "456789"),
        ({"metal": "6"}, 2, True),
    ],
)
def test_euring_conditions(read, fields, seen, lost):
    log = read(RINGED + euring(day="12052016", **fields))
    assert (len(log.day), len(log.set_aside), log.lost[0]) == (seen, 2 - seen, lost)


def test_changed_rings_are_pointed_out_until_they_are_listed(read, tmp_path):
    text = RINGED + euring("ZZ...99555", "12052016", metal="5")
    assert "changed-rings" in codes(read(text))
    (tmp_path / "rings.csv").write_text("old,new\nGBT ZZ99101,GBT ZZ99555\n")
    log = read(text, replaced=tmp_path / "rings.csv")
    assert (log.names.tolist(), "changed-rings" in codes(log)) == (["GBT ZZ99101"], False)


def test_birds_that_are_not_wild(read):
    text = RINGED + euring("ZZ...99102", metal="1", handled="H")
    assert codes(read(text)) == ["not-wild"]
    assert "not-wild" not in codes(read(text, exclude={"manipulated": "H"}))


def test_species_are_not_pooled_unasked(read, refusal):
    text = RINGED + euring("ZZ...99102", metal="1", species="05120")
    assert "04960 (1 bird), 05120 (1 bird)" in refusal(text)
    assert len(read(text, keep={"species": "05120"}).names) == 1
    assert len(read(text, factors="species").names) == 2
    assert "2 species" in refusal(BBL_HEADER + "A,A,B,05/12/2015,1,4,,2340\nB,B,B,05/12/2015,1,4,,2430\n")
    assert "2 species" in refusal(
        "organismID,eventDate,scientificName\nA,2015-05-12,C. alba\nB,2015-05-12,C. alpina\n"
    )


def test_the_users_keys_come_first(read):
    text = RINGED + euring(day="12052016", condition="2") + euring(day="12052017", condition="0")
    assert len(read(text, dead={}).day) == 3
    assert set_aside(read(text, dead={"condition": 0})) == {3: "a dead recovery"}
    assert read(text, id="identification_number").names.tolist() == ["ZZ99101"]
    # A column of the user's own adds to the scheme's codes.
    noted = BBL_HEADER.replace("species_id", "fate") + "A,A,B,05/12/2015,1,4,,\nB,B,B,05/12/2015,1,4,,\n"
    noted += "A,A,E,05/12/2016,,,04,\nB,B,E,05/12/2016,,,07,shot\n"
    assert len(read(noted, dead={"fate": "shot"}).day) == 2
    assert "possibly-dead" in codes(read(noted))


def test_ringings_and_recoveries_in_separate_files(read, tmp_path):
    ringed, found = tmp_path / "ringed.txt", tmp_path / "found.txt"
    ringed.write_text(RINGED)
    found.write_text(euring(day="12052016") + euring(day="12052017", condition="1"))
    logs = [read(RINGED, resightings=found), read("ring,date\nGBT ZZ99101,2015-05-12\n", resightings=found)]
    logs += [read_records([ringed, found], DataOptions(file=[ringed, found]))]
    assert [days(log) for log in logs] == [["2015-05-12", "2016-05-12"]] * 3


def _ages(log, **ages):
    schedule = Schedule(ages={"column": "calendar_age", "classes": {"young": 0, "adult": 1}} | ages)
    return ages_at_marking(pool(log, schedule), np.arange(len(log.names))).tolist()


def test_ages_are_years_and_codes_are_never_taken_for_them(read):
    def ringed(*birds):
        rows = [euring(f"ZZ...9910{k}", day, age=age, metal="1") for k, (age, day) in enumerate(birds)]
        return read("".join(rows) + euring("ZZ...99100", "01072017"))

    log = ringed(*((age, "01072015") for age in "13456B"))
    assert columns(log)["calendar_age"] == ["0", "0", "1+", "1", "2+", "4"]
    assert _ages(log) == _ages(log, birthday="06-01") == [0, 0, 1, 1, 2, 4]
    # In February, a bird of the second calendar year has not had a birthday.
    assert _ages(ringed(("5", "01022015"), ("6", "01022015")), birthday="06-01") == [0, 1]
    for flock, ages, cause in (
        (log, {"column": "age_code"}, "not years"),
        (log, {"classes": {"young": 0, "adult": 2}}, r"only a least age is known \(1\+\)"),
        (log, {"birthday": "08-01"}, "earlier in the year"),
        (ringed(("2", "01072015")), {}, "blank"),
    ):
        with pytest.raises(InputError, match=cause):
            _ages(flock, **ages)
    banded = "".join(f"B{code},B{code},B,07/01/2015,{code},0,,1\n" for code in range(9))
    assert columns(read(BBL_HEADER + banded))["calendar_age"] == [
        None,
        "1+",
        "0",
        "0",
        "0",
        "1",
        "2+",
        "2",
        "3+",
    ]


@pytest.mark.parametrize(
    ("text", "yearly", "monthly"),
    [
        (RINGED + euring(day="15052016", accuracy="4"), True, True),
        (RINGED + euring(day="15052016", accuracy="5"), True, False),
        (RINGED + euring(day="30122016", accuracy="2"), False, False),
        (RINGED + euring(day="  052016"), True, True),
        (RINGED + euring(day="15052016", accuracy="8"), False, False),
        (RINGED + euring(day="31022016"), False, False),
        *(
            (BBL_HEADER + f"A,A,B,05/12/2015,1,4,,1\nA,A,E,{day},,,07,1\n", yearly, monthly)
            for day, yearly, monthly in [
                ("02/43/2016", True, True),
                ("05/99/2016", True, True),
                ("83/99/2016", True, False),
                ("92/99/2016", False, False),
                ("05/62/2016", False, False),
                ("05/12/9999", False, False),
            ]
        ),
        *(
            (DARWIN + f"1,A,2015-05-12\n2,A,{day}\n", yearly, monthly)
            for day, yearly, monthly in [
                ("2016-11-13/15", True, True),
                ("2016-01", True, True),
                ("2016/05/12", True, True),
                ("2016-05-12T10:00Z/2016-05-12T11:00Z", True, True),
                ("2016-05-20/06-03", True, False),
                ("2016", True, False),
                ("2016/2017", False, False),
            ]
        ),
    ],
)
def test_an_inexact_date_is_used_only_if_its_occasion_is_certain(read, text, yearly, monthly):
    other = {"G": euring("ZZ...99109", "01072018", metal="1"), "b": "Z,Z,B,07/01/2018,1,4,,1\n"}
    log = stored_records(records_dataset(read(text + other.get(text[0], "3,Z,2018-07-01\n"))))
    for every, used in (("year", yearly), ("month", monthly)):
        pooled = pool(log, Schedule(occasions={"every": every}))
        assert (pooled.detections, len(pooled.set_aside)) == (2 + used, 1 - used)
        assert ("inexact-dates" in codes(pooled)) != used


def test_a_marking_needs_its_month_and_a_death_no_date(read):
    text = DARWIN + "1,A,2015\n2,A,2016-05-12\n"
    assert set_aside(read(text)) == {2: "a possible marking, not dated to within a month"}
    assert days(read(text, assume_day="06-01")) == ["2015-06-01", "2016-05-12"]
    text = RINGED + euring(day="01062016", accuracy="6", condition="3") + euring(day="01072016")
    log = read(text + euring(day="01012015", accuracy="9", condition="1"))
    assert set_aside(log) == dict.fromkeys((2, 4), "a dead recovery")


def test_a_vague_date_is_no_sign_of_fieldwork_on_its_middle_day(read):
    log = read((FILES / "occurrence.txt").read_text().replace("2018-06-02", "2018"))
    effort = effort_of(log, pool(log, Schedule()).occasions)
    assert effort.mean_share(np.array([2018.48]), np.array([2018.49])) == pytest.approx(1, abs=1e-6)


@pytest.mark.parametrize("code", range(15))
def test_the_laboratorys_conditions(read, code):
    log = read(BBL_HEADER + f"A,A,B,05/12/2015,1,4,,1\nA,A,E,05/12/2016,,,{code:02},1\n")
    assert (len(log.day), log.lost[0]) == (1 + (code > 5), code in (8, 9, 10, 11, 14))


def test_an_export_without_conditions_must_say_who_died(read, refusal):
    text = "band,original_band,event_type,event_date\nA,A,B,05/12/2015\nA,A,E,05/06/2016\n"
    assert (days(read(text)), codes(read(text))) == (["2015-05-12", "2016-05-06"], ["possibly-dead"])
    assert codes(read(text, dead={})) == []
    text = "band,original_band,event_type,event_date,{}\nA,A,B,05/12/2015,\nA,A,E,05/06/2016,{}\n"
    assert "no present_condition" in refusal(text.format("how_obtained", "01"))
    assert "a dead bird" in refusal(text.format("status", "dead"))


@pytest.mark.parametrize("ring", ["GBT ZZ{}", "ZZ{}", "ZZ...{}"])
def test_replaced_rings_need_not_name_their_scheme(read, tmp_path, ring):
    lines = (Path(__file__).parents[1] / "cases/23-euring/euring2000.txt").read_text().splitlines()
    text = "\n".join(line.replace("99104", "99204") if "2019" in line else line for line in lines)
    (tmp_path / "rings.csv").write_text(f"old,new\n{ring.format(99104)},{ring.format(99204)}\n")
    log = read(text, replaced=tmp_path / "rings.csv")
    assert (len(read(text).names), len(log.names), len(log.day)) == (9, 8, 18)


def test_a_replaced_band_is_neither_a_loss_nor_a_new_bird(read):
    rows = (
        "A,A,B,05/12/2015,1,6,,1\nA,A,E,05/12/2016,,,08,1\nN,A,B,05/12/2016,1,4,,1\nN,A,E,05/12/2017,,,07,1\n"
    )
    log = read(BBL_HEADER + rows)
    assert (log.names.tolist(), len(log.day), log.lost[0], codes(log)) == (["A"], 4, False, [])


def test_a_sex_that_was_learnt_later_is_not_known_at_banding(read):
    assert columns(read(BBL_HEADER + "A,A,B,05/12/2015,1,6,,1\nB,B,B,05/12/2015,1,5,,1\n"))["sex"] == [
        None,
        "F",
    ]


def test_the_laboratorys_export_through_pandas():
    frame = pd.read_csv(FILES / "bbl.csv", parse_dates=["event_date"]).rename(columns=str.upper)
    clean = days(read_records(FILES / "clean.csv", DataOptions()))
    for own in (frame, frame.drop(columns="EVENT_DAY"), frame.drop(columns="EVENT_DATE")):
        assert days(read_records(own, DataOptions())) == clean


def test_darwin_cores_absences_and_deaths(read):
    log = read(
        "dwc:organismID,dwc:eventDate,year,month,day,occurrenceStatus,vitality,basisOfRecord\n"
        "A,,2015,5,12,present,,HumanObservation\nA,2016-05-12,,,,absent,,HumanObservation\n"
        "A,2017-05-12,,,,present,uncertain,HumanObservation\nA,2018-05-12,,,,present,,PreservedSpecimen\n"
    )
    assert days(log) == ["2015-05-12"]
    assert set_aside(log) == {
        3: "a record of absence",
        4: "not known to be of a live bird",
        5: "a dead recovery",
    }


def test_darwin_core_that_cannot_be_read_says_why(refusal):
    assert "no organismID" in refusal("id,occurrenceID,eventDate\n1,a,2015-05-12\n2,b,2016-05-12\n")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("meta.xml", "")
    assert "Darwin Core archive" in refusal(packed.getvalue(), "birds.zip")
