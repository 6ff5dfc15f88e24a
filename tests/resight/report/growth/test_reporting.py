"""Whose lambda it is, and what is reported beside it."""

import json

import numpy as np
import pytest
from scipy import stats

from estimation.messages import InputError
from resight.report.growth.methods import methods
from tests.helpers import run
from tests.projection.helpers import PLOVER, codes, phi, posterior, quietly, sandpipers

FEMALES = {"matrix": [[0, "0.5 * R"], ["J", "S"]], "stages": ["young", "female"], "fecundity": ["R"]}
BOTH = {
    "matrix": [["S_m", 0, "0.5 * R * J"], [0, 0, "0.5 * R"], [0, "J", "S"]],
    "stages": ["male", "young", "female"],
    "fecundity": ["R"],
}
RATES = {"R": 0.6, "J": {"dist": "beta", "mean": 0.4, "year_sd": 0.1}, "S": posterior(0.6, 0.75)}


@pytest.mark.parametrize("males", [0.3, 0.95, posterior(0.95, 0.95) - posterior(0, 0.3).roll(draw=1)])
@pytest.mark.parametrize(
    "more",
    [
        {},
        {"rates": {"R": {"tune": 0.8}}},
        {"rates": {"R": {"tune": 0.8, "each_draw": True}}},
        {"lambda_definition": "geometric-yearly"},
        {"immigration": {"newcomers": 0.02, "among": ["female"]}},
    ],
)
def test_males_change_nothing_that_is_said_of_lambda(males, more):
    questions = {
        "solve": [{"rate": "S", "target": 0.85}],
        "scenarios": {"poor": {"scale": {"S": 0.8}, "sensitivity": True}},
        "stochastic_years": 80,
        "years": 10,
    } | more
    rates = RATES | questions.pop("rates", {})
    alone, both = quietly(rates, **FEMALES, **questions), quietly(rates | {"S_m": males}, **BOTH, **questions)
    for name in {"lambda", "lambda_stochastic", "lambda_scenario", "lambda_with_immigration"} & set(
        alone.draws
    ):
        assert both.draws[name].to_numpy() == pytest.approx(alone.draws[name].to_numpy())
    slopes = both.draws["sensitivity"]
    assert slopes.sel(rate=alone.draws["rate"]).to_numpy() == pytest.approx(
        alone.draws["sensitivity"].to_numpy()
    )
    assert (slopes.sel(rate="S_m") == 0).all()
    for name, column in (("solutions", "mean"), ("contributions", "contribution")):
        assert list(both.tables()[name][column]) == pytest.approx(list(alone.tables()[name][column]))
    assert list(both.tables()["demography"]["mean"][1:]) == pytest.approx(
        list(alone.tables()["demography"]["mean"][1:])
    )
    assert both.headline()[0].startswith("Lambda of the breeders (young, female) is")
    assert codes(both).count("reducible") == 1


def test_the_stable_structure_has_males_where_they_keep_pace():
    rates = {"R": 0.6, "J": 0.4, "S": 0.7}
    result = quietly(rates | {"S_m": 0.6}, **BOTH)
    roots, vectors = np.linalg.eig([[0.6, 0, 0.12], [0, 0, 0.3], [0, 0.4, 0.7]])
    stable = vectors[:, roots.argmax()]
    assert list(result.tables()["stages"]["stable_share"]) == pytest.approx(stable / stable.sum())
    assert "outlast" not in result.warnings[0]
    outlasted = quietly(rates | {"S_m": 0.95}, **BOTH)
    assert list(outlasted.tables()["stages"]["stable_share"]) == pytest.approx(
        [0, *stable[1:] / stable[1:].sum()]
    )
    assert "outlast" in outlasted.warnings[0]


