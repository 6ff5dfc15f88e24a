"""Work on long arrays, shared between two cores. NumPy and Arrow release the GIL while they do it."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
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


def ahead(parts: Iterator[_Part]) -> Iterator[_Part]:
    """The same parts, each made while the one before it is being used."""
    with ThreadPoolExecutor(1) as beside:
        coming = beside.submit(lambda: next(parts, None))
        while (part := coming.result()) is not None:
            coming = beside.submit(lambda: next(parts, None))
            yield part


def in_blocks(work: Callable[[slice], _Result], size: int) -> list[_Result]:
    """The result for each block of `size` rows, in order. No rows make one empty block."""
    return shared(work, [slice(at, min(at + _BLOCK, size)) for at in range(0, size or 1, _BLOCK)])


def built(block: Callable[[slice], NDArray], size: int, dtype: DTypeLike) -> NDArray:
    """An array, from a function that gives any block of it."""
    result = np.empty(size, dtype)
    in_blocks(lambda at: np.copyto(result[at], block(at)), size)
    return result


def gathered(values: NDArray, indices: NDArray[np.integer]) -> NDArray:
    """`values[indices]`, for numbers."""
    return built(lambda at: values.take(indices[at]), len(indices), values.dtype)


def openings(values: NDArray) -> NDArray[np.bool_]:
    """Where each run of equal values begins."""
    result = np.empty(len(values), bool)
    result[:1] = True
    np.not_equal(values[1:], values[:-1], out=result[1:])
    return result


def selected(mask: NDArray[np.bool_], *columns: tuple[NDArray, DTypeLike]) -> list[NDArray]:
    """`values[mask].astype(dtype)` for each pair of numbers and type."""
    bounds = np.cumsum([0, *(np.count_nonzero(mask[at : at + _BLOCK]) for at in range(0, len(mask), _BLOCK))])
    results = [np.empty(bounds[-1], dtype) for _, dtype in columns]

    def fill(at: slice) -> None:
        rows, start = np.flatnonzero(mask[at]), bounds[at.start // _BLOCK]
        for result, (values, _) in zip(results, columns, strict=True):
            result[start : start + len(rows)] = values[at].take(rows)

    in_blocks(fill, len(mask))
    return results


def sort(keys: NDArray[np.integer]) -> None:
    """In place."""
    if len(keys) <= _BLOCK:
        keys.sort()
        return
    half = len(keys) // 2
    keys.partition(half)
    shared(np.ndarray.sort, [keys[:half], keys[half:]])
