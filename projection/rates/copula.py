"""Good and bad years that rates share, as correlated normal scores: a Gaussian copula."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import combinations

import numpy as np

from projection.messages import ProjectionError

# The correlation of each pair of rates that has one.
Pairs = Mapping[frozenset[str], float]


def stated_pairs(groups: Iterable[tuple[Sequence[str], float]]) -> Pairs:
    """Every pair within each group of rates, refusing correlations that cannot all hold at once."""
    pairs: dict[frozenset[str], float] = {}
    for names, value in groups:
        for a, b in combinations(names, 2):
            if (earlier := pairs.setdefault(frozenset((a, b)), value)) != value:
                raise ProjectionError(f"{a} and {b} are given both {earlier:g} and {value:g}. Keep one.")
    pairs = {pair: value for pair, value in pairs.items() if value}
    names = sorted(set().union(*pairs))
    if names and np.linalg.eigvalsh(correlation_matrix(pairs, names))[0] < -1e-9:
        unstated = [f"{a} and {b}" for a, b in combinations(names, 2) if frozenset((a, b)) not in pairs]
        remedy = (
            f"A pair that is not listed, such as {unstated[0]}, is taken to have 0: list it, or weaken the others."
            if unstated
            else "Weaken them, or check their signs."
        )
        raise ProjectionError(
            f"no rates can have these correlations between {', '.join(names)} all at once (their matrix is "
            f"not positive semi-definite). {remedy}"
        )
    return pairs


def correlation_matrix(pairs: Pairs, names: Sequence[str]) -> np.ndarray:
    return np.array([[pairs.get(frozenset((a, b)), float(a == b)) for b in names] for a in names])


def scores(
    covariance: np.ndarray, streams: Mapping[str, np.random.Generator], draws: int
) -> Iterator[dict[str, np.ndarray]]:
    """For each year, a normal for each rate in `streams`. `covariance` is shaped (1 or draws, rates, rates).

    The symmetric square root exists for a correlation of 1, and leaves each rate closest to its own stream.
    """
    roots, vectors = np.linalg.eigh(covariance)
    roots = np.sqrt(np.where(roots > 1e-12, roots, 0))
    mixing = np.ascontiguousarray(np.einsum("nik,nk,njk->ijn", vectors, roots, vectors))
    while True:
        own = np.array([rng.standard_normal(draws) for rng in streams.values()])
        yield dict(zip(streams, np.einsum("ijn,jn->in", mixing, own), strict=True))
