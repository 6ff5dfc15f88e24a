"""A table with one history in each row."""

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError, listing, plural
from estimation.reading import headings, wide
from estimation.reading.cells import column_cells, string_cells
from estimation.reading.covariates import animal_columns, note_similar_labels
from estimation.reading.frequencies import animal_counts, frequency_columns
from estimation.reading.ledger import TOTALS, Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Mask, Table
from estimation.records import Histories


def history_column(table: Table, options: DataOptions) -> str | None:
    if options.history:
        return table.find(options.history, "history")
    if options.occasion_columns:
        return None
    if table.named:
        return table.only(headings.HISTORY, "history")
    found = [
        name
        for name, column in table.columns.items()
        if column.like("[01.]{3,}")[column.codes].mean() > 0.5
        or (column.like("[0-9a-z.]{3,}").all() and column.like("0.*").any() and column.like(".*0").any())
    ]
    return found[0] if len(found) == 1 else None


def read_histories(
    table: Table, options: DataOptions, ledger: Ledger, frequencies: list[str] | None = None
) -> Histories:
    """`frequencies` are the columns of them, where the format of the file says which those are."""
    years, frequency = None, None
    table = ledger.drop(table, _subtotals(table), "a row of totals", "totals")
    if history := history_column(table, options):
        used, layout = [history], f'histories (column "{history}")'
        cells, states = string_cells(table, history, options, ledger)
    else:
        if options.occasion_columns:
            used = wide.named_columns(table, options.occasion_columns)
        else:
            used, frequency = wide.guessed_columns(table, options, ledger)
        years, layout = wide.years(used), f'histories (a column per occasion, "{used[0]}" to "{used[-1]}")'
        cells, states = column_cells(table, used, options, ledger)
    if cells.shape[1] < 2:
        raise InputError(
            f"{table.place(0)}: the histories have one occasion, and survival needs two or more. "
            "Check history and delimiter under [data]."
        )
    note_similar_labels(table.source, "the histories", states, ledger)
    identity = _identity(table, options, used)
    if frequencies is None:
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
        lost=(signed[row, group] < 0) | table.matching(options.lost, "lost", ledger.notices)[row],
        states=states,
        cells=cells[row],
        years=years,
        line=table.line[row].astype(np.int64),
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


def _identity(table: Table, options: DataOptions, used: list[str]) -> str | None:
    if options.id:
        return table.find(options.id, "id")
    for keys in (headings.RING, headings.ANIMAL | {"id"}):
        for name in table.called(keys):
            # A column called "tag" or "band" with a few values is a kind of mark, and so a group.
            if name not in used and len(table.columns[name].values) > len(table) / 2:
                return name
    return None


def _names(table: Table, identity: str | None, options: DataOptions, ledger: Ledger) -> NDArray[np.object_]:
    places = np.array([f"{table.unit} {line}" for line in table.line.tolist()], dtype=object)
    if identity is None:
        return places
    column = table.columns[identity]
    missing = column.missing(options)
    if (repeated := (np.bincount(column.codes) > 1) & ~missing).any():
        ledger.note(
            "repeated-ids",
            f"{table.source}: more than one history for {plural(int(repeated.sum()), 'id')} "
            f"({listing(column.texts[repeated], 5)}). Each row was counted as a separate animal.",
        )
    return np.where(missing[column.codes], places, column.texts[column.codes])
