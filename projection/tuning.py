"""Solves for the value of one rate that gives a target lambda."""

import numpy as np
from scipy.optimize import brentq

from projection.eigen import growth_rate
from projection.life_cycle import RANGES, Kind, LifeCycle
from projection.messages import ProjectionError
from projection.rates import Rates
from projection.validity import MAX_ENTRY, ROUNDING

_POSITIVE = np.union1d(np.linspace(0, 1, 201), np.geomspace(1e-6, 1e6, 241))


def solve(life: LifeCycle, rates: Rates, name: str, target: float, kind: Kind | None) -> float:
    """The one value of `name` at which lambda is `target`, with the other rates at their means.

    Lambda need not be monotonic in a rate, so the whole range is scanned before the root is refined.
    """
    years = list(rates.at_means().fitted_years())

    def excess(trials: np.ndarray) -> np.ndarray:
        total = np.zeros((len(trials), len(life.stages), len(life.stages)))
        for values in years:
            matrices = life.matrices({**values, name: trials})
            total += np.where((matrices >= -ROUNDING) & (matrices <= MAX_ENTRY), matrices, np.nan)
        valid = np.isfinite(total).all(axis=(1, 2))
        result = np.full(len(trials), np.nan)
        result[valid] = growth_rate(total[valid] / len(years)) - target
        return result

    low, high = RANGES[kind]
    grid = np.union1d(-_POSITIVE[1:], _POSITIVE)
    grid = grid[(grid >= low) & (grid <= high)]
    gaps = excess(grid)
    if np.isnan(gaps).all():
        raise ProjectionError(
            "whatever its value, an entry of the matrix is negative or undefined. Check them."
        )
    signs = np.sign(np.where(np.abs(gaps) < 1e-14, 0, gaps))
    roots = list(grid[signs == 0])
    for i in np.flatnonzero(signs[:-1] * signs[1:] < 0):
        roots.append(brentq(lambda x: excess(np.array([x]))[0], grid[i], grid[i + 1], xtol=1e-15))
    if not roots:
        tried = grid[~np.isnan(gaps)]
        raise ProjectionError(
            f"no value gives lambda = {target:g}. From {name} = {tried[0]:g} to {tried[-1]:g}, lambda stays "
            f"between {np.nanmin(gaps) + target:.4g} and {np.nanmax(gaps) + target:.4g}. "
            "Check the other rates, or tune a different one."
        )
    if len(roots) > 1:
        raise ProjectionError(
            f"more than one value gives lambda = {target:g} ({min(roots):.4g} and {max(roots):.4g}). "
            "Give the one you mean as a constant, or narrow the range with kind."
        )
    return float(roots[0])
