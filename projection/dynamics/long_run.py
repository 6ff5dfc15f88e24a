"""Growth when rates vary between years: the long-run rate, and the conventions of some papers."""

from collections.abc import Iterator, Mapping
from itertools import islice
from typing import NamedTuple

import numpy as np

from projection.dynamics.eigen import Dominant, block, dominant, growth_rate
from projection.dynamics.sensitivity import Response, entry_sensitivities
from projection.life_cycles.expressions import Values
from projection.life_cycles.life_cycle import LifeCycle
from projection.life_cycles.validity import checked_matrices
from projection.messages import at
from projection.options import Definition
from projection.rates.draws import Rates

BURN_IN, BATCHES = 60, 8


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
    place = rates.simulated_year
    for values in rates.random_years(seed, purpose):
        with at(place):
            matrices = checked_matrices(life, values)
        yield values, matrices


def yearly_growth(life: LifeCycle, rates: Rates, definition: Definition, years: int, seed: int) -> np.ndarray:
    """Each draw's mean of the eigenvalues of simulated years."""
    yearly = (
        growth_rate(matrices, life.renewing)
        for _, matrices in islice(_years(life, rates, seed, "trajectory"), years)
    )
    if definition == "arithmetic-yearly":
        return sum(yearly, np.zeros(rates.draws)) / years
    with np.errstate(divide="ignore"):
        return np.exp(sum(map(np.log, yearly), np.zeros(rates.draws)) / years)


def yearly_elasticities(life: LifeCycle, rates: Rates, years: int, seed: int) -> np.ndarray:
    """Each entry's elasticity in each year's own matrix, averaged over the years in which it is defined."""
    total, count = np.zeros((rates.draws, len(life.stages), len(life.stages))), np.zeros((rates.draws, 1, 1))
    with np.errstate(all="ignore"):
        for _, matrices in islice(_years(life, rates, seed, "trajectory"), years):
            root = dominant(matrices, life.renewing)
            found = entry_sensitivities(root) * matrices / root.value[:, None, None]
            defined = np.isfinite(found).all(axis=(1, 2), keepdims=True)
            total += np.where(defined, found, 0)
            count += defined
        return total / count


def stochastic_growth(
    life: LifeCycle,
    rates: Rates,
    root: Dominant,
    responses: Mapping[str, Response],
    seed: int,
    years: int,
) -> StochasticGrowth:
    """lambda_s = exp(E log(N(t + 1) / N(t))) in the long run (Caswell 2001, chapter 14), for each draw.

    The luck of one run of years would pass for uncertainty about lambda_s, so two things remove it.
    Animals are weighted by reproductive value, and each year's first-order effect,
    sum_i (d log lambda / d x_i) (x_i(t) - E x_i), is subtracted. That control variate has expectation 0,
    so the limit is unchanged and the noise that is left is of second order.
    """
    batch_years = -(-years // BATCHES)
    scale = np.where(root.value > 0, root.value, np.inf)
    controls = [
        (name, np.nan_to_num(responses[name].sensitivity) / scale, rate.expectation)
        for name, rate in rates.by_name.items()
        if rate.by_year or rate.variation
    ]
    # Any positive weights give the same limit; the floor keeps every stage in the count.
    weights = np.nan_to_num(root.reproductive_value[:, life.renewing or slice(None)], nan=1.0) + 1e-9
    shares = np.full(weights.shape, 1 / weights.shape[1])
    source = ((x, block(each, life.renewing)) for x, each in _years(life, rates, seed, "stochastic growth"))
    for _, matrices in islice(source, BURN_IN):
        shares, _ = _step(matrices, shares)
    logs = np.zeros((BATCHES, rates.draws))
    with np.errstate(divide="ignore", invalid="ignore"):
        for batch in logs:
            batch -= np.log(np.sum(weights * shares, axis=1))
            for values, matrices in islice(source, batch_years):
                shares, growth = _step(matrices, shares)
                batch += np.log(growth) - sum(slope * (values[name] - mean) for name, slope, mean in controls)
            batch += np.log(np.sum(weights * shares, axis=1))
    # A year that nothing survives makes the long-run rate 0.
    alive = np.isfinite(logs).all(axis=0)
    logs = np.where(alive, logs / batch_years, 0)
    mean, variance = logs.mean(axis=0), logs.var(axis=0, ddof=1) / BATCHES
    if not rates.uncertain:
        # The draws are then replicates of one process, which has one growth rate.
        mean, variance, alive = np.full_like(mean, mean.mean()), variance / rates.draws, alive & alive.all()
    value = np.where(alive, np.exp(mean), 0)
    return StochasticGrowth(value, float(np.sqrt(np.mean(value**2 * variance))))
