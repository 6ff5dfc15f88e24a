"""Rows that have both a date of ringing and one of finding, to a row for each encounter."""

import re
from dataclasses import replace

import numpy as np

from estimation.arrays import distinct
from estimation.messages import InputError, listing, plural
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.logs import dates
from estimation.reading.logs.columns import id_column
from estimation.reading.options import HISTORY_KEYS, DataOptions
from estimation.reading.table import Column, Mask, Table
from estimation.spelling import key

_RINGING = r"ring(ing|ed)|band(ing|ed)|mark(ing|ed)|beringung"
_FINDING = r"find(ing)?|found|resight(ing|ed)?|recapture|retrap|recovery|encounter|sighting|(wieder)?fund"
_EVENT = "ringing or finding"


def one_date_a_row(table: Table, options: DataOptions, ledger: Ledger) -> tuple[Table, DataOptions]:
    """Any other table stays as it is."""
    names = _stated(table, options) or _evident(table, options, ledger)
    if not names or not (identity := id_column(table, options)):
        return table, options
    dated = [_filled(table, name, options) for name in names]
    found = np.logical_or.reduce(dated[1:])
    is_ringing = key(names[0]) in headings.MARKING_DATE or bool(re.search(_RINGING, key(names[0])))
    if is_ringing and found.all():
        ledger.note(
            "only-found-birds",
            f"{table.source}: every row has a date in {listing(names[1:])}, so the birds that were never seen "
            "again are missing, and survival will be far too high. Add a row for each, with that date blank, "
            "or add the file of all ringings to file under [data].",
        )
    # A bird's ringing is repeated beside each of its findings. A row with no finding always stays.
    ringing, first = distinct([table.columns[name].codes for name in (identity, names[0])], len(table))
    ringed = ~found
    ringed[first[dated[0][first]]] = True
    parts = [np.flatnonzero(rows) for rows in (ringed, *dated[1:])]
    rows, at_ringing = np.concatenate(parts), np.arange(sum(map(len, parts))) < len(parts[0])

    date = " or ".join(names)
    columns = {identity: table.columns[identity].take(rows)}
    columns[date] = Column.stacked([table.columns[n].take(own) for n, own in zip(names, parts, strict=True)])
    ends = {key(name) for name in (*(options.dead or ()), *options.lost)}
    for name, column in table.columns.items():
        if name == identity or name in names:
            continue
        # What was noted at a finding, such as death, must not pass for the state of the bird at its ringing.
        blank = np.zeros(len(rows), bool)
        if key(name) in ends or _of_finding(name, column, found, first[ringing], options):
            blank = at_ringing & found[rows]
        columns[name] = _blanked(column.take(rows), blank)
    columns |= {name: c for name, c in _paired(columns, date, at_ringing).items() if name not in columns}

    table = replace(replace(table, columns={}).take(rows), columns=columns)
    update: dict[str, object] = {"date": date}
    if is_ringing and options.marking is None:
        event = _blanked(Column.filled("yes", len(rows)), ~at_ringing)
        table = replace(table, columns=columns | {_EVENT: event}, hidden=(*table.hidden, _EVENT))
        update["marking"] = {_EVENT: ("yes",)}
    return table, options.model_copy(update=update)


def _filled(table: Table, name: str, options: DataOptions) -> Mask:
    column = table.columns[name]
    return column.rows(~column.missing(options))


def _stated(table: Table, options: DataOptions) -> list[str]:
    """The columns of `date`, if each has dates of its own, and they are not the parts of one."""
    if not isinstance(options.date, tuple) or len(options.date) < 2:
        return []
    names = [table.find(name, "date") for name in options.date]
    if dates.are_parts([table.columns[name] for name in names], options):
        return []
    if len(set(names)) < len(names) or (
        key(names[0]) in headings.YEAR and _same_years(table, names, options)
    ):
        raise InputError(
            f'{table.source}: "{names[-1]}" has whole dates, and needs no other column. '
            f'Set date = "{names[-1]}" under [data].'
        )
    if deaths := [name for name in names if re.search(headings.DEATH_IN_A_NAME, key(name))]:
        raise InputError(
            f'{table.source}: a date in "{deaths[0]}" is not one on which the bird was seen alive. '
            "Take that column out of date under [data]."
        )
    return sorted(names, key=lambda name: key(name) not in headings.MARKING_DATE)


