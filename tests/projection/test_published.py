"""The bundled studies against their papers. Values marked as recomputed were worked out apart from this code."""

import subprocess
import sys
import tomllib
import warnings
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import resight
from tests.projection.helpers import TABLE_1

DATA = Path(__file__).resolve().parents[2] / "data"


def run(name, **changes):
    study = tomllib.loads((DATA / name / "study.toml").read_text(encoding="utf-8"))
    study["projection"] |= changes
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", resight.ResightWarning)
        return resight.run(study, progress=False).projection


bundled = cache(run)


def rows(study, table, scenario):
    found = bundled(study).tables()[table]
    return found[found["scenario"] == scenario]


def test_ydenberg_table_1():
    table = bundled("ydenberg-2024").tables()["sensitivity"].set_index("rate")
    for name, row in TABLE_1.items():
        assert list(table.loc[name, ["value", "sensitivity", "elasticity"]]) == pytest.approx(row, abs=0.0005)


@pytest.mark.parametrize(
    ("case", "juveniles", "growth", "changes", "years"),
    [
        (1, 0.4743, 0.966, [-49.5, -64.1, -74.5, -81.8], 21),
        (2, 0.4848, 0.973, [-42.5, -56.4, -66.9, -74.9], 26),
        (3, 0.4930, 0.978, [-36.4, -49.3, -59.5, -67.7], 31),
        (4, 0.5017, 0.983, [-29.3, -40.5, -50.0, -58.0], 41),
    ],
)
def test_ydenberg_table_2(case, juveniles, growth, changes, years):
    tuned = rows("ydenberg-2024", "scenarios", f"case {case}")["tuned_value"].item()
    today = rows("ydenberg-2024", "scenarios", f"case {case} today")
    assert tuned == pytest.approx(juveniles, abs=0.0001)
    assert today["lambda"].item() == pytest.approx(growth, abs=0.0005)
    assert today["halving_median"].item() == years
    assert today["p_decline"].isna().all()
    found = rows("ydenberg-2024", "scenario_horizons", f"case {case} today")["percent_median"]
    assert list(found) == pytest.approx(changes, abs=0.15)


TABLE_3 = {
    "juveniles in case 4": [
        (0.51, 1.0053, 11.25, 17.34, 23.76, 30.54),
        (0.50, 0.9989, -2.27, -3.38, -4.49, -5.58),
        (0.49, 0.9923, -14.26, -20.60, -26.48, -31.92),
        (0.48, 0.9858, -24.87, -34.88, -43.56, -51.08),
        (0.47, 0.9792, -34.26, -46.70, -56.78, -64.96),
    ],
    "juveniles today": [
        (0.54, 1.0055, 11.50, 17.74, 24.33, 31.29),
        (0.53, 0.9996, -0.85, -1.27, -1.68, -2.10),
        (0.52, 0.9937, -11.92, -17.34, -22.42, -27.19),
        (0.51, 0.9878, -21.85, -30.91, -38.92, -46.00),
        (0.50, 0.9818, -30.73, -42.35, -52.02, -60.06),
        (0.49, 0.9758, -38.67, -51.97, -62.39, -70.55),
        (0.48, 0.9699, -45.77, -60.06, -70.59, -78.34),
        (0.47, 0.9639, -52.10, -66.85, -77.06, -84.12),
    ],
}


@pytest.mark.parametrize("group", TABLE_3)
def test_ydenberg_table_3(group):
    for juveniles, growth, *changes in TABLE_3[group]:
        name = f"{group}: S_J = {juveniles:g}"
        assert rows("ydenberg-2024", "scenarios", name)["lambda"].item() == pytest.approx(growth, abs=0.00005)
        found = rows("ydenberg-2024", "scenario_horizons", name)["percent_median"]
        assert list(found) == pytest.approx(changes, abs=0.005)


