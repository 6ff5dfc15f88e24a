"""Which warnings are shown, and where the rest can be found."""

import ast
import json
import pickle
import re
from pathlib import Path

import pandas as pd
import pytest

import resight
from estimation.fitting.estimability import MEANING
from estimation.goodness.causes import FAULTS
from estimation.goodness.ucare import TESTS
from estimation.messages import Notice, details
from resight import gravity
from resight.notices import announce
from resight.triage import Triage
from tests.helpers import fit, read, simulated

ROOT = Path(__file__).resolve().parents[2]
# Words of the source that are written as codes are, and are none.
OTHER_WORDS = {
    *("arithmetic-yearly", "geometric-yearly", "mean-matrix", "pre-breeding", "post-breeding"),
    *("half-normal", "logit-normal", "non-negative", "not-sampled", "not-seen", "over-summering"),
}


def text_of(node):
    return node.value if isinstance(node, ast.Constant) and isinstance(node.value, str) else ""


def is_prose(node):
    return isinstance(node, ast.JoinedStr) or getattr(node, "id", "") == "message" or " " in text_of(node)


def codes_in(node, package):
    """Any hyphenated word, and a single one that stands where a code does."""
    if "-" in text_of(node):
        yield node
    elif isinstance(node, ast.Call):
        name = ast.unparse(node.func).rpartition(".")[2]
        yield from {"Notice": node.args[:1], "note": node.args[:1], "drop": node.args[3:4]}.get(name, ())
        yield from (keyword.value for keyword in node.keywords if keyword.arg == "code")
    elif isinstance(node, ast.Tuple) and len(node.elts) > 1 and is_prose(node.elts[1]):
        if package == "projection" and len(node.elts) == 2:
            yield node.elts[0]
        elif package == "estimation" and len(node.elts) == 3 and not text_of(node.elts[0]):
            yield node.elts[2]


def source_codes():
    found = {
        text_of(code)
        for package in ("estimation", "projection", "resight")
        for path in (ROOT / package).rglob("*.py")
        if path.name != "gravity.py"
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        for code in codes_in(node, package)
    }
    made = {*MEANING, *(f"{flag}-rate" for flag in MEANING), *(f"test-{test}" for test in TESTS)}
    return made | {word for word in found if re.fullmatch(r"[a-z]+(-[a-z]+)*", word)} - OTHER_WORDS


def test_every_code_is_ranked_and_every_ranked_code_exists():
    assert source_codes() == set(gravity.REACH)
    assert {*gravity.FOLLOWS, *(code for codes in gravity.FOLLOWS.values() for code in codes)} <= set(
        gravity.REACH
    )
    assert all(gravity.REACH[code] for code in FAULTS)


def shown(*notices):
    return [doubt.cause[0] for doubt in Triage(notices).shown]


def test_the_gravest_is_first():
    assert shown(("encoding-assumed", "c"), ("test-3.SR", "b"), ("rhat", "a")) == [
        "rhat",
        "test-3.SR",
        "encoding-assumed",
    ]


def test_the_size_of_a_fault_counts():
    def undated(rows):
        log = simulated(animals=1500, years=[2001, 2006], phi=0.7, sightings=1).astype(str)
        log.loc[: rows - 1, "date"] = ""
        return Notice("similar-labels", "Labels."), *read(log[["ring", "date"]]).notices

    assert shown(*undated(1)) == ["similar-labels", "no-date"]
    assert shown(*undated(1500))[0] == "no-date"
    assert Triage(undated(1)).doubts[1].level == "slight"


def test_few_are_shown_and_the_rest_are_one_line():
    codes = ["encoding-assumed", "ess", "no-date", "similar-ids", "similar-ids", "stray-dates", "totals"]
    notices = [(code, f"Message {k}.") for k, code in enumerate(codes)]
    assert shown(*notices) == ["similar-ids", "stray-dates", "no-date"]
    with pytest.warns(resight.ResightWarning) as caught:
        announce(notices)
    assert len(caught) == 4
    assert str(caught[3].message).startswith(
        "Not shown: 2 more warnings that could matter (similar-ids, ess) and 1 slight warning (encoding-assumed)."
    )


