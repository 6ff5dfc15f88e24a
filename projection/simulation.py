"""Populations stepped through the years: trajectories, and the long-run stochastic growth rate."""

from collections.abc import Iterator, Mapping
from itertools import islice, repeat
from typing import NamedTuple

import numpy as np

from projection.eigen import Dominant, mean_matrices
from projection.expressions import Values
from projection.life_cycle import LifeCycle
from projection.messages import Note, ProjectionError, at
from projection.rates import Rates
from projection.validity import check_survival, checked_matrices

BURN_IN, BATCHES, BATCH_YEARS = 60, 8, 60


class StochasticGrowth(NamedTuple):
    """Each draw's growth rate, and the typical Monte Carlo standard error of one of them."""

    value: np.ndarray
    error: float


def _step(matrices: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Next year's shares, and the year's growth. Sizes are kept apart so that they cannot overflow."""
    numbers = np.einsum("nij,nj->ni", matrices, shares)
    growth = numbers.sum(axis=1)
    return numbers / np.where(growth > 0, growth, 1)[:, None], growth


def _years(life: LifeCycle, rates: Rates, seed: int, purpose: str) -> Iterator[tuple[Values, np.ndarray]]:
    for values in rates.random_years(seed, purpose):
        with at("in a simulated year"):
            matrices = checked_matrices(life, values)
        yield values, matrices


def trajectories(
    life: LifeCycle, rates: Rates, start: np.ndarray, years: int, seed: int, notes: list[Note]
) -> np.ndarray:
    """Total size, shaped (draws, years + 1), from n(t + 1) = A(t) n(t) and `start` (draws, stages)."""
    sizes = np.empty((rates.draws, years + 1))
    sizes[:, 0] = start.sum(axis=1)
    shares = start / sizes[:, :1]
    scatter = any(rate.variation for rate in rates.by_name.values())
    source = (
        _years(life, rates, seed, "trajectory") if rates.vary else repeat(({}, mean_matrices(life, rates)))
    )
    doubts: list[Note] = []
    for year, (values, matrices) in enumerate(islice(source, years), 1):
        if scatter:
            with at("in a simulated year"):
                found = check_survival(life, rates, values)
            doubts = doubts or found
        shares, growth = _step(matrices, shares)
        sizes[:, year] = sizes[:, year - 1] * growth
        if sizes[:, year].max() > 1e250:
            raise ProjectionError(
                f"the population passes 1e250 in year {year}. Check the rates, or project fewer years."
            )
    notes.extend(doubts)
    return sizes


def stochastic_growth(
    life: LifeCycle, rates: Rates, root: Dominant, sensitivities: Mapping[str, np.ndarray], seed: int
) -> StochasticGrowth:
    """lambda_s = exp(E log(N(t + 1) / N(t))) in the long run (Caswell 2001, chapter 14), for each draw.

    The luck of one run of years would pass for uncertainty about lambda_s, so two things remove it.
    Animals are weighted by reproductive value, and each year's first-order effect,
    sum_i (d log lambda / d x_i) (x_i(t) - E x_i), is subtracted. That control variate has expectation 0,
    so the limit is unchanged and the noise that is left is of second order.
    """
    scale = np.where(root.value > 0, root.value, np.inf)
    controls = [
        (name, np.nan_to_num(sensitivities[name]) / scale, rate.expectation)
        for name, rate in rates.by_name.items()
        if rate.by_year or rate.variation
    ]
    # Any positive weights give the same limit; the floor keeps every stage in the count.
    weights = np.nan_to_num(root.reproductive_value, nan=1.0) + 1e-9
    shares = np.full(weights.shape, 1 / len(life.stages))
    source = _years(life, rates, seed, "stochastic growth")
    for _, matrices in islice(source, BURN_IN):
        shares, _ = _step(matrices, shares)
    logs = np.zeros((BATCHES, rates.draws))
    with np.errstate(divide="ignore", invalid="ignore"):
        for batch in logs:
            batch -= np.log(np.sum(weights * shares, axis=1))
            for values, matrices in islice(source, BATCH_YEARS):
                shares, growth = _step(matrices, shares)
                batch += np.log(growth) - sum(slope * (values[name] - mean) for name, slope, mean in controls)
            batch += np.log(np.sum(weights * shares, axis=1))
    # A year that nothing survives makes the long-run rate 0.
    alive = np.isfinite(logs).all(axis=0)
    logs = np.where(alive, logs / BATCH_YEARS, 0)
    mean, variance = logs.mean(axis=0), logs.var(axis=0, ddof=1) / BATCHES
    if not rates.uncertain:
        # The draws are then replicates of one process, which has one growth rate.
        mean, variance, alive = np.full_like(mean, mean.mean()), variance / rates.draws, alive & alive.all()
    value = np.where(alive, np.exp(mean), 0)
    return StochasticGrowth(value, float(np.sqrt(np.mean(value**2 * variance))))
