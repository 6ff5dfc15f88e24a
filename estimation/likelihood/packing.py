"""Packs a kernel's arrays into two, so that all kernels share one signature, one Op and one sampler.

A kernel is a module with a compiled `loglik(eta, ints, floats, gradient)`, which returns the log-likelihood at the
logits `eta` and fills in its gradient.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import compiled

# Keeps a chance off 0, where its log is infinite.
TINY = 1e-300


def pack(int_parts: Sequence[ArrayLike], float_parts: Sequence[ArrayLike]) -> tuple[Ints, Floats]:
    """`ints` opens with the number of integer parts, then the bounds of every part."""
    whole = [np.asarray(part, dtype=np.int64).ravel() for part in int_parts]
    real = [np.asarray(part, dtype=np.float64).ravel() for part in float_parts]
    header = len(whole) + len(real) + 3
    bounds = [np.cumsum([start, *map(len, parts)]) for start, parts in ((header, whole), (0, real))]
    return np.concatenate([[len(whole)], *bounds, *whole]).astype(np.int64), np.concatenate(real)


def total_of(evaluate: Any) -> Callable[..., float]:
    """The `loglik` of a kernel whose `evaluate` has one more argument: an array for its values beside the total."""

    def loglik(eta: Floats, ints: Ints, floats: Floats, gradient: Floats) -> float:
        return evaluate(eta, ints, floats, gradient, gradient[:0])

    return compiled(loglik, fastmath=evaluate.targetoptions["fastmath"])


def each_draw(evaluate: Callable[..., float], eta: Floats, packed: tuple[Ints, Floats], size: int) -> Floats:
    """The `size` values that a kernel's `evaluate` gives beside its total, by draws, for eta as cells by draws."""
    each, gradient = np.empty((eta.shape[1], size)), np.empty(len(eta))
    for draw, values in zip(np.ascontiguousarray(eta.T), each, strict=True):
        evaluate(draw, *packed, gradient, values)
    return each.T


@compiled
def int_part(ints: Ints, k: int) -> Ints:
    return ints[ints[k + 1] : ints[k + 2]]


@compiled
def index_part(ints: Ints, k: int) -> NDArray[np.uint64]:
    """Unsigned, which spares each use as an index the test for counting from the end."""
    return ints[ints[k + 1] : ints[k + 2]].view(np.uint64)


@compiled
def float_part(ints: Ints, floats: Floats, k: int) -> Floats:
    return floats[ints[ints[0] + k + 2] : ints[ints[0] + k + 3]]
