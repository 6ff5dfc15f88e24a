import pytest

from tests.estimation.reading.views import codes, columns, set_aside, sightings


def dated(*dates):
    return "ring;date\n" + "".join(f"A{index};{day}\n" for index, day in enumerate(dates))


def test_sorted_by_animal_and_day_with_columns_as_at_marking(read):
    log = read("Band No.,ObsDate,age\nB,2016-01-05,A\nA,2015-06-01,\nB,2015-03-02,J\nA,2016-06-01,A\n")
    assert sightings(log) == [
        ("A", "2015-06-01"),
        ("A", "2016-06-01"),
        ("B", "2015-03-02"),
        ("B", "2016-01-05"),
    ]
    assert log.line.tolist() == [3, 5, 4, 2]
    assert (columns(log), log.notices) == ({"age": [None, "J"]}, ())


def test_a_sighting_on_the_day_of_marking_does_not_hide_the_marking(read):
    log = read("ring,date,event,age\nA,2015-06-01,resight,\nA,2015-06-01,capture,J\n")
    assert columns(log) == {"event": ["capture"], "age": ["J"]}
    assert columns(read("ring,date,age\nA,2015-06-01,\nA,2015-06-01,J\n")) == {"age": ["J"]}


def test_rows_with_no_id_or_date_are_reported(read):
    log = read("ring,date\nA,2015-06-01\n,2015-06-02\n\nB,NA\nA?,2015-06-03\n")
    assert set_aside(log) == {3: "no id", 5: "no date", 6: "an unreadable id"}
    assert (log.names.tolist(), codes(log)) == (["A"], ["no-id", "unreadable-id", "no-date"])


def test_unringed_birds_are_never_one_animal(read):
    text = "ring,date\nA,2015-06-01\nunringed,2015-06-02\n"
    assert codes(read(text)) == ["doubtful-id"]
    assert read(text + "unringed,2016-06-02\n").names.tolist() == ["A"]


@pytest.mark.parametrize(
    "spelling",
    [
        *["2015/4/23", "20150423", "23/04/2015", "4/23/2015", "23.4.2015", "4/23/15", "23-Apr-15", "42117"],
        *[
            "23APR2015",
            "April 23rd, 2015",
            "23 avril 2015",
            "Thu 23 Apr 2015",
            "42117.75",
            "23 de abril de 2015",
        ],
        *["2015-04-23 23:59", "2015-04-23T23:30:00.5-05:00", "2015-04-23T01:00:00Z", "4/23/2015 1:05:00 PM"],
    ],
)
def test_spellings_of_a_date_beside_another_format(read, spelling):
    assert [day for _, day in sightings(read(dated(spelling, "2015-01-02")))] == ["2015-04-23", "2015-01-02"]


def test_the_whole_column_settles_day_and_month(read, refusal):
    assert sightings(read(dated("03/04/2015", "13/04/2015")))[0][1] == "2015-04-03"
    assert sightings(read(dated("03/04/2015", "04/13/2015")))[0][1] == "2015-03-04"
    message = refusal(dated("01/01/2015", "03/04/2015"))
    assert 'line 3: "03/04/2015"' in message
    assert 'date_order = "dmy" for 03 April 2015' in message
    assert sightings(read(dated("03/04/2015"), date_order="mdy"))[0][1] == "2015-03-04"


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (dated("13/04/2015", "14/04/2015", "04/15/2015"), {}, 'line 4: "04/15/2015"'),
        (dated("13/04/2015"), {"date_order": "mdy"}, "date_order"),
        (dated("13/04/15"), {}, '"ymd"'),
        (dated("2015-01-01", "0215-01-01"), {}, 'line 3: "0215-01-01"'),
        (dated("2015-02-30"), {}, "2015-02-30"),
        (dated("2015"), {}, "whole date"),
        ("ring,band,date\nA,B,2015-01-01\n", {}, 'id = "ring"'),
        ("who,site,date\nA,B,2015-01-01\n", {}, "identifies the animal"),
        ("ring,date\n8.02E+08,2015-01-01\n", {}, "exponent"),
        ("ring,date,how\nA,2015-01-01,found dead\n", {}, 'dead = { "how" = ["found dead"] }'),
        ("ring,date,seen\nA,2015-01-01,1\nA,2016-01-01,0\n", {}, "keep = "),
        ("ring,date,site\nA,2015-01-01,\n", {"state": "site"}, "no state"),
        ("ring,date\nA,2015-01-01\n", {"occasions": 5}, "occasions cannot apply"),
        ("ring,year,month,day\nA,2015,2,30\n", {}, "line 2"),
    ],
)
def test_refusals(refusal, text, options, expected):
    assert expected in refusal(text, **options)


def test_a_date_in_three_columns(read):
    assert sightings(read("ring,Day,Month,Year\nA,3,Apr,2015\n")) == [("A", "2015-04-03")]
    assert sightings(read("ring,a,b,c\nA,3,4,2015\n", date=["c", "b", "a"])) == [("A", "2015-04-03")]


