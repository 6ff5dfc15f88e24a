"""Fits of simulated birds that the first release saved, beside the numbers that it gave from them."""

import json
from pathlib import Path

import pytest

import resight
from estimation.storage import fits as storage
from tests.helpers import codes, fit, quietly, simulated

FOLDER = Path(__file__).with_name("format_1")
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


def projected(opened, where):
    with quietly():
        return resight.project({"S": {"from": "phi"} | where}, matrix=[["S + 0.3"]], fit=opened, seed=1)


@pytest.mark.parametrize("name", EXPECTED)
def test_every_number_is_as_it_was_even_when_saved_again(name, tmp_path):
    expected = EXPECTED[name]
    resight.load(FOLDER / f"{name}.nc").save(tmp_path / "again.nc")
    for opened in map(resight.load, (FOLDER / f"{name}.nc", tmp_path / "again.nc")):
        assert opened.summary()["timing"] == "centres"
        assert opened.estimates["estimate"].tolist() == pytest.approx(expected["estimates"], abs=1e-9)
        assert opened.goodness.c_hat == pytest.approx(expected["c_hat"])
        assert list(opened.variation.get("process_sd", [])) == pytest.approx(expected["variation"])
        growth = projected(opened, expected["where"])
        entries = [growth.summary().get(key) for key in ("lambda", "lambda_stochastic")]
        found = [entry[key] for entry in entries if entry for key in ("mean", "lower", "upper")]
        assert found == pytest.approx(expected["lambda"])
        assert "refit-would-differ" in codes(opened) & codes(growth)


def test_a_fit_that_would_not_change_gets_no_notice(tmp_path, monkeypatch):
    monkeypatch.setattr(storage, "FORMAT", 1)
    fit(simulated(animals=200, occasions=5, phi=0.7, p=0.5), "tsm", method="bayes").save(tmp_path / "old.nc")
    opened = resight.load(tmp_path / "old.nc")
    assert opened.engine.model.legacy
    assert "refit-would-differ" not in codes(opened) | codes(projected(opened, {}))


def test_the_birds_of_an_old_fit_are_refitted_by_todays_rules():
    again = fit(resight.load(FOLDER / "log.nc").encounters, "age")
    assert again.summary()["timing"] == "dates"
    assert "refit-would-differ" not in codes(again)
