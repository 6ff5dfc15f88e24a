"""A bird can have several marks, and a mark several birds."""

import itertools
import random

import numpy as np
import pandas as pd
import pytest

import resight
from estimation.messages import InputError
from tests.estimation.reading.logs.test_birds import CASES, flock, log, survival, written, years
from tests.estimation.reading.views import codes, sightings
from tests.estimation.reading.workbooks import workbook

pytestmark = pytest.mark.filterwarnings("ignore::resight.ResightWarning")
RINGS = log("note", "A,15, B,16, C,17, D,15, D,16,")


@pytest.fixture
def other(tmp_path):
    def other(text, name="other.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return other


def test_a_column_that_names_the_bird(read):
    text = pd.read_csv(CASES / "original-band/birds.csv")[["band", "original_band", "event_date"]]
    birds = resight.read(text)
    assert (birds.animals, birds.summary()["detections"]) == (8, 18)
    text = log("first_ring", "A1,15,A1 B1,16,A1 C1,17,A1 D1,15,")
    assert (years(read(text)), codes(read(text))) == ("A115 A116 A117 D115", ["marks-replaced"])
    assert len(read(text, replaced={}).names) == 4


def test_chains_in_any_order_and_form(read, other):
    expected = "A15 A16 A17 D15 D16"
    for rows in itertools.permutations(["A,B", "B,C", "A,B"]):
        assert years(read(RINGS, replaced=other("\n".join(["Old ring,New ring", *rows])))) == expected
    assert years(read(RINGS, replaced={"file": other("x;y\nB;A\nC;B\n"), "old": "y", "new": "x"})) == expected
    assert years(read(log("was", "C,17,B A,15, B,16,A D,15, D,16,"), replaced={"old": "was"})) == expected
    assert years(read(log("now", "C,17, A,15,B B,16,C D,15, D,16,"), replaced={"new": "now"})) == expected
    rows = [line.split(",")[:2] for line in RINGS.splitlines()]
    book = workbook(birds=rows, changes=[["old", "new"], ["A", "B"], ["B", "C"]])
    assert years(read(book, "b.xlsx", sheet="birds", replaced={"sheet": "changes"})) == expected
    changes = pd.DataFrame({"old": ["A", "B"], "new": ["B", "C"]})
    assert resight.read(pd.DataFrame(rows[1:], columns=rows[0]), replaced=changes).animals == 2


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        ("old,new\nA,B\nB,C\nC,A", "lines 2, 3, 4.*in a circle"),
        ("old,new\nA,B\nB,A", "in a circle"),
        ("old,new\nA,B\nD,B", 'lines 2, 3: "B" replaces both "A" and "D"'),
        ("old,new\nA,B\nA,D", '"A" is replaced by both "B" and "D"'),
        ("x,y\nA,B", 'Add old = "..."'),
    ],
)
def test_replacements_that_cannot_be(read, other, rows, expected):
    with pytest.raises(InputError, match=expected):
        read(RINGS, replaced=other(rows))


def test_doubtful_replacements(read, other):
    assert codes(read(RINGS, replaced=other("old,new\nX,Y"))) == ["value-not-found"]
    assert codes(read(RINGS, replaced=other("old,new\nB,D"))) == ["seen-after-replacement"]
    assert codes(read(RINGS, replaced=other("old,new\nA,b"))) == ["similar-ids"]
    found = read(RINGS, replaced=other("old,new\nA,B\n,C"))
    assert found.set_aside[["file", "line"]].to_numpy().tolist() == [["other.csv", 3]]


def test_filters_follow_the_bird_through_its_marks(read):
    text = log("old,sex", "A,15,,F B,16,A, C,15,,M D,16,C,")
    for options in ({"keep": {"sex": "F"}}, {"exclude": {"ring": "D"}}, {"keep": {"ring": "A"}}):
        assert years(read(text, replaced={"old": "old"}, **options)) == "A15 A16"


def test_replacements_with_two_files(read, other):
    marks, changes = log("code", "A,15,RG D,15,YY"), other("old,new\nA,B\n", "changes.csv")
    assert years(read(marks, resightings=other(log("by", "B,17,x")), replaced=changes)) == "A15 A17 D15"
    seen = other(log("old_ring", "B,16,A B,17,"))
    assert years(read(marks, resightings=seen, replaced={"old": "old_ring"})) == "A15 A16 A17 D15"
    seen = other("code,date\nRG,2018-05-20\n")
    assert years(read(marks + "B,2016-05-20,RG\n", resightings=seen, replaced=changes)) == "A15 A16 A18 D15"
    seen, changes = other("code,date\nWW,2018-05-20\n"), other("old_code,new_code\nYY,WW\n", "changes.csv")
    assert years(read(marks, resightings=seen, replaced=changes)) == "A15 D15 D18"


