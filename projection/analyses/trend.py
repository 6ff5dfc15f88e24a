"""Projected numbers: by year, at horizons, until they halve, and against thresholds."""

import numpy as np
import pandas as pd

from projection.analyses.summaries import describe
from projection.plans.outcome import Outcome


def trajectory(outcome: Outcome) -> pd.DataFrame:
    return pd.DataFrame({"year": year} | describe(each) for year, each in enumerate(outcome.sizes.T))


def horizons(outcome: Outcome) -> pd.DataFrame:
    """The change from the starting size, in percent, at each horizon that is within the projection."""
    sizes, last, rows = outcome.sizes, outcome.plan.years, []
    for year in sorted({year for year in outcome.options.horizons if year <= last}) or [last]:
        change = 100 * (sizes[:, year] / sizes[:, 0] - 1)
        rows.append(
            {"year": year} | describe(change, "percent_") | {"p_smaller": float(np.mean(change < -1e-8))}
        )
    return pd.DataFrame(rows)


def risk(outcome: Outcome) -> pd.DataFrame:
    """The share of draws that have been below a threshold by each year, and its Monte Carlo error."""
    sizes, rows = outcome.sizes, []
    for threshold in dict.fromkeys(outcome.options.thresholds):
        below = np.logical_or.accumulate(sizes < threshold * (1 - 1e-12), axis=1).mean(axis=0)
        for year, p in enumerate(below):
            error = np.sqrt(p * (1 - p) / len(sizes))
            rows.append({"threshold": threshold, "year": year, "probability": p, "simulation_error": error})
    return pd.DataFrame(rows)


def halving(outcome: Outcome) -> pd.DataFrame:
    """The first year at or below half the starting size. A quantile beyond the last year is NaN."""
    halved = outcome.sizes <= outcome.sizes[:, :1] / 2 * (1 + 1e-12)
    years = np.where(halved.any(axis=1), halved.argmax(axis=1), np.inf)
    found = np.quantile(years, [0.5, 0.025, 0.975], method="inverted_cdf")
    limits = dict(zip(("median", "lower", "upper"), np.where(np.isinf(found), np.nan, found), strict=True))
    return pd.DataFrame([{"years": outcome.plan.years, **limits, "p_halved": np.isfinite(years).mean()}])
