"""Groups and runs among the rows of a table that is held as separate columns."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]


def distinct(columns: Iterable[Any], size: int) -> tuple[Ints, Ints]:
    """Each row's group, and each group's first row. Groups are numbered in the order of their values."""
    group = np.zeros(size, dtype=np.int64)
    bound = 1
    for column in columns:
        codes, values = pd.factorize(column, sort=True, use_na_sentinel=False)
        if bound * len(values) >= 2**62:
            group, bound = pd.factorize(group, sort=True)[0], size
        group, bound = group * len(values) + codes, bound * len(values)
    group, values = pd.factorize(group, sort=True)
    first = np.full(len(values), size)
    np.minimum.at(first, group, np.arange(size))
    return group, first


def runs(lengths: Ints) -> tuple[Ints, Ints]:
    """For runs of these lengths laid end to end: each element's run, and its place in that run."""
    run = np.repeat(np.arange(len(lengths)), lengths)
    return run, np.arange(len(run)) - (np.cumsum(lengths) - lengths)[run]


def openings(values: NDArray) -> Flags:
    """Where each run of equal values begins."""
    result = np.ones(len(values), bool)
    result[1:] = values[1:] != values[:-1]
    return result


def entries(owner: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """For a sorted array: each entry of the chosen owners, as its owner's place in `chosen` and its own index."""
    first, stop = np.searchsorted(owner, chosen), np.searchsorted(owner, chosen, side="right")
    place, within = runs(stop - first)
    return place, first[place] + within


def fingerprint(matrix: Any) -> Ints:
    """A number for each row of a sparse matrix of integers. Rows that differ share one once in 2^64."""
    keys = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, matrix.shape[1])
    return matrix.astype(np.int64) @ keys