def test_a_column_of_earlier_rings_is_noticed_but_not_one_of_mates(read):
    rows = "K1,15, K2,16,K1 K3,15, K3,16, K4,17,K3"
    (notice,) = read(log("was", rows)).notices
    assert (notice.code, 'replaced = { old = "was" }' in notice.message) == ("other-ids", True)
    assert codes(read(log("was", rows), replaced={})) == []
    assert codes(read(log("mother", rows))) == []
    assert codes(read(log("with", "K1,15,K2 K2,15,K1 K1,16,K2 K2,16,K1"))) == []
    assert codes(read(log("eggs", "1,15, 2,16,1 3,15, 3,16, 4,17,3"))) == []


REUSED = log("event", "A,10,marked A,11,seen A,15,marked A,16,seen B,10,marked")


def test_an_id_that_is_marked_twice(read, refusal):
    assert codes(read(REUSED)) == ["marked-twice"]
    assert codes(read(REUSED, reused=False)) == codes(read(REUSED.replace("marked", "capture"))) == []
    assert years(read(REUSED, reused=True)) == "A10 A11 A (2)15 A (2)16 B10"
    assert "marked-twice" in codes(read(REUSED + "B,2010-06-01,marked\n", reused=True))
    assert "which rows are markings" in refusal(RINGS, reused=True)


def test_a_code_on_a_later_ring(read, other):
    marks = log("code", "A,10,RG B,15,RG C,10,YY D,12,YY C,13,YY")
    seen = other("code,date\nRG,2011-05-20\nRG,2016-05-20\nYY,2011-05-20\nYY,2014-05-20\n")
    found = read(marks, resightings=seen, reused=True)
    assert years(found) == "A10 A11 B15 B16 C10 C11 C13 D12"
    assert found.set_aside["reason"].tolist() == ["one code on several rings"]
    codes_only = "code,date\nRG,2010-05-20\nRG,2015-05-20\nYY,2010-05-20\n"
    assert (
        years(read(codes_only, resightings=seen, reused=True)) == "RG10 RG11 RG (2)15 RG (2)16 YY10 YY11 YY14"
    )
    assert (
        years(read(log("code", "A,10,RG ,11,RG B,15,RG ,16,RG"), id="code", reused=True))
        == "RG10 RG11 RG (2)15 RG (2)16"
    )


def test_a_mark_that_was_taken_off_and_used_again(read, other):
    text = log("event,old", "A,10,marked, B,11,seen,A B,17,seen, A,15,marked, C,16,seen,A")
    expected = "A10 A11 A17 A (2)15 A (2)16"
    assert years(read(text, reused=True, replaced={"old": "old"})) == expected
    changes = other("old,new,date\nA,C,2016-05-20\nA,B,2011-05-20\n")
    assert years(read(text, reused=True, replaced=changes)) == expected
    with pytest.raises(InputError, match='Add a column "date"'):
        read(text, reused=True, replaced=other("old,new\nA,B\n"))


@pytest.mark.parametrize("seed", range(8))
def test_any_history_of_marks_gives_back_the_birds(read, seed):
    chance, free, fresh = random.Random(seed), [], (f"K{k}" for k in itertools.count())
    rows, worn, days = [], {}, {}
    for year in range(2000, 2012):
        released = []
        for bird in [*worn, *range(len(days), len(days) + 4)]:
            old, new = worn.get(bird, ""), bird not in worn
            if not new and chance.random() < 0.3:
                released.append(worn.pop(bird))
            elif new or chance.random() < 0.6:
                if changed := new or chance.random() < 0.3:
                    worn[bird] = free.pop() if free and chance.random() < 0.7 else next(fresh)
                    released += [old] * (not new)
                rows.append(f"{worn[bird]},{year}-05-20,{'marked' if new else 'seen'},{old * changed}\n")
                days.setdefault(bird, []).append(f"{year}-05-20")
        free += released
    chance.shuffle(rows)
    found = read("ring,date,event,old\n" + "".join(rows), reused=True, replaced={"old": "old"})
    lives = [[day for _, day in own] for _, own in itertools.groupby(sightings(found), lambda row: row[0])]
    assert sorted(lives) == sorted(days.values())


