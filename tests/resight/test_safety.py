"""Text stays text, nothing is lost, and slips do not hang."""

import csv
import json
import os
import threading
from html.parser import HTMLParser
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import resight
from estimation import jobs
from estimation.fitting import many
from estimation.fitting.fit import fit as fit_model
from estimation.model.options import Method
from estimation.seasons import choice
from estimation.storage import averages
from resight.analyses.run import estimating
from resight.files.spreadsheet import write_csv
from resight.report import study as report
from resight.study.schema import open_study
from tests.helpers import codes, fit, model, rates, read, run, simulated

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


@pytest.mark.parametrize("delimiter", ",;\t")
def test_no_cell_is_a_formula_whatever_the_spreadsheet_splits_at(tmp_path, delimiter):
    labels = ["a;=2+2", "a\t@b", 'a;"=b"', "a\n+b", "a; -b", "a;-1", "a;b"]
    write_csv(pd.DataFrame({"n": 1, "label": labels}), tmp_path / "t.csv")
    cells = [
        cell.strip(' "')
        for line in (tmp_path / "t.csv").read_text().split("\n")
        for cell in line.split(delimiter)
    ]
    assert {cell for cell in cells if cell.startswith(tuple("=+-@"))} <= {"-1"}
    assert pd.read_csv(tmp_path / "t.csv")["label"].str.replace("'", "").tolist() == labels


@pytest.mark.parametrize(
    "level", ["a^b", "x|y", "p~q", "(z", "at St.Ives", "it's", "+(1|id)", "`", "a\\b", "é"]
)
def test_a_quoted_level_in_a_formula_is_only_a_level(level):
    data = simulated(animals=300, occasions=4, phi=0.7, p=0.6, groups={"site": {level: 1, "a**b": 1, "c": 1}})
    quoted = fit(data, f"I(site == {json.dumps(level)})")
    twin = fit(data.assign(own=data["site"] == level), "own")
    assert rates(quoted, site=level) == pytest.approx(rates(twin, own="True"), abs=1e-6)
    assert f"I(site == {level!r})" in quoted.coefficients["term"].tolist()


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


def test_the_choice_of_seasons_resumes_where_it_stopped(study, tmp_path, monkeypatch):
    study |= {"model": {"phi": "~ season", "method": "ml"}, "rolling": {"step_days": 45}, "seed": 1}
    whole = run(study).rolling.boundaries
    deviance, calls = choice._maximised, []

    def counted(model, last):
        calls.append(model)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return deviance(model, last)

    monkeypatch.setattr(choice, "_maximised", counted)
    monkeypatch.setattr(report, "write_report", lambda *arguments, **page: None)
    with pytest.raises(KeyboardInterrupt):
        run(study, tmp_path / "out")
    pd.testing.assert_frame_equal(run(study, tmp_path / "out").rolling.boundaries, whole)
    assert len(calls) == len(whole) + 2  # With the model that has no seasons, and the one that was stopped.


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_fits_in_other_threads_stop_with_the_run(birds_csv, method):
    started, ended, stopped = threading.Event(), threading.Event(), []

    def job(interrupts):
        if interrupts:
            started.wait(60)
            raise KeyboardInterrupt
        try:
            started.set()
            for _ in range(100 if method == "ml" else 1):
                fit_model(built, Method(method=method, tune=200_000, chains=8, cores=1), 1)
        except KeyboardInterrupt:
            stopped.append(True)
        ended.set()
        return {}

    built = model(birds_csv, "time", "time").engine
    with pytest.raises(KeyboardInterrupt):
        jobs.run_jobs(job, {"long": jobs.Job((False,)), "Ctrl-C": jobs.Job((True,))}, "", threads=2)
    assert ended.wait(120)
    assert stopped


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


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_an_average_and_seniority_are_projected_again(tmp_path, monkeypatch, method):
    def projection(survival, newcomers):
        immigration = {"from": "newcomers", "among": ["a"], **newcomers}
        own = {"S": {"from": "phi", "sex": "F", **survival}}
        return {"projection": {"stages": ["a"], "matrix": [["S"]], "rates": own, "immigration": immigration}}

    monkeypatch.setattr(report, "write_report", lambda *arguments, **page: None)
    monkeypatch.chdir(tmp_path)
    seen = [{"sex": "F", "value": 0.9}, {"value": 0.2}]
    simulated(animals=600, occasions=5, phi=0.7, p=seen, groups={"sex": {"F": 1, "M": 1}}).to_csv(
        "b.csv", index=False
    )
    models = {
        "hopeless": {"p": "~ 1"},
        "by/sex": {"phi": "~ sex"},
        "newly marked": {"phi": "~ tsm"},
        "constant": {},
    }
    study = {
        "data": {"file": "b.csv"},
        "model": {"method": method, "p": "~ sex", "draws": 200},
        "seniority": {},
    }
    study["comparisons"] = {"all": {"use_average": True, "models": models}}
    first = run(study | projection({}, {}), "out", seed=1).projection
    again = run(projection({"file": "out/average.nc"}, {"file": "out/seniority.nc"}), seed=1).projection
    xr.testing.assert_allclose(again.draws, first.draws)
    if method == "ml":  # Stacking may give the hopeless model a draw or two, and others none.
        assert list(averages.load(Path("out/average.nc")).results) == list(models)[1:]
    assert "average-used" not in codes(first) | codes(again)
    assert "average-used" in codes(
        run(projection({"file": "out/posterior.nc"}, {"file": "out/seniority.nc"}))
    )
    with pytest.raises(resight.InputError, match="average of models"):
        resight.load("out/average.nc")


