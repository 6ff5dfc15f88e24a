"""The rows that keys such as `keep` and `dead` pick out, and those that are not records at all."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from estimation.arrays import Flags, Ints
from estimation.messages import listing
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions, Selection
from estimation.reading.table import AnyTable, Mask, Table
from estimation.spelling import UNKNOWN, key

TOTALS = r"(grand |sub ?)?total(s|e|en)?:?|totaal|summe|sum:|(eind|gesamt)(totaal|summe|ergebnis)"


class Filter(NamedTuple):
    """One column of `keep` or `exclude`."""

    option: str
    column: str
    values: tuple[str, ...]

    @property
    def reason(self) -> str:
        return f"{'not ' * (self.option == 'keep')}among the values of {self.option}"

    def fails(self, table: Table, options: DataOptions, ledger: Ledger | None = None) -> Mask:
        """The rows that would go if each were judged alone. "" stands for every spelling of a gap."""
        column = table.columns[self.column]
        gaps = column.missing(options) & ("" in self.values)
        values = tuple(value for value in self.values if value or not gaps.any())
        named = matching(table, {self.column: values}, self.option, ledger) | column.rows(gaps)
        return ~named if self.option == "keep" else named


def filters_of(table: Table, options: DataOptions) -> list[Filter]:
    return [
        Filter(option, table.find(name, option), values)
        for option, selection in (("keep", options.keep), ("exclude", options.exclude))
        for name, values in selection.items()
    ]


def failing(table: Table, filters: Iterable[Filter], options: DataOptions) -> Mask:
    rows = np.zeros(len(table), bool)
    for each in filters:
        rows |= each.fails(table, options)
    return rows


def record_rows(table: Table, ledger: Ledger) -> Table:
    """Without totals."""
    first = next(iter(table.columns.values()))
    return ledger.drop(table, first.rows(first.like(TOTALS)), "a row of totals", "totals")


def wanted_rows(table: AnyTable, options: DataOptions, ledger: Ledger) -> AnyTable:
    """Without the rows that `keep` and `exclude` leave out, each judged alone."""
    faults = [(each.fails(table, options, ledger), each.reason, None) for each in filters_of(table, options)]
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
                # A code such as 04 loses its zero in a spreadsheet and in TOML. A ring is never guessed.
                if not found.any() and len(value) <= 2 and key(name) not in headings.ID:
                    found = column.like(rf"0?{int(value)}([.,]0+)?")
            if ledger and not found.any() and name != headings.EVENT_KIND:
                ledger.note(
                    "value-not-found",
                    f'{table.source}: no row has "{value}" in column "{name}", though {option} under '
                    f"[data] names it. The column has {listing(sorted(column.texts[:1000]))}.",
                )
            rows |= column.rows(found)
    return rows


def unknown_values(table: Table, name: str, options: DataOptions) -> Mask:
    """Which distinct values are missing, or say that the value was not known."""
    column = table.columns[name]
    short = "|u|0" if key(name) in headings.SEX else "|u" if key(name) in headings.AGE else ""
    return column.missing(options) | column.like(UNKNOWN + short)


def shares_seen_again(again: Flags, count: Ints, these: Flags, those: Flags) -> tuple[str, str] | None:
    """The percentage of each set of birds, if that of the first is lower by far, and beyond chance."""
    sizes = np.array([count[these].sum(), count[those].sum()])
    if not sizes.all():
        return None
    low, high = shares = np.array([count[these & again].sum(), count[those & again].sum()]) / sizes
    pooled = shares @ sizes / sizes.sum()
    if low > 0.75 * high or high - low <= 3 * np.sqrt(pooled * (1 - pooled) * (1 / sizes).sum()):
        return None
    return f"{low:.0%}", f"{high:.0%}"


def note_choice_of_survivors(source: str, by: Filter, shares: tuple[str, str] | None, ledger: Ledger) -> None:
    """`shares` are for the birds that went for having no value, and for those that had one from the start."""
    if shares:
        ledger.note(
            "chosen-by-survival",
            f'{source}: {by.option} leaves out the birds whose "{by.column}" is not known, and {shares[0]} of '
            f"those were seen again, against {shares[1]} of the others. If values were filled in after later "
            f"captures, it chooses birds for having survived, and survival is too high. Use every bird, with "
            f'unknown = ["{by.column}"] under [model].',
        )
