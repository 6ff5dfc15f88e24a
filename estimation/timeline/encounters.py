"""Encounters: which animal was seen on which occasion."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimation.arrays import Flags, Floats, Ints, entries, openings
from estimation.messages import Notice
from estimation.records import NOT_SAMPLED, Records
from estimation.timeline.effort import Effort
from estimation.timeline.occasions import Occasions
from estimation.timeline.schedule import Schedule

NEVER = -1


@dataclass(frozen=True, eq=False)
class Releases:
    """Each release of a row of animals before the last occasion, and its next sighting or NEVER."""

    row: Ints
    start: Ints
    end: Ints
    state: NDArray[np.int16]
    end_state: NDArray[np.int16]
    count: Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Encounters:
    """`row`, `occasion` and `state` list the detections, sorted by row of `records` and then by occasion.

    A row whose records all fell between windows has no detection, and counts for nothing.
    """

    records: Records
    schedule: Schedule
    occasions: Occasions
    row: Ints
    occasion: Ints
    state: NDArray[np.int16]
    marked: Floats
    """The time at which each row was marked: the day itself in a log, or else its first occasion."""
    sampled: Flags
    """False for an occasion with no fieldwork."""
    dots: Flags | None = None
    """Rows by occasions: True where this animal was not looked for."""
    set_aside: pd.DataFrame
    notices: tuple[Notice, ...] = ()
    simulated: bool = False
    conflicts: int = 0
    """Detections that pool records in different states."""
    states: tuple[str, ...] = ()
    """The states that a model tells apart. Without them, `state` counts through those of `records`."""
    effort: Effort | None = None
    """Only when timed by dates. A marking between two windows is then a detection on the earlier one."""

    @cached_property
    def first(self) -> Ints:
        """Each row's first occasion, or NEVER."""
        first = np.full(len(self.records.count), NEVER)
        opening = openings(self.row)
        first[self.row[opening]] = self.occasion[opening]
        return first

    @property
    def animals(self) -> int:
        return int(self.records.count[self.first != NEVER].sum())

    @property
    def detections(self) -> int:
        """Animals seen, added over occasions, markings included."""
        return int(self.records.count[self.row].sum())

    @cached_property
    def releases(self) -> Releases:
        again = np.append(self.row[1:] == self.row[:-1], False)
        keep = again | (~self.records.lost[self.row] & (self.occasion < len(self.occasions) - 1))
        end = np.where(again, np.roll(self.occasion, -1), NEVER)
        end_state = np.where(again, np.roll(self.state, -1), 0).astype(np.int16)
        row = self.row[keep]
        return Releases(
            row, self.occasion[keep], end[keep], self.state[keep], end_state[keep], self.records.count[row]
        )

    def keeping(self, keep: Flags, **changes: Any) -> "Encounters":
        """With only these detections."""
        return replace(
            self, row=self.row[keep], occasion=self.occasion[keep], state=self.state[keep], **changes
        )

    def taking(self, rows: Ints, count: np.ndarray, columns: Mapping[str, Any] | None = None) -> "Encounters":
        """These rows, which may repeat, with so many birds in each, and with any columns replaced."""
        (row, k), records = entries(self.row, rows), self.records.taking(rows)
        return replace(
            self,
            records=replace(records, animals=records.animals.assign(**columns or {}), count=count),
            row=row,
            occasion=self.occasion[k],
            state=self.state[k],
            marked=self.marked[rows],
            dots=None if self.dots is None else self.dots[rows],
        )

    def backwards(self) -> "Encounters":
        """Each history from its last sighting back to its first. A loss on capture then changes nothing."""
        last, order = len(self.occasions) - 1, np.lexsort((-self.occasion, self.row))
        return replace(
            self,
            records=replace(self.records, lost=np.zeros_like(self.records.lost)),
            occasion=last - self.occasion[order],
            state=self.state[order],
            dots=None if self.dots is None else self.dots[:, ::-1],
        )

    def cells(self) -> NDArray[np.int16]:
        """Rows by occasions: 0, NOT_SAMPLED or a state."""
        cells = np.zeros((len(self.first), len(self.occasions)), dtype=np.int16)
        cells[:, ~self.sampled] = NOT_SAMPLED
        if self.dots is not None:
            cells[self.dots] = NOT_SAMPLED
        cells[self.row, self.occasion] = self.state
        return cells
