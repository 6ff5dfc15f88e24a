"""From the marks of a log to its birds, by `replaced` and `reused`."""

from dataclasses import replace

import numpy as np
import pyarrow.compute as pc

from estimation.arrays import distinct
from estimation.messages import InputError, listing
from estimation.reading import headings
from estimation.reading.filters import matching
from estimation.reading.ledger import Ledger
from estimation.reading.logs import dates, mark_doubts
from estimation.reading.logs.bearers import ONE_DAY, Bearers, Fittings
from estimation.reading.logs.columns import date_columns, evident_dates
from estimation.reading.logs.events import evident_markings
from estimation.reading.logs.lookalikes import resembling
from estimation.reading.logs.replacements import Replacements
from estimation.reading.logs.sightings import Days, Sightings
from estimation.reading.logs.traits import Birds
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask, Rows
from estimation.spelling import key


def bearers_of(
    seen: Sightings, changes: Replacements | None, options: DataOptions, ledger: Ledger
) -> dict[str, Bearers]:
    """For the column of ids, and for any other column of marks that were replaced."""
    if changes and seen.layout:
        changes = changes.with_schemes(seen.ids)
    changed = _changed_column(seen, changes, options, ledger) if changes else None
    of_ids = changes if changed == seen.identity else None
    if of_ids:
        mark_doubts.note_replacements(seen, of_ids, options, ledger)
    elif options.replaced is None:
        mark_doubts.note_other_ids(seen, ledger)
    if options.reused:
        found = {seen.identity: _by_date(seen, of_ids, options, ledger)}
    else:
        if options.reused is None and (rows := _new_markings(seen, options)) is not None:
            rows &= (np.bincount(seen.ids.codes, rows) > 1)[seen.ids.codes]
            mark_doubts.note_marked_twice(seen, Fittings.of(seen.ids, seen.day, rows), ledger)
        found = {seen.identity: _undated(of_ids) if of_ids else Bearers()}
    return found | ({changed: _undated(changes)} if changes and changed and not of_ids else {})


def named(seen: Sightings, bearers: dict[str, Bearers]) -> Sightings:
    """With each bird's first mark in place of the one that was read."""
    columns = {name: each.of(seen.columns[name], seen.day) for name, each in bearers.items()}
    return replace(seen, columns=seen.columns | columns)


def _changed_column(
    seen: Sightings, changes: Replacements, options: DataOptions, ledger: Ledger
) -> str | None:
    """Rings may be replaced where codes are the ids, and the other way round."""
    names = [seen.identity, *seen.called(headings.RING | headings.CODE | {key(options.join or "")})]
    marks = changes.marks
    held = [pc.sum(pc.is_in(marks, seen.columns[name].values)).as_py() for name in names]
    if not max(held):
        ledger.note(
            "value-not-found",
            f"{seen.source}: no row has any of the marks that replaced under [data] names "
            f"({listing(marks.to_pylist(), 5)}). Check that they are spelt the same.",
        )
    name = names[int(np.argmax(held))]
    ids = seen.columns[name].values
    if len(
        near := resembling(
            marks.filter(pc.invert(pc.is_in(marks, ids))), ids.filter(pc.invert(pc.is_in(ids, marks)))
        )
    ):
        ledger.note(
            "similar-ids",
            f"{changes.table.source}: some replaced marks ({listing(near.to_pylist(), 5)}) differ from one in "
            f'column "{name}" of {seen.source} only by case, spacing, zeros or punctuation, and were not joined '
            "to it. If they are the same, spell them the same.",
        )
    return name if max(held) else None


def _undated(changes: Replacements) -> Bearers:
    columns = changes.table.columns
    return Bearers(None, *changes.firsts(columns[changes.old], columns[changes.new]))


def _marking_rows(seen: Sightings, options: DataOptions) -> Mask | None:
    selection = evident_markings(seen) if options.marking is None else options.marking
    # With two files, the key may name a column that the markings lack.
    if not selection or not all(seen.called({key(name)}) for name in selection):
        return None
    dead = {name: values for name, values in (options.dead or {}).items() if seen.called({key(name)})}
    found_dead = matching(seen, dead, "dead") & Birds(seen).closing
    return matching(seen, selection, "marking") & ~found_dead


