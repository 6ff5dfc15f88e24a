"""Work on long arrays, shared between two cores. NumPy and Arrow release the GIL while they do it."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import DTypeLike, NDArray

_Part = TypeVar("_Part")
_Result = TypeVar("_Result")

# Short enough that a block's temporary arrays stay in the cache, and reuse the memory of the block before.
_BLOCK = 1 << 16


def shared(work: Callable[[_Part], _Result], parts: Sequence[_Part]) -> list[_Result]:
    """The result for each part, in order."""
    if len(parts) < 2:
        return [work(part) for part in parts]
    half = len(parts) // 2
    with ThreadPoolExecutor(1) as beside:
        later = beside.submit(lambda: [work(part) for part in parts[half:]])
        return [work(part) for part in parts[:half]] + later.result()


def in_blocks(work: Callable[[slice], _Result], size: int) -> list[_Result]:
    """The result for each block of `size` rows, in order. No rows make one empty block."""
    return shared(work, [slice(at, min(at + _BLOCK, size)) for at in range(0, size or 1, _BLOCK)])


def empty(size: int, dtype: DTypeLike) -> NDArray:
    """Fresh memory costs more than the arithmetic done in it, and Arrow's pool reuses what was freed."""
    if size <= _BLOCK:
        return np.empty(size, dtype)
    return np.frombuffer(pa.allocate_buffer(size * np.dtype(dtype).itemsize), dtype)


def built(block: Callable[[slice], NDArray], size: int, dtype: DTypeLike) -> NDArray:
    """An array, from a function that gives any block of it."""
    result = empty(size, dtype)
    in_blocks(lambda at: np.copyto(result[at], block(at)), size)
    return result


def gathered(values: NDArray, indices: NDArray[np.integer]) -> NDArray:
    """`values[indices]`, for numbers."""
    return built(lambda at: values.take(indices[at]), len(indices), values.dtype)


def selected(values: NDArray, mask: NDArray[np.bool_], dtype: DTypeLike) -> NDArray:
    """`values[mask].astype(dtype)`, for numbers."""
    bounds = np.cumsum([0, *(np.count_nonzero(mask[at : at + _BLOCK]) for at in range(0, len(mask), _BLOCK))])
    result = empty(bounds[-1], dtype)

    def fill(at: slice) -> None:
        part, start = values[at].compress(mask[at]), bounds[at.start // _BLOCK]
        result[start : start + len(part)] = part

    in_blocks(fill, len(mask))
    return result


def sort(keys: NDArray[np.integer]) -> None:
    """In place."""
    if len(keys) <= _BLOCK:
        keys.sort()
        return
    half = len(keys) // 2
    keys.partition(half)
    shared(np.ndarray.sort, [keys[:half], keys[half:]])
