"""Projected numbers: by year, at horizons, until they halve, and against thresholds.

Each table is made from total sizes, shaped (draws, years + 1), so scenarios have them too.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from projection.analyses.summaries import describe


def trajectory(sizes: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame({"year": year} | describe(each) for year, each in enumerate(sizes.T))


def horizons(sizes: np.ndarray, years: Sequence[int]) -> pd.DataFrame:
    """The change from the starting size, in percent, at each horizon that is within the projection."""
    last, rows = sizes.shape[1] - 1, []
    for year in sorted({year for year in years if year <= last}) or [last]:
        change = 100 * (sizes[:, year] / sizes[:, 0] - 1)
        summary = {f"percent_{key}": value for key, value in describe(change).items()}
        rows.append({"year": year} | summary | {"p_smaller": float(np.mean(change < -1e-8))})
    return pd.DataFrame(rows)


def risk(sizes: np.ndarray, thresholds: Sequence[float]) -> pd.DataFrame:
    """The share of draws that have been below a threshold by each year, and its Monte Carlo error."""
    rows = []
    for threshold in dict.fromkeys(thresholds):
        below = np.logical_or.accumulate(sizes < threshold * (1 - 1e-12), axis=1).mean(axis=0)
        for year, p in enumerate(below):
            error = np.sqrt(p * (1 - p) / len(sizes))
            rows.append({"threshold": threshold, "year": year, "probability": p, "simulation_error": error})
    return pd.DataFrame(rows)


def halving(sizes: np.ndarray) -> dict[str, float]:
    """The first year at or below half the starting size. A quantile beyond the last year is NaN."""
    halved = sizes <= sizes[:, :1] / 2 * (1 + 1e-12)
    years = np.where(halved.any(axis=1), halved.argmax(axis=1), np.inf)
    found = np.quantile(years, [0.5, 0.025, 0.975], method="inverted_cdf")
    limits = dict(zip(("median", "lower", "upper"), np.where(np.isinf(found), np.nan, found), strict=True))
    return limits | {"p_halved": float(np.isfinite(years).mean())}
