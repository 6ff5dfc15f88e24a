"""Text stays text, nothing is lost, and slips do not hang."""

import csv
import json
import os
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest

import resight
from estimation.fitting import many
from resight.output import report
from tests.helpers import fit, model, run, simulated

LABELS = ["<script>alert(1)</script>", r"$\nosuchmacro$", "=1+1", "[bold red]x[/", "../../up", "\x1b[2Jwipe"]


class Tags(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_labels_stay_text_in_every_output(command, tmp_path):
    data = simulated(animals=600, occasions=4, phi=0.7, p=0.6, groups={"site": dict.fromkeys(LABELS, 1)})
    data.to_csv("a.csv", index=False)
    names = [json.dumps(label) for label in LABELS]
    Path("study.toml").write_text(
        f'title = {names[0]}\n[data]\nfile = "a.csv"\n[model]\nphi = "~ site"\nmethod = "ml"\n'
        f"[comparisons.{names[4]}.models]\n"
        + "".join(f"{name} = {{}}\n" for name in names)
        + "[projection]\n"
        f'stages = [{names[1]}]\nmatrix = [["S + 0.3"]]\nrates = {{ S = {{ from = "phi", site = {names[1]} }} }}\n'
        + "".join(f"[projection.scenarios.{name}]\nscale = {{ S = 0.9 }}\n" for name in names)
    )
    status, output, errors = command("run", "study.toml", "--out", "deep/er/out")
    assert status == 0, errors
    assert "[bold red]x[/" in output
    assert "\x1b" not in output + errors
    out = tmp_path / "deep/er/out"
    assert {path.name for path in tmp_path.rglob("*") if out not in path.parents} == {
        "a.csv",
        "study.toml",
        "deep",
        "er",
        "out",
    }
    page = Tags((out / "report.html").read_text(encoding="utf-8"))
    assert "script" not in page.tags
    assert LABELS[0] in page.text
    for figure in out.glob("figures/*.svg"):
        assert (
            pd.read_xml(figure, parser="etree") is not None
        )  # A control character would make it unreadable.
    cells = [
        cell
        for path in out.glob("*.csv")
        for row in csv.reader(path.read_text(encoding="utf-8").splitlines())
        for cell in row
    ]
    assert "'=1+1" in cells
    assert not [cell for cell in cells if cell.startswith("=")]


@pytest.fixture
def study(tmp_path):
    simulated(animals=300, years=[2001, 2004], phi=0.7, sightings=2).to_csv(tmp_path / "log.csv", index=False)
    return {
        "data": {"file": str(tmp_path / "log.csv")},
        "model": {"phi": "~ season", "draws": 100, "cores": 1},
        "rolling": {"step_days": 45, "select": "aicc"},
    }


def test_a_stopped_run_resumes_with_the_same_numbers(study, tmp_path, monkeypatch):
    fit_one, calls = many.fit, []

    def counted(*arguments):
        calls.append(arguments)
        if len(calls) >= stop_at:
            raise KeyboardInterrupt
        return fit_one(*arguments)

    monkeypatch.setattr(many, "fit", counted)
    monkeypatch.setattr(report, "write_report", lambda *arguments, **page: None)
    stop_at = 4
    with pytest.raises(KeyboardInterrupt):
        run(study, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    finished, stop_at = {seed for *_, seed in calls[:3]}, 99
    resumed = run(study, tmp_path / "out")
    assert [seed for *_, seed in calls if seed in finished] == [seed for *_, seed in calls[:3]]
    pd.testing.assert_frame_equal(resumed.rolling.estimates, run(study, seed=resumed.seed).rolling.estimates)


def test_changed_data_are_not_resumed_from(study, tmp_path, monkeypatch):
    def full_disk(*arguments, **page):
        raise OSError(28, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(report, "write_report", full_disk)
        with pytest.raises(resight.InputError, match="No space left"):
            run(study, tmp_path / "out", seed=1)
    pd.read_csv(tmp_path / "log.csv").iloc[:-20].to_csv(tmp_path / "log.csv", index=False)
    again = run(study, tmp_path / "out", seed=1)
    pd.testing.assert_frame_equal(again.rolling.estimates, run(study, seed=1).rolling.estimates)


def test_a_saved_fit_is_projected_again_without_its_data(birds_csv, tmp_path):
    first = run({"data": {"file": str(birds_csv)}}, tmp_path / "fit", seed=1)
    os.remove(birds_csv)
    rates = {"S": {"from": "phi", "file": str(tmp_path / "fit/posterior.nc")}}
    study = {"projection": {"stages": ["a"], "matrix": [["S + 0.3"]], "rates": rates}}
    assert run(study).projection.lambda_.to_numpy() == pytest.approx(
        first.fit.draws("phi", {}).to_numpy() + 0.3
    )
    with pytest.raises(resight.InputError, match=r"posterior\.nc"):
        run(study, tmp_path / "fit")
    assert (tmp_path / "fit/estimates.csv").exists()


def test_a_fit_saved_in_format_1_opens():
    """The file is simulated data, saved by the first release. It must open in every later one."""
    opened = resight.load(Path(__file__).with_name("simulated_fit_format_1.nc"))
    stored = pd.read_csv(Path(__file__).with_name("simulated_fit_format_1.csv"))
    assert opened.estimates["estimate"].tolist() == pytest.approx(stored["estimate"].tolist())
    assert opened.draws("phi", {"sex": "F", "mass": 50}).sizes == {"chain": 2, "draw": 20, "year": 3}


def test_sizes_past_the_limits_are_refused_at_once():
    data = simulated(animals=6000, occasions=3, phi=0.7, p=0.5).assign(label=lambda table: table["ring"])
    with pytest.raises(resight.InputError, match="limit is 5,000"):
        model(data, "label")
    with pytest.raises(resight.InputError, match="limit is 200,000,000"):
        fit(simulated(animals=100, occasions=30, phi=0.9, p=0.5), "time", chains=64, draws=250_000)
