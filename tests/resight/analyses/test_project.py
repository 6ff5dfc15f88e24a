"""Projections through the public interface."""

import json

import numpy as np
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

from estimation.messages import InputError
from resight.analyses.project import project
from resight.notices import ResightWarning
from tests.projection.helpers import (
    PARACAS,
    PLOVER,
    TABLE_1,
    Fit,
    codes,
    growth_figures,
    phi,
    posterior,
    quietly,
    sandpipers,
)


def test_ydenberg_table_1():
    result = project(PARACAS, life_cycle="over-summering")
    assert result.lambda_.item() == pytest.approx(0.99998815, abs=1e-8)
    table = result.tables()["sensitivity"].set_index("rate")
    for name, row in TABLE_1.items():
        assert list(table.loc[name, ["value", "sensitivity", "elasticity"]]) == pytest.approx(row, abs=0.0005)


@pytest.mark.parametrize(
    ("adults", "yearlings", "expected"),
    [(0.19, 0.28, 0.530720), (0.01, 0.05, 0.474316), (0.1, 0.2, 0.501765)],
)
def test_tuning_gives_ydenbergs_values(adults, yearlings, expected):
    result = sandpipers(S_J={"tune": 1.0}, P_Ao=adults, P_Yo=yearlings)
    assert result.tuning.value == pytest.approx(expected, abs=1e-6)
    assert result.lambda_.item() == pytest.approx(1, abs=1e-12)


def test_a_tuned_run_is_flagged_and_has_no_probability_of_decline():
    rates = PARACAS | {"S_J": {"tune": 1.0}, "S_JN": {"mean": 0.829, "sd": 0.07, "year_sd": 0.01}}
    with pytest.warns(ResightWarning, match="assumption") as caught:
        result = project(rates, life_cycle="over-summering", draws=200, seed=1)
    assert caught[0].filename == __file__
    assert result.draws["S_J"].to_numpy() == pytest.approx(0.530720, abs=1e-6)
    for key in ("lambda", "lambda_stochastic"):
        assert result.summary()[key]["tuned"]
        assert "p_decline" not in result.summary()[key]
    assert result.p_decline is None
    assert "decline" not in " ".join(result.headline())


def test_the_summary_matches_a_known_distribution():
    rates = {"F": {"dist": "normal", "mean": 1.0, "sd": 0.05}, "S_juv": 0.3, "S_ad": 0.69}
    summary = project(rates, matrix=PLOVER, draws=40_000, years=1, seed=1).summary()["lambda"]
    twin = stats.norm(0.99, 0.015)
    found = [summary[key] for key in ("lower", "mean", "median", "upper")]
    assert found == pytest.approx(twin.ppf([0.025, 0.5, 0.5, 0.975]), abs=0.001)
    assert summary["p_decline"] == pytest.approx(twin.cdf(1), abs=0.01)


def test_draws_stay_paired_whatever_the_order_of_dimensions():
    winter = posterior(0.8, 1.0)
    result = project({"w": winter, "s": (0.72 / winter).T}, matrix=[["w * s"]])
    assert result.lambda_.dims == ("chain", "draw")
    assert result.lambda_.to_numpy() == pytest.approx(0.72)
    assert (result.draws["w"] == winter).all()


def test_a_seed_repeats_a_run_and_each_rate_has_its_own_stream():
    spread = {"mean": 0.8, "sd": 0.05}
    one, both = sandpipers(S_AN=spread), sandpipers(S_AN=spread, S_JN=spread)
    xr.testing.assert_identical(one.draws["S_AN"], both.draws["S_AN"])
    assert abs(xr.corr(both.draws["S_AN"], both.draws["S_JN"])) < 4 / 4000**0.5
    rates = {"S": {"dist": "beta", "year_sd": 0.02} | spread}
    first = quietly(rates, matrix=[["S"]], draws=100, seed=None)
    xr.testing.assert_identical(first.draws, quietly(rates, matrix=[["S"]], draws=100, seed=first.seed).draws)