def _same_years(table: Table, names: list[str], options: DataOptions) -> bool:
    year, other = table.columns[names[0]], dates.without_times(table.columns[names[-1]])
    rows = np.flatnonzero(_filled(table, names[-1], options))[:200]
    return all(year[row] in {str(day.year) for day in dates.readings(other[row]).values()} for row in rows)


def _evident(table: Table, options: DataOptions, ledger: Ledger) -> list[str]:
    """Only a file that also lists the birds never found can be followed from their ringing."""
    ringing, finding = table.called(headings.MARKING_DATE), table.called(headings.FINDING_DATE)
    if len(ringing) != 1 or len(finding) != 1 or any(getattr(options, name) for name in HISTORY_KEYS):
        return []
    if options.date is None:
        if set(table.called(headings.DATE | headings.HISTORY)) - {*ringing, *finding}:
            return []
    elif not isinstance(options.date, str) or key(options.date) != key(finding[0]):
        return []
    if not (identity := id_column(table, options)):
        return []
    ids, found = table.columns[identity], _filled(table, finding[0], options)
    ever = np.bincount(ids.codes[found], minlength=len(ids.values)) > 0
    never = np.unique(ids.codes[_filled(table, ringing[0], options) & ~ids.rows(ever)]).size
    both = f'date = ["{ringing[0]}", "{finding[0]}"]'
    if never:
        ledger.note(
            "two-dates",
            f'{table.source}: both "{ringing[0]}" and "{finding[0]}" were read as live encounters, and '
            f"{plural(never, 'bird')} with only the first as never seen again. To confirm that, set {both} "
            "under [data].",
        )
        return ringing + finding
    if options.date is None:
        raise InputError(
            f"{table.source}: any of the columns {listing(ringing + finding)} could be the date, and no bird "
            f"has only the first. Add a row for each bird that was never seen again, or set {both} under "
            f'[data] if there is none. With date = "{finding[0]}", birds are followed from their first finding.'
        )
    return []


def _of_finding(name: str, column: Column, found: Mask, first: np.ndarray, options: DataOptions) -> bool:
    """`first` is, for each row, the first that has the same ringing."""
    if re.search(_RINGING, key(name)):
        return False
    if re.search(_FINDING, key(name)):
        return True
    filled = column.rows(~column.missing(options))
    only_when_found = not found.all() and not filled[~found].any()
    return only_when_found or bool((column.codes != column.codes[first]).sum() > 0.2 * _repeats(first))


def _repeats(first: np.ndarray) -> int:
    return int((first != np.arange(len(first))).sum())


def _paired(columns: dict[str, Column], date: str, at_ringing: Mask) -> dict[str, Column]:
    """ringing_site and finding_site also make one column, site, which can be the state."""

    def by_subject(words: str) -> dict[str, Column]:
        rests = {name: re.sub(words, "", name.lower()) for name in columns if name != date}
        return {rest.strip(" _.-"): columns[name] for name, rest in rests.items() if rest != name.lower()}

    before, after = by_subject(_RINGING), by_subject(_FINDING)
    return {
        name: Column.stacked([column.take(at_ringing), after[name].take(~at_ringing)])
        for name, column in before.items()
        if name and name in after
    }


def _blanked(column: Column, rows: Mask) -> Column:
    if not rows.any():
        return column
    size = len(rows)
    return Column.stacked([column, Column.filled("", 1)]).take(np.where(rows, size, np.arange(size)))
