"""Which columns of a log hold its ids and its dates, and by which two files are joined."""

import re

import numpy as np

from estimation.messages import InputError, listing
from estimation.reading import headings
from estimation.reading.logs import dates
from estimation.reading.logs.marks import numbers_the_rows
from estimation.reading.options import DataOptions
from estimation.reading.table import Table
from estimation.spelling import key


def id_column(table: Table, options: DataOptions) -> str | None:
    if options.id:
        return table.find(options.id, "id")
    # Beside a ring, "id" is as likely to number the rows, and a colour code may be used twice.
    for keys in (headings.RING | headings.ANIMAL - {"tag"}, {"id", "tag"} | headings.CODE):
        if name := table.only(keys, "id"):
            return name
    return None


def date_columns(table: Table, options: DataOptions) -> list[str]:
    """One column of dates, or three of years, months and days, or none."""
    if options.date:
        names = [options.date] if isinstance(options.date, str) else options.date
        return [table.find(name, "date") for name in names]
    keys = set(headings.DATE)
    if table.called(keys) and not table.called({"date"}):
        # Beside "resight_date", "capture_date" is not plainly the date of each row.
        keys |= {name for name in map(key, table.columns) if re.search("(?<!up)date$|^date", name)}
    if name := table.only(keys, "date"):
        return [name]
    parts = [table.called(keys) for keys in (headings.YEAR, headings.MONTH, headings.DAY)]
    if all(len(found) == 1 for found in parts):
        return [found[0] for found in parts]
    return []


def evident_dates(table: Table, identity: str | None) -> list[str]:
    """The only column that is full of dates. Bare numbers could be anything, and do not count."""
    found = []
    for name, column in table.columns.items():
        sample = dates.without_times(column.take(np.arange(min(len(table), 200)))).texts
        spelt = [text for text in sample if not text.replace(".", "", 1).isdigit() and dates.readings(text)]
        if name != identity and len(spelt) > len(sample) / 2:
            found.append(name)
    return found if len(found) == 1 else []


def required_dates(table: Table, identity: str, options: DataOptions, also: frozenset[str]) -> list[str]:
    """For one of two files, which can only be a log. `also` are further names that its dates may go by."""
    dated = date_columns(table, options)
    if not dated and (name := table.only(also, "date")):
        dated = [name]
    if not (dated := dated or evident_dates(table, identity)) or identity in dated:
        raise InputError(
            f"{table.source}: no column plainly holds the dates. Its columns are "
            f'{listing(table.columns, 20)}. Set date = "..." under [data].'
        )
    return dated


def join_columns(
    marks: Table, seen: Table, identity: str, options: DataOptions, own: DataOptions
) -> tuple[str, str]:
    """The column of the markings, and that of the resightings, which hold the same mark."""
    if options.join:
        left = marks.find(options.join, "join")
        if own.id:
            return left, seen.find(own.id, "id")
        if found := counterparts(left, seen):
            return left, found[0] if len(found) == 1 else seen.find(left, "join")
        raise InputError(
            f'{seen.source} has no column like "{left}", which join under [data] names. Its columns are '
            f"{listing(seen.columns, 20)}. Name the one to match as id under [data.resightings]."
        )
    if own.id:
        right = seen.find(own.id, "id")
        pairs = [(left, right) for left in counterparts(right, marks)]
    else:
        lefts = dict.fromkeys([identity, *marks.called(headings.CODE)])
        pairs = [(left, right) for left in lefts for right in counterparts(left, seen)]
    if numbered := [right for _, right in pairs if numbers_the_rows(seen.columns[right]) and not own.id]:
        pairs = [pair for pair in pairs if pair[1] not in numbered]
        if not pairs:
            raise InputError(
                f'{seen.source}: column "{numbered[0]}" counts up row by row, so it may not name the animals. '
                f"Of {listing(marks.columns)} in {marks.source}, name the column to join by under [data], as "
                'in join = "code".'
            )
    # A ring is the surer mark, but choosing it would lose the rows that have only a code.
    by_ring = [pair for pair in pairs if pair[0] == identity]
    if len(by_ring) == 1 and not seen.columns[by_ring[0][1]].missing(own).any():
        return by_ring[0]
    if len(pairs) == 1:
        return pairs[0]
    raise InputError(
        f"{marks.source} ({listing(marks.columns)}) and {seen.source} ({listing(seen.columns)}) have "
        f"{'several columns' if pairs else 'no column'} by which they could plainly be joined. Name that of "
        'the markings under [data], as in join = "code", and any other name for it as id under '
        "[data.resightings]."
    )


def counterparts(name: str, other: Table) -> list[str]:
    """The columns of the other file that go by this name, or else by one for the same kind of mark."""
    kind = next(
        (keys for keys in (headings.RING, headings.CODE, headings.ANIMAL) if key(name) in keys), {key(name)}
    )
    return other.called({key(name)}) or other.called(kind)