def test_a_month_that_disagrees_is_counted(read):
    (notice,) = read("ring,date,month\nA,2015-03-04,4\nB,2015-05-06,June\nC,2015-07-08,7\n").notices
    assert notice.code == "month-disagrees"
    assert "2 rows (lines 2, 3)" in notice.message


def test_a_stray_year_is_pointed_out(read):
    assert codes(read(dated("2015-01-01", "2015-06-01", "1951-01-01"))) == ["stray-dates"]
    assert codes(read(dated("2198-01-01", "2199-01-01"))) == ["future-dates"]
    assert codes(read(dated("2198-01-01", "2199-01-01"), simulated=True)) == []


def test_ids_are_trimmed_text_and_never_merged(read):
    log = read(
        "ring,date\n" + "".join(f"{ring},2015-01-01\n" for ring in ("0123", "123", "a12 ", "A12", " A12"))
    )
    assert (log.names.tolist(), codes(log)) == (["0123", "123", "A12", "a12"], ["similar-ids"])


def test_one_code_on_two_birds_is_set_aside(read):
    log = read(
        "ring,code,date\nA,RG,2015-01-01\nB,RG,2015-01-02\n,RG,2016-01-01\nC,YB,2015-01-01\n", id="code"
    )
    assert (log.names.tolist(), codes(log), len(log.set_aside)) == (["YB"], ["shared-code"], 3)


LIFE = """ring,date,event
A,2014-01-01,resight
A,2015-01-01,capture
A,2016-01-01,resight
A,2017-01-01,dead
A,2018-01-01,resight
B,2016-01-01,resight
"""


def test_only_rows_from_marking_to_death_are_sightings(read):
    log = read(LIFE, marking={"event": "capture"}, dead={"event": "dead"})
    assert sightings(log) == [("A", "2015-01-01"), ("A", "2016-01-01")]
    assert codes(log) == ["dead-recoveries", "seen-after-death", "never-marked", "seen-before-marking"]
    assert list(set_aside(log)) == [2, 5, 6, 7]
    assert not log.lost.any()


def test_a_sighting_before_marking_is_pointed_out_unasked(read):
    log = read(LIFE, dead={})
    assert (len(log.day), codes(log)) == (6, ["seen-before-marking"])


def test_losses_and_states(read):
    text = "ring,date,site,fate\nA,2015-01-01,y,ok\nB,2015-01-01,x,ok\nA,2016-01-01,x,taken\n"
    log = read(text, state="site", lost={"fate": "taken"})
    assert (log.states, log.state.tolist(), log.lost.tolist()) == (("x", "y"), [2, 1, 1], [True, False])


def test_no_header(read):
    assert sightings(read("A1,2015-01-01\nA1,2016-01-01\n")) == [("A1", "2015-01-01"), ("A1", "2016-01-01")]


def test_a_second_column_of_dates(read, refusal):
    row = "\nA,2014-05-01,2015-01-01\n"
    assert "could be the date" in refusal("ring,capture_date,resight_date" + row)
    assert codes(read("ring,ringing_date,date" + row)) == ["marked-earlier"]


def test_a_table_that_could_be_a_log_or_histories(refusal):
    rows = "".join(f"A{min(n, 8)},2015-01-01,1,{n % 2}\n" for n in range(10))
    assert "could be a dated log" in refusal("ring,date,y1,y2\n" + rows)


def test_a_covariate_that_is_blank_before_marking_is_no_gap(read):
    text = "ring,date,event,mass\nA,2014-01-01,seen,\nA,2015-01-01,capture,12\n"
    assert read(text, marking={"event": "capture"}).animals["mass"].tolist() == [12]


@pytest.mark.parametrize(
    "names", ["banding_date,encounter_date", "date_ringed,date_seen", "Beringungsdatum,Funddatum"]
)
def test_other_names_for_the_dates_of_ringing_and_finding(read, names):
    log = read(f"ring,{names}\nA,2014-05-01,2015-06-01\nB,2014-05-01,\n")
    assert sightings(log) == [("A", "2014-05-01"), ("A", "2015-06-01"), ("B", "2014-05-01")]
    assert codes(log) == ["two-dates"]


def test_a_finding_that_may_be_a_death_is_not_guessed(read, refusal):
    rows = "\nA,2014-05-01,2015-06-01\nA,2014-05-01,2016-06-01\nB,2014-05-01,\n"
    assert 'date = ["ringing_date", "recovery_date"]' in refusal("ring,ringing_date,recovery_date" + rows)
    assert codes(read("ring,date,control_date" + rows)) == ["dates-ignored"]


def test_a_flag_of_death_saved_with_decimals(refusal):
    rows = "\nA,2014-05-01,{}\nA,2015-06-01,{}\nB,2014-05-01,\n"
    assert 'dead = { "dead" = ["1.0"] }' in refusal("ring,date,dead" + rows.format("", "1.0"))
    assert 'dead = { "alive" = ["0.0"] }' in refusal("ring,date,alive" + rows.format("1.0", "0.0"))
