"""No text of a figure is cut off or lies on other text, however awkward the study."""

from itertools import combinations

import matplotlib.pyplot as plt
import pytest
from matplotlib.text import Text

import resight
from tests.helpers import SEASONS, fit, quietly, read, simulated
from tests.projection.helpers import growth_figures

LONG = "Mudflats north of the old harbour wall, $x^$ sector"


def assert_legible(ax):
    figure, drawn, draw = ax.figure, {}, Text.draw

    def record(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer).padded(-0.5)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", record)
        figure.draw_without_rendering()
    plt.close(figure)
    assert drawn
    for text, box in drawn.items():
        assert all(figure.bbox.contains(*corner) for corner in box.corners()), text
    for (one, box), (other, beside) in combinations(drawn.items(), 2):
        assert not box.overlaps(beside), (one, other)


@pytest.fixture(scope="module")
def many_groups():
    groups = {"site": {f"{LONG} {k}": 1 for k in range(16)}}
    data = simulated(animals=1500, years=[2001, 2004], phi=0.7, sightings=2, groups=groups)
    return fit(data, "site + season", "site", reading={"seasons": SEASONS, "simulated": True})


@pytest.mark.parametrize("name", ["rates", "seasons", "survival", "resighting"])
def test_many_groups_with_long_labels(many_groups, name):
    assert_legible(getattr(resight, f"plot_{name}")(many_groups))


def test_effort_shows_each_month(many_groups):
    ax = resight.plot_effort(many_groups.encounters)
    assert (ax.collections[0].get_array().filled(0) == many_groups.encounters.effort().to_numpy()).all()
    assert_legible(ax)


def test_two_hundred_occasions():
    long = fit(simulated(animals=600, occasions=200, phi=0.9, p=0.5))
    assert_legible(resight.plot_effort(long.encounters))
    assert_legible(resight.plot_survival(long))
    assert_legible(resight.plot_resighting(long))


def test_rolling_groups_each_have_a_band():
    groups = {"site": {f"{LONG} {k}": 1 for k in range(3)}}
    birds = read(simulated(animals=500, years=[2001, 2005], phi=0.7, sightings=2, groups=groups))
    with quietly():
        windows = resight.rolling(
            birds, "site + season", "1", "ml", step_days=45, select="aicc", seed=1, progress=False
        )
    ax = resight.plot_rolling(windows)
    assert [type(each).__name__ for each in ax.collections] == ["FillBetweenPolyCollection"] * 3
    assert_legible(ax)
    assert_legible(resight.plot_boundaries(windows))


def test_a_projection_with_long_names():
    rates = {f"survival_of_birds_on_the_northern_mudflats_{k}": {"mean": 0.97, "sd": 0.01} for k in range(14)}
    first = next(iter(rates))
    scenarios = {f"{LONG} {k}": {"scale": {first: 0.9}} for k in range(12)}
    scenarios[LONG] = {"sweep": {first: [0.5 + k / 40 for k in range(12)]}}
    with quietly():
        growth = resight.project(
            rates,
            matrix=[[" * ".join(rates) + " + 0.3"]],
            stages=[LONG],
            scenarios=scenarios,
            draws=200,
            seed=1,
        )
    for _, draw in growth_figures(growth).values():
        assert_legible(draw(None))


@pytest.mark.parametrize("size", [2, 4, 6, 30])
def test_a_life_cycle_with_every_arrow(size):
    with quietly():
        growth = resight.project(
            {"S": 0.9 / size}, matrix=[["S"] * size] * size, stages=[f"{LONG} {k}" for k in range(size)]
        )
    assert_legible(resight.plot_life_cycle(growth))


def test_a_users_own_figure_keeps_its_size(many_groups):
    figure, ax = plt.subplots(figsize=(7, 5))
    assert resight.plot_rates(many_groups, ax) is ax
    assert tuple(figure.get_size_inches()) == (7, 5)
    plt.close(figure)
