"""The rates that went in, and the quantities that are derived from them."""

import numpy as np
import pandas as pd

from projection.analyses.summaries import describe, measure_row
from projection.plans.outcome import Outcome


def rate_table(outcome: Outcome) -> pd.DataFrame:
    life, rates = outcome.life, outcome.rates
    rows = [
        {"rate": name, "sd": float(np.std(rate.average - rate.average[0])), "years_covered": rate.span}
        | {"meaning": life.role(name).meaning, "source": rate.source, "covers": rate.covers}
        | describe(rate.average)
        for name, rate in rates.by_name.items()
    ]
    order = ["rate", "mean", "median", "sd", "lower", "upper", "years_covered", "meaning", "source", "covers"]
    return pd.DataFrame(rows, columns=order).astype({"years_covered": float})


def derived_table(outcome: Outcome) -> pd.DataFrame:
    """Those that are only reported, then those that the matrix uses."""
    formulas = {**outcome.life.derived, **outcome.life.reported}
    reason = "it is infinite, or takes the root or logarithm of a negative number"
    table = pd.DataFrame(
        measure_row(name, values, formulas[name].text, reason) | {"in_matrix": name in outcome.life.derived}
        for name, values in outcome.derived.items()
    )
    return table.rename(columns={"measure": "quantity", "definition": "formula"})