def test_sizes_past_the_limits_are_refused_at_once():
    data = simulated(animals=6000, occasions=3, phi=0.7, p=0.5).assign(label=lambda table: table["ring"])
    with pytest.raises(resight.InputError, match="limit is 5,000"):
        model(data, "label")
    with pytest.raises(resight.InputError, match="limit is 200,000,000"):
        fit(simulated(animals=100, occasions=30, phi=0.9, p=0.5), "time", chains=64, draws=250_000)


def test_what_would_be_refused_after_the_fit_is_refused_before_it(birds_csv, tmp_path, monkeypatch):
    monkeypatch.setattr(estimating, "fit_adjusted", lambda *arguments: pytest.fail("The fit was started."))
    projection = {"matrix": [["S"]], "rates": {"S": {"from": "phi"}}, "years": 1000}
    with pytest.raises(resight.InputError, match="60,000 draws times 1,000 years"):
        run({"data": {"file": str(birds_csv)}, "model": {"draws": 15_000}, "projection": projection})
    with pytest.raises(resight.InputError, match=r"already holds occasions\.csv"):
        run({"data": {"file": str(birds_csv.rename(tmp_path / "occasions.csv"))}}, tmp_path)


def test_an_endless_long_run_is_refused():
    rate = {"mean": 0.8, "sd": 0.05, "year_sd": 0.05}
    with pytest.raises(resight.InputError, match="100,000 stochastic_years"):
        resight.project({"S": rate}, matrix=[["S"]], draws=100_000, stochastic_years=100_000)


def test_a_mistyped_year_among_the_occasions():
    histories = pd.DataFrame({"ch": ["110", "101", "011"]})
    with pytest.raises(resight.InputError, match="0215-01-01"):
        read(histories, dates=["0215-01-01", "2016-01-01", "2017-01-01"])
    assert codes(read(histories, dates=["2015-01-01", "2016-01-01", "2071-01-01"])) == {"stray-dates"}
    assert codes(read(histories, start="0215-01-01")) == {"stray-dates"}
    assert codes(read(histories, dates=["1980-01-01", "1995-01-01", "2010-01-01"])) == set()


def test_a_file_named_in_a_tuple_is_an_input(tmp_path):
    (tmp_path / "rates.csv").write_text("x\n0.5\n")
    sweep = {"S": ({"file": str(tmp_path / "rates.csv"), "variable": "x"},)}
    study = {"projection": {"matrix": [["S"]], "rates": {"S": 0.8}, "scenarios": {"a": {"sweep": sweep}}}}
    assert open_study(study).inputs() == [tmp_path / "rates.csv"]
