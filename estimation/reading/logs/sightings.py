"""The rows of a log on their way to a `Log`: a table, with what has been learnt about each row."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from estimation.reading.table import Column, Mask, Rows, Table

Days = NDArray[np.datetime64]


@dataclass(frozen=True, eq=False, kw_only=True)
class Sightings(Table):
    identity: str
    """The column that tells the animals apart."""
    dated: list[str]
    """The column of dates, or those of years, months and days."""
    day: Days
    marking: Mask
    """The rows that could be their animal's marking."""
    lost: Mask
    """The rows after which the animal was not released."""
    second: tuple[str, str] = ("", "")
    """The source and unit of the resightings, where they were joined on from a second file."""
    in_second: Mask | None = None

    @property
    def ids(self) -> Column:
        return self.columns[self.identity]

    @property
    def others(self) -> dict[str, Column]:
        """The columns that say neither who nor when."""
        return {
            name: c
            for name, c in self.columns.items()
            if name not in (self.identity, *self.dated, *self.hidden)
        }

    def take(self, rows: Mask | Rows) -> Self:
        in_second = None if self.in_second is None else self.in_second[rows]
        day, marking, lost = self.day[rows], self.marking[rows], self.lost[rows]
        return replace(super().take(rows), day=day, marking=marking, lost=lost, in_second=in_second)