def test_birds_that_can_only_be_recaught():
    rows, _ = flock(5, phi=0.77)
    coded = rows["bird"] % 5 > 1
    frame = written(rows, code=np.where(coded, "Y" + rows["bird"].astype(str), None))
    marks, seen = frame[rows["since"] == 0], frame[coded & (rows["since"] > 0)]
    advice = '1,200 of 3,000 birds had no readable "code"'
    assert advice in " ".join(resight.read(marks, resightings=seen[["code", "date"]]).warnings)
    assert advice in " ".join(resight.read(pd.concat([marks, seen])).warnings)
    assert "no readable" not in " ".join(resight.read(frame).warnings)
    phi = survival(marks, resightings=seen[["code", "date"]], exclude={"code": ""})
    assert phi == pytest.approx(survival(frame[coded])) == pytest.approx(0.77, abs=0.02)


def ringed(ids):
    return "ring;date\n" + "".join(f"{ring};2015-05-20\n" for ring in ids)


@pytest.mark.parametrize("word", ["-1", "-999", "9999", "999999", "0000", "unberingt", "no id"])
def test_placeholders(read, word):
    assert read(ringed(["7101", "7102", word, word])).names.tolist() == ["7101", "7102"]


def test_honest_numbers_are_no_placeholders(read):
    for ids in (["9998", "9999", "9999"], ["-1", "-1", "-2", "-3", "-4", "7"]):
        assert (len(read(ringed(ids)).day), codes(read(ringed(ids)))) == (len(ids), [])
    assert codes(read(ringed([*range(7100, 7120), "pullus", "pullus"]))) == ["doubtful-id"]


def test_many_ids_with_exponents_are_refused(refusal):
    assert "exponent" in refusal(ringed(["A1", "A2", "8.02E+08", "8.03E+08"]))
    assert "exponent" in refusal(ringed(["A1", "A2", *["8.02E+08"] * 5]))


SERIES = [f"K{k:05}" for k in range(200)]


@pytest.mark.parametrize("slip", ["KO0085", "K000I5", "K000l5", "K00085.", "K000.85", "'K00085", "k00085"])
def test_a_slip_is_pointed_out_and_not_merged(read, slip):
    found = read(ringed([*SERIES, slip]))
    assert (len(found.names), codes(found)) == (201, ["similar-ids"])
    assert slip in found.notices[0].message


@pytest.mark.parametrize(
    "ids",
    [
        ["".join(pair) for pair in itertools.product("ABCILO0123456", repeat=2) if pair[0] != "0"],
        [f"{nest}.{chick}" for nest in range(1, 30) for chick in range(1, 13)],
        ["R.GB", "RG.B", ".RGB", "RGB.", "Y.GB", "YG.B"],
        [*(f"I{k:03}" for k in range(50)), *(f"1{k:03}" for k in range(45, 200))],
        ["RLG", "RIG", "ROG"],
    ],
)
def test_honest_series_are_spared(read, ids):
    assert codes(read(ringed(ids))) == []


def test_a_first_ring_that_many_birds_share_joins_none(read):
    rows = " ".join(f"A{n},{year},{('R1', 'B2')[n % 2]}" for n in range(10) for year in (15, 16))
    birds = read(log("first_ring", rows))
    assert (len(birds.names), codes(birds)) == (10, [])


@pytest.mark.parametrize("gap", ["0.0", "9999.0", "-1.0", "#REF!"])
def test_a_placeholder_among_rings_saved_with_decimals(read, gap):
    birds = read(log("note", f"7101.0,15, 7101.0,16, 7102.0,15, {gap},15, {gap},16,"))
    assert (len(birds.names), list(birds.set_aside.line), codes(birds)) == (2, [5, 6], ["unreadable-id"])
    assert len(read(log("note", "0.0,15, 0.0,16, 1.0,15, 2.0,15,")).names) == 3


def test_a_french_reprise_is_a_death_beside_a_controle(read, refusal):
    assert '["reprise"]' in refusal(log("type", "A,15,baguage A,16,contrôle A,17,reprise"))
    assert years(read(log("type", "A,15,baguage A,16,reprise A,17,reprise"))) == "A15 A16 A17"
