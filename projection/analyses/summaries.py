"""Draws as the cells of a table: a mean, a median and an equal-tailed 95% interval."""

from typing import Any

import numpy as np


def describe(values: np.ndarray, prefix: str = "") -> dict[str, float]:
    lower, median, upper = map(float, np.quantile(values, [0.025, 0.5, 0.975]))
    # Centring keeps a constant exactly as it was given.
    mean = median + float(np.mean(values - median))
    return {
        f"{prefix}mean": mean,
        f"{prefix}median": median,
        f"{prefix}lower": lower,
        f"{prefix}upper": upper,
    }


def columns(name: str, values: np.ndarray) -> dict[str, float]:
    """The mean under `name`, and its interval beside it."""
    found = describe(values)
    return {name: found["mean"], f"{name}_lower": found["lower"], f"{name}_upper": found["upper"]}


def p_decline(growth: np.ndarray) -> float:
    # A lambda of exactly 1 can be computed a rounding error short of it, and is no decline.
    return float(np.mean(growth < 1 - 1e-11))


def measure_row(name: str, values: np.ndarray, definition: str, reason: str) -> dict[str, Any]:
    """`reason` says why any of the values is NaN."""
    missing = np.isnan(values).mean()
    share = "" if missing == 1 else f" in {missing:.2%} of draws"
    note = f"undefined{share}: {reason}" if missing else ""
    return {"measure": name, **describe(values), "definition": definition, "note": note}
