"""The account of one reading: its doubts, and every row that was not used."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from estimation.messages import InputError, Notice, listing, plural
from estimation.reading.options import DataOptions
from estimation.reading.table import Mask, Table
from estimation.records import SET_ASIDE_COLUMNS

TOTALS = r"(grand |sub ?)?total(s|e|en)?:?|totaal|summe|sum:|(eind|gesamt)(totaal|summe|ergebnis)"


class Ledger:
    def __init__(self, table: Table) -> None:
        self.notices = list(table.notices)
        self._parts: list[pd.DataFrame] = []

    def note(self, code: str, message: str) -> None:
        self.notices.append(Notice(code, message))

    def drop(self, table: Table, rows: Mask, reason: str, code: str | None = None, remedy: str = "") -> Table:
        """The table without these rows. Give a code unless the user asked for them to go."""
        if not rows.any():
            return table
        for file, which in table.by_file(np.flatnonzero(rows)):
            cells = [column.values.take(column.codes[which]) for column in table.columns.values()]
            record = pc.binary_join_element_wise(*cells, ",").to_pandas()
            part = {
                "file": file.source,
                "line": table.line[which].astype(np.int64),
                "reason": reason,
                "record": record,
            }
            self._parts.append(pd.DataFrame(part))
            if code:
                count = plural(len(which), "row")
                self.note(code, f"{file.source}: {count} set aside: {reason} ({file.places(which)}).{remedy}")
        if rows.all():
            reasons = listing(f"{plural(len(part), 'row')}: {part['reason'][0]}" for part in self._parts)
            raise InputError(
                f"{table.source}: every row was set aside ({reasons}). Check the file and the keys of [data]."
            )
        return table.take(~rows)

    def set_aside(self) -> pd.DataFrame:
        if not self._parts:
            return pd.DataFrame(columns=SET_ASIDE_COLUMNS)
        return pd.concat(self._parts).sort_values(["file", "line"], kind="stable", ignore_index=True)


def wanted_rows(table: Table, options: DataOptions, ledger: Ledger) -> Table:
    """Without repeats of the header, totals, or the rows that `keep` and `exclude` leave out."""
    repeats = np.ones(len(table), bool)
    for name, column in table.columns.items():
        repeats &= column.rows(column.among([name]))
        if not repeats.any():
            break
    unwanted = np.zeros(len(table), bool)
    for name, values in options.keep.items():
        unwanted |= ~table.matching({name: values}, "keep", ledger.notices)
    excluded = table.matching(options.exclude, "exclude", ledger.notices)
    first = next(iter(table.columns.values()))
    totals = np.zeros(len(table), bool) if first.serial else first.rows(first.like(TOTALS))
    left = np.ones(len(table), bool)
    for rows, reason, code in (
        (repeats, "a repeat of the header", None),
        (unwanted, "not among the values of keep", None),
        (excluded, "among the values of exclude", None),
        (totals, "a row of totals", "totals"),
    ):
        if rows.any():
            table = ledger.drop(table, rows[left], reason, code)
            left &= ~rows
    return table