def _new_markings(seen: Sightings, options: DataOptions) -> Mask | None:
    """The markings, unless the file has one word for every time that a bird is in the hand."""
    for name, values in (evident_markings(seen) if options.marking is None else options.marking).items():
        if not seen.called({key(name)}):
            return None
        column = seen.columns[seen.find(name, "marking")]
        any_capture = column.among(values) & column.like(
            "captured?|caught|catch|trap(ped)?|fang|vangst|captura"
        )
        if any_capture.any() and not column.like("re-?(capture|trap|caught).*|wiederfang|terugvangst").any():
            return None
    return _marking_rows(seen, options)


def _fitted(seen: Sightings, options: DataOptions) -> Mask:
    """The rows on which an id is put on a bird."""
    rings = seen.called(headings.RING)
    if key(seen.identity) in headings.CODE and len(rings) == 1:
        ring = seen.columns[rings[0]]
        rows = np.flatnonzero(~ring.rows(ring.missing(options)))
        return _first_rows(seen.ids, ring, seen.day, rows)
    if options.join and key(options.join) != key(seen.identity):
        # It is the codes that were used again. A ring on a second row is most likely a recapture.
        marking = _new_markings(seen, options)
        return np.zeros(len(seen), bool) if marking is None else marking
    if (marking := _marking_rows(seen, options)) is not None:
        return marking
    if options.resightings is None:
        raise InputError(
            f"{seen.source}: reused under [data] needs to know which rows are markings, to tell a new bird from "
            'a recapture. Name them, as in marking = { event = "marked" }.'
        )
    return np.ones(len(seen), bool)


def _first_rows(one: Column, other: Column, day: Days, rows: Rows) -> Mask:
    """Of these rows, the earliest with each pair of values."""
    rows = rows[np.argsort(day[rows], kind="stable")]
    first = np.zeros(len(day), bool)
    first[rows[distinct([one.codes[rows], other.codes[rows]], len(rows))[1]]] = True
    return first


def _by_date(seen: Sightings, changes: Replacements | None, options: DataOptions, ledger: Ledger) -> Bearers:
    fitted = _fitted(seen, options)
    fittings = Fittings.of(seen.ids, seen.day, fitted)
    mark_doubts.note_reuse(seen, fitted, fittings, ledger)
    if changes is None:
        return Bearers(fittings)
    table, day = changes.table, _days_of(changes, options)
    if day is None:
        if len(twice := fittings.repeated.filter(pc.is_in(fittings.repeated, changes.marks))):
            raise InputError(
                f"{table.source}: {listing(twice.to_pylist(), 5)} went on more than one bird, and nothing says "
                'on which it was replaced. Add a column "date".'
            )
        return replace(_undated(changes), fittings=fittings)
    old, new = table.columns[changes.old], table.columns[changes.new]

    def with_changes(rows: Mask) -> Fittings:
        """The new mark is fitted too, and may have been another bird's."""
        marks = Column.stacked([seen.ids.take(fitted), new.take(rows)])
        return Fittings.of(marks, np.append(seen.day[fitted], day[rows]), np.ones(len(marks.codes), bool))

    first = _first_rows(old, new, day, np.arange(len(day)))
    # Unless the old mark is written on all of a bird's later rows, two birds may have made the same change.
    if not changes.names_bird and first.mean() > 0.8:
        bearer = with_changes(np.ones(len(day), bool)).told_apart(old, day - ONE_DAY)
        first = _first_rows(bearer, new, day, np.arange(len(day)))
    fittings, on = with_changes(first), day[first]
    pairs = fittings.told_apart(old.take(first), on - ONE_DAY), fittings.told_apart(new.take(first), on)
    return Bearers(fittings, *replace(changes, table=table.take(first)).firsts(*pairs))


def _days_of(changes: Replacements, options: DataOptions) -> Days | None:
    table = changes.table
    if isinstance(table, Sightings):
        return table.day
    dated = date_columns(table, options.model_copy(update={"date": None})) or evident_dates(table, None)
    if len(dated) != 1 or table.columns[dated[0]].missing(options).any():
        return None
    return dates.days_of(table, dated, options, Ledger())
