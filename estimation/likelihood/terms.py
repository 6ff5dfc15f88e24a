"""The log chances of some histories, as sums of terms. Birds of unknown class need them bird by bird."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from estimation.arrays import Flags, Ints
from estimation.likelihood.nodes import Nodes


class Terms(NamedTuple):
    """For each history, how often it has each."""

    yes: sparse.csr_array
    """The log of a cell's rate."""
    no: sparse.csr_array
    """The log of 1 less that."""
    each: sparse.csr_array
    """A value of the kernel's `evaluate`."""


def one_hot(index: Ints, width: int, where: Flags | bool = True) -> sparse.csr_array:
    """A row for each index, with a 1 there; or with nothing, unless `where`."""
    rows = np.flatnonzero(np.broadcast_to(where, index.shape))
    return sparse.csr_array((np.ones(len(rows)), (rows, index[rows])), (len(index), width))


def certain(
    by_row: sparse.csr_array,
    nodes: Nodes,
    spans: tuple[Ints, Ints, Flags],
    exposure: sparse.csr_array,
    node_p: Ints,
) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
    """Histories by cells: the years known to have been survived, the sightings, and the misses.

    In each segment a bird is missed from one node to the one before another, and may then be seen in that.
    `exposure` is by node.
    """
    used = np.unique(by_row.indices)
    (start, stop, found), by_row = (each[used] for each in spans), by_row[:, used]
    missed, seen = by_row @ nodes.paths(start, stop), by_row @ one_hot(stop, len(nodes), found)
    cell = one_hot(node_p, exposure.shape[1])
    return (missed + seen) @ exposure, seen @ cell, missed @ cell
