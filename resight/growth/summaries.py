"""Draws as a mean, a median and an equal-tailed 95% interval, and numbers as words."""

import numpy as np

from projection.trajectories import first_year

# A lambda of exactly 1 can be computed a rounding error short of it, and is no decline.
DECLINE = 1 - 1e-11


def describe(values: np.ndarray) -> dict[str, float]:
    lower, median, upper = map(float, np.quantile(values, [0.025, 0.5, 0.975]))
    # Centring keeps a constant exactly as it was given.
    mean = median + float(np.mean(values - median))
    return {"mean": mean, "median": median, "lower": lower, "upper": upper}


def columns(name: str, values: np.ndarray) -> dict[str, float]:
    """The mean under `name`, and its interval beside it."""
    found = describe(values)
    return {name: found["mean"], f"{name}_lower": found["lower"], f"{name}_upper": found["upper"]}


def halving(sizes: np.ndarray) -> dict[str, float]:
    """The first year at or below half the starting size. A quantile beyond the last year is NaN."""
    years = first_year(sizes <= sizes[:, :1] / 2 * (1 + 1e-12))
    found = np.quantile(years, [0.5, 0.025, 0.975], method="inverted_cdf")
    limits = dict(zip(("median", "lower", "upper"), np.where(np.isinf(found), np.nan, found), strict=True))
    return limits | {"p_halved": float(np.isfinite(years).mean())}


def probability(p: float) -> str:
    """A share of draws in words that never claim certainty."""
    return "over 0.99" if p > 0.99 else "under 0.01" if p < 0.01 else f"{p:.2f}"


def size(number: float) -> str:
    if 0 < number < 0.001:
        return "less than 0.001"
    return f"{number:,.0f}" if 100 <= number < 1e9 else f"{number:.3g}"
