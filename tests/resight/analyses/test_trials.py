"""A quick calibration, and planning. benchmarks/calibration.py runs the full calibration."""

from pathlib import Path

import pandas as pd
import pytest

from tests.calibration import DESIGNS, calibrate


@pytest.mark.parametrize("design", DESIGNS)
def test_posteriors_are_calibrated(design):
    assert calibrate(design, 30, seed=1).passed


def test_calibration_fails_a_wrong_likelihood():
    assert not calibrate("seasonal", 30, seed=1, copies=4).passed


def test_planning_shows_precision_growing_with_the_root_of_the_birds(command):
    Path("s.toml").write_text(
        'seed = 1\n[model]\nmethod = "ml"\n[simulation]\nanimals = 300\noccasions = 6\nphi = 0.7\np = 0.5\n'
        '[projection]\nstages = ["a"]\nmatrix = [["S + 0.26"]]\nrates = { S = { from = "phi" } }\n'
        "[planning.designs]\nsmall = {}\nlarge = { animals = 4800 }\n"
    )
    assert command("plan", "s.toml", "--out", "plan.csv", "--replicates", "30")[0] == 0
    small, large = pd.read_csv("plan.csv").query("rate == 'lambda'").to_dict("records")
    assert small["truth"] == pytest.approx(0.96)
    assert small["width"] / large["width"] == pytest.approx(4, rel=0.05)
    assert large["width"] == pytest.approx(3.92 * large["sd"], rel=0.4)
    assert small["shows_decline"] < 0.6 < large["shows_decline"]