def test_a_second_group_of_breeders_still_counts_and_without_fecundity_the_remedy_is_named():
    rates = {"F": 0.1, "S": 0.7, "T": 0.85}
    sites = quietly(rates, matrix=[["S + F", 0], [0.1, "T + F"]], fecundity=["F"])
    assert sites.lambda_.item() == pytest.approx(0.95)
    assert "males or past breeding, list" in quietly(rates, matrix=[["S + F", 0], ["F", "T"]]).warnings[0]


LIFE = {"F": 0.6, "S_juv": 0.35, "S_ad": {"dist": "beta", "mean": 0.8, "sd": 0.02}}


def test_a_quantity_that_is_only_reported_reaches_every_output(tmp_path):
    projection = {
        "matrix": PLOVER,
        "rates": LIFE,
        "derived": {"life_expectancy": "-1 / log(S_ad)"},
        "draws": 40_000,
    }
    results = run({"seed": 1, "projection": projection | {"years": 1}}, tmp_path)
    survival = stats.beta(0.8 * 399, 0.2 * 399)
    exact = [survival.expect(lambda s: -1 / np.log(s)), *-1 / np.log(survival.ppf([0.025, 0.975]))]
    assert exact == pytest.approx([4.53, 3.63, 5.65], abs=0.01)
    found = json.loads((tmp_path / "summary.json").read_text())["projection"]["derived"]["life_expectancy"]
    assert [found[key] for key in ("mean", "lower", "upper")] == pytest.approx(exact, abs=0.04)
    assert f"life_expectancy,{found['mean']:.10g}" in (tmp_path / "derived.csv").read_text()
    assert f"life_expectancy is {found['mean']:.3g} (95%" in " ".join(repr(results).split())
    assert "-1 / log(S_ad)" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "life_expectancy" not in set(results.tables()["sensitivity"]["rate"])


def test_reported_quantities_may_use_each_other_lambda_and_rates_of_their_own():
    derived = {
        "F": "eggs / 2",
        "recruits": "F * S_juv",
        "lost": "pairs * (1 - lambda) + recruits",
        "no": "1 / 0",
    }
    rates = {"eggs": 1.0, "S_juv": posterior(0.2, 0.4, calendar=[2000, 2001]), "S_ad": 0.7, "pairs": 100}
    result = quietly(rates, matrix=PLOVER, derived=derived)
    table, recruits = result.tables()["derived"].set_index("quantity"), 0.5 * rates["S_juv"].mean("year")
    assert result.draws["lost"].to_numpy() == pytest.approx((100 * (0.3 - recruits) + recruits).to_numpy())
    assert table["in_matrix"].to_dict() == {"F": True, "recruits": False, "lost": False, "no": False}
    assert table["note"]["no"].startswith("undefined")
    json.dumps(result.summary(), allow_nan=False)
    with pytest.raises(InputError, match=r'uses "S_add", which has no value\. Did you mean "S_ad"'):
        quietly(LIFE, matrix=PLOVER, derived={"life": "1 / (1 - S_add)"})


def test_life_expectancy_by_stage_sums_the_life_table():
    options = {"matrix": [[0, "F"], ["J", "S"]], "fecundity": ["F"]}
    stages = quietly({"F": 1, "J": 0.4, "S": 0.8}, **options).tables()["stages"]
    adult = np.sum(0.8 ** np.arange(500))
    assert list(stages["life_expectancy"]) == pytest.approx([1 + 0.4 * adult, adult])
    assert quietly({"F": 1, "J": 0.4, "S": 1}, **options).tables()["stages"]["life_expectancy"].isna().all()


def test_what_a_rate_covers_is_said_in_words():
    covers = "the year from marking: 6 months as juvenile, then 6 months as adult"
    survival = phi(0.3, 1.0).assign_attrs(covers=covers)
    result = quietly(LIFE | {"S_juv": survival}, matrix=PLOVER)
    assert list(result.tables()["rates"]["covers"]) == ["", covers, ""]
    assert f"S_juv covers {covers}." in set(result.headline()) & set(methods(result))
    assert f"S_JN covers 6 months at the average risk of {covers}." in sandpipers(S_JN=survival).headline()
