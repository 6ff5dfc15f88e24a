"""Which rates lie behind the uncertainty of lambda."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import connected_components

from projection.dynamics.eigen import growth_rate
from projection.plans.outcome import Outcome
from projection.rates.distributions import Z95
from projection.rates.draws import Rates, stream

CORRELATED = 0.1
# Groups times draws times stages cubed: a few seconds of work.
BUDGET = 2e9


def table(outcome: Outcome) -> pd.DataFrame:
    rows = []
    for group, share, error in sorted(_variance_shares(outcome), key=lambda each: -each[1]):
        share, lower, upper = np.clip(share + Z95 * error * np.array([0, -1, 1]), 0, 1)
        rows.append((", ".join(group), share, lower, upper, outcome.root.value.std() * np.sqrt(1 - share)))
    return pd.DataFrame(rows, columns=["rates", "share", "lower", "upper", "sd_if_known"])


def _variance_shares(outcome: Outcome) -> list[tuple[tuple[str, ...], float, float]]:
    """Var E(lambda | group) / Var lambda: the share of the variance that knowing a group would remove.

    This is Sobol's first-order index. With B the draws A shuffled, and C = B with the group taken from A,
    the numerator is E[(f(A) - E f) (f(C) - f(B))]. Groups must be independent, so correlated rates share one.
    Each comes with its share and that share's simulation error.
    """
    life, rates = outcome.life, outcome.rates
    groups = _groups(
        {name: rates.by_name[name].average for name in life.rates if rates.by_name[name].uncertain}
    )
    if not groups:
        return []
    count = int(np.clip(BUDGET / len(groups) / len(life.stages) ** 3, 200, 20_000))
    count = min(count, 4_000_000 // max(len(rates.years), len(life.stages) ** 2), 10 * rates.draws)
    rng = stream(outcome.seed, "variance shares")
    first, second = np.resize(rng.permutation(rates.draws), count), rng.integers(rates.draws, size=count)

    def growth(kept: tuple[str, ...]) -> np.ndarray:
        mixed = {
            x: replace(r, values=r.values[first if x in kept else second]) for x, r in rates.by_name.items()
        }
        mean = Rates(count, mixed, rates.years).mean_over_years(life.matrices)
        return growth_rate(np.maximum(np.nan_to_num(mean), 0), life.renewing)

    if np.ptp(whole := outcome.root.value[first]) < 1e-12:
        return []
    if len(groups) == 1:
        return [(groups[0], 1.0, 0.0)]
    centred, shuffled = whole - whole.mean(), growth(())
    shares = []
    for group in groups:
        terms = centred * (growth(group) - shuffled) / centred.var()
        # The delta method for a ratio of means.
        error = np.std(terms - terms.mean() * centred**2 / centred.var()) / np.sqrt(min(count, rates.draws))
        shares.append((group, float(terms.mean()), float(error)))
    return shares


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
