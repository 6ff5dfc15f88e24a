"""The steps from a table with one dated sighting in each row to a `Log`."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.arrays import openings
from estimation.messages import InputError
from estimation.reading.covariates import animal_columns, note_similar_labels
from estimation.reading.ledger import Ledger
from estimation.reading.logs import date_doubts, dates, events
from estimation.reading.logs.marks import identified
from estimation.reading.logs.sightings import Sightings
from estimation.reading.options import DataOptions
from estimation.reading.table import Rows, Table
from estimation.records import Log, ordered_states

_MOST_STATES = 1000


def read_log(table: Table, identity: str, dated: list[str], options: DataOptions, ledger: Ledger) -> Log:
    if identity in dated:
        raise InputError(f'{table.source}: "{identity}" cannot be both id and date. Correct one in [data].')
    table = identified(table, identity, options, ledger)
    return log_of(dated_sightings(table, identity, dated, options, ledger), options, ledger)


def dated_sightings(
    table: Table, identity: str, dated: list[str], options: DataOptions, ledger: Ledger
) -> Sightings:
    """The rows that have a date."""
    undated = np.zeros(len(table), bool)
    for name in dated:
        undated |= table.columns[name].rows(table.columns[name].missing(options))
    table = ledger.drop(table, undated, "no date", "no-date")
    day = dates.days_of(table, dated, options, ledger)
    if len(dated) == 1:
        date_doubts.note_other_months(table, day, ledger)
        date_doubts.note_other_years(table, day, ledger)
    every = np.ones(len(table), bool)
    return Sightings(**vars(table), identity=identity, dated=dated, day=day, marking=every, lost=~every)


def log_of(seen: Sightings, options: DataOptions, ledger: Ledger, of_sightings: Collection[str] = ()) -> Log:
    """`of_sightings` are columns that describe a sighting and not the animal."""
    date_doubts.note_stray_dates(seen, ledger)
    if not options.simulated:
        date_doubts.note_future_dates(seen, ledger)
    date_doubts.note_numbered_dates(seen, ledger)
    events.require_live_sightings(seen, options)
    seen = events.live_sightings(seen, options, ledger)
    events.note_words_of_death(seen, options, ledger)

    # Animals go in the order of their ids, so that the order of the rows changes nothing.
    by_id = pc.sort_indices(seen.ids.values).to_numpy()
    animal = np.argsort(by_id)[seen.ids.codes]
    # Then by day, with a marking before the other rows of its day.
    when = 2 * (seen.day - seen.day.min()).astype(np.int64) + ~seen.marking
    order = np.argsort(animal * (when.max() + 1) + when, kind="stable")

    markings = _markings(seen, order, animal[order], options)
    date_doubts.note_earlier_markings(markings, ledger)
    state, states = _states(seen, options, ledger)
    shown = ", ".join(f'"{name}"' for name in seen.dated)
    return Log(
        source=seen.source,
        layout=f'a dated log (id "{seen.identity}", date {shown})',
        animals=animal_columns(markings, [seen.identity, *seen.dated, *of_sightings], options, ledger),
        names=seen.ids.texts[by_id],
        count=np.ones(len(by_id), np.int64),
        lost=np.bincount(animal[seen.lost], minlength=len(by_id)) > 0,
        states=states,
        animal=animal[order],
        day=seen.day[order],
        state=state[order],
        line=seen.line[order],
        origin=seen.origin and seen.origin.take(order),
        second_source=seen.second[0] or None,
        in_second=None if seen.in_second is None else seen.in_second[order],
    )


def _markings(seen: Sightings, order: Rows, animal: Rows, options: DataOptions) -> Sightings:
    """Each animal's first row, with its gaps filled from other rows of that same day.

    `order` sorts the rows by animal and day, and `animal` is in that order.
    """
    first_rows = order[openings(animal)]
    markings = seen.take(first_rows)
    same_day = seen.day[order] == markings.day[animal]
    if seen.in_second is not None:
        same_day &= ~seen.in_second[order]
    rows, animal = order[same_day], animal[same_day]
    filled = {}
    for name, column in seen.others.items():
        known = np.flatnonzero(~column.missing(options)[column.codes[rows]])
        first = known[openings(animal[known])]
        chosen = first_rows.copy()
        chosen[animal[first]] = rows[first]
        filled[name] = column.take(chosen)
    return replace(markings, columns=markings.columns | filled, in_second=None)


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
    note_similar_labels(table.source, "the states", states, ledger, name)
    return np.array([states.index(text) + 1 for text in column.texts], np.int16)[column.codes], states
