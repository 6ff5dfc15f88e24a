"""Lambda and its eigenvectors, for a stack of non-negative matrices."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from projection import perron
from projection.life_cycle import LifeCycle
from projection.messages import Note
from projection.rates import Rates
from projection.validity import checked_matrices

# Rounding splits a double root by about the square root of machine precision.
SAME_ROOT = 1e-7


@dataclass(frozen=True, eq=False)
class Dominant:
    """A w = lambda w and v' A = lambda v', with sum(w) = 1 and v' w = 1 (Caswell 2001, chapter 4).

    Where lambda is a repeated root, w and v are not unique, and are NaN.
    """

    value: np.ndarray
    structure: np.ndarray
    reproductive_value: np.ndarray

    @property
    def simple(self) -> np.ndarray:
        return ~np.isnan(self.structure[:, 0])


def mean_matrices(life: LifeCycle, rates: Rates) -> np.ndarray:
    """Each draw's matrix, averaged over the fitted years. Rates that scatter are at their means."""
    years = rates.fitted_years()
    total = checked_matrices(life, next(years))
    for values in years:
        total += checked_matrices(life, values)
    if len(total) != rates.draws:
        total = np.repeat(total, rates.draws, axis=0)
    return total / max(len(rates.years), 1)


def growth_rate(matrices: np.ndarray) -> np.ndarray:
    """The Perron root. It has the largest real part, even where other roots share its modulus."""
    value = (
        perron.perron(matrices, vectors=False)[0]
        if perron.suits(matrices)
        else np.full(len(matrices), np.nan)
    )
    if (hard := np.isnan(value)).any():
        value[hard] = np.maximum(np.linalg.eigvals(matrices[hard]).real.max(axis=-1), 0)
    return value


def dominant(matrices: np.ndarray) -> Dominant:
    if not perron.suits(matrices):
        return _by_lapack(matrices)
    value, right, left = perron.perron(matrices, vectors=True)
    if (hard := np.isnan(value)).any():
        rest = _by_lapack(matrices[hard])
        value[hard], right[hard], left[hard] = rest.value, rest.structure, rest.reproductive_value
    return Dominant(value, right, left)


def _by_lapack(matrices: np.ndarray) -> Dominant:
    roots, right = _perron(matrices)
    _, left = _perron(matrices.swapaxes(1, 2))
    value = np.maximum(roots.real.max(axis=1), 0)
    repeated = np.sum(np.abs(roots - value[:, None]) <= SAME_ROOT * value[:, None], axis=1) > 1
    overlap = np.sum(left * right, axis=1)
    undefined = (repeated | (overlap == 0))[:, None]
    return Dominant(
        value, np.where(undefined, np.nan, right), left / np.where(undefined, np.nan, overlap[:, None])
    )


def _perron(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    roots, vectors = np.linalg.eig(matrices)
    vector = np.abs(vectors[np.arange(len(roots)), :, roots.real.argmax(axis=1)])
    return roots, vector / vector.sum(axis=1, keepdims=True)


def structure_notes(life: LifeCycle, matrices: np.ndarray) -> list[Note]:
    """Say so if the life cycle's graph is reducible or periodic, where lambda needs care in reading."""
    # SciPy's shortest paths need rows that are adjacent in memory.
    links = np.ascontiguousarray(matrices.max(axis=0).T > 0)
    count, component = connected_components(links, connection="strong")
    notes = []
    if count > 1:
        source, target = np.argwhere(np.isinf(shortest_path(links, unweighted=True)))[-1]
        message = (
            f"The matrix is reducible: nothing leads from {life.stages[source]} to {life.stages[target]}. "
            "Lambda is that of the fastest-growing group of stages, which need not be the breeders, and "
            "growth can depend on the starting stages. Check that no survival or reproduction is missing."
        )
        notes.append(("reducible", message))
    period = max(_period(links[np.ix_(component == c, component == c)]) for c in range(count))
    if period > 1:
        message = (
            f"The stage structure cycles every {period} years and never settles. Lambda is the average "
            "growth over a cycle, not that of each year. If adults can live on, give the last stage a "
            "survival."
        )
        notes.append(("cyclic", message))
    return notes


def _period(links: np.ndarray) -> int:
    """The greatest common divisor of the loops' lengths, in a strongly connected graph."""
    steps = shortest_path(np.ascontiguousarray(links), unweighted=True, indices=0).astype(int)
    source, target = np.nonzero(links)
    return int(np.gcd.reduce(steps[source] + 1 - steps[target]))
