"""Which marks were changed for which, as the log's own columns or another file list them."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import Ints
from estimation.messages import InputError, listing
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.logs.marks import illegible, rounded, with_schemes
from estimation.reading.options import DataOptions, ReplacedOptions
from estimation.reading.table import Column, Mask, Table, origin_of
from estimation.spelling import key

_WORDS = {
    "old": "old|previous|prev|former|original|removed|from|alte?r?|oude?|ancien(ne)?|anterior",
    "new": "new|replacement|current|added|to|neue?r?|nieuwe?|nouve(au|lle)|nuev[oa]",
}


@dataclass(frozen=True, eq=False)
class Replacements:
    """In each row of `table`, the mark in column `old` gave way to that in column `new`."""

    table: Table
    old: str
    new: str
    names_bird: bool
    """Whether `old` is the bird's first mark, however many it has had since."""

    @property
    def marks(self) -> pa.Array:
        return pc.unique(pa.concat_arrays([self.table.columns[name].values for name in (self.old, self.new)]))

    def with_schemes(self, known: Column) -> "Replacements":
        """A list of changes need not name the scheme of each ring, as the `known` ids of a EURING file do."""
        columns = {name: with_schemes(self.table.columns[name], known)[0] for name in (self.old, self.new)}
        return replace(self, table=replace(self.table, columns=self.table.columns | columns))

    def firsts(self, old: Column, new: Column) -> tuple[pa.Array, pa.Array]:
        """Every mark of these two columns, and the first mark of the bird that wore it."""
        marks = pc.unique(pa.concat_arrays([old.values, new.values]))
        before, after = (
            pc.index_in(c.values, marks).to_numpy().astype(np.int64)[c.codes] for c in (old, new)
        )
        self._refuse_two(after, before, marks, "replaces both")
        if not self.names_bird:
            self._refuse_two(before, after, marks, "is replaced by both")
        parent = np.arange(len(marks))
        parent[after] = before
        first = parent
        for _ in range(len(marks).bit_length()):  # Each round doubles the length of chain that is followed.
            first = first[first]
        if (circular := parent[first] != first).any():
            circle = [int(first[circular.argmax()])]
            while parent[circle[-1]] != circle[0]:
                circle.append(int(parent[circle[-1]]))
            raise InputError(
                f"{self.table.source}, {self.table.places(np.flatnonzero(np.isin(after, circle)))}: the marks "
                f"{listing(marks.take(circle[::-1]).to_pylist())} replace each other in a circle, so none is the "
                f'first. Check whether "{self.old}" and "{self.new}" were swapped in a row.'
            )
        return marks, marks.take(first)

    def _refuse_two(self, one: Ints, other: Ints, marks: pa.Array, verb: str) -> None:
        chosen = np.zeros(len(marks), np.int64)
        chosen[one[::-1]] = np.arange(len(one))[::-1]
        if (clash := other != other[chosen[one]]).any():
            rows = np.array([chosen[one[clash.argmax()]], clash.argmax()])
            mark, a, b = marks.take([one[rows[0]], *other[rows]]).to_pylist()
            raise InputError(
                f'{self.table.source}, {self.table.places(rows)}: "{mark}" {verb} "{a}" and "{b}", which '
                "would make one bird of two. Correct one row. A bird's third mark replaces its second; and if a "
                "mark was used again on another bird, set reused = true under [data]."
            )


def stated_columns(table: Table, identity: str, options: DataOptions) -> ReplacedOptions | None:
    """What `replaced` says, or else what a column such as "original_band" does."""
    if options.replaced is not None:
        return options.replaced if options.replaced != ReplacedOptions() else None
    original = [name for name in table.called(headings.ORIGINAL) if name != identity]
    if len(original) != 1 or key(identity) not in headings.RING:
        return None
    return ReplacedOptions(old=original[0]) if _names_birds(table, original[0], identity, options) else None


def _names_birds(table: Table, name: str, identity: str, options: DataOptions) -> bool:
    """Such a column may only say whether the ring is the first, or give its colour or series, which many share."""
    column = table.columns[name]
    if column.like(r"\D*|[01]").all():
        return False
    given = ~_gaps(column, options)
    firsts, rings = (np.count_nonzero(np.bincount(c.codes[given])) for c in (column, table.columns[identity]))
    held = pc.is_in(column.values, table.columns[identity].values).to_numpy(zero_copy_only=False)
    return bool(rings <= 2 * firsts or column.rows(held)[given].mean() > 0.5)


def in_log(table: Table, identity: str, stated: ReplacedOptions, options: DataOptions) -> Replacements | None:
    old, new = (table.find(name, "replaced") if name else identity for name in (stated.old, stated.new))
    return _changes(table, old, new, options)


def together(one: Replacements | None, other: Replacements | None) -> Replacements | None:
    """Those of the markings and those of the resightings."""
    if not (one and other):
        return one or other
    columns = {
        top: Column.stacked([one.table.columns[top], other.table.columns[bottom]])
        for top, bottom in ((one.old, other.old), (one.new, other.new))
    }
    line, origin = np.append(one.table.line, other.table.line), origin_of([one.table, other.table])
    return replace(one, table=Table(one.table.source, columns, line, origin=origin))


def in_own_file(table: Table, options: DataOptions, ledger: Ledger) -> Replacements | None:
    assert options.replaced is not None
    old, new = (_column(table, side, getattr(options.replaced, side)) for side in _WORDS)
    gaps = _gaps(table.columns[old], options) | _gaps(table.columns[new], options)
    table = ledger.drop(table, gaps, "a replacement that lacks two readable marks", "no-id")
    return _changes(table, old, new, options)


def _column(table: Table, side: str, name: str | None) -> str:
    if name:
        return table.find(name, "replaced")
    pattern = rf"({_WORDS[side]})(?P<after>.*)|(?P<before>.+?)({_WORDS[side]})"
    matches = {name: re.fullmatch(pattern, key(name)) for name in table.columns}
    found = [n for n, m in matches.items() if m and (m["after"] or m["before"] or "id") in headings.MARK]
    if len(found) != 1:
        raise InputError(
            f"{table.source}: no one column plainly holds the {side} marks. Its columns are "
            f'{listing(table.columns, 20)}. Add {side} = "..." to replaced under [data].'
        )
    return found[0]


def _gaps(column: Column, options: DataOptions) -> Mask:
    return column.rows(column.missing(options) | illegible(column) | rounded(column))


def _changes(table: Table, old: str, new: str, options: DataOptions) -> Replacements | None:
    if old == new:
        raise InputError(
            f'{table.source}: "{old}" cannot hold both the old and the new marks. Correct replaced under [data].'
        )
    before, after = table.columns[old], table.columns[new]
    given = ~(_gaps(before, options) | _gaps(after, options))
    same = pc.index_in(before.values, after.values).fill_null(-1).to_numpy()[before.codes] == after.codes
    names_bird = key(old) in headings.ORIGINAL or (given & same).sum() > given.sum() / 2
    changed = given & ~same
    return Replacements(table.take(changed), old, new, bool(names_bird)) if changed.any() else None
