"""Which rates lie behind a difference in lambda, and behind the uncertainty of lambda."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from projection.eigen import dominant, growth_rate, mean_matrices
from projection.life_cycle import LifeCycle
from projection.rates import Rates, stream
from projection.sensitivity import entry_sensitivities

CORRELATED = 0.1
# Groups times draws times stages cubed: a few seconds of work.
BUDGET = 2e9


def contributions(life: LifeCycle, before: Rates, after: Rates) -> dict[str, np.ndarray]:
    """A life table response experiment: (x_after - x_before) times the sensitivity to x, for each draw.

    The usual sensitivity at the midpoint (Caswell 2001, chapter 10) is replaced by its mean along the line
    between the two sets of rates, by Gauss-Legendre quadrature, so that the parts add up to the difference.
    Rates are at their means over the years.
    """
    start = {name: before.by_name[name].average for name in life.rates}
    change = {name: after.by_name[name].average - start[name] for name in life.rates}
    parts = {name: np.zeros(before.draws) for name in life.rates if change[name].any()}
    for node, weight in zip(*np.polynomial.legendre.leggauss(8), strict=True) if parts else ():
        values = {name: start[name] + (node + 1) / 2 * change[name] for name in life.rates}
        matrices = life.matrices(values)
        valid = (np.isfinite(matrices) & (matrices > -1e-9)).all(axis=(1, 2))
        root = dominant(np.where(valid[:, None, None], np.maximum(matrices, 0), 0), life.renewing)
        slopes = life.gradient(life.complete(values), entry_sensitivities(root))
        for name in parts:
            parts[name] += weight / 2 * change[name] * slopes.get(name, 0.0)
    return parts


class Share(NamedTuple):
    rates: tuple[str, ...]
    value: float
    error: float


def variance_shares(life: LifeCycle, rates: Rates, seed: int) -> list[Share]:
    """Var E(lambda | group) / Var lambda: the share of the variance that knowing a group would remove.

    This is Sobol's first-order index. With B the draws A shuffled, and C = B with the group taken from A,
    the numerator is E[(f(A) - E f) (f(C) - f(B))]. Groups must be independent, so correlated rates share one.
    """
    groups = _groups(
        {name: rates.by_name[name].average for name in life.rates if rates.by_name[name].uncertain}
    )
    if not groups:
        return []
    count = int(np.clip(BUDGET / len(groups) / len(life.stages) ** 3, 200, 20_000))
    count = min(count, 4_000_000 // max(len(rates.years), len(life.stages) ** 2), 10 * rates.draws)
    rng = stream(seed, "variance shares")
    first, second = np.resize(rng.permutation(rates.draws), count), rng.integers(rates.draws, size=count)

    def growth(kept: tuple[str, ...]) -> np.ndarray:
        mixed = {
            x: replace(r, values=r.values[first if x in kept else second]) for x, r in rates.by_name.items()
        }
        total = sum(life.matrices(values) for values in Rates(count, mixed, rates.years).fitted_years())
        return growth_rate(np.maximum(np.nan_to_num(total), 0) / max(len(rates.years), 1), life.renewing)

    if np.ptp(whole := growth_rate(mean_matrices(life, rates), life.renewing)[first]) < 1e-12:
        return []
    if len(groups) == 1:
        return [Share(groups[0], 1.0, 0.0)]
    centred, shuffled = whole - whole.mean(), growth(())
    shares = []
    for group in groups:
        terms = centred * (growth(group) - shuffled) / centred.var()
        # The delta method for a ratio of means.
        error = np.std(terms - terms.mean() * centred**2 / centred.var()) / np.sqrt(min(count, rates.draws))
        shares.append(Share(group, float(terms.mean()), float(error)))
    return sorted(shares, key=lambda share: -share.value)


def _groups(draws: dict[str, np.ndarray]) -> list[tuple[str, ...]]:
    if not draws:
        return []
    values = np.array(list(draws.values()))
    with np.errstate(all="ignore"):
        linked = np.abs(np.atleast_2d(np.corrcoef(values))) > max(CORRELATED, 4 / np.sqrt(values.shape[1]))
    count, labels = connected_components(linked, directed=False)
    return [
        tuple(name for name, label in zip(draws, labels, strict=True) if label == k) for k in range(count)
    ]
