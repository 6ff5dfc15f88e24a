"""Saved fits, and the results folder."""

import json
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr

import resight
from estimation.fitting import result
from resight.files import folder as folder_module
from resight.files.folder import ResultsFolder, files_in
from tests.helpers import SEASONS, fit, simulated


@pytest.mark.parametrize("method", ["ml", "bayes"])
@pytest.mark.parametrize("layout", [{"occasions": 5, "p": 0.5}, {"years": [2001, 2004], "sightings": 2}])
def test_a_saved_fit_opens_as_it_was(tmp_path, method, layout):
    data = simulated(
        animals=200,
        phi=0.7,
        groups={"sex": {"♀": 1, "♂": 1}},
        covariates={"m": {"mean": 9, "sd": 1}},
        **layout,
    )
    reading = (
        {"seasons": SEASONS, "windows": [["02-01", "05-31"], ["09-01", "11-30"]]} if "years" in layout else {}
    )
    original = fit(data, "time + m", "time * sex", method, reading=reading, draws=100)
    original.save(tmp_path / "fit.nc")
    opened = resight.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(opened.estimates, original.estimates)
    pd.testing.assert_frame_equal(opened.encounters.histories(), original.encounters.histories())
    xr.testing.assert_allclose(opened.draws("phi", {"m": 9}), original.draws("phi", {"m": 9}))
    assert (opened.summary(), opened.warnings) == (original.summary(), original.warnings)


def test_other_files_are_not_taken_for_fits(tmp_path):
    (tmp_path / "text.nc").write_text("hello")
    xr.Dataset(attrs={"resight_format": 99}).to_netcdf(tmp_path / "new.nc", engine="h5netcdf")
    for name, message in [("text.nc", "not a fit"), ("new.nc", "newer resight"), ("none.nc", "no saved fit")]:
        with pytest.raises(resight.InputError, match=message):
            resight.load(tmp_path / name)


def test_a_fit_replaces_only_a_fit(birds_csv):
    fitted, before = fit(birds_csv, c_hat="fletcher"), birds_csv.read_bytes()
    xr.Dataset({"mine": 1}).to_netcdf(other := birds_csv.with_name("mine.nc"), engine="h5netcdf")
    for path in (birds_csv, other):
        with pytest.raises(resight.InputError, match="not a fit that resight saved"):
            fitted.save(path)
    assert birds_csv.read_bytes() == before
    fit(birds_csv, "sex").save(path := birds_csv.with_name("fit.nc"))
    fitted.save(path)
    assert (resight.load(path).summary(), resight.load(path).warnings) == (fitted.summary(), fitted.warnings)


def test_rates_too_many_to_store_come_back_from_their_coefficients(birds_csv, monkeypatch):
    monkeypatch.setattr(result, "MOST_STORED_NUMBERS", 1000)
    fitted = fit(birds_csv, "time", draws=100)
    fitted.save(path := birds_csv.with_name("fit.nc"))
    assert ("phi" in fitted.posterior, "p" in fitted.posterior) == (False, True)
    xr.testing.assert_allclose(resight.load(path).draws("phi", {}), fitted.draws("phi", {}))


def write(out, text, *names, inputs=()):
    with ResultsFolder(out, inputs).staging() as staged:
        for name in names:
            (staged / name).parent.mkdir(exist_ok=True)
            (staged / name).write_text(text)
        (staged / "summary.json").write_text(json.dumps({"versions": {"resight": text}, "files": names}))


def contents(out):
    return {name: (out / name).read_text() for name in files_in(out)}


def test_new_results_replace_the_old_and_spare_other_files(tmp_path):
    write(tmp_path, "old", "a.csv", "figures/stale.png")
    (tmp_path / "figures/mine.png").write_text("mine")
    write(tmp_path, "new", "a.csv")
    assert files_in(tmp_path) == ["a.csv", "figures/mine.png", "summary.json"]
    assert (tmp_path / "a.csv").read_text() == "new"


def test_a_file_that_is_not_ours_or_is_an_input_is_never_overwritten(tmp_path):
    write(tmp_path, "old", "a.csv")
    (tmp_path / "b.csv").write_text("mine")
    before = contents(tmp_path)
    with pytest.raises(resight.InputError, match=r"already holds b\.csv"):
        write(tmp_path, "new", "a.csv", "b.csv")
    with pytest.raises(resight.InputError, match=r"already holds a\.csv"):
        write(tmp_path, "new", "a.csv", inputs=[tmp_path / "a.csv"])
    assert contents(tmp_path) == before


def test_a_summary_cannot_claim_files_outside_its_folder(tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "thesis.txt").write_text("mine")
    claim = {"versions": {"resight": "1"}, "files": ["../thesis.txt", str(tmp_path / "thesis.txt")]}
    (tmp_path / "out/summary.json").write_text(json.dumps(claim))
    write(tmp_path / "out", "new", "a.csv")
    assert (tmp_path / "thesis.txt").read_text() == "mine"


@pytest.mark.parametrize("killed", [False, True])
@pytest.mark.parametrize("step", range(6))
def test_an_interruption_at_any_step_leaves_the_earlier_results(tmp_path, monkeypatch, step, killed):
    write(tmp_path, "old", "a.csv", "figures/b.png")
    before, steps, move = contents(tmp_path), iter(range(99)), folder_module._move

    def interrupted(source: Path, target: Path):
        if next(steps) == step:
            if killed:  # A killed process tidies nothing; the next run does.
                patch.setattr(ResultsFolder, "_recover", lambda self: None)
            raise KeyboardInterrupt
        move(source, target)

    with monkeypatch.context() as patch:
        patch.setattr(folder_module, "_move", interrupted)
        with pytest.raises(KeyboardInterrupt):
            write(tmp_path, "new", "a.csv", "c.csv")
    if killed:
        ResultsFolder(tmp_path)
    assert contents(tmp_path) == before
