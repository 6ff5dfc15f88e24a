"""The tables of one life cycle's analyses. Each number is a summary over all draws."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from projection.analysis import Analysis
from projection.attribution import variance_shares
from projection.demography import Measure, demography, life_expectancy
from projection.distributions import Z95
from projection.eigen import Dominant, mean_matrices
from projection.life_cycle import LifeCycle
from projection.quantities import averages
from projection.rates import Rates
from projection.sensitivity import Response, entry_sensitivities, responses
from projection.simulation import yearly_elasticities
from resight.growth.options import ProjectionOptions
from resight.growth.summaries import columns, describe, halving

MEASURES = ["value", "sensitivity", "elasticity"]
COLUMNS = [*MEASURES, *(f"{each}_{limit}" for each in MEASURES for limit in ("lower", "upper"))]


def of_analysis(analysis: Analysis, options: ProjectionOptions, seed: int) -> dict[str, pd.DataFrame]:
    life, rates, root, sizes = analysis.life, analysis.rates, analysis.root, analysis.sizes
    tables = {
        "sensitivity": sensitivity(life, rates, analysis.responses),
        "trajectory": pd.DataFrame([{"year": year} | describe(each) for year, each in enumerate(sizes.T)]),
        "rates": _rates(life, rates),
        "derived": derived(analysis),
        "entries": entries(life, rates, root),
        "stages": pd.DataFrame(
            {"stage": stage} | columns("stable_share", w) | columns("reproductive_value", v)
            for stage, w, v in zip(life.stages, root.structure.T, root.reproductive_value.T, strict=True)
        ),
        "demography": pd.DataFrame(_measure(*item) for item in demography(life, rates, root).items()),
        "horizons": pd.DataFrame(horizons(sizes, options.horizons)),
        "halving": pd.DataFrame([{"years": options.years} | halving(sizes)]),
        "risk": pd.DataFrame(risk(sizes, options.thresholds)),
        "uncertainty": _uncertainty(analysis, seed),
    }
    if life.fecundity is not None:
        lives = pd.DataFrame(columns("life_expectancy", each) for each in life_expectancy(life, rates).T)
        tables["stages"] = tables["stages"].join(lives)
    if analysis.definition != "mean-matrix" and rates.vary:
        yearly = yearly_elasticities(life, rates, options.years, seed)
        more = pd.DataFrame(columns("yearly_elasticity", yearly[:, i, j]) for i, j, _ in life.cells())
        tables["entries"] = tables["entries"].join(more)
    return {name: table for name, table in tables.items() if len(table) or name in ("sensitivity", "rates")}


def _row(*measures: np.ndarray) -> dict[str, float]:
    return {
        k: x
        for name, values in zip(MEASURES, measures, strict=True)
        for k, x in columns(name, values).items()
    }


def sensitivity(life: LifeCycle, rates: Rates, found: Mapping[str, Response]) -> pd.DataFrame:
    values = averages(life, rates, list(found))
    rows = [
        {"rate": name, "derived": name in life.derived} | _row(values[name], *found[name]) for name in found
    ]
    return pd.DataFrame(rows, columns=["rate", *COLUMNS, "derived"])


def entries(life: LifeCycle, rates: Rates, root: Dominant) -> pd.DataFrame:
    """The entries of the yearly matrix that are not 0, then those of any seasonal ones."""
    matrices, slopes = mean_matrices(life, rates), entry_sensitivities(root)
    scale = np.where(root.value > 0, root.value, np.nan)
    rows = []
    for i, j, _ in life.cells():
        value, slope = matrices[:, i, j], slopes[:, i, j]
        place = {"matrix": "year", "from": life.stages[j], "to": life.stages[i]}
        rows.append(place | _row(value, slope, value * slope / scale))
    nodes = [cell.node for cell in life.seasonal]
    values, found = averages(life, rates, nodes), responses(life, rates, root, nodes)
    for cell in life.seasonal:
        place = {"matrix": cell.season, "from": cell.source, "to": cell.target}
        rows.append(place | _row(values[cell.node], *found[cell.node]))
    return pd.DataFrame(rows, columns=["matrix", "from", "to", *COLUMNS])


def horizons(sizes: np.ndarray, years: Sequence[int]) -> list[dict[str, Any]]:
    """The change from the starting size, in percent, at each horizon that is within the projection."""
    last, rows = sizes.shape[1] - 1, []
    for year in sorted({year for year in years if year <= last}) or [last]:
        change = 100 * (sizes[:, year] / sizes[:, 0] - 1)
        summary = {f"percent_{key}": value for key, value in describe(change).items()}
        rows.append({"year": year} | summary | {"p_smaller": float(np.mean(change < -1e-8))})
    return rows


def risk(sizes: np.ndarray, thresholds: Sequence[float]) -> list[dict[str, Any]]:
    """The share of draws that have been below a threshold by each year, and its Monte Carlo error."""
    rows = []
    for threshold in dict.fromkeys(thresholds):
        below = np.logical_or.accumulate(sizes < threshold * (1 - 1e-12), axis=1).mean(axis=0)
        for year, p in enumerate(below):
            error = np.sqrt(p * (1 - p) / len(sizes))
            rows.append({"threshold": threshold, "year": year, "probability": p, "simulation_error": error})
    return rows


def _rates(life: LifeCycle, rates: Rates) -> pd.DataFrame:
    rows = [
        {"rate": name, "sd": float(np.std(rate.average - rate.average[0])), "years_covered": rate.span}
        | {"meaning": life.role(name).meaning, "source": rate.source, "covers": rate.covers}
        | describe(rate.average)
        for name, rate in rates.by_name.items()
    ]
    order = ["rate", "mean", "median", "sd", "lower", "upper", "years_covered", "meaning", "source", "covers"]
    return pd.DataFrame(rows, columns=order).astype({"years_covered": float})


def derived(analysis: Analysis) -> pd.DataFrame:
    """Those that are only reported, then those that the matrix uses."""
    formulas = {**analysis.life.derived, **analysis.life.reported}
    reason = "it is infinite, or takes the root or logarithm of a negative number"
    table = pd.DataFrame(
        _measure(name, Measure(values, formulas[name].text, reason))
        | {"in_matrix": name in analysis.life.derived}
        for name, values in analysis.derived.items()
    )
    return table.rename(columns={"measure": "quantity", "definition": "formula"})


def _measure(name: str, measure: Measure) -> dict[str, Any]:
    missing = np.isnan(measure.values).mean()
    share = "" if missing == 1 else f" in {missing:.2%} of draws"
    note = f"undefined{share}: {measure.reason}" if missing else ""
    return {"measure": name, **describe(measure.values), "definition": measure.definition, "note": note}


def _uncertainty(analysis: Analysis, seed: int) -> pd.DataFrame:
    rows = []
    for share in variance_shares(analysis.life, analysis.rates, seed):
        value, lower, upper = np.clip(share.value + Z95 * share.error * np.array([0, -1, 1]), 0, 1)
        left = float(analysis.root.value.std() * np.sqrt(1 - value))
        rows.append(
            {
                "rates": ", ".join(share.rates),
                "share": value,
                "lower": lower,
                "upper": upper,
                "sd_if_known": left,
            }
        )
    return pd.DataFrame(rows)
