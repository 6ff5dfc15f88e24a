"""How lambda responds to each rate, and to each entry of the matrices."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from projection.analyses.summaries import columns
from projection.dynamics.long_run import yearly_elasticities
from projection.dynamics.sensitivity import entry_sensitivities, responses
from projection.plans.outcome import Outcome

MEASURES = ["value", "sensitivity", "elasticity"]
COLUMNS = [*MEASURES, *(f"{each}_{limit}" for each in MEASURES for limit in ("lower", "upper"))]


def rate_table(outcome: Outcome, order: Sequence[str] = ()) -> pd.DataFrame:
    life, found = outcome.life, outcome.responses
    values = outcome.averages(order or list(found))
    rows = [
        {"rate": name, "derived": name in life.derived} | _row(values[name], *found[name]) for name in values
    ]
    return pd.DataFrame(rows, columns=["rate", *COLUMNS, "derived"])


def entry_table(outcome: Outcome) -> pd.DataFrame:
    """The entries of the yearly matrix that are not 0, then those of any seasonal ones."""
    life, rates, root = outcome.life, outcome.rates, outcome.root
    matrices, slopes = outcome.matrices, entry_sensitivities(root)
    scale = np.where(root.value > 0, root.value, np.nan)
    rows = []
    for i, j, _ in life.cells:
        value, slope = matrices[:, i, j], slopes[:, i, j]
        place = {"matrix": "year", "from": life.stages[j], "to": life.stages[i]}
        rows.append(place | _row(value, slope, value * slope / scale))
    nodes = [cell.node for cell in life.seasonal]
    values, found = outcome.averages(nodes), responses(life, rates, root, nodes)
    for cell in life.seasonal:
        place = {"matrix": cell.season, "from": cell.source, "to": cell.target}
        rows.append(place | _row(values[cell.node], *found[cell.node]))
    return pd.DataFrame(rows, columns=["matrix", "from", "to", *COLUMNS])


def entries_with_yearly(outcome: Outcome) -> pd.DataFrame:
    """Where lambda is a mean of yearly eigenvalues, the mean of yearly elasticities goes with it."""
    life, plan, table = outcome.life, outcome.plan, entry_table(outcome)
    if plan.definition == "mean-matrix" or not outcome.rates.vary:
        return table
    yearly = yearly_elasticities(life, outcome.rates, plan.years, outcome.seed)
    return table.join(pd.DataFrame(columns("yearly_elasticity", yearly[:, i, j]) for i, j, _ in life.cells))


def _row(*measures: np.ndarray) -> dict[str, float]:
    return {
        k: x
        for name, values in zip(MEASURES, measures, strict=True)
        for k, x in columns(name, values).items()
    }
