"""Ordinary files that resemble something else. Each is read rightly, refused, or read with a notice."""

import pandas as pd
import pytest

from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from tests.estimation.reading.views import codes, columns, set_aside, sightings, strings

HISTORIES = ["101", "110", "011"]


def wide(yes, no, header="ring,2004,2005,2006", blank=None):
    rows = [[yes if cell == "1" else no for cell in history] for history in HISTORIES]
    rows[2][0] = no if blank is None else blank
    return header + "\n" + "".join(f"A{k},{','.join(row)}\n" for k, row in enumerate(rows))


@pytest.mark.parametrize("blank", [None, "", "NA", "#N/A"])
@pytest.mark.parametrize(
    "words", ["Y/N", "TRUE/FALSE", "yes/N", "ja/nee", "WAHR/FALSCH", "seen/not seen", "1.00/0.00"]
)
def test_words_for_seen_and_not_seen(read, words, blank):
    histories = read(wide(*words.split("/"), blank=blank), blanks="not-seen")
    assert (strings(histories), histories.years, codes(histories)) == (HISTORIES, (2004, 2005, 2006), [])


def test_a_plain_no_is_never_a_state(read):
    histories = read("a,b\nNorth,not seen\nSouth,North\n", occasion_columns="a:b")
    assert (histories.states, histories.cells.tolist()) == (("North", "South"), [[1, 0], [2, 1]])
    assert read("a,b\nNO,0\nSE,NO\n", occasion_columns="a:b").states == ("NO", "SE")


@pytest.mark.parametrize("rows", ["YN0 NYY 0YN", "1O1 110 011", "KEK KKE EKK"])
def test_a_code_that_may_mean_not_seen_is_pointed_out(read, rows):
    histories = read("ch\n" + rows.replace(" ", "\n"))
    assert (strings(histories), codes(histories)) == (rows.split(), ["codes-as-seen"])


@pytest.mark.parametrize("header", ["ring,04,05,06", "ring,0,1,2", "who,2004,2005,2006"])
def test_a_header_of_numbers_is_not_an_animal(read, header):
    assert strings(read(wide("TRUE", "FALSE", header))) == HISTORIES


def test_doubtful_histories_are_refused(refusal):
    assert "header = true" in refusal("0,1,2,3\n1,0,1,0\n0,1,1,0\n")
    assert "decimal number" in refusal("ch\n101.0\n110.0\n")
    assert "thousands" in refusal("ch\tfreq\n101\t1.000\n110\t12\n")
    assert '"2006 (partial)"' in refusal(wide("2", "0", "ring,2004,2005,2006 (partial)"))
    assert "sum of those below" in refusal("who,t1,t2\nus,3,3\na,1,1\nb,1,0\nc,0,1\nd,1,1\n")


def test_the_advice_for_interleaved_seasons_takes_every_column(read, refusal):
    text = "spring2004,autumn2004,spring2005,autumn2005\n1,0,1,0\n0,1,0,1\n"
    assert 'occasion_columns = "spring2004:autumn2005"' in refusal(text)
    assert strings(read(text, occasion_columns="spring2004:autumn2005")) == ["1010", "0101"]


def test_evenly_spaced_years_of_a_data_frame_are_its_header():
    frame = pd.DataFrame([[1, 0, 1], [1, 1, 0]], columns=pd.RangeIndex(2004, 2010, 2))
    assert read_records(frame, DataOptions()).years == (2004, 2006, 2008)


@pytest.mark.parametrize(
    "rows",
    [
        'A2,2015-04-23,F,"\nA3,2015-04-23,M,"',
        'A2,2015-04-23,",JS\nA3,2015-04-23,",JS',
        '",2015-04-23,F,JS\n",2016-04-23,F,JS',
        'A2,2015-04-23,F,"poor light\nA3,2015-04-23,M,tail 5"',
        'A2,2015-04-23,F,"\nA3,2015-04-23,M,JS',
    ],
)
def test_stray_quotation_marks_hide_no_row(refusal, rows):
    text = f"ring,date,sex,by\nA1,2015-04-23,F,JS\n{rows}\nA1,2016-04-23,F,JS\n"
    assert "line 3: a quotation mark" in refusal(text)


