"""The counts that the kernels by dates need."""

from dataclasses import dataclass
from functools import cached_property
from types import ModuleType
from typing import ClassVar

import numpy as np
from scipy import sparse
from scipy.special import log_expit

from estimation.arrays import Floats, Ints, distinct, fingerprint
from estimation.likelihood import dated_kernel, dated_mixture_kernel
from estimation.likelihood.mixture import Mixture, points_for
from estimation.likelihood.nodes import Nodes
from estimation.likelihood.packing import each_draw, pack
from estimation.timeline.encounters import Encounters

GOES_ON = -1


@dataclass(frozen=True, eq=False)
class DatedSegments:
    """The distinct stretches of histories, each from marking or a sighting to the next sighting."""

    start: Ints
    """The node of marking, or the one that follows a sighting."""
    end: Ints
    """The node of the next sighting. For a bird that was never seen again, it is `start`."""
    ending: Ints
    """Which of the endings follows; GOES_ON if the bird was seen again after this sighting."""
    count: Floats
    by_row: sparse.csr_array
    """Rows of the records by segments: how often an animal of the row has each."""
    end_node: Ints
    """For each ending. Those of birds that were never seen again come first."""
    end_after: Ints
    """The node from which the bird was not seen; 0 after a loss."""
    unseen_ends: int

    @classmethod
    def of(cls, encounters: Encounters, nodes: Nodes, entry: Ints, offset: Ints) -> "DatedSegments":
        """`entry` is each row's node of marking, or 0, and `offset` its class's place in the grid."""
        again = np.flatnonzero(encounters.row[1:] == encounters.row[:-1])
        row, since, then = encounters.row[again], encounters.occasion[again], encounters.occasion[again + 1]
        onward = nodes.of_point[-1, offset[row] + since]
        end = np.where(then > since + 1, nodes.of_point[0, offset[row] + then - 1], onward)
        start = np.where(since == encounters.first[row], entry[row], onward)
        last = np.append(row[1:] != row[:-1], True)
        after = np.where(encounters.records.lost[row], 0, nodes.after_sighting[end]) * last
        unseen = np.flatnonzero((entry > 0) & (np.bincount(row, minlength=len(entry)) == 0))
        row, start, end, after = (
            np.append(a, b)
            for a, b in ((unseen, row), (entry[unseen], start), (entry[unseen], end), (0 * unseen, after))
        )
        fate = np.append(0 * unseen, np.where(last, 1, 2))
        group, k = distinct([fate, end, after, start], len(row))
        ends = k[fate[k] < 2]
        ending, example = distinct([fate[ends], end[ends], after[ends]], len(ends))
        return cls(
            start[k],
            end[k],
            np.append(ending, np.full(len(k) - len(ends), GOES_ON)),
            np.bincount(group, encounters.records.count[row]).astype(float),
            sparse.csr_array((np.ones(len(group)), (row, group)), (len(entry), len(k))),
            end[ends[example]],
            after[ends[example]],
            int((fate[ends[example]] == 0).sum()),
        )