@pytest.mark.parametrize(
    ("percent", "low", "median", "high", "years", "years_sd"),
    [
        (5, 0.98996, 0.99955, 1.00894, 127.9, 11.4),
        (10, 0.9807, 0.9977, 1.0162, 87.5, 3.9),
        (20, 0.9556, 0.9898, 1.0268, 46.5, 1.4),
        (50, 0.8593, 0.9429, 1.0315, 11.1, 0.23),
    ],
)
def test_ydenberg_table_4(percent, low, median, high, years, years_sd):
    row = rows("ydenberg-2024", "scenarios", f"within {percent}%").iloc[0]
    assert row["lambda_median"] == pytest.approx(median, abs=0.003)
    # `years_sd` is the Monte Carlo SD at the paper's 1,000 replicates; that of an extreme is about 0.022 r.
    assert row["signed_halving"] == pytest.approx(years, abs=4 * years_sd)
    thousand = (
        bundled("ydenberg-2024").scenarios.sel(scenario=f"within {percent}%").to_numpy().reshape(-1, 1000)
    )
    extremes = [thousand.min(axis=1).mean(), thousand.max(axis=1).mean()]
    assert extremes == pytest.approx([low, high], abs=4 * 0.022 * percent / 100)


def test_hitchcock_bootstrap_and_threshold():
    result = bundled("hitchcock-1997")
    summary = result.summary()["lambda"]
    assert summary["median"] == pytest.approx(0.661, abs=0.01)
    assert [summary["lower"], summary["upper"]] == pytest.approx([0.486, 0.836], abs=0.03)
    assert list(result.tables()["solutions"]["at_means"][:2]) == pytest.approx(
        [0.33527, 133 * 0.33527], rel=2e-5
    )


def test_hitchcock_appendix_a():
    assert rows("hitchcock-1997", "scenarios", "appendix A")["lambda"].item() == pytest.approx(
        0.639, abs=0.0005
    )
    entries = rows("hitchcock-1997", "scenario_entries", "appendix A")
    printed = [0.02115, 0.074, 0.0846]
    assert list(entries["value"][:3]) == pytest.approx(printed, abs=0.00005)
    assert list(entries["elasticity"].round(3)) == [0.004, 0.011, 0.094, 0.105, 0.094, 0.694]
    rates = rows("hitchcock-1997", "scenario_sensitivity", "appendix A").set_index("rate")["sensitivity"]
    assert list(rates[["hatched", "S_J", "S_chick", "P_3"]]) == pytest.approx(
        [0.0346, 0.7354, 0.0768, 0.0598], abs=0.0001
    )
    assert list(rates[["P_1", "P_2"]].round(3)) == [0.009, 0.008]
    # The paper's A.7 comes from its rounded matrix.
    rounded = resight.project({}, matrix=[printed, [0.563, 0, 0], [0, 0.563, 0.563]]).tables()["entries"]
    published = [0.1082, 0.0953, 0.7067, 0.1187, 0.1062, 0.7872]
    assert list(rounded["sensitivity"]) == pytest.approx(published, abs=0.00005)
    assert list(entries["sensitivity"]) == pytest.approx(published, abs=0.0001)


def test_hitchcock_hindcast():
    table = bundled("hitchcock-1997").tables()["hindcast"].dropna()[1:]
    assert table["observed"].between(table["lower"], table["upper"]).all()
    # Recomputed expectations. The largest SD is 12, so four standard errors are 0.5.
    assert list(table["total_mean"]) == pytest.approx([121.688, 98.492, 72.187, 50.695, 23.322], abs=0.5)
    assert list(table["mean"]) == pytest.approx([108.609, 82.008, 58.988, 45.485, 20.304], abs=0.5)


def expected_size(S_A=0.563, hatched=2, immigration=7, S_J=0.12925):
    """With independent years, the expected size follows the mean matrix from its stable structure."""
    top = 0.45 * hatched * S_J * np.array([0.25, 0.875, 0.95])
    matrix = np.array([top, [S_A, 0, 0], [0, S_A, S_A]])
    numbers = np.linalg.matrix_power(matrix, 200)[:, 0]
    numbers *= 133 / numbers.sum()
    for _ in range(25):
        numbers = matrix @ numbers + [0, 0, immigration]
    return numbers.sum()