@pytest.mark.parametrize(
    "remark",
    ["wet, cold\nlate, dark", "Smith,J\nJones,K", "53.2,5.1\n53.3,5.2", "wet\n", "\nwet", 'said, ""no""'],
)
def test_a_quoted_remark_keeps_its_text_and_the_lines_below(read, remark):
    log = read(f'ring,note,date\nA1,"{remark}",2015-04-23\nA2,a,2015-04-23\nA3,b,2016-04-23\n')
    assert columns(log)["note"] == [remark.strip().replace('""', '"'), "a", "b"]
    assert log.line.tolist() == [2, 3 + remark.count("\n"), 4 + remark.count("\n")]


def test_ditto_marks_that_a_spreadsheet_quoted(read):
    log = read('ring,date,sex\nA1,2015-04-23,F\n"""",2016-04-23,F\nA2,2015-04-23,""""\n')
    assert (set_aside(log), codes(log)) == ({3: "an unreadable id"}, ["unreadable-id", "ditto-marks"])


@pytest.mark.parametrize(
    "day", ["2015-04-23,,", "2015-04-23T10:00:00,F,J", "23APR2015,F,J", "23rd April 2015,F,J"]
)
def test_the_first_record_is_not_a_title_or_a_header(read, day):
    text = f"A0,{day}\nA1,2015-04-24,F,J\nA1,2016-04-24,F,A\n"
    log = read(text, column_names=["ring", "date", "sex", "age"])
    assert (sightings(log)[0], len(log.day), codes(log)) == (("A0", "2015-04-23"), 3, [])


def test_a_line_skipped_on_little_evidence_is_shown(read):
    text, names = "ABB F\nA0A M\nA00 F\n0AA M\n", ["ch", "sex"]
    assert codes(read(text, column_names=names)) == ["line-skipped"]
    assert strings(read(text, column_names=names, header=False))[0] == "ABB"
    titled = "Knots of the bay\nA1,2015-04-23\nA1,2016-04-23\n"
    assert (codes(read(titled)), codes(read(titled, skip_lines=1))) == (["line-skipped"], [])


def test_row_names_from_write_table(read):
    histories = read('"ch" "sex"\n"A1" "101" "F"\n"A2" "110" "M"\n')
    assert (strings(histories), columns(histories)["sex"]) == (["101", "110"], ["F", "M"])


@pytest.mark.parametrize("mark", " \t,;")
@pytest.mark.parametrize("title", ["", "Geese of the coast\n"])
def test_a_headed_file_keeps_its_frequencies_and_years(read, mark, title):
    site = "North" if mark == " " else "North Bay"
    text = "H:2004|H:2005|H:2007|S:|$COV:site\n1|0|1|30|" + site + "\n1|1|0|20|South\n"
    histories = read(title + text.replace("|", mark))
    assert (histories.count.tolist(), histories.years) == ([30, 20], (2004, 2005, 2007))
    assert columns(histories) == {"site": [site, "South"]}


def test_counts_under_an_unknown_name_are_pointed_out(read):
    text = "ch,{},sex\n101,30,F\n110,40,M\n"
    assert read(text.format("number of birds")).count.tolist() == [30, 40]
    assert codes(read(text.format("total"))) == ["frequency-ignored"]
    assert codes(read(text.format("score"), frequency=False)) == []
    assert codes(read(text.format("score") + "110,41,M\n")) == []


def test_subtotals_are_not_animals(read):
    rows = "All birds,,3,2\nN,A1,1,0\nN,A2,1,1\nN Total,,2,1\nBay Total,A3,1,1\n,Grand Total,3,2\n"
    histories = read("site,ring,2004,2005\n" + rows)
    assert (list(histories.names), list(set_aside(histories))) == (["A1", "A2", "A3"], [2, 5, 7])


def test_lost_does_not_excuse_the_dead_in_its_column(read, refusal):
    text = "ring,date,fate\nA1,2015-04-23,new\nA1,2016-04-23,dead\nA2,2015-04-23,killed\n"
    assert 'dead = { "fate" = ["dead"] }' in refusal(text, lost={"fate": "killed"})
    log = read(text, lost={"fate": "killed"}, dead={"fate": "dead"})
    assert (log.lost.tolist(), codes(log)) == ([False, True], ["dead-recoveries"])


