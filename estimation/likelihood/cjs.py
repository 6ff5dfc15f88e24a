"""The counts that the Cormack-Jolly-Seber kernel needs."""

from dataclasses import dataclass
from types import ModuleType

import numpy as np
from scipy import sparse

from estimation.likelihood import cjs_kernel
from estimation.likelihood.nodes import Nodes, Segments
from estimation.likelihood.packing import Floats, Ints, pack


@dataclass(frozen=True, eq=False)
class Cjs:
    nodes: Nodes
    segments: Segments
    exposure: sparse.csr_array
    """Steps by cells: the years that a step spends at each rate."""
    node_step: Ints
    node_p: Ints
    kernel: ModuleType = cjs_kernel

    def packed(self, weights: Floats | None = None) -> tuple[Ints, Floats]:
        """The kernel's arrays, with `weights` animals in each segment if not the number observed."""
        nodes, segments, size = self.nodes, self.segments, len(self.nodes)
        count = segments.count if weights is None else weights
        again = segments.end > 0
        last = np.bincount(segments.start, count * ~again, size)
        seen = np.bincount(segments.end, count * again, size)
        survived = np.bincount(segments.start, count * again, size)
        for layer in nodes.layers:
            np.add.at(survived, nodes.next[layer], survived[layer] - seen[layer])
        survived[0] = 0
        steps, cells = self.exposure.shape
        yes = np.bincount(self.node_step, survived, steps) @ self.exposure + np.bincount(
            self.node_p, seen, cells
        )
        no = np.bincount(self.node_p, survived - seen, cells)
        return pack(
            [self.exposure.indptr, self.exposure.indices, self.node_step, self.node_p, nodes.next],
            [self.exposure.data, last, yes, no],
        )
