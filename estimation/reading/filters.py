"""The rows that keys such as `keep` and `dead` pick out, and those that are not records at all."""

import numpy as np

from estimation.messages import listing
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions, Selection
from estimation.reading.table import Mask, Table

TOTALS = r"(grand |sub ?)?total(s|e|en)?:?|totaal|summe|sum:|(eind|gesamt)(totaal|summe|ergebnis)"


def wanted_rows(table: Table, options: DataOptions, ledger: Ledger) -> Table:
    """Without repeats of the header, totals, or the rows that `keep` and `exclude` leave out."""
    repeats = np.ones(len(table), bool)
    for name, column in table.columns.items():
        repeats &= column.rows(column.among([name]))
    unwanted = np.zeros(len(table), bool)
    for name, values in options.keep.items():
        unwanted |= ~matching(table, {name: values}, "keep", ledger)
    first = next(iter(table.columns.values()))
    faults = [
        (repeats, "a repeat of the header", None),
        (unwanted, "not among the values of keep", None),
        (matching(table, options.exclude, "exclude", ledger), "among the values of exclude", None),
        (first.rows(first.like(TOTALS)), "a row of totals", "totals"),
    ]
    return ledger.drop_each(table, faults)


def matching(table: Table, selection: Selection, option: str, ledger: Ledger | None = None) -> Mask:
    """The rows in which any of the columns has one of its values. A ledger is told of those that none has."""
    rows = np.zeros(len(table), bool)
    for name, wanted in selection.items():
        column = table.columns[table.find(name, option)]
        for value in wanted:
            found = column.among([value])
            if value.isdecimal():
                found = found | column.like(value + r"[.,]0+")
            if ledger and not found.any():
                ledger.note(
                    "value-not-found",
                    f'{table.source}: no row has "{value}" in column "{name}", though {option} under '
                    f"[data] names it. The column has {listing(sorted(column.texts[:1000]))}.",
                )
            rows |= column.rows(found)
    return rows
