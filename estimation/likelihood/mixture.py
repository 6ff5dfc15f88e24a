"""The groups of animals, and the quadrature, that the kernel with an effect of each animal needs."""

import math
from dataclasses import dataclass
from types import ModuleType
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints, distinct, fingerprint
from estimation.likelihood import mixture_kernel
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.packing import each_draw, pack
from estimation.likelihood.terms import Terms, one_hot
from estimation.timeline.encounters import Encounters

# Equally spaced points do better than Gauss-Hermite's here: those are far apart in the tails, which is where
# the narrow peak of an often-seen bird lies.
REACH = 5.0
_TYPICAL_SD = 1.2


def points_for(information: float) -> int:
    """Enough for the narrowest peak, which is about 1 / sqrt(1 + sd^2 information) wide."""
    spacing = 1.5 / math.sqrt(1 + _TYPICAL_SD**2 * information)
    return 8 * math.ceil(max(2 * REACH / spacing, 24) / 8)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A likelihood in which each animal has its own effect on p, integrated out for groups of animals."""

    kernel: ClassVar[ModuleType]

    plain: Any
    """The likelihood if animals did not differ."""
    count: Floats
    of_row: Ints
    points: int

    def quadrature(self, points: int | None) -> tuple[Floats, Floats]:
        """Standard normal points, and their log weights."""
        z = np.linspace(-REACH, REACH, points or self.points)
        return z, -(z**2) / 2 - np.log(np.exp(-(z**2) / 2).sum())

    def packed(self, points: int | None = None) -> tuple[Ints, Floats]:
        raise NotImplementedError

    def pointwise(self, eta: Floats, rows: Ints) -> Floats:
        """As for the plain model. An animal's own effect is integrated out, as leaving the animal out requires."""
        raise NotImplementedError


@dataclass(frozen=True, eq=False)
class CjsMixture(Mixture):
    kernel: ClassVar[ModuleType] = mixture_kernel

    plain: Cjs
    first_p: int
    runs: sparse.csr_array
    """Groups by nodes: 1 where a run of occasions known to be alive starts, and -1 after it ends."""
    rest: Ints
    """The node after a group's last sighting; 0 if it was not released."""
    sightings: Floats

    @classmethod
    def of(cls, plain: Cjs, encounters: Encounters, first_p: int, points: int | None) -> "CjsMixture":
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
        # A bird seen n times in m looks has the information n (1 - n/m).
        share = sightings / (len(encounters.occasions) - encounters.first)
        points = points or points_for((sightings * (1 - share)).max())
        count = np.bincount(group, encounters.records.count).astype(float)
        return cls(plain, count, group, points, first_p, terms[k], rest[k].astype(np.int64), sightings[k])

    def packed(self, points: int | None = None) -> tuple[Ints, Floats]:
        plain, (z, log_weight) = self.plain, self.quadrature(points)
        yes = plain.counts(plain.segments.count)[1]
        return pack(
            [*plain.tree, self.runs.indptr, self.runs.indices, self.rest, [self.first_p]],
            [plain.exposure.data, yes, self.runs.data, self.sightings, self.count, z, log_weight],
        )

    def pointwise(self, eta: Floats, rows: Ints) -> Floats:
        plain, segments = self.plain, self.plain.segments
        lives = plain.nodes.cumulative(plain.log_survival(eta))
        seen = lives[segments.start] - lives[plain.nodes.next[segments.end]] + eta[plain.node_p[segments.end]]
        each = each_draw(mixture_kernel.evaluate, eta, self.packed(), len(self.count))
        return segments.by_row[rows] @ (seen * (segments.end[:, None] > 0)) + each[self.of_row[rows]]

    def terms(self, rows: Ints) -> Terms:
        years, seen, _ = self.plain.known_alive(rows)
        return Terms(years + seen, -seen, one_hot(self.of_row[rows], len(self.count)))
