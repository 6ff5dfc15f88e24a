"""The account of one reading: its files, its doubts, and every row that was not used."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from estimation.messages import InputError, Notice, listing, plural
from estimation.reading.table import AnyTable, Mask, Stated
from estimation.records import SET_ASIDE_COLUMNS


class Ledger:
    def __init__(self) -> None:
        self.checksums: dict[str, str] = {}
        self.notices: list[Notice] = []
        self.stated: list[Stated] = []
        self.inexact: list[pd.DataFrame] = []
        self._parts: list[pd.DataFrame] = []

    def note(self, code: str, message: str, share: float | None = None) -> None:
        """Give the `share` of the rows or birds at fault, where it is known, so that the notice can be ranked."""
        self.notices.append(Notice(code, message).having(share))

    def withdraw(self, code: str) -> None:
        self.notices[:] = [notice for notice in self.notices if notice.code != code]

    def add(self, set_aside: pd.DataFrame) -> None:
        """Encounters that are no longer rows of a table."""
        if len(set_aside):
            self._parts.append(set_aside)

    def drop(
        self, table: AnyTable, rows: Mask, reason: str, code: str | None = None, remedy: str = ""
    ) -> AnyTable:
        """The table without these rows. Give a code unless the user asked for them to go."""
        if not rows.any():
            return table
        shown = [column for name, column in table.columns.items() if name not in table.hidden]
        for file, which in table.by_file(np.flatnonzero(rows)):
            cells = [column.values.take(column.codes[which]) for column in shown]
            record = pc.binary_join_element_wise(*cells, ",").to_pandas()
            part = {"file": file.source, "line": table.line[which], "reason": reason, "record": record}
            self._parts.append(pd.DataFrame(part))
            if code:
                count = plural(len(which), "row")
                message = f"{file.source}: {count} set aside: {reason} ({file.places(which)}).{remedy}"
                self.note(code, message, len(which) / len(table))
        if rows.all():
            reasons = listing(f"{plural(len(part), 'row')}: {part['reason'][0]}" for part in self._parts)
            raise InputError(
                f"{table.source}: every row was set aside ({reasons}). Check the file and the keys of [data]."
            )
        return table.take(~rows)

    def drop_each(self, table: AnyTable, faults: Iterable[tuple[Mask, str, str | None]]) -> AnyTable:
        """`drop` for each set of rows, reason and code. A row in several sets goes for the first reason."""
        left = np.ones(len(table), bool)
        for rows, reason, code in faults:
            table = self.drop(table, rows[left], reason, code)
            left &= ~rows
        return table

    def set_aside(self) -> pd.DataFrame:
        if not self._parts:
            return pd.DataFrame(columns=SET_ASIDE_COLUMNS)
        return pd.concat(self._parts).sort_values(["file", "line"], kind="stable", ignore_index=True)