def test_rates_from_a_fit_carry_its_notices_and_labels():
    fit = Fit(
        posterior(0.5, 0.6, parameter="phi", years=1.0, simulated=True, notices=[("pooled", "Take care.")])
    )
    rates = {"F": 1, "S_juv": {"from": "phi", "age": "juvenile"}, "S_ad": {"from": "phi", "where": {"sd": 1}}}
    result = quietly(rates, matrix=PLOVER, fit=fit)
    assert fit.asked == [("phi", {"age": "juvenile"}), ("phi", {"sd": 1})]
    assert result.warnings == ["Take care."]
    assert "rests on apparent survival" in repr(result)
    assert "simulated" in repr(result)
    assert "exact: F." in repr(result)
    with pytest.raises(InputError, match="rate S_ad: the model has no colour"):
        quietly(rates | {"S_ad": {"from": "phi", "colour": "red"}}, matrix=PLOVER, fit=fit)


def test_years_are_matched_by_label():
    a, b = (
        posterior(0.5, 0.9, calendar=range(2000, 2006)),
        posterior(0.5, 0.9, calendar=range(2008, 2002, -1)),
    )
    result = quietly({"a": a, "b": b}, matrix=[["a * b"]])
    assert result.lambda_.to_numpy() == pytest.approx((a * b).mean("year").to_numpy())
    assert codes(result) == ["shared-years"]
    assert "2003-2005" in result.warnings[0]
    assert result.summary()["lambda_stochastic"].keys() >= result.summary()["lambda"].keys()


def test_an_annual_survival_is_converted_to_the_half_year_that_it_stands_for():
    result = sandpipers(S_AN=phi(0.894**2, 1.0))
    assert result.lambda_.to_numpy() == pytest.approx(0.99998815)
    assert codes(result) == ["survival-converted"]
    assert "1 October" in result.summary()["projection"]["census"]


def test_a_seasons_own_survival_is_never_rescaled():
    assert not sandpipers(S_AN=phi(0.894, 182 / 365)).notices
    unequal = sandpipers(S_AN=phi(0.894, 7 / 12), S_Am=phi(0.679, 5 / 12))
    assert unequal.lambda_.to_numpy() == pytest.approx(0.99998815)
    assert codes(unequal) == ["survival-span"]
    with pytest.raises(InputError, match="S_AN covers 3 months"):
        sandpipers(S_AN=phi(0.9, 0.25))
    with pytest.raises(InputError, match="S_J is survival from hatching"):
        sandpipers(S_J=phi(0.5, 1.0))
    assert codes(sandpipers(Fit(phi(0.9, 0.5)), S_AN={"from": "phi", "season": "summer"})) == [
        "season-swapped"
    ]


@pytest.mark.parametrize(
    ("entry", "span", "doubted"),
    [("S", 0.5, True), ("S * S", 1, True), ("S^2", 0.5, False), ("S", 1, False), ("S + 0.3 * S", 1, False)],
)
def test_an_own_matrix_is_doubted_if_its_survivals_are_not_a_year(entry, span, doubted):
    assert codes(quietly({"S": phi(0.8, span)}, matrix=[[entry]])) == ["survival-span"] * doubted


def test_a_cyclic_life_cycle():
    survivals = [0.6218, 0.598, 0.5666, 0.488, 0.217, 0.725]
    matrix = [[0] * 6 + ["F"]] + [[f"S{i}" if i == j else 0 for j in range(7)] for i in range(6)]
    result = quietly({"F": 705.75} | {f"S{i}": s for i, s in enumerate(survivals)}, matrix=matrix)
    assert result.lambda_.item() == pytest.approx(1.416025, abs=1e-6)
    assert result.draws["elasticity"].to_numpy() == pytest.approx(1 / 7)
    assert codes(result) == ["cyclic"]
    assert "every 7 years" in result.warnings[0]


