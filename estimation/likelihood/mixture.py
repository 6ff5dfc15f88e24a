"""The groups of animals, and the quadrature, that the kernel with an effect of each animal needs."""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import ClassVar

import numpy as np
from scipy import sparse

from estimation.arrays import distinct, fingerprint
from estimation.likelihood import mixture_kernel
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.packing import Floats, Ints, pack
from estimation.timeline.encounters import Encounters

# Equally spaced points do better than Gauss-Hermite's here: those are far apart in the tails, which is where
# the narrow peak of an often-seen bird lies.
REACH = 5.0
_TYPICAL_SD = 1.2


@dataclass(frozen=True, eq=False)
class Mixture:
    kernel: ClassVar[ModuleType] = mixture_kernel

    plain: Cjs
    first_p: int
    terms: sparse.csr_array
    """Groups by nodes: 1 where a run of occasions known to be alive starts, and -1 after it ends."""
    rest: Ints
    """The node after a group's last sighting; 0 if it was not released."""
    sightings: Floats
    count: Floats
    of_row: Ints
    points: int

    @classmethod
    def of(cls, plain: Cjs, encounters: Encounters, first_p: int, points: int | None) -> "Mixture":
        segments, nodes = plain.segments, plain.nodes
        again, each = segments.end > 0, np.arange(len(segments.end))
        runs = sparse.csr_array(
            (
                np.append(again * 1.0, again * -1.0),
                (np.tile(each, 2), np.append(segments.start, nodes.next[segments.end])),
            ),
            shape=(len(each), len(nodes)),
        )
        terms = segments.by_row @ runs
        terms.eliminate_zeros()
        sightings, rest = segments.by_row @ (again * 1.0), segments.by_row @ (segments.start * ~again)
        group, k = distinct([rest, fingerprint(terms), sightings], len(rest))
        if points is None:
            # The peak of a bird seen n times in m looks is about 1 / sqrt(1 + sd^2 n (1 - n/m)) wide.
            share = sightings / (len(encounters.occasions) - encounters.first)
            spacing = 1.5 / math.sqrt(1 + _TYPICAL_SD**2 * (sightings * (1 - share)).max())
            points = 8 * math.ceil(max(2 * REACH / spacing, 24) / 8)
        count = np.bincount(group, encounters.records.count).astype(float)
        return cls(plain, first_p, terms[k], rest[k].astype(np.int64), sightings[k], count, group, points)

    def packed(self, points: int | None = None) -> tuple[Ints, Floats]:
        plain, z = self.plain, np.linspace(-REACH, REACH, points or self.points)
        log_weight = -(z**2) / 2 - np.log(np.exp(-(z**2) / 2).sum())
        yes = plain.counts(plain.segments.count)[1]
        return pack(
            [*plain.tree, self.terms.indptr, self.terms.indices, self.rest, [self.first_p]],
            [plain.exposure.data, yes, self.terms.data, self.sightings, self.count, z, log_weight],
        )

    def pointwise(self, eta: Floats, rows: Ints) -> Floats:
        """As for the plain model. An animal's own effect is integrated out, as leaving the animal out requires."""
        plain, segments, packed = self.plain, self.plain.segments, self.packed()
        lives = plain.nodes.cumulative(plain.log_survival(eta))
        seen = lives[segments.start] - lives[plain.nodes.next[segments.end]] + eta[plain.node_p[segments.end]]
        each, gradient = np.empty((eta.shape[1], len(self.count))), np.empty(len(eta))
        for draw, values in zip(np.ascontiguousarray(eta.T), each, strict=True):
            mixture_kernel.evaluate(draw, *packed, gradient, values)
        return segments.by_row[rows] @ (seen * (segments.end[:, None] > 0)) + each[:, self.of_row[rows]].T
