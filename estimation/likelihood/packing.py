"""Packs a kernel's arrays into two, so that all kernels share one signature, one Op and one sampler.

A kernel's module has `loglik(eta, ints, floats, gradient)`, which returns the log-likelihood at the logits
`eta` and fills in its gradient, and `entry`, the same function over raw pointers.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
F = TypeVar("F", bound=Callable[..., Any])

# A logit whose probability is exactly 0 in floating point, for rates that are fixed.
IMPOSSIBLE = -1000.0
# Sums may be reordered and fused, but infinities and NaN keep their meaning.
FAST = {"reassoc", "contract", "arcp", "nsz"}


def compiled(function: F) -> F:
    """Compile with Numba, and keep the machine code on disk where there is somewhere to put it."""
    options: dict[str, Any] = {"nogil": True, "fastmath": FAST, "error_model": "numpy"}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(F, numba.njit(**options)(function))


def pack(int_parts: Sequence[ArrayLike], float_parts: Sequence[ArrayLike]) -> tuple[Ints, Floats]:
    """`ints` opens with the number of integer parts, then the bounds of every part."""
    whole = [np.asarray(part, dtype=np.int64).ravel() for part in int_parts]
    real = [np.asarray(part, dtype=np.float64).ravel() for part in float_parts]
    header = len(whole) + len(real) + 3
    bounds = [np.cumsum([start, *map(len, parts)]) for start, parts in ((header, whole), (0, real))]
    return np.concatenate([[len(whole)], *bounds, *whole]).astype(np.int64), np.concatenate(real)


@compiled
def int_part(ints: Ints, k: int) -> Ints:
    return ints[ints[k + 1] : ints[k + 2]]


@compiled
def float_part(ints: Ints, floats: Floats, k: int) -> Floats:
    return floats[ints[ints[0] + k + 2] : ints[ints[0] + k + 3]]