@pytest.mark.parametrize("remark", ["Dead (cat)", "found dead on road", "dead"])
def test_death_in_a_remark_is_pointed_out(read, remark):
    text = "ring,date,note\n" + "".join(f"A{k},2015-04-23,deadline {k}\n" for k in range(300))
    assert codes(read(text)) == []
    text += f"A1,2016-04-23,{remark}\n"
    (notice,) = read(text).notices
    assert (notice.code, "line 302" in notice.message) == ("possibly-dead", True)
    assert codes(read(text, dead={})) == []


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("flag,text,date|red,A1,D|red,A2,D|lime,A1,D", "doubtful-id"),
        ("id,mark,date|1,A1,D|2,A1,D|3,A2,D", "doubtful-id"),
        ("ring,date|A1,D|A2,D|Exported on,D", "doubtful-id"),
        ("ring,date|A1,D|not ringed,D|not ringed,D|illegible,D", "unreadable-id"),
        ("ring,date|123,D|123.0,D", "similar-ids"),
        ("ring,date|AB..1234,D|AB1234,D", "similar-ids"),
        ("ring,date,date2|A1,D,D|A2,D,", "dates-ignored"),
        ("ring,date,year|A1,D,2015|A2,D,2023", "year-disagrees"),
        ("ring,date,year|A1,2015-12-31,2014|A2,2015-01-01,2016", None),
        ("ring,date,year|A1,D,2003|A2,D,2015", None),
        ("ring,date,note|A1,D,Dead Sea|A2,D,on dead tree|A3,D,photo shot", None),
        ("sex,note,ring,date|(blank),,A1,D|,total,A2,D", None),
        ("ring,date,1st brood 2015|A1,D,a|A2,D,b", None),
        ("Knots|S:seen H:heard|ring,date,how|A1,D,S|A2,D,H", None),
        ("ring,date,site|A1,D,1.1|A2,D,1.10", "similar-labels"),
        ("ring,date,mass|A1,D,1.1|A2,D,1.10", None),
    ],
)
def test_doubts_about_a_log(read, text, code):
    assert codes(read(text.replace("|", "\n").replace(",D", ",2015-04-23"))) == [code] * bool(code)


def test_letters_beside_blanks_may_be_states(read):
    histories = read("ring,2004,2005,2006\nA1,J,,N\nA2,,J,N\nA3,N,N,\n", blanks="not-seen")
    assert (strings(histories), codes(histories)) == (["J0N", "0JN", "NN0"], ["codes-as-seen"])
    assert strings(read(wide("J", "N"))) == HISTORIES


@pytest.mark.parametrize("title", ["Report date,2020-01-01", "Knots,2015,,,"])
def test_a_title_with_a_number_is_not_a_record(read, title):
    log = read(f"{title}\nA1,2015-04-23,F,a,b\nA1,2016-04-23,F,a,b\n", column_names=["ring", "date", *"xyz"])
    assert (len(log.day), codes(log)) == (2, ["line-skipped"])


@pytest.mark.parametrize(("names", "values"), [("age_2007", "3"), ("brood1,brood2", "present,absent")])
def test_covariates_beside_the_years_are_not_occasions(read, names, values):
    rows = "".join(f"A{k},{','.join(history)},{values}\n" for k, history in enumerate(HISTORIES))
    assert strings(read(f"ring,2004,2005,2006,{names}\n{rows}")) == HISTORIES


def test_a_ring_like_a_year_beside_a_date_is_a_record(read):
    assert len(read("2001,2015-04-23\nA2,2015-04-23\nA3,2016-04-23\n").day) == 3


def test_headed_columns_among_others_or_in_quotation_marks(read):
    assert read("H:1,H:2,S:\n1,0,30\n1,1,20\n", delimiter=",").count.tolist() == [30, 20]
    assert strings(read("H:1,H:2,H:3,ring\n1,0,1,A1\n1,1,0,A2\n")) == ["101", "110"]
    assert read('"H:1" "H:2" "H:3" "S:"\n1 0 1 30\n1 1 0 20\n').count.tolist() == [30, 20]
