"""The steps from a table with one history in each row to `Histories`."""

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError, listing, plural
from estimation.reading.covariates import animal_columns, note_similar_labels
from estimation.reading.filters import TOTALS, matching
from estimation.reading.histories import columns
from estimation.reading.histories.frequencies import animal_counts, frequency_columns
from estimation.reading.histories.strings import string_cells
from estimation.reading.histories.wide import wide_cells
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Mask, Table
from estimation.records import Histories


def read_histories(table: Table, options: DataOptions, ledger: Ledger) -> Histories:
    years, frequency = None, None
    table = ledger.drop(table, _subtotals(table), "a row of totals", "totals")
    if history := columns.history_column(table, options):
        used, layout = [history], f'histories (column "{history}")'
        cells, states = string_cells(table, history, options, ledger)
    else:
        if options.occasion_columns:
            used = columns.named_columns(table, options.occasion_columns)
        else:
            used, frequency = columns.guessed_columns(table, options, ledger)
        years, layout = columns.years(used), f'histories (a column per occasion, "{used[0]}" to "{used[-1]}")'
        cells, states = wide_cells(table, used, options, ledger)
    if cells.shape[1] < 2:
        raise InputError(
            f"{table.place(0)}: the histories have one occasion, and survival needs two or more. "
            "Check history and delimiter under [data]."
        )
    note_similar_labels(table.source, "the histories", states, ledger)
    identity = columns.id_column(table, options, used)
    frequencies = [frequency] if frequency else frequency_columns(table, used, identity, options, ledger)
    if both := [name for name in frequencies if name in used]:
        raise InputError(f'{table.source}: "{both[0]}" cannot be both a frequency and a history.')
    layout += f", with frequencies in {listing(frequencies)}" if frequencies else ""
    counts = [animal_counts(table, name, options) for name in frequencies]
    signed = np.column_stack(counts or [np.ones(len(table), np.int64)])

    empty = np.count_nonzero(signed, axis=1) == 0
    table, cells, signed = ledger.drop(table, empty, "a frequency of zero"), cells[~empty], signed[~empty]
    empty = cells.max(axis=1) <= 0
    table = ledger.drop(table, empty, "a history with no sighting", "empty-histories")
    cells, signed = cells[~empty], signed[~empty]

    row, group = np.nonzero(signed)
    animals = animal_columns(table, [*used, *frequencies, identity or ""], options, ledger)
    animals = animals.iloc[row].reset_index(drop=True)
    for position, (name, labels) in enumerate(options.groups.items()):
        if name in animals:
            raise InputError(f'{table.source} already has a column "{name}". Rename it in groups.')
        animals.insert(position, name, np.array(labels, dtype=object)[group])
    return Histories(
        source=table.source,
        layout=layout,
        animals=animals,
        names=_names(table, identity, options, ledger)[row],
        count=np.abs(signed[row, group]),
        lost=(signed[row, group] < 0) | matching(table, options.lost, "lost", ledger)[row],
        states=states,
        cells=cells[row],
        years=years,
        line=table.line[row],
        origin=table.origin and table.origin.take(row),
    )


def _subtotals(table: Table) -> Mask:
    """The rows whose first filled cell is a spreadsheet's name for a sum. A log's have no id or date."""
    sums, blank = np.zeros(len(table), bool), np.ones(len(table), bool)
    for column in table.columns.values():
        if not blank.any():
            break
        words = column.like(f"{TOTALS}|(all|total) (birds|animals|individuals)")
        if len(column.values) == len(table):  # A pivot table gathers the sightings that have no ring.
            words |= column.among(["(blank)"])
        groups = pc.replace_substring_regex(column.values, r"(?i) (total|totaal|ergebnis)$", "")
        # "North Total" stands below the rows of "North".
        named = pc.and_(pc.not_equal(groups, column.values), pc.is_in(groups, column.values))
        sums |= blank & column.rows(words | named.to_numpy(zero_copy_only=False))
        blank &= column.rows(column.among([""]))
    return sums


def _names(table: Table, identity: str | None, options: DataOptions, ledger: Ledger) -> NDArray[np.object_]:
    places = np.array([f"{table.unit} {line}" for line in table.line.tolist()], dtype=object)
    if table.origin:
        places = np.array([f"{file}, " for file in table.origin.files], object)[table.origin.index] + places
    if identity is None:
        return places
    column = table.columns[identity]
    missing = column.missing(options)
    if (repeated := (np.bincount(column.codes) > 1) & ~missing).any():
        ledger.note(
            "repeated-ids",
            f"{table.source}: more than one history for {plural(int(repeated.sum()), 'id')} "
            f"({listing(column.texts[repeated], 5)}). Each row was counted as a separate animal.",
            repeated.mean(),
        )
    return np.where(missing[column.codes], places, column.texts[column.codes])
