"""The arrays that the multistate kernel needs."""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import ClassVar

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints
from estimation.likelihood import multistate_kernel
from estimation.likelihood.nodes import Nodes, Segments
from estimation.likelihood.packing import each_draw, pack
from estimation.likelihood.terms import Terms


@dataclass(frozen=True, eq=False)
class Multistate:
    kernel: ClassVar[ModuleType] = multistate_kernel

    nodes: Nodes
    segments: Segments
    exposure: sparse.csr_array
    node_step: Ints
    """Nodes by the state before by the state after."""
    node_p: Ints
    """Nodes by states."""
    node_psi: Ints
    """Nodes by states: the row of `psi_cell` that leads out of the state."""
    psi_cell: Ints
    """Rows by destinations: a cell, REFERENCE or FIXED."""
    psi_share: Floats
    """A fixed transition's value; for the others, what the fixed ones leave."""

    @cached_property
    def _layout(self) -> tuple[Ints, list[Ints]]:
        segments, states = self.segments, self.node_p.shape[1]
        start = segments.start * states + segments.state - 1
        end = np.where(segments.end > 0, segments.end * states + segments.end_state - 1, 0)
        order = np.lexsort((-end, end > 0, start))
        places, first = np.unique(start[order], return_index=True)
        return order, [
            *(self.exposure.indptr, self.exposure.indices),
            *(np.array([states, len(self.nodes.layers)]), self.nodes.next),
            *(self.node_step, self.node_p, self.node_psi * states, self.psi_cell),
            *(places, np.append(first, len(order)), end[order]),
        ]

    def packed(self, weights: Floats | None = None) -> tuple[Ints, Floats]:
        order, ints = self._layout
        count = self.segments.count if weights is None else weights
        return pack(ints, [self.exposure.data, self.psi_share, count[order]])

    def by_segment(self, eta: Floats) -> Floats:
        """Log chances, as segments by draws, for eta as cells by draws."""
        each = each_draw(multistate_kernel.evaluate, eta, self.packed(), len(self.segments.count))
        return each[np.argsort(self._layout[0])]

    def terms(self, rows: Ints) -> Terms:
        nothing = sparse.csr_array((len(rows), 1))
        return Terms(nothing, nothing.copy(), self.segments.by_row[rows][:, self._layout[0]])
