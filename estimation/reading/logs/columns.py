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
    """One column of dates, or the parts of a date with the year first, or none."""
    if options.date:
        names = [options.date] if isinstance(options.date, str) else options.date
        found = [table.find(name, "date") for name in names]
        return _with_year(table, found[0], options) if len(found) == 1 else _year_first(table, found)
    keys = set(headings.DATE)
    if table.called(keys) and not table.called({"date"}):
        # Beside "resight_date", "capture_date" is not plainly the date of each row.
        others = [
            name for name in map(key, table.columns) if not re.search(headings.OTHER_DATE_IN_A_NAME, name)
        ]
        keys |= {name for name in others if re.search("date$|^date", name)} - headings.DAY_OF_YEAR
    if name := table.only(keys, "date"):
        return _with_year(table, name, options)
    year, month, day = (table.called(keys) for keys in (headings.YEAR, headings.MONTH, headings.DAY))
    for parts in ([year, month, day], [year, table.called(headings.DAY_OF_YEAR)]):
        if all(len(found) == 1 for found in parts):
            return [found[0] for found in parts]
    return []


def _with_year(table: Table, name: str, options: DataOptions) -> list[str]:
    """Days such as "12 May" take their year from the column that has it."""
    years = [year for year in table.called(headings.YEAR) if year != name]
    column = table.columns[name]
    lacks_year = key(name) in headings.DAY_OF_YEAR or dates.lacks_years(column, options)
    return [years[0], name] if len(years) == 1 and lacks_year else [name]


def _year_first(table: Table, names: list[str]) -> list[str]:
    """Parts that go by their usual names may be given in any order."""
    kinds = (headings.YEAR, headings.MONTH, headings.DAY)
    ranks = [next((k for k, keys in enumerate(kinds) if key(name) in keys), None) for name in names]
    if len(names) > 3:
        raise InputError(f"{table.source}: date under [data] has too many parts. Give year, month and day.")
    if len(names) == 3 and set(ranks) == {0, 1, 2}:
        return [names[ranks.index(k)] for k in range(3)]
    return names[::-1] if len(names) == 2 and dates.are_years(table.columns[names[1]]) else names


def evident_dates(table: Table, identity: str | None, options: DataOptions | None = None) -> list[str]:
    """The only column that is full of dates. Bare numbers could be anything, and do not count.

    Failing that, and given `options`, a column of years with whatever part of a date goes with it.
    """
    found = []
    # Throughout the file, since a column of deaths may be full at its top.
    rows = np.unique(np.linspace(0, len(table) - 1, 200).astype(int))
    names = [
        n for n in table.columns if n != identity and not re.search(headings.OTHER_DATE_IN_A_NAME, key(n))
    ]
    for name in names:
        sample = dates.without_times(table.columns[name].take(rows))
        spelt = [
            not text.replace(".", "", 1).isdigit() and bool(dates.readings(text)) for text in sample.texts
        ]
        if sample.rows(np.array(spelt)).mean() > 0.5:
            found.append(name)
    if found or options is None:
        return found if len(found) == 1 else []
    years = table.called(headings.YEAR) or table.called(headings.MARKING_YEAR)
    if len(years) != 1 or not dates.are_years(table.columns[years[0]]):
        return []
    parts = [name for name in names if dates.lacks_years(table.columns[name], options)]
    parts = parts or table.called(headings.DAY | headings.MONTH - {"mm"})
    return years + parts if len(parts) < 2 else []


def required_dates(table: Table, identity: str, options: DataOptions, also: frozenset[str]) -> list[str]:
    """For one of two files, which can only be a log. `also` are further names that its dates may go by."""
    dated = date_columns(table, options)
    if not dated and (name := table.only(also, "date")):
        dated = [name]
    if not (dated := dated or evident_dates(table, identity, options)) or identity in dated:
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
