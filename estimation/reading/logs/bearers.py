"""Which bird bore a mark on a given day: a bird can have several marks, and a mark several birds."""

from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import Ints, openings
from estimation.reading.logs.sightings import Days
from estimation.reading.table import Column, Mask, Rows

# Rows that fit one mark within so many days are one marking, or else a mistake: no bird is given up so soon.
SEASON = 90
ONE_DAY = np.timedelta64(1, "D")
_DAYS = 1 << 20


def _keys(mark: Rows, day: Days) -> Ints:
    return mark.astype(np.int64) * _DAYS + day.view(np.int64) + _DAYS // 2


def places(column: Column, among: pa.Array) -> Ints:
    """For each row, where its value is in `among`, or -1."""
    return pc.index_in(column.values, among).fill_null(-1).to_numpy().astype(np.int64)[column.codes]


def relabelled(column: Column, rows: Mask, names: Column) -> Column:
    """With these names, one for each of those rows."""
    codes = column.codes.copy()
    codes[rows] = names.codes + len(column.values)
    return Column.of(pa.concat_arrays([column.values, names.values])).take(codes)


@dataclass(frozen=True, eq=False)
class Fittings:
    """The days on which marks were put on birds, in order of mark and then of day."""

    marks: pa.Array
    keys: Ints

    @staticmethod
    def of(marks: Column, day: Days, rows: Mask) -> "Fittings":
        keys = np.unique(_keys(marks.codes[rows], day[rows]))
        return Fittings(marks.values, keys[np.diff(keys, prepend=-_DAYS) > SEASON])

    @property
    def repeated(self) -> pa.Array:
        """The marks that were fitted more than once."""
        mark = self.keys // _DAYS
        return self.marks.take(np.unique(mark[~openings(mark)]))

    def turn(self, marks: Column, day: Days) -> Ints:
        """How often each row's mark had been fitted by its day."""
        mark = places(marks, self.marks)
        return np.searchsorted(self.keys, _keys(mark, day), "right") - np.searchsorted(
            self.keys, mark * _DAYS
        )

    def told_apart(self, marks: Column, day: Days) -> Column:
        """The second bird to bear "A1" is "A1 (2)"."""
        turn = self.turn(marks, day)
        if not (later := turn > 1).any():
            return marks
        pairs, codes = np.unique(
            marks.codes[later].astype(np.int64) * _DAYS + turn[later], return_inverse=True
        )
        parts = marks.values.take(pairs // _DAYS), " (", pa.array(pairs % _DAYS).cast(pa.string()), ")"
        names = pc.binary_join_element_wise(*parts, "")
        return relabelled(marks, later, Column(names, codes.astype(np.int32)))


def _none() -> pa.Array:
    return pa.array([], pa.string())


@dataclass(frozen=True, eq=False)
class Bearers:
    """A bird goes by its first mark."""

    fittings: Fittings | None = None
    marks: pa.Array = field(default_factory=_none)
    firsts: pa.Array = field(default_factory=_none)
    """For each of `marks`, the first of the same bird."""

    def __bool__(self) -> bool:
        return self.fittings is not None or len(self.marks) > 0

    def of(self, marks: Column, day: Days) -> Column:
        if self.fittings is not None:
            marks = self.fittings.told_apart(marks, day)
        if not len(self.marks):
            return marks
        return marks.respelt(
            pc.coalesce(self.firsts.take(pc.index_in(marks.values, self.marks)), marks.values)
        )


def latest_owners(codes: Column, rings: Column, day: Days, read: Column, read_on: Days, several: int) -> Ints:
    """For each reading of a code, the ring that had last been given it, or else the first to get it.

    That is `several` if another ring had the code in the same season or later, and -1 for an unknown code.
    """
    pair, index = np.unique(
        codes.codes.astype(np.int64) * len(rings.values) + rings.codes, return_inverse=True
    )
    code, ring = np.divmod(pair, len(rings.values))
    keys = _keys(codes.codes, day)
    start, end = np.full(len(pair), np.iinfo(np.int64).max), np.zeros(len(pair), np.int64)
    np.minimum.at(start, index, keys)
    np.maximum.at(end, index, keys)
    order = np.argsort(start)
    code, ring, start, end = code[order], ring[order], start[order], end[order]
    taken = np.maximum.accumulate(np.maximum(end, start + SEASON))
    ring[1:][start[1:] <= taken[:-1]] = several
    mark = places(read, codes.values)
    found = np.maximum(np.searchsorted(start, _keys(mark, read_on), "right") - 1, np.searchsorted(code, mark))
    return np.where(mark < 0, -1, ring[found])
