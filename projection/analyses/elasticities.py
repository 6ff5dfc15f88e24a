"""How lambda responds to each rate, and to each entry of the matrices."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from projection.analyses.baseline import Baseline
from projection.analyses.summaries import columns
from projection.dynamics.eigen import Dominant, mean_matrices
from projection.dynamics.long_run import yearly_elasticities
from projection.dynamics.quantities import averages
from projection.dynamics.sensitivity import Response, entry_sensitivities, responses
from projection.life_cycles.life_cycle import LifeCycle
from projection.rates.draws import Rates

MEASURES = ["value", "sensitivity", "elasticity"]
COLUMNS = [*MEASURES, *(f"{each}_{limit}" for each in MEASURES for limit in ("lower", "upper"))]


def rate_table(baseline: Baseline) -> pd.DataFrame:
    return of_rates(baseline.life, baseline.rates, baseline.responses)


def entry_table(baseline: Baseline) -> pd.DataFrame:
    life, rates, options = baseline.life, baseline.rates, baseline.options
    table = of_entries(life, rates, baseline.root)
    if options.lambda_definition == "mean-matrix" or not rates.vary:
        return table
    yearly = yearly_elasticities(life, rates, options.years, baseline.seed)
    return table.join(pd.DataFrame(columns("yearly_elasticity", yearly[:, i, j]) for i, j, _ in life.cells()))


def of_rates(life: LifeCycle, rates: Rates, found: Mapping[str, Response]) -> pd.DataFrame:
    values = averages(life, rates, list(found))
    rows = [
        {"rate": name, "derived": name in life.derived} | _row(values[name], *found[name]) for name in found
    ]
    return pd.DataFrame(rows, columns=["rate", *COLUMNS, "derived"])


def of_entries(life: LifeCycle, rates: Rates, root: Dominant) -> pd.DataFrame:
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


def _row(*measures: np.ndarray) -> dict[str, float]:
    return {
        k: x
        for name, values in zip(MEASURES, measures, strict=True)
        for k, x in columns(name, values).items()
    }
