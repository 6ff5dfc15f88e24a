"""Lambda and its eigenvectors, for a stack of non-negative matrices."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from projection.dynamics.perron import perron
from projection.life_cycles.life_cycle import LifeCycle
from projection.life_cycles.validity import checked_matrices
from projection.rates.draws import Rates

# Rounding splits a double root by about the square root of machine precision.
SAME_ROOT = 1e-7


@dataclass(frozen=True, eq=False)
class Dominant:
    """A w = lambda w and v' A = lambda v', with sum(w) = 1 and v' w = 1 (Caswell 2001, chapter 4).

    Where lambda is a repeated root, w and v are not unique, and are NaN. `outlasted` says that, in some draw,
    stages which never lead to breeders dwindle no faster than lambda. They then have no stable share, so w
    leaves them out in all draws.
    """

    value: np.ndarray
    structure: np.ndarray
    reproductive_value: np.ndarray
    outlasted: bool = False

    @property
    def simple(self) -> np.ndarray:
        return ~np.isnan(self.structure[:, 0])


def mean_matrices(life: LifeCycle, rates: Rates) -> np.ndarray:
    """Each draw's matrix, averaged over the fitted years. Rates that scatter are at their means."""
    mean = rates.mean_over_years(lambda values: checked_matrices(life, values))
    return mean if len(mean) == rates.draws else np.repeat(mean, rates.draws, axis=0)


def block(matrices: np.ndarray, stages: Sequence[int] | None) -> np.ndarray:
    """What passes among these stages, or among all."""
    return matrices if stages is None else matrices[:, stages][:, :, stages]


def growth_rate(matrices: np.ndarray, within: Sequence[int] | None = None) -> np.ndarray:
    """The Perron root, of the stages `within`. It has the largest real part, even where others share its modulus."""
    matrices = block(matrices, within)
    value = perron(matrices, vectors=False)[0]
    if (hard := np.isnan(value)).any():
        value[hard] = np.maximum(np.linalg.eigvals(matrices[hard]).real.max(axis=-1), 0)
    return value


def dominant(matrices: np.ndarray, within: Sequence[int] | None = None) -> Dominant:
    """With `within`, the root of those stages, which the others must not lead to."""
    if within is not None:
        return _extended(matrices, list(within))
    value, right, left = perron(matrices, vectors=True)
    if (hard := np.isnan(value)).any():
        value[hard], right[hard], left[hard] = _by_lapack(matrices[hard])
    return Dominant(value, right, left)


def _extended(matrices: np.ndarray, within: list[int]) -> Dominant:
    """With B leading to the other stages and C among them, their v is 0 and their w is (lambda I - C)^-1 B w."""
    root, others = dominant(block(matrices, within)), [k for k in range(matrices.shape[1]) if k not in within]
    right, left = np.zeros((2, *matrices.shape[:2]))
    right[:, within], left[:, within] = root.structure, root.reproductive_value
    outlasted = bool(np.any(growth_rate(matrices, others) >= (1 - SAME_ROOT) * root.value))
    if not outlasted:
        gaps = root.value[:, None, None] * np.eye(len(others)) - block(matrices, others)
        right[:, others] = np.linalg.solve(gaps, matrices[:, others] @ np.nan_to_num(right)[:, :, None])[
            :, :, 0
        ]
    total = right.sum(axis=1, keepdims=True)
    return Dominant(root.value, right / total, left * total, outlasted)


def _by_lapack(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    roots, right = _perron(matrices)
    _, left = _perron(matrices.swapaxes(1, 2))
    value = np.maximum(roots.real.max(axis=1), 0)
    repeated = np.sum(np.abs(roots - value[:, None]) <= SAME_ROOT * value[:, None], axis=1) > 1
    overlap = np.sum(left * right, axis=1)
    undefined = (repeated | (overlap == 0))[:, None]
    return value, np.where(undefined, np.nan, right), left / np.where(undefined, np.nan, overlap[:, None])


def _perron(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    roots, vectors = np.linalg.eig(matrices)
    vector = np.abs(vectors[np.arange(len(roots)), :, roots.real.argmax(axis=1)])
    return roots, vector / vector.sum(axis=1, keepdims=True)
