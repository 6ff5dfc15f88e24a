"""A posterior predictive check on the m-arrays of newly marked and of older birds."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats
from estimation.fitting.result import Result
from estimation.goodness import m_arrays
from estimation.goodness.replicates import replicate, single_state
from estimation.likelihood.mixture import Mixture

_MOST_DRAWS, _LEAST_DRAWS, _WORK = 400, 100, 20_000_000


@dataclass(frozen=True, eq=False)
class Predictive:
    """For each of some draws, the Freeman-Tukey discrepancy of the real data and of data simulated from it."""

    observed: Floats
    replicated: Floats

    @property
    def p_value(self) -> float:
        return float(np.mean(self.replicated >= self.observed))


def predictive(result: Result) -> Predictive:
    model, rng = result.model, np.random.default_rng(result.seed)
    size, observed = len(model.encounters.occasions), m_arrays.observed(model.encounters)
    mixed = isinstance(model.likelihood, Mixture)
    work = size * (model.encounters.animals if mixed else len(single_state(model).nodes))
    draws = int(np.clip(_WORK // work, _LEAST_DRAWS, _MOST_DRAWS))
    thetas = result.flat_theta[np.linspace(0, len(result.flat_theta) - 1, draws).astype(int)]
    if not mixed:
        return Predictive(*np.array(_given_releases(result, thetas, observed, rng)).T)
    # A bird's releases are not independent here, so whole histories are simulated, and compared with their mean.
    copies: list[Floats] = [m_arrays.observed(replicate(model, theta, rng)) for theta in thetas]
    total = np.sum(copies, axis=0)
    shares = total / np.maximum(total.sum(axis=1, keepdims=True), 1)
    first, *rest = (
        _discrepancy(each, shares * each.sum(axis=1, keepdims=True)) for each in (observed, *copies)
    )
    return Predictive(np.full(draws, first), np.array(rest))


def _discrepancy(counts: Floats, expected: Floats) -> float:
    return float(((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum())


def _given_releases(
    result: Result, thetas: Floats, observed: Floats, rng: np.random.Generator
) -> list[tuple[float, float]]:
    expectation, totals, pairs = m_arrays.Expectation(result.model), observed.sum(axis=1), []
    pooling, released, size = expectation.pooling, expectation.released, observed.shape[1]
    for theta in thetas:
        chances = expectation.chances(theta)
        expected = pooling @ chances
        if len(released) <= 20 * size:
            again = (pooling != 0) @ rng.multinomial(
                released.astype(int), chances / chances.sum(axis=1, keepdims=True)
            )
        else:  # With a rate for each bird, their pooled fates are multinomial but for a little less variance.
            again = rng.multinomial(
                totals.astype(int), expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
            )
        pairs.append((_discrepancy(observed, expected), _discrepancy(again, expected)))
    return pairs
