"""The counts that the Cormack-Jolly-Seber kernel needs."""

from dataclasses import dataclass
from types import ModuleType
from typing import ClassVar

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit

from estimation.arrays import Floats, Ints
from estimation.likelihood import cjs_kernel
from estimation.likelihood.nodes import Nodes, Segments
from estimation.likelihood.packing import pack
from estimation.likelihood.terms import Terms, certain, one_hot


@dataclass(frozen=True, eq=False)
class Cjs:
    kernel: ClassVar[ModuleType] = cjs_kernel

    nodes: Nodes
    segments: Segments
    exposure: sparse.csr_array
    """Steps by cells: the years that a step spends at each rate."""
    node_step: Ints
    node_p: Ints

    @property
    def tree(self) -> list[Ints]:
        return [self.exposure.indptr, self.exposure.indices, self.node_step, self.node_p, self.nodes.next]

    def counts(self, count: Floats) -> tuple[Floats, Floats, Floats]:
        """For so many animals in each segment: the last sightings by node, and successes and failures by cell."""
        nodes, segments, size = self.nodes, self.segments, len(self.nodes)
        again = segments.end > 0
        last = np.bincount(segments.start, count * ~again, size).astype(float)
        seen = np.bincount(segments.end, count * again, size)
        survived = np.bincount(segments.start, count * again, size)
        for layer in nodes.layers:
            np.add.at(survived, nodes.next[layer], survived[layer] - seen[layer])
        survived[0] = 0
        steps, cells = self.exposure.shape
        yes = np.bincount(self.node_step, survived, steps) @ self.exposure + np.bincount(
            self.node_p, seen, cells
        )
        return last, yes, np.bincount(self.node_p, survived - seen, cells).astype(float)

    def packed(self, weights: Floats | None = None) -> tuple[Ints, Floats]:
        """The kernel's arrays, with `weights` animals in each segment if not the number observed."""
        return pack(
            self.tree, [self.exposure.data, *self.counts(self.segments.count if weights is None else weights)]
        )

    def log_survival(self, eta: Floats) -> Floats:
        """Nodes by draws, for eta as cells by draws."""
        return (self.exposure @ log_expit(eta[: self.exposure.shape[1]]))[self.node_step]

    def chance_seen(self, eta: Floats, node: Ints, effect: Floats | float, *, dying: bool) -> Floats:
        """For birds with these effects, that live through these nodes or that die in them."""
        return expit(eta[self.node_p[node]] + effect) * (not dying)

    def known_alive(self, rows: Ints) -> tuple[sparse.csr_array, sparse.csr_array, sparse.csr_array]:
        start, end = self.segments.start, self.segments.end
        spans = start, np.where(end > 0, end, start), end > 0
        return certain(
            self.segments.by_row[rows], self.nodes, spans, self.exposure[self.node_step], self.node_p
        )

    def terms(self, rows: Ints) -> Terms:
        (years, seen, missed), segments = self.known_alive(rows), self.segments
        last = segments.by_row[rows] @ one_hot(segments.start, len(self.nodes), segments.end == 0)
        return Terms(years + seen, missed, last)

    def by_segment(self, eta: Floats) -> Floats:
        nodes, segments, lives, logit = self.nodes, self.segments, self.log_survival(eta), eta[self.node_p]
        onward, chi = nodes.cumulative(lives + log_expit(-logit)), np.ones_like(lives)
        for layer in reversed(nodes.layers):
            chi[layer] = np.exp(lives[layer]) * expit(-logit[layer]) * chi[nodes.next[layer]] - np.expm1(
                lives[layer]
            )
        seen = onward[segments.start] - onward[nodes.next[segments.end]] + logit[segments.end]
        return np.where(segments.end[:, None] > 0, seen, np.log(chi + 1e-300)[segments.start])
