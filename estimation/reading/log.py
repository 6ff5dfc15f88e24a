"""A table with one dated encounter in each row."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError
from estimation.reading import cores, date_doubts, dates, headings
from estimation.reading.cells import ordered_states
from estimation.reading.covariates import animal_columns, note_similar_labels
from estimation.reading.events import live_encounters, note_words_of_death, require_live_sightings
from estimation.reading.identities import identified
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Mask, Rows, Table
from estimation.records import Log

_MOST_STATES = 1000


def date_columns(table: Table, options: DataOptions) -> list[str]:
    """One column of dates, or three of years, months and days, or none."""
    if options.date:
        names = [options.date] if isinstance(options.date, str) else options.date
        return [table.find(name, "date") for name in names]
    keys = set(headings.DATE)
    if table.called(keys) and not table.called({"date"}):
        # Beside "resight_date", "capture_date" is not plainly the date of each row.
        keys |= {key for key in map(headings.key, table.columns) if re.search("(?<!up)date$|^date", key)}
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


def read_log(table: Table, identity: str, dated: list[str], options: DataOptions, ledger: Ledger) -> Log:
    if identity in dated:
        raise InputError(f'{table.source}: "{identity}" cannot be both id and date. Correct one in [data].')
    table = identified(table, identity, options, ledger)
    table, days = dated_rows(table, dated, options, ledger)
    return sorted_log(table, identity, dated, days, options, ledger, [])


def dated_rows(
    table: Table, dated: list[str], options: DataOptions, ledger: Ledger
) -> tuple[Table, dates.Days]:
    undated = np.zeros(len(table), bool)
    for name in dated:
        undated |= table.columns[name].rows(table.columns[name].missing(options))
    table = ledger.drop(table, undated, "no date", "no-date")
    if len(dated) == 1:
        days = dates.column_days(table, dated[0], options)
        date_doubts.note_other_months(table, days, ledger)
        date_doubts.note_other_years(table, days, ledger)
    else:
        days = dates.three_column_days(table, dated)
    return table, days


def sorted_log(
    table: Table,
    identity: str,
    dated: list[str],
    days: dates.Days,
    options: DataOptions,
    ledger: Ledger,
    extra: list[str],
) -> Log:
    """`extra` are columns that describe a sighting and not the animal."""
    date_doubts.note_stray_dates(table, days, ledger)
    if not options.simulated:
        date_doubts.note_future_dates(table, days, ledger)
    date_doubts.note_numbered_dates(table, dated, ledger)
    require_live_sightings(table, identity, options)
    table, days, marking, lost_row = live_encounters(table, identity, days, options, ledger)
    note_words_of_death(table, [identity, *dated], options, ledger)

    # Animals go in the order of their ids, so that the order of the rows changes nothing.
    ids = table.columns[identity]
    by_id = np.arange(len(ids.values))
    if not pc.all(pc.less(ids.values[:-1], ids.values[1:]), min_count=0).as_py():
        by_id[:] = pc.sort_indices(ids.values).to_numpy()
    rank = np.empty(len(by_id), np.int64)
    rank[by_id] = np.arange(len(by_id))
    lost = np.zeros(len(by_id), bool)
    lost[rank[ids.codes[lost_row]]] = True
    order, animal, days = _sorted(cores.gathered(rank, ids.codes), days, marking)
    starts = np.flatnonzero(cores.openings(animal))

    at_marking = _at_marking(table, [identity, *dated], order, starts, animal, days, options)
    date_doubts.note_earlier_markings(at_marking, dated, days[starts], ledger)
    state, states = _states(table, options, ledger)
    state = state[order] if len(states) > 1 else state
    in_second = None if table.in_second is None else table.in_second[order]
    # Adding is several times faster than gathering.
    if in_second is None and table.line[-1] - table.line[0] == len(table) - 1:
        line = np.add(order, table.line[0], out=order)
    else:
        line = cores.gathered(table.line, order)
    shown = ", ".join(f'"{name}"' for name in dated)
    return Log(
        source=table.source,
        layout=f'a dated log (id "{identity}", date {shown})',
        animals=animal_columns(at_marking, [identity, *dated, *extra], options, ledger),
        names=pd.arrays.ArrowExtensionArray(ids.values.take(by_id)),
        count=np.ones(len(by_id), np.int64),
        lost=lost,
        states=states,
        animal=animal,
        day=days,
        state=state,
        line=line,
        second_source=table.second[0] or None,
        in_second=in_second,
    )


def _sorted(
    animal: NDArray[np.int64], days: dates.Days, marking: Mask
) -> tuple[Rows, NDArray[np.int64], dates.Days]:
    """The order by animal, day, marking first and row; then the animals and days in that order.

    `animal` and `days` may be overwritten.
    """
    day = days.view(np.int64)
    first = int(day.min())
    day_bits, row_bits = (int(day.max()) - first).bit_length(), len(day).bit_length()
    if int(animal.max()).bit_length() + day_bits + 1 + row_bits > 63:
        order = np.lexsort((~marking, day, animal))
        return order, animal[order], days[order]
    # Sorting values is several times faster than sorting indices, so one integer carries all four.
    keys, order = animal, np.empty(len(day), np.int32)

    def pack(at: slice) -> None:
        when = (day[at] - first) << 1 | ~marking[at]
        keys[at] = (animal[at] << (day_bits + 1) | when) << row_bits | np.arange(at.start, at.stop)

    def unpack(at: slice) -> None:
        order[at] = keys[at] & ((1 << row_bits) - 1)
        day[at] = (keys[at] >> (row_bits + 1) & ((1 << day_bits) - 1)) + first
        animal[at] = keys[at] >> (row_bits + 1 + day_bits)

    cores.in_blocks(pack, len(day))
    cores.sort(keys)
    cores.in_blocks(unpack, len(day))
    return order, animal, days


def _at_marking(
    table: Table,
    used: list[str],
    order: Rows,
    starts: Rows,
    animal: Rows,
    days: dates.Days,
    options: DataOptions,
) -> Table:
    """A row for each animal. A gap in its marking row is filled from another row of that same day."""
    gaps = [name for name, c in table.columns.items() if name not in used and c.missing(options).any()]
    first_rows = order[starts]
    taken = cores.shared(lambda column: column.take(first_rows), list(table.columns.values()))
    columns = dict(zip(table.columns, taken, strict=True))
    at_marking = replace(table, columns=columns, line=table.line[first_rows], in_second=None)
    if not gaps:
        return at_marking
    day = days.view(np.int64)
    same_day: Mask = day == day[starts][animal]
    if table.in_second is not None:
        same_day &= ~table.in_second[order]
    rows, owners = order[same_day], animal[same_day]
    for name in gaps:
        column, chosen = table.columns[name], first_rows.copy()
        known = np.flatnonzero(~column.missing(options)[column.codes[rows]])
        first = known[np.diff(owners[known], prepend=-1) > 0]
        chosen[owners[first]] = rows[first]
        columns[name] = column.take(chosen)
    return replace(at_marking, columns=columns)


def _states(table: Table, options: DataOptions, ledger: Ledger) -> tuple[NDArray[np.int16], tuple[str, ...]]:
    if options.state is None:
        return np.ones(len(table), np.int16), ("1",)
    name = table.find(options.state, "state")
    column = table.columns[name]
    if (missing := column.missing(options)).any():
        row = column.first(missing)
        raise InputError(
            f'{table.place(row)}: column "{name}" gives no state. Fill it in, or set such rows aside with '
            f'exclude = {{ "{name}" = ["{column[row]}"] }} under [data].'
        )
    if len(column.values) > _MOST_STATES:
        raise InputError(
            f'{table.source}: column "{name}" has {len(column.values):,} values, and the most states that '
            f"can be read is {_MOST_STATES:,}. Check state under [data]."
        )
    states = ordered_states(column.texts)
    note_similar_labels(table.source, "the states", states, ledger)
    return np.array([states.index(text) + 1 for text in column.texts], np.int16)[column.codes], states
