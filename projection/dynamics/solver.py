"""Solves for the value of one rate that gives a target lambda."""

import numpy as np
from scipy.optimize import brentq

from projection.dynamics.eigen import growth_rate
from projection.life_cycles.expressions import Values
from projection.life_cycles.life_cycle import RANGES, LifeCycle
from projection.life_cycles.validity import MAX_ENTRY, ROUNDING
from projection.messages import ProjectionError
from projection.options import Kind
from projection.rates.draws import Rates

_POSITIVE = np.union1d(np.linspace(0, 1, 201), np.geomspace(1e-6, 1e6, 241))


def _growth(life: LifeCycle, rates: Rates, name: str, trials: np.ndarray) -> np.ndarray:
    """Lambda at each trial value, or NaN where that makes the matrix impossible."""

    def possible(values: Values) -> np.ndarray:
        matrices = life.matrices({**values, name: trials})
        return np.where((matrices >= -ROUNDING) & (matrices <= MAX_ENTRY), matrices, np.nan)

    mean, result = rates.mean_over_years(possible), np.full(len(trials), np.nan)
    valid = np.isfinite(mean).all(axis=(1, 2))
    result[valid] = growth_rate(np.maximum(mean[valid], 0), life.renewing)
    return result


def solve_draws(life: LifeCycle, rates: Rates, name: str, target: float, kind: Kind | None) -> np.ndarray:
    """For each draw, the value at which its lambda is `target`; NaN if there is none, or more than one."""
    grid = np.linspace(0, 1, 21)
    if kind != "probability":
        grid = np.union1d(grid, [1 - 1e-9, *np.geomspace(1.5, 1e6, 20)])
        grid = grid if kind == "non-negative" else np.union1d(-grid[1:], grid)
    else:
        # A rate may be undefined at exactly 0 or 1, and the root lie just inside.
        grid = np.union1d(grid, [1e-9, 1 - 1e-9])
    gaps = np.array([_growth(life, rates, name, np.full(rates.draws, x)) - target for x in grid])
    above = gaps >= 0
    crossed = (above[:-1] != above[1:]) & np.isfinite(gaps[:-1] + gaps[1:])
    cell = crossed.argmax(axis=0)
    low, high, falling = grid[cell], grid[cell + 1], above[cell, np.arange(rates.draws)]
    for _ in range(42):
        middle = (low + high) / 2
        short = (_growth(life, rates, name, middle) >= target) == falling
        low, high = np.where(short, middle, low), np.where(short, high, middle)
    return np.where(crossed.sum(axis=0) == 1, (low + high) / 2, np.nan)


def solve(life: LifeCycle, rates: Rates, name: str, target: float, kind: Kind | None) -> float:
    """The one value of `name` at which lambda is `target`, with the other rates at their means.

    Lambda need not be monotonic in a rate, so the whole range is scanned before the root is refined.
    """
    means = rates.at_means()

    def excess(trials: np.ndarray) -> np.ndarray:
        return _growth(life, means, name, trials) - target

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
