import json
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest

import resight
from tests.helpers import SEASONS, fit, rates, simulated

ROOT = Path(__file__).resolve().parents[2]
UNRELEASED = {"plot_lambda_by_year"}


def test_no_name_becomes_public_by_accident():
    """tests/releases holds the names that were released."""
    released = {
        name for path in ROOT.glob("tests/releases/*/names.json") for name in json.loads(path.read_text())
    }
    assert set(resight.__all__) - released == UNRELEASED
    assert all(callable(getattr(resight, name)) for name in resight.__all__)


@pytest.fixture(scope="module")
def seasonal():
    data = simulated(animals=1500, years=[2001, 2008], phi=0.7, sightings=1)
    return fit(data, "season", "time", "bayes", reading={"seasons": SEASONS}, timing="centres")


def test_draws_stay_joint_on_the_way_to_lambda(seasonal):
    with pytest.warns(resight.ResightWarning, match="shrinks the contrast"):
        winter, summer = (seasonal.rate("phi", season=name) for name in SEASONS)
    with pytest.warns(resight.ResightWarning, match="shrinks the contrast"):
        growth = resight.project(
            {"W": winter, "S": summer}, stages=["adult"], matrix=[["W * S + 0.3"]], seed=1
        )
    assert growth.lambda_.to_numpy() == pytest.approx((winter * summer + 0.3).to_numpy())
    assert float(growth.lambda_.std()) < 0.6 * float((winter * summer.roll(draw=500)).std())


def test_figures_draw_the_estimates_on_the_axes_given(seasonal):
    figure, (left, right) = plt.subplots(1, 2)
    assert resight.plot_seasons(seasonal, left) is left
    assert list(left.lines[0].get_ydata()) == pytest.approx(rates(seasonal))
    assert np.unique(resight.plot_survival(seasonal, right).lines[0].get_ydata()) == pytest.approx(
        sorted(rates(seasonal))
    )
    plt.close(figure)