@pytest.mark.parametrize(
    ("matrix", "expected", "notices"),
    [
        ([[0, 2, 0], ["S", 0.5, 0], [0, 0.3, 0.4]], (0.5 + 4.25**0.5) / 2, ["reducible"]),
        ([[0, 1], ["S", 1]], (1 + 3**0.5) / 2, []),
        ([[0, 0], ["S", 1]], 1, ["reducible"]),
        ([[0, 0], ["S", 0]], 0, ["reducible", "undefined"]),
        ([["S", 0], [0.2, "S"]], 0.5, ["reducible", "undefined"]),
        ([["S", 0], [0, "S"]], 0.5, ["reducible", "undefined"]),
        ([["1 + sqrt(S - 0.5)"]], 1, ["undefined"]),
    ],
)
def test_awkward_matrices_have_the_right_lambda(matrix, expected, notices):
    result = quietly({"S": 0.5}, matrix=matrix)
    assert result.lambda_.item() == pytest.approx(expected)
    assert result.p_decline == (expected < 1)
    assert codes(result) == notices
    assert result.draws["elasticity"].isnull().all() == ("undefined" in notices)
    json.dumps(result.summary(), allow_nan=False)


def test_a_normal_is_held_above_zero_only_where_the_matrix_needs_it():
    rate = {"dist": "normal", "mean": 0.2, "sd": 0.1}
    assert codes(quietly({"F": rate}, matrix=[["0.5 + F * 0.3"]])) == []
    assert codes(quietly({"F": rate}, matrix=[[0, "F"], [0.3, 0.5]])) == ["normal-clipped"]
    assert quietly({"b": rate}, matrix=[["expit(1 + b)"]]).draws["b"].min() < 0


def test_initial_numbers_by_stage():
    options = {"matrix": [[0, 2], [0.3, 0.5]], "stages": ["young", "old"], "years": 1}
    for initial in ([10, 100], np.array([10, 100]), {"old": 100, "young": 10}):
        assert list(
            project({}, initial=initial, **options).tables()["trajectory"]["median"]
        ) == pytest.approx([110, 253])


def test_draws_survive_netcdf(tmp_path):
    result = sandpipers(S_AN=posterior(0.8, 0.9, calendar=range(2000, 2004)))
    result.draws.to_netcdf(tmp_path / "projection.nc", engine="h5netcdf")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "projection.nc", engine="h5netcdf"), result.draws)


def test_labels_are_escaped_in_html():
    html = quietly({"S": 0.5}, matrix=[[0, 0], ["S", "S"]], stages=["<i>a", "<i>b"])._repr_html_()
    assert "&lt;i&gt;" in html
    assert "<i>" not in html


@pytest.mark.parametrize("survival", [0.0, 0.8, posterior(0.7, 0.9, calendar=[2000, 2001], simulated=True)])
def test_figures_carry_the_caveat_and_the_label(survival):
    result = quietly({"S": survival}, matrix=[["1.4 * S"]])
    for stem, (caption, draw) in growth_figures(result).items():
        ax = Figure(layout="constrained").subplots()
        draw(ax)
        ax.figure.draw_without_rendering()
        assert "apparent survival" in caption
        assert "apparent survival" in " ".join(text.get_text() for text in ax.texts).replace("\n", " ")
        assert ("simulated" in ax.get_title("left")) == result.simulated
        if stem == "lambda":
            assert ax.lines[1].get_xdata() == pytest.approx([result.lambda_.mean().item()])
            assert ax.get_xlim()[0] < 1 < ax.get_xlim()[1]
        if stem == "trend":
            assert ax.lines[0].get_ydata() == pytest.approx(
                result.tables()["trajectory"]["median"].to_numpy()
            )


def test_year_sd_is_refused_for_draws_of_unknown_range(tmp_path):
    (tmp_path / "draws.csv").write_text("x\n0.5\n0.6\n")
    rate = {"file": str(tmp_path / "draws.csv"), "variable": "x", "year_sd": 0.02}
    with pytest.raises(InputError, match="nothing says whether it is a probability"):
        project({"S": rate}, stages=["adult"], matrix=[["S + 0.4"]])
