"""Packs a kernel's arrays into two, so that all kernels share one signature, one Op and one sampler.

A kernel's module has `loglik(eta, ints, floats, gradient)`, which returns the log-likelihood at the logits
`eta` and fills in its gradient, and `entry`, the same function over raw pointers.
"""

import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path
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
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "fastmath": {"reassoc", "contract", "arcp", "nsz"},
    "error_model": "numpy",
}
# Of all the kernels' source.
VERSION = hashlib.sha256(
    b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
).hexdigest()[:12]


def versioned(function: F) -> F:
    """Numba's cache notices changes to a function's own file alone, but it is filed under the function's name."""
    function.__qualname__ += f"_{VERSION}"
    return function


def inlined(function: F) -> F:
    """For a part of a kernel, so that a size which the caller knows is a constant within it."""
    return cast(F, numba.njit(inline="always", **_OPTIONS)(function))


def compiled(function: F, **changes: Any) -> F:
    """Compile with Numba, and keep the machine code on disk where there is somewhere to put it."""
    function, options = versioned(function), _OPTIONS | changes
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(F, numba.njit(**options)(function))


def in_order(function: F) -> F:
    """As `compiled`, with nothing reordered or fused. A loop over short arrays runs vectorised or not by where
    they lie in memory, and both ways must round alike for a seed to repeat a fit.
    """
    return compiled(function, fastmath=False)


def pack(int_parts: Sequence[ArrayLike], float_parts: Sequence[ArrayLike]) -> tuple[Ints, Floats]:
    """`ints` opens with the number of integer parts, then the bounds of every part."""
    whole = [np.asarray(part, dtype=np.int64).ravel() for part in int_parts]
    real = [np.asarray(part, dtype=np.float64).ravel() for part in float_parts]
    header = len(whole) + len(real) + 3
    bounds = [np.cumsum([start, *map(len, parts)]) for start, parts in ((header, whole), (0, real))]
    return np.concatenate([[len(whole)], *bounds, *whole]).astype(np.int64), np.concatenate(real)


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