@dataclass(frozen=True, eq=False)
class Dated:
    kernel: ClassVar[ModuleType] = dated_kernel

    nodes: Nodes
    """The first layer holds the nodes of marking."""
    segments: DatedSegments
    exposure: sparse.csr_array
    """Steps by cells: the years that a step spends at each rate."""
    node_steps: Ints
    """Nodes by their steps, in order, and then -1."""
    node_p: Ints
    node_window: Ints
    """The occasion whose sightings a node holds. It is 0 for marking."""
    shares: Floats
    """Occasions by steps: G in each step, and from then on G at the close."""
    first_p: int

    @cached_property
    def _node_exposure(self) -> sparse.csr_array:
        node, k = np.nonzero(self.node_steps >= 0)
        shape = len(self.nodes), self.exposure.shape[0]
        return sparse.csr_array((np.ones(len(node)), (node, self.node_steps[node, k])), shape) @ self.exposure

    @cached_property
    def _layout(self) -> tuple[list[Ints], Floats]:
        """A look is one p in one window. It has a row for each step, and one for the close."""
        used, segments = self.node_steps >= 0, self.segments
        look, example = distinct([self.node_p, self.node_window], len(self.nodes))
        rows = np.zeros(len(example), dtype=np.int64)
        np.maximum.at(rows, look, used.sum(axis=1) + 1)
        shown = np.arange(self.shares.shape[1]) < rows[:, None]
        sizes = [self.first_p, *self.exposure.shape[::-1], segments.unseen_ends]
        ints = [
            *(self.exposure.tocoo().row, self.exposure.indices),
            *(
                np.append(0, np.cumsum(used.sum(axis=1))),
                self.node_steps[used],
                (np.cumsum(rows) - rows)[look],
            ),
            *(self.nodes.next, np.repeat(self.node_p[example], rows)),
            *(segments.end_node, segments.end_after, np.array(sizes)),
        ]
        return ints, self.shares[self.node_window[example]][shown]

    def shared_parts(self, count: Floats) -> tuple[list[Ints], list[Floats], Floats, Floats]:
        """With so many animals in each segment: what both kernels read, and by node the birds seen and missed."""
        nodes, segments, size = self.nodes, self.segments, len(self.nodes)
        arriving = np.bincount(segments.end, count, size)
        seen = np.bincount(segments.end, count * (segments.ending == GOES_ON), size).astype(float)
        missed = (np.bincount(segments.start, count, size) - arriving).astype(float)
        for layer in nodes.layers:
            np.add.at(missed, nodes.next[layer], missed[layer])
        missed[0] = 0
        ints, shares = self._layout
        return ints, [self.exposure.data, (seen + missed) @ self._node_exposure, shares], seen, missed

    def packed(self, weights: Floats | None = None) -> tuple[Ints, Floats]:
        """The kernel's arrays, with `weights` animals in each segment if not the number observed."""
        count, ending = self.segments.count if weights is None else weights, self.segments.ending
        ints, floats, *by_node = self.shared_parts(count)
        by_cell = [np.bincount(self.node_p, each, self.exposure.shape[1]) for each in by_node]
        return pack(ints, [*floats, *by_cell, np.bincount(ending + 1, count)[1:]])

    def log_survival(self, eta: Floats) -> Floats:
        """Nodes by draws, for eta as cells by draws."""
        return self._node_exposure @ log_expit(eta[: self.exposure.shape[1]])

    def chance_seen(self, eta: Floats, node: Ints, effect: Floats | float, *, dying: bool) -> Floats:
        """For birds with these effects, that live through these nodes or that die in them."""
        rate, shares = (
            np.logaddexp(0, eta[self.node_p[node]]) * np.exp(effect),
            self.shares[self.node_window[node]],
        )
        if not dying:
            return -np.expm1(-rate * shares[:, -1])
        logs = np.append(self.exposure @ log_expit(eta[: self.exposure.shape[1]]), 0)[self.node_steps[node]]
        fall = np.exp(np.cumsum(logs, axis=1) - logs) * -np.expm1(logs)
        return (fall * -np.expm1(-rate[:, None] * shares[:, :-1])).sum(axis=1) / (fall.sum(axis=1) + 1e-300)

    def certain(self, missed: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """Segments by draws: the sum of these values of the nodes over each segment, but for its ending."""
        segments, onward = self.segments, self.nodes.cumulative(missed)
        again = (segments.ending == GOES_ON)[:, None]
        return onward[segments.start] - onward[segments.end] + np.where(again, seen[segments.end], 0)

    def by_segment(self, eta: Floats) -> Floats:
        lives, logit, segments = self.log_survival(eta), eta[self.node_p], self.segments
        endings = each_draw(dated_kernel.evaluate, eta, self.packed(), len(segments.end_node))
        endings = np.vstack([endings, np.zeros(eta.shape[1])])
        return self.certain(lives + log_expit(-logit), lives + log_expit(logit)) + endings[segments.ending]


@dataclass(frozen=True, eq=False)
class DatedMixture(Mixture):
    """Animals form a group if they have the same ending, and were seen and missed at the same rates."""

    kernel: ClassVar[ModuleType] = dated_mixture_kernel

    plain: Dated
    groups: sparse.csr_array
    """By segments."""

    @classmethod
    def of(cls, plain: Dated, encounters: Encounters, points: int | None) -> "DatedMixture":
        segments, by_row = plain.segments, plain.segments.by_row
        code = fingerprint(sparse.eye_array(plain.exposure.shape[1], format="csr"))[plain.node_p, None]
        code[plain.node_window == 0] = 0
        ending = by_row @ (segments.ending + 1)
        keys = (
            by_row.astype(np.int64) @ plain.certain(*codes)[:, 0]
            for codes in ((code, 0 * code), (0 * code, code))
        )
        group, k = distinct([ending, *keys], len(ending))
        # Rows that were never released have no ending. They come first, and belong to no group.
        idle = int(ending[k[0]] == 0)
        count = np.bincount(group, encounters.records.count).astype(float)[idle:]
        # An occasion on which a bird was seen says at most this much about its log rate.
        sightings = np.minimum(by_row.sum(axis=1), 0.65 * (len(encounters.occasions) - encounters.first))
        return cls(plain, count, group - idle, points or points_for(sightings.max()), by_row[k[idle:]])

    def packed(self, points: int | None = None) -> tuple[Ints, Floats]:
        plain, segments, runs = self.plain, self.plain.segments, self.groups
        ints, floats, _, _ = plain.shared_parts(segments.count)
        ending, end = segments.ending[runs.indices], segments.end[runs.indices]
        again = ending == GOES_ON
        ints = [
            *(*ints, plain.node_p, ending[~again]),
            *(runs.indptr, segments.start[runs.indices], end),
            *(np.append(0, np.cumsum(again))[runs.indptr], plain.node_p[end[again]] - plain.first_p),
        ]
        return pack(ints, [*floats, self.count, *self.quadrature(points)])

    def pointwise(self, eta: Floats, rows: Ints) -> Floats:
        lives = self.plain.log_survival(eta)
        each = each_draw(dated_mixture_kernel.evaluate, eta, self.packed(), len(self.count))
        each = np.vstack([each, np.zeros(eta.shape[1])])
        return self.plain.segments.by_row[rows] @ self.plain.certain(lives, lives) + each[self.of_row[rows]]
