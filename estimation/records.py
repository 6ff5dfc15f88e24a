"""What a reader returns: a file's content, before it is placed on a timeline of occasions."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimation.arrays import Flags, Floats, Ints
from estimation.messages import Notice

NOT_SAMPLED = -1
OUTSIDE_RANGE = "outside the dates of between"
# A date that is known to within so many days can stand for the day itself.
NEAR_ENOUGH = np.timedelta64(31, "D")
SET_ASIDE_COLUMNS = ["file", "line", "reason", "record"]


@dataclass(frozen=True, eq=False)
class Origin:
    """Which of several files each row came from."""

    files: tuple[str, ...]
    units: tuple[str, ...]
    """For each file, whether it has lines or rows."""
    index: NDArray[np.int16]

    def take(self, rows: NDArray) -> "Origin":
        return Origin(self.files, self.units, self.index[rows])


@dataclass(frozen=True, kw_only=True, eq=False)
class Records:
    """The marked animals. A row is one animal, or `count` animals that are alike in everything."""

    source: str
    """The file's name, as messages give it."""
    layout: str
    """A phrase for people, such as 'a dated log (id "ring", date "date")'."""
    animals: pd.DataFrame
    """The other columns as they stood at marking: floats or text, NaN where missing; a RangeIndex."""
    names: NDArray[np.object_]
    """What a message calls each row: its ring, or else 'line 41'."""
    count: Ints
    """Always positive."""
    lost: Flags
    """Not released at the last capture."""
    states: tuple[str, ...] = ("1",)
    """The file's codes for 'seen'. State k, counted from 1, is `states[k - 1]`."""
    notices: tuple[Notice, ...] = ()
    set_aside: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=SET_ASIDE_COLUMNS))
    """Every record that was not used."""
    checksums: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file that was read, by name."""
    changing: dict[str, int] = field(default_factory=dict)
    """The columns of a log that change within birds, and in how many. `animals` has the first value."""
    filled_later: dict[str, int] = field(default_factory=dict)
    """The columns in which birds got their value from a row after their marking, and how many did."""
    origin: Origin | None = None
    """The file of each entry of `line`, where there are several."""
    marked_earlier: Floats | None = None
    """For each row, the years from its marking to its first encounter here: 0 unless it entered later."""

    def file_of(self, which: NDArray) -> str | NDArray[np.object_]:
        """For these entries of `line`."""
        if self.origin is None:
            return self.source
        return np.array(self.origin.files, dtype=object)[self.origin.index[which]]

    @property
    def entered_later(self) -> Flags:
        """The rows that were marked before their first encounter here, and so are not new at it."""
        return np.zeros(len(self.count), bool) if self.marked_earlier is None else self.marked_earlier > 0


@dataclass(frozen=True, kw_only=True, eq=False)
class Histories(Records):
    cells: NDArray[np.int16]
    """Rows by occasions: 0 for not seen, NOT_SAMPLED, or a state. Every row has a sighting."""
    years: tuple[int, ...] | None = None
    """The year of each occasion, where the header gives rising years (2004, or year_1981)."""
    intervals: tuple[float, ...] | None = None
    """The time from each occasion to the next, where the file states it."""
    start: int | None = None
    """The year of the first occasion, where the file states it."""
    line: Ints | None = None
    """The line of the file, for each row."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Log(Records):
    """Live encounters, sorted by animal and then by day. An animal's first one is its marking."""

    animal: Ints
    """The row of `animals`."""
    day: NDArray[np.datetime64]
    """In days."""
    state: NDArray[np.int16]
    line: NDArray[np.integer]
    """The line of the file."""
    second_source: str | None = None
    """The name of the resightings, where they were joined on from a second file."""
    in_second: Flags | None = None
    """Which encounters came from it."""

    inexact: pd.DataFrame | None = None
    """The rows whose `day` is the middle of a span: file, line, and its first and last day since 1970."""

    def spans(self) -> tuple[Ints, NDArray[np.datetime64], NDArray[np.datetime64]]:
        """The encounters whose day is inexact, and the first and the last that each could be."""
        if self.inexact is None:
            return np.zeros(0, np.int64), self.day[:0], self.day[:0]
        which = np.flatnonzero(np.isin(self.line, self.inexact["line"]))
        rows = pd.DataFrame({"row": which, "file": self.file_of(which), "line": self.line[which]})
        found = rows.astype({"file": object}).merge(self.inexact.astype({"file": object}))
        first, last = (found[end].to_numpy(np.int64).astype("datetime64[D]") for end in ("first", "last"))
        return found["row"].to_numpy(np.int64), first, last

    def listed(self, which: Flags, reason: str) -> pd.DataFrame:
        """These encounters, as rows of `set_aside`."""
        file = self.file_of(which)
        days, day = np.unique(self.day[which], return_inverse=True)
        record = self.names[self.animal[which]] + (", " + days.astype(str).astype(object))[day]
        return pd.DataFrame(
            {"file": file, "line": self.line[which].astype(np.int64), "reason": reason, "record": record}
        )


def ordered_states(codes: Iterable[str]) -> tuple[str, ...]:
    """Numbers by size, and then words."""
    return tuple(sorted(codes, key=lambda code: (0, len(code), code) if code.isdecimal() else (1, 0, code)))
