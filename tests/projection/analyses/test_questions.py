"""Immigration, scenarios and the other analyses, against results that can be worked out by hand."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure
from scipy import stats

import resight
from projection.options import ProjectionOptions
from resight.analyses.project import lambda_draws
from resight.analyses.supplier import FitsAndFiles
from tests.helpers import fit, simulated
from tests.projection.helpers import PARACAS, Fit, codes, growth_figures, posterior, quietly

TWO = {"matrix": [[0, "F"], ["J", "S"]], "stages": ["young", "adult"], "fecundity": ["F"]}
RATES = {"F": 0.8, "J": 0.4, "S": 0.6}


def normal(mean, sd):
    return {"dist": "normal", "mean": mean, "sd": sd}


def test_demography_matches_the_life_table():
    result = quietly(RATES, **TWO)
    growth, other = np.roots([1, -0.6, -0.32])
    ages = np.arange(2, 400)
    births = 0.4 * 0.6 ** (ages - 2) * 0.8
    expected = [
        -growth / other,
        births.sum(),
        np.log(0.8) / np.log(growth),
        np.sum(ages * births / growth**ages),
    ]
    assert list(result.tables()["demography"]["mean"]) == pytest.approx(expected)
    stages = result.tables()["stages"]
    assert stages["stable_share"][0] == pytest.approx(0.8 / (0.8 + growth))
    assert stages["reproductive_value"][1] / stages["reproductive_value"][0] == pytest.approx(growth / 0.4)
    assert quietly(RATES | {"F": 1}, **TWO).tables()["demography"]["mean"][2] == pytest.approx(3.5)


@pytest.mark.parametrize(("change", "undefined"), [({"S": 1}, "R0"), ({"F": 0}, "generation_time")])
def test_what_is_undefined_says_why(change, undefined):
    row = quietly(RATES | change, **TWO).tables()["demography"].set_index("measure").loc[undefined]
    assert np.isnan(row["mean"])
    assert row["note"].startswith("undefined: some animals never die, none reproduce")


@pytest.mark.parametrize(
    ("immigration", "arrive"),
    [({"number": 7}, 7), ({"share": 0.1}, 15), ({"newcomers": 0.2, "among": ["adult"]}, 20)],
)
def test_each_form_of_immigration(immigration, arrive):
    # 80 young are born and 80 adults survive; 20 newcomers are a fifth of the 100 adults that there then are.
    result = quietly(RATES, **TWO, initial=[50, 100], immigration=immigration)
    sizes = result.draws["population"].to_numpy().ravel()
    assert sizes[1] == pytest.approx(160 + arrive)
    assert result.lambda_.item() == pytest.approx(np.roots([1, -0.6, -0.32])[0])
    if "number" not in immigration:
        assert result.draws["lambda_with_immigration"].item() == pytest.approx(sizes[-1] / sizes[-2])


def test_newcomers_from_a_fit_and_the_share_that_is_needed():
    new, survival = posterior(0.1, 0.2, parameter="newcomers"), posterior(0.7, 0.8)
    asked = {"from": "newcomers", "period": "late"}
    result = quietly(
        {"S": survival}, matrix=[["S"]], fit=Fit(new), immigration=asked, solve=[{"rate": "immigration"}]
    )
    assert result.draws["lambda_with_immigration"].to_numpy() == pytest.approx(
        (survival / (1 - new)).to_numpy()
    )
    assert result.tables()["solutions"]["lower"][0] == pytest.approx((1 - survival).quantile(0.025))


def test_solving_reports_the_draws_that_have_no_solution():
    f = posterior(0.0, 0.4)
    rates = {"F": f, "S": {"mean": 0.5, "kind": "probability"}}
    result = quietly(rates, matrix=[["S + F"]], solve=[{"rate": "S", "target": 1.1}])
    row = result.tables()["solutions"].iloc[0]
    assert [row["p_solved"], row["mean"]] == pytest.approx(
        [(f > 0.1).mean().item(), 1.1 - f.where(f > 0.1).mean().item()]
    )
    assert codes(result) == ["unsolved-draws"]


def test_demographic_stochasticity_has_the_right_distribution():
    options = {"fecundity": ["F"], "demographic": True, "initial": 20, "years": 5, "draws": 20_000}
    dying = quietly({"S": 0.8, "F": 0}, matrix=[["S + F"]], thresholds=[5], **options)
    assert dying.tables()["risk"]["probability"][5] == pytest.approx(
        stats.binom.cdf(4, 20, 0.8**5), abs=0.011
    )
    assert dying.tables()["halving"]["median"][0] == 3
    sizes = quietly(RATES, **TWO | options | {"initial": [10, 10]}).draws["population"].sel(year=1)
    assert sizes.mean() == pytest.approx(18, abs=4 * (12.8 / 20_000) ** 0.5)
    assert sizes.var() == pytest.approx(8 + 2.4 + 2.4, rel=0.045)


def test_periods_share_draws_and_contributions_add_up():
    draws = {"early": posterior(0.7, 0.8, calendar=[2000]), "late": posterior(0.5, 0.7, calendar=[2005])}

    class Periods:
        def draws(self, parameter, where):
            return draws[where["period"]]

    rates = {"S": {"from": "phi", "period": "early"}, "F": normal(1.3, 0.1)}
    late = {"set": {"S": {"from": "phi", "period": "late"}}, "scale": {"F": 1.2}}
    settings = {"matrix": [["S * F"]], "scenarios": {"late": late}}
    result = quietly(rates, fit=Periods(), **settings)
    before, after, f = (x.to_numpy().ravel() for x in (*draws.values(), result.draws["F"]))
    assert result.scenarios.sel(scenario="late").to_numpy().ravel() == pytest.approx(1.2 * f * after)
    expected = [np.mean((after - before) * 1.1 * f), np.mean(0.2 * f * (before + after) / 2), 0]
    assert list(result.tables()["contributions"]["contribution"]) == pytest.approx(expected, abs=1e-12)
    alone = lambda_draws(ProjectionOptions(rates=rates, **settings), FitsAndFiles(Periods(), Path(), ""), 1)
    xr.testing.assert_allclose(alone, result.lambda_)


def test_a_baseline_tuned_in_each_draw_gives_the_effect_of_a_change():
    p = posterior(0.15, 0.25)
    rates = PARACAS | {"P_Ao": p, "S_AN": {"mean": 0.894, "sd": 0.02}}
    then = {"set": {"P_Ao": 0.01, "S_J": {"tune": 1.0, "each_draw": True}}}
    scenarios = {"then": then, "now": {"base": "then", "restore": ["P_Ao"]}}
    result = quietly(rates, life_cycle="over-summering", scenarios=scenarios)
    assert result.scenarios.sel(scenario="then").to_numpy() == pytest.approx(1, abs=1e-10)
    one = PARACAS | {"S_AN": result.draws["S_AN"][1, 7].item()}
    tuned = quietly(one | {"P_Ao": 0.01, "S_J": {"tune": 1.0}}, life_cycle="over-summering").tuning.value
    twin = quietly(one | {"P_Ao": p[1, 7].item(), "S_J": tuned}, life_cycle="over-summering")
    assert result.scenarios.sel(scenario="now")[1, 7].item() == pytest.approx(twin.lambda_.item())


def test_variance_shares_group_correlated_rates():
    x, y = np.random.default_rng(0).normal(size=(2, 20_000))
    a, b = (xr.DataArray(0.3 + 0.02 * z, dims="draw") for z in (x, -0.5 * x + 0.75**0.5 * y))
    table = quietly({"a": a, "b": b, "c": normal(0.3, 0.04)}, matrix=[["a + b + c"]], years=1).tables()[
        "uncertainty"
    ]
    assert list(table["rates"]) == ["c", "a, b"]
    assert (np.abs(table["share"] - [0.8, 0.2]) < table["upper"] - table["lower"]).all()


def test_clipped_years_and_given_years():
    rate = {"mean": 0.9, "kind": "probability", "year_spread": 0.5}
    years = np.minimum(0.9 * np.linspace(0.5, 1.5, 100_001), 1)
    result = quietly({"S": rate}, matrix=[["S"]], draws=500)
    assert result.lambda_stochastic.mean() == pytest.approx(stats.gmean(years), abs=0.001)
    hindcast = {"counts": {2000: 100, 2002: 50}}
    result = quietly({"S": {"by_year": {2000: 0.5, 2001: 0.9}}}, matrix=[["S"]], hindcast=hindcast, draws=100)
    assert result.lambda_.to_numpy() == pytest.approx(0.7)
    assert list(result.tables()["hindcast"]["upper"]) == pytest.approx([100, 50, 45])


def test_draws_from_files_stay_paired(tmp_path):
    winter = posterior(0.8, 1.0)
    both = xr.concat([winter, 0.72 / winter], pd.Index(["winter", "summer"], name="season"))
    both.to_dataset(name="phi").to_netcdf(tmp_path / "other.nc", group="posterior", engine="h5netcdf")
    both.to_dataframe("phi").sample(frac=1, random_state=0).to_csv(tmp_path / "other.csv")
    for files in (["other.nc"] * 2, ["other.nc", "other.csv"]):
        rates = {
            season: {"file": tmp_path / file, "variable": "phi", "where": {"season": season}}
            for season, file in zip(("winter", "summer"), files, strict=True)
        }
        result = quietly(rates, matrix=[["winter * summer"]])
        assert result.lambda_.to_numpy() == pytest.approx(0.72)
        assert len(result.checksums) == len(set(files))
    with pytest.raises(resight.InputError, match="more than one row"):
        quietly({"S": {"file": tmp_path / "other.csv", "variable": "phi"}}, matrix=[["S"]])


def test_a_saved_fit(tmp_path):
    fitted = fit(simulated(animals=300, years=[2001, 2006], phi=0.7, sightings=1), "1", "1", "ml")
    fitted.save(tmp_path / "fit.nc")
    saved = quietly({"S": {"from": "phi", "file": tmp_path / "fit.nc"}}, matrix=[["S"]])
    assert saved.lambda_.to_numpy() == pytest.approx(fitted.draws("phi", {}).to_numpy())


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"immigration": 7}, "give one of"),
        ({"immigration": {"number": 7}}, "Give initial"),
        ({"immigration": {"newcomers": 0.1}}, "which stages are the adults"),
        ({"immigration": {"share": 0.1, "into": "old"}}, 'no stage "old"'),
        ({"horizons": [60]}, "Set years = 60"),
        ({"derived": {"a": "b", "b": "a"}}, "depend on themselves"),
        ({"derived": {"S": "J"}}, "S is derived"),
        ({"scenarios": {"a": {"base": "b"}}}, 'no earlier scenario "b"'),
        ({"scenarios": {"a": {"scale": {"s": 2}}}}, 'Did you mean "S"'),
        ({"scenarios": {"a": {"scale": {"S": 2}}}}, 'scenario "a": survival out of adult'),
        ({"hindcast": {"counts": {1: 5, 3: 5}, "known": {"S": {3: 0.5}}}}, "outside 1 to 2"),
        (
            {"matrix": None, "seasonal_matrices": [{"name": "a", "matrix": [["F", "J", "S"]] * 2}]},
            "rows of 2 entries",
        ),
        (
            {
                "matrix": None,
                "seasonal_matrices": [{"name": x, "matrix": [["-F", 0], ["-J", "-S"]]} for x in "ab"],
            },
            "negative",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_named(settings, message):
    with pytest.raises(resight.InputError, match=re.escape(message)):
        quietly(RATES, **TWO | settings)


def test_every_analysis_has_its_figure_under_a_fixed_name():
    scenarios = {
        "../a": {"scale": {"F": 0.9, "J": 0.9}},
        "b": {"halve": True},
        "c": {"sweep": {"S": [0.5, 0.6]}},
    }
    rates = RATES | {"F": normal(0.8, 0.05), "J": {"uniform": [0.3, 0.5]}}
    more = {"thresholds": [0.5], "hindcast": {"counts": {2000: 9, 2003: 7}}, "draws": 200}
    figures = growth_figures(quietly(rates, **TWO, scenarios=scenarios, **more))
    new = ["uncertainty", "scenarios", "scenarios-1", "scenarios-2", "contributions-1", "risk", "hindcast"]
    assert list(figures) == ["lambda", "elasticity", *new[:-2], "trend", *new[-2:]]
    for stem in new:
        ax = Figure().subplots()
        figures[stem][1](ax)
        assert "apparent survival" in ax.texts[-1].get_text().replace("\n", " ")