def test_hitchcock_figures_3_and_4():
    paths = bundled("hitchcock-1997").tables()["scenario_trajectories"]
    final = paths[(paths["year"] == 25) & paths["scenario"].str.startswith("Figure")]
    swept = [
        ("S_A", [0.86, 0.76, 0.66, 0.563, 0.45]),
        ("hatched", [3, 2, 1]),
        ("immigration", [50, 35, 15, 7, 2]),
    ]
    swept += [("S_J", [0.5, 0.25, 0.13, 0.09]), ("S_A", [0.85] * 3 + [0.563] * 3)]
    expected = [expected_size(**{name: value}) for name, values in swept for value in values]
    errors = (final["upper"] - final["lower"]) / 3.92 / 100
    assert (np.abs(final["mean"] - expected) < 4 * errors).all()
    medians = final["median"].to_numpy()
    # The paper's findings: only high adult survival or many immigrants hold the population, and variation
    # in survival matters only where survival is high.
    assert list(np.flatnonzero(medians[:17] > 133)) == [0, 8]
    assert medians[17] > medians[18] > medians[19]
    assert medians[17] > 133 > medians[19]
    assert np.ptp(medians[20:]) < 0.02 * 133


# Table 1, then the recomputed elasticities of the adults' self-loop and of juvenile survival.
WEISER = {
    "amgp": (1.01, 0.47, 1.32, 0.532, 0.234),
    "dunlpac": (1.19, 0.89, 1.35, 0.449, 0.156),
    "dunlarc": (0.83, 0.64, 1.03, 0.252, 0.231),
    "dunlhud": (1.19, 0.88, 1.35, 0.460, 0.152),
    "sesa": (1.04, 0.84, 1.23, 0.340, 0.196),
    "wesa": (1.13, 0.97, 1.28, 0.459, 0.152),
    "rnph": (1.08, 0.77, 1.32, 0.439, 0.206),
    "reph": (1.15, 0.64, 1.37, 0.479, 0.192),
}


@pytest.mark.parametrize("code", WEISER)
def test_weiser_table_1_and_elasticities(code):
    result = run(f"weiser-2020-{code}", scenarios={}, stochastic_years=0)
    summary, tables = result.summary()["lambda"], result.tables()
    for key, published, tolerance in zip(
        ("mean", "lower", "upper"), WEISER[code], (0.015, 0.06, 0.03), strict=False
    ):
        assert summary[key] == pytest.approx(published, abs=tolerance)
    assert "arithmetic mean" in summary["definition"]
    entries, rates = (
        tables["entries"]["yearly_elasticity"],
        tables["sensitivity"].set_index("rate")["elasticity"],
    )
    assert entries.idxmax() == len(entries) - 1
    assert rates["S_A"] > rates["S_J"] >= rates["nesting"] - 1e-9 > rates["renesting"]
    juveniles = entries[tables["entries"]["from"] == "juvenile"].item()
    assert [entries.iloc[-1], juveniles] == pytest.approx(WEISER[code][3:], abs=0.01)


@pytest.mark.parametrize("code", WEISER)
def test_weiser_halving(code):
    table = run(f"weiser-2020-{code}", draws=1000, stochastic_years=0).tables()["scenarios"]
    adults = table.iloc[1]
    assert adults["scenario"].endswith("S_A halved")
    assert 0.60 < adults["lambda"] < 0.82
    # The red phalarope's upper limit is 1.00, with a Monte Carlo SD of 0.007.
    assert adults["lambda_upper"] < (1.03 if code == "reph" else 1)
    assert (table["difference"][1:] < 0).all()
    assert table["difference"].idxmin() == 1


@pytest.mark.parametrize(
    ("code", "fecundity", "paper", "standard"),
    [
        ("amgp", 0.63187, 0.99845, 0.99802),
        ("sesa", 0.79252, 1.05527, 1.07032),
        ("reph", 0.75286, 1.14215, 1.18135),
    ],
)
def test_both_top_rows_at_weisers_means(code, fecundity, paper, standard):
    given = tomllib.loads((DATA / f"weiser-2020-{code}/study.toml").read_text())["projection"]["rates"]
    for top_row, expected in (("weiser-2020", paper), ("standard", standard)):
        result = run(
            f"weiser-2020-{code}",
            rates={x: r["mean"] for x, r in given.items()},
            scenarios={},
            top_row=top_row,
        )
        assert result.lambda_.item() == pytest.approx(expected, abs=1e-5)
        assert result.tables()["sensitivity"].set_index("rate")["value"]["F"] == pytest.approx(
            fecundity, abs=1e-5
        )


def test_a_projection_alone_does_not_import_pymc(tmp_path):
    study = {"projection": {"matrix": [["S"]], "rates": {"S": 0.9}}}
    code = f"import sys, resight; resight.run({study}, sys.argv[1]); assert 'pymc' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, tmp_path / "out"], check=True)