def test_a_fault_that_makes_the_numbers_useless_is_never_folded():
    codes = ["rhat", "divergences", "frequency-ignored", "survival-above-one", "fit-unused"]
    assert shown(*((code, code) for code in [*codes, "similar-ids"])) == codes


def test_signs_of_one_cause_are_one_warning_and_keep_their_codes():
    triage = Triage(
        [
            Notice("test-3.SR", "Test.").having(cause="similar-ids"),
            Notice("overdispersion", "C-hat.").having(cause="test-3.SR"),
            Notice("similar-ids", "Ids.").having(0.02),
        ]
    )
    assert [doubt.text for doubt in triage.shown] == [
        "Ids. This would also explain the failure of test 3.SR and the high c-hat."
    ]
    assert [code for code, _ in triage.warnings()] == ["similar-ids", "test-3.SR", "overdispersion"]


def test_a_notice_is_still_a_pair_and_keeps_its_size(tmp_path):
    notice = pickle.loads(pickle.dumps(Notice("no-date", "Text.").having(0.25)))
    assert (notice, details(notice).share) == (("no-date", "Text."), 0.25)
    log = simulated(animals=200, years=[2001, 2005], phi=0.7, sightings=1).astype(str)
    log.loc[0, "date"] = ""
    fit(log, timing="centres").save(tmp_path / "fit.nc")
    assert details(resight.load(tmp_path / "fit.nc").notices[0]).share == 1 / len(log)


@pytest.fixture
def messy(tmp_path):
    """A log with transients, five faults of a row each, and a dead bird."""
    log = simulated(animals=1500, years=[2001, 2008], phi=0.8, sightings=1, transients=0.4).astype(str)
    log = log.assign(event="seen")
    slips = [("", "2003-05-01", "seen"), ("Q1", "", "seen"), ("R?.GB", "2003-05-01", "seen")]
    slips += [(log["ring"][0], day, event) for day, event in (("2008-12-01", "dead"), ("2008-12-20", "seen"))]
    pd.concat([log, pd.DataFrame(slips, columns=["ring", "date", "event"])]).to_csv(
        tmp_path / "birds.csv", index=False
    )
    study = '[data]\nfile = "birds.csv"\ndead = { event = ["dead"] }\n[model]\nmethod = "ml"\ntiming = "centres"\n'
    (tmp_path / "study.toml").write_text(study)
    return tmp_path / "study.toml"


def test_a_run_shows_what_matters_and_its_report_has_the_rest(messy, command):
    status, _, errors = command("run", messy, "--out", "results")
    assert (status, errors.count("Warning: "), errors.count("Note: ")) == (0, 1, 1)
    assert "Warning: Test 3.SR" in errors
    assert "Not shown: 4 slight warnings" in errors
    first, _, rest = (messy.parent / "results/report.html").read_text("utf-8").partition("<nav>")
    assert (first.count("<li>"), "no date" in first) == (1, False)
    listed = rest.partition(f'id="{re.search("#(part-[0-9]+)", first)[1]}"')[2].partition("<h2")[0]
    summary = json.loads((messy.parent / "results/summary.json").read_text())
    assert {"no-date", "no-id", "dead-recoveries", "test-3.SR"} <= set(summary["warning_codes"])
    assert all(f"({code}):" in listed for code in summary["warning_codes"])
    assert list(zip(summary["warning_codes"], summary["warnings"], strict=True)) == [
        (notice["code"], notice["message"])
        for notice in summary["notices"]
        if notice["code"] not in gravity.NOTES
    ]


def test_a_check_can_show_them_all(messy, command):
    brief, whole = command("check", messy)[2], command("check", messy, "--all-warnings")[2]
    assert (brief.count("Warning: "), "--all-warnings" in brief) == (1, True)
    assert all(f"({code}):" in whole for code in ("no-id", "no-date", "unreadable-id", "seen-after-death"))


def test_a_notebook_folds_the_rest_away(messy):
    birds = read(messy.parent / "birds.csv", dead={"event": ["dead"]})
    first, _, folded = birds._repr_html_().partition("<details>")
    assert (first.count("Warning: "), folded.count("<p>"), repr(birds).count("Warning: ")) == (1, 3, 1)
