"""Looks for where the excess of new birds that are never seen again lies: in an age, a level or some cohorts.

A set of birds holds the excess if its new birds come back far less often than older ones released with them,
and the other new birds do not. Returns are compared within each occasion and stratum, by Mantel and Haenszel's
ratio of risks. The level of significance is divided among all the sets that could have been picked.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from math import comb
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from estimation.arrays import Flags, Floats, Ints, distinct
from estimation.goodness.strata import Strata, age_classes, uses_age
from estimation.messages import InputError
from estimation.model.model import Model
from estimation.timeline.ages import birth_times
from estimation.timeline.encounters import NEVER

BLANK = ""
_LEVEL, _SURE = 0.01, 3.0
_MOST_LEVELS, _MOST_COHORTS, _MOST_CELLS = 30, 6, 2_000_000
# What is left among the others must be under this share of the set's loss, and either small or within chance.
_MOST_LEFT, _SMALL = 1 / 3, 0.05
# Young birds are named even if adults have an excess too, when they come back this much less than the adults.
_PLAINLY_LESS = 0.75
_AGE_COLUMN = r"(?:^|[\W_])(?:age|ageclass|stage|alter|edad|idade|leeftijd|âge)(?:$|[\W_\d])"
_YOUNG = r"j|juv\w*|jung\w*|jong\w*|young|chick|pull\w*|nestling|fledgling|hy|1cy"
Trait = Literal["age", "column", "cohort"]


class Returns:
    """How often some birds are seen again, as a ratio to others. Each array is strata by never and again."""

    def __init__(self, own: Floats, others: Floats) -> None:
        both = (own.sum(axis=1) > 0) & (others.sum(axis=1) > 0)
        self._n, self._m = own[both].sum(axis=1), others[both].sum(axis=1)
        self._x, self._y = own[both, 1], others[both, 1]
        self._total = self._n + self._m
        self._base = float(self._y @ (self._n / self._total))
        self.known = self._base > 0
        self.ratio = float(self._x @ (self._m / self._total) / self._base) if self.known else 1.0
        self.loss = 1 - self.ratio
        self.usual = float(self._y.sum() / max(self._m.sum(), 1))
        """The share of the others that are seen again."""
        self.missing = self.loss * float(self._n @ (self._y / self._m))
        """The number of birds that would have been seen again, were they like the others."""

    def variance(self, ratio: float = 1.0) -> float:
        """Of the estimate, if this is the true ratio."""
        if not self.known:
            return np.inf
        n, m, total = self._n, self._m, self._total
        q = np.minimum((self._x + self._y) / (ratio * n + m), 1)
        p = np.minimum(ratio * q, 1)
        parts = n * m * (m * p * (1 - p) + ratio**2 * n * q * (1 - q)) / (total * (total - 1))
        return max(float(parts.sum()) / self._base**2, 1e-12)

    @property
    def z(self) -> float:
        return self.loss / np.sqrt(self.variance())


@dataclass(frozen=True)
class Excess:
    trait: Trait
    column: str
    levels: list[str]
    others: list[str]
    birds: int
    ratio: float
    """How often the set's new birds are seen again, against older birds."""
    young: bool
    """Whether the set is one of ages, by [ages] or by what the column or its levels are called."""
    others_ratio: float | None
    """The same ratio for the other new birds, if they have an excess too."""
    lasting: bool
    """Whether its older birds are also seen again less."""
    log_chance: float


class _Split(NamedTuple):
    trait: Trait
    column: str
    level: Ints
    """Of each row of the records."""
    labels: list[str]


def _are_ages(split: _Split, levels: list[str]) -> bool:
    if split.trait != "column" or BLANK in levels:
        return split.trait == "age"
    called = all(re.fullmatch(_YOUNG, level, re.IGNORECASE) for level in levels)
    return called or bool(re.search(_AGE_COLUMN, split.column, re.IGNORECASE))


