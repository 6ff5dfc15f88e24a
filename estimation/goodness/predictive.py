"""A posterior predictive check on the m-arrays of newly marked and of older birds."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit

from estimation.fitting.result import Result
from estimation.goodness.replicates import first_nodes, replicate, single_state
from estimation.likelihood.mixture import Mixture
from estimation.likelihood.packing import Floats
from estimation.timeline.encounters import NEVER, Encounters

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
    size, observed = len(model.encounters.occasions), _m_arrays(model.encounters)
    mixed = isinstance(model.likelihood, Mixture)
    work = size * (model.encounters.animals if mixed else len(model.plain.nodes))
    draws = int(np.clip(_WORK // work, _LEAST_DRAWS, _MOST_DRAWS))
    thetas = result.flat_theta[np.linspace(0, len(result.flat_theta) - 1, draws).astype(int)]
    if not mixed:
        return Predictive(*np.array(_given_releases(result, thetas, observed, rng)).T)
    # A bird's releases are not independent here, so whole histories are simulated, and compared with their mean.
    copies: list[Floats] = [_m_arrays(replicate(model, theta, rng)) for theta in thetas]
    total = np.sum(copies, axis=0)
    shares = total / np.maximum(total.sum(axis=1, keepdims=True), 1)
    first, *rest = (
        _discrepancy(each, shares * each.sum(axis=1, keepdims=True)) for each in (observed, *copies)
    )
    return Predictive(np.full(draws, first), np.array(rest))


def _discrepancy(counts: Floats, expected: Floats) -> float:
    return float(((np.sqrt(counts) - np.sqrt(expected)) ** 2).sum())


def _m_arrays(encounters: Encounters) -> Floats:
    """Releases (those of new birds, then of old) by the number of occasions to the next sighting, or 0 for never."""
    releases, size = encounters.releases, len(encounters.occasions)
    row = (releases.start != encounters.first[releases.row]) * size + releases.start
    lag = np.where(releases.end == NEVER, 0, releases.end - releases.start)
    return (
        np.bincount(row * size + lag, releases.count, 2 * size * size).reshape(2 * size, size).astype(float)
    )


def _given_releases(
    result: Result, thetas: Floats, observed: Floats, rng: np.random.Generator
) -> list[tuple[float, float]]:
    model, size = result.model, observed.shape[1]
    plain, nodes = single_state(model), model.plain.nodes
    new = np.bincount(first_nodes(model), model.encounters.records.count, len(nodes))
    released = np.concatenate(
        [new, np.bincount(plain.segments.start, plain.segments.count, len(nodes)) - new]
    )
    released[[0, len(nodes)]] = 0
    old, start = np.divmod(np.flatnonzero(released), len(nodes))
    released, occasion = released[released > 0], np.zeros(len(nodes), dtype=int)
    for k, layer in enumerate(reversed(nodes.layers)):
        occasion[layer] = size - 2 - k
    pooling = sparse.csr_array(
        (released, (old * size + occasion[start], np.arange(len(start)))), (2 * size, len(start))
    )
    path = [start]
    for _ in range(size - 2):
        path.append(nodes.next[path[-1]])
    steps, totals, pairs = np.array(path).T, observed.sum(axis=1), []
    for theta in thetas:
        eta = model.predictor.eta(theta)
        lives, p = np.exp(plain.log_survival(eta)), expit(eta[plain.node_p])
        lives[0] = 0
        seen = (lives * p)[steps]
        seen[:, 1:] *= np.cumprod((lives * (1 - p))[steps[:, :-1]], axis=1)
        chances = np.column_stack([np.maximum(1 - seen.sum(axis=1), 0), seen])
        expected = pooling @ chances
        if len(start) <= 20 * size:
            again = (pooling != 0) @ rng.multinomial(
                released.astype(int), chances / chances.sum(axis=1, keepdims=True)
            )
        else:  # With a rate for each bird, their pooled fates are multinomial but for a little less variance.
            again = rng.multinomial(
                totals.astype(int), expected / np.maximum(expected.sum(axis=1, keepdims=True), 1e-300)
            )
        pairs.append((_discrepancy(observed, expected), _discrepancy(again, expected)))
    return pairs
