"""The steps from a table with one dated sighting in each row to a `Log`."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError
from estimation.reading.covariates import animal_columns, note_similar_labels
from estimation.reading.filters import Filter, filters_of
from estimation.reading.ledger import Ledger
from estimation.reading.logs import choosing, date_doubts, dates, deaths, events, identities, replacements
from estimation.reading.logs.bearers import Bearers
from estimation.reading.logs.describing import describe
from estimation.reading.logs.lookalikes import note_near_duplicates
from estimation.reading.logs.mark_doubts import note_uncoded_birds
from estimation.reading.logs.marks import illegible, note_doubtful_ids, readable, rounded, unshared
from estimation.reading.logs.replacements import Replacements
from estimation.reading.logs.sightings import Sightings
from estimation.reading.logs.traits import Birds, require_stated_columns, stated_kind
from estimation.reading.options import DataOptions
from estimation.reading.table import Table
from estimation.records import Log, ordered_states

_MOST_STATES = 1000


def read_log(
    table: Table, identity: str, dated: list[str], options: DataOptions, ledger: Ledger, listed: Table | None
) -> Log:
    """`listed` is the file of replaced marks, if there is one."""
    if identity in dated:
        raise InputError(f'{table.source}: "{identity}" cannot be both id and date. Correct one in [data].')
    whole, filters = table, filters_of(table, options)
    if not options.reused:
        table, filters = choosing.choose_plain_rows(table, identity, options, ledger)
    seen = usable_rows(table, identity, dated, filters, options, ledger)
    changes = None
    if listed is not None:
        changes = replacements.in_own_file(listed, options, ledger)
    elif stated := replacements.stated_columns(whole, identity, options):
        # A mark was changed even if the row that says so is not wanted.
        changes = replacements.in_log(seen if options.reused else whole, identity, stated, options)
    seen, filters, _ = identified(seen, changes, filters, options, ledger)
    note_doubtful_ids(seen, identity, options, ledger)
    log = log_of(unshared(seen, identity, options, ledger), filters, options, ledger)
    return replace(log, layout=f'{log.layout}, with marks joined by "{changes.old}"') if changes else log


def usable_rows(
    table: Table, identity: str, dated: list[str], filters: list[Filter], options: DataOptions, ledger: Ledger
) -> Sightings:
    """The rows that have an id and a date. An unwanted row needs neither."""
    if not filters:
        return dated_sightings(readable(table, identity, options, ledger), identity, dated, options, ledger)
    ids = table.columns[identity]
    unusable = ids.rows(ids.missing(options) | illegible(ids) | rounded(ids))
    for name in dated:
        unusable |= table.columns[name].rows(table.columns[name].missing(options))
    datable = _datable(table.take(~unusable), identity, dated, options)
    faults = []
    for each in filters:
        fails = each.fails(table, options, ledger)
        if datable:  # A blank may yet be that of a wanted bird, which is worth a notice.
            column = table.columns[each.column]
            rows = fails & unusable & ~column.rows(column.missing(options))
        else:
            rows = choosing.surely_unwanted(table, identity, each, fails, options)
        faults.append((rows, each.reason, None))
    table = readable(ledger.drop_each(table, faults), identity, options, ledger)
    return dated_sightings(table, identity, dated, options, ledger)


def _datable(table: Table, identity: str, dated: list[str], options: DataOptions) -> bool:
    try:
        return not len(table) or bool(dated_sightings(table, identity, dated, options, Ledger()))
    except InputError:
        return False


def identified(
    seen: Sightings, changes: Replacements | None, filters: list[Filter], options: DataOptions, ledger: Ledger
) -> tuple[Sightings, list[Filter], dict[str, Bearers]]:
    """With birds in place of marks, and chosen by any filter on their ids. Also the filters that remain."""
    bearers = identities.bearers_of(seen, changes, options, ledger)
    birds, faults = Birds(identities.named(seen, bearers)), []
    for each in filters:
        if each.column == seen.identity:
            fails = each.fails(seen, options)
            gone = birds.having(fails) if each.option == "exclude" else ~birds.having(~fails)
            faults.append((gone[birds.of_row], each.reason, None))
    left = [each for each in filters if each.column != seen.identity]
    return ledger.drop_each(birds.seen, faults), left, bearers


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


def log_of(
    seen: Sightings,
    filters: list[Filter],
    options: DataOptions,
    ledger: Ledger,
    of_sightings: Collection[str] = (),
) -> Log:
    """`of_sightings` are columns that only the resightings have."""
    require_stated_columns(seen, options)
    seen, filters = choosing.choose_rows(seen, filters, options, ledger)
    date_doubts.note_stray_dates(seen, ledger)
    if not options.simulated:
        date_doubts.note_future_dates(seen, ledger)
    date_doubts.note_numbered_dates(seen, ledger)
    events.require_live_sightings(seen, options, ledger)
    whole = events.live_sightings(seen, options, ledger)
    seen = choosing.choose_birds(whole, filters, options, ledger)
    deaths.note_possible_deaths(seen, options, ledger)
    note_uncoded_birds(seen, options, ledger)
    ids = seen.ids if seen.in_second is None else seen.ids.take(~seen.in_second)
    note_near_duplicates(seen.source, seen.identity, ids, ledger)

    # Animals go in the order of their ids, so that the order of the rows changes nothing.
    by_id = pc.sort_indices(seen.ids.values).to_numpy()
    animal = np.argsort(by_id)[seen.ids.codes]
    # Then by day, with a marking before the other rows of its day.
    when = 2 * (seen.day - seen.day.min()).astype(np.int64) + ~seen.marking
    order = np.argsort(animal * (when.max() + 1) + when, kind="stable")

    described = describe(seen, whole, filters, options)
    markings = described.markings.take(by_id)
    date_doubts.note_earlier_markings(markings, ledger)
    of_sightings = [name for name in of_sightings if not stated_kind(name, options)]
    state, states = _states(seen, options, ledger)
    shown = ", ".join(f'"{name}"' for name in seen.dated)
    return Log(
        source=seen.source,
        layout=f'a dated log (id "{seen.identity}", date {shown})',
        animals=animal_columns(markings, [seen.identity, *seen.dated, *of_sightings], options, ledger),
        changing={name: birds for name, birds in described.changing.items() if name not in of_sightings},
        filled_later=described.filled_later,
        marked_earlier=None if described.marked_earlier is None else described.marked_earlier[by_id],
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