class Search:
    def __init__(self, model: Model) -> None:
        self._model, encounters = model, model.encounters
        strata, releases = Strata(model, encounters), encounters.releases
        self._tested: Flags = strata.course >= 0
        tested = self._tested[releases.row]
        self._row, start, self._count = releases.row[tested], releases.start[tested], releases.count[tested]
        stratum, example = distinct([strata.on[strata.course[self._row], start], start], len(start))
        self._size = len(example)
        self._cell = 4 * stratum + 2 * strata.new[tested] + (releases.end[tested] != NEVER)
        old, new = self._counts(np.zeros(len(self._tested), dtype=np.int64), 1)[:, 0]
        self.overall = Returns(new, old)

    def _counts(self, level: Ints, levels: int) -> Floats:
        """Old and new, by level, by stratum, by never and again."""
        cells = level[self._row] * 4 * self._size + self._cell
        counts = np.bincount(cells, self._count, levels * 4 * self._size).astype(float)
        return counts.reshape(levels, self._size, 2, 2).transpose(2, 0, 1, 3)

    def found(self) -> Excess | None:
        """The plainest set, if any holds the excess. Of two that are much alike, age beats a column."""
        splits = [each for each in self._splits() if 1 < len(each.labels) <= _MOST_CELLS / max(self._size, 1)]
        sets = [excess for split in splits for excess in self._sets(split)]
        sure = [each for each in sets if each.log_chance + np.log(len(splits)) < np.log(_LEVEL)]
        return min(sure, key=lambda each: each.log_chance * (1.2 if each.young else 1), default=None)

    def _splits(self) -> Iterator[_Split]:
        encounters, rows = self._model.encounters, np.flatnonzero(self._tested)
        if (ages := encounters.schedule.ages) and not uses_age(self._model) and len(rows):
            level = np.zeros(len(self._tested), dtype=np.int64)
            try:
                level[rows] = age_classes(encounters, birth_times(encounters, rows), encounters.first[rows])
                yield _Split("age", "", level, sorted(ages.classes, key=ages.classes.__getitem__))
            except InputError:  # A model without age does not need every bird's. The column is tried below.
                pass
        for name, values in encounters.records.animals.items():
            # A value that came with a later capture is a result of survival, and no cause of it.
            if encounters.records.filled_later.get(str(name), 0) > _SMALL * len(values):
                continue
            level, labels = pd.factorize(values, sort=True)
            texts = [
                f"{each:g}" if isinstance(each, float) else str(each) for each in labels[: _MOST_LEVELS + 1]
            ]
            if len(texts) > _MOST_LEVELS:
                level, texts = np.minimum(level, 0), ["any value"]
            yield _Split(
                "column", str(name), level % (len(texts) + 1), texts + [BLANK] * bool((level < 0).any())
            )
        yield _Split("cohort", "", encounters.first.clip(0), list(encounters.occasions.labels))

    def _sets(self, split: _Split) -> Iterator[Excess]:
        """Each of the worst level, the worst two and so on, if it leaves no excess among the rest."""
        old, new = self._counts(split.level, len(split.labels))
        all_old, all_new = old.sum(axis=0), new.sum(axis=0)
        each = [Returns(own, all_old) for own in new]
        worst = sorted((k for k, own in enumerate(each) if own.known), key=lambda k: each[k].ratio)
        most = min(len(worst) // 2, _MOST_COHORTS) if split.trait == "cohort" else len(worst) - 1
        for size in range(1, most + 1):
            chosen = sorted(worst[:size])
            own_old, own_new = old[chosen].sum(axis=0), new[chosen].sum(axis=0)
            inside, rest = Returns(own_new, all_old), Returns(all_new - own_new, all_old - own_old)
            levels, left = [split.labels[k] for k in chosen], abs(rest.loss)
            young, more = _are_ages(split, levels), left > _SMALL and abs(rest.z) > _SURE
            confined = left < _MOST_LEFT * inside.loss and not more
            if not rest.known or not (confined or (young and inside.ratio < _PLAINLY_LESS * rest.ratio)):
                continue
            common = min(self.overall.ratio, 1)
            z = (inside.loss - rest.loss) / np.sqrt(inside.variance(common) + rest.variance(common))
            later = Returns(own_old, all_old - own_old)
            members = np.isin(split.level, chosen) & (self._model.encounters.first != NEVER)
            yield Excess(
                split.trait,
                split.column,
                levels,
                [label for k, label in enumerate(split.labels) if k not in chosen],
                int(self._model.encounters.records.count[members].sum()),
                inside.ratio,
                young,
                rest.ratio if more and rest.loss > 0 else None,
                later.z > _SURE and later.loss > inside.loss / 2,
                float(log_ndtr(-z) + np.log(float(comb(len(worst), size)))),
            )
