"""The encounters, as they were read."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from estimation.records import Log
from estimation.timeline import encounters, tables
from resight.files.histories import write_histories
from resight.notices import announce
from resight.results.shown import Shown


class Encounters(Shown):
    """Marked animals and the occasions on which they were seen. `resight.read` makes one."""

    topic = "data"

    def __init__(self, engine: encounters.Encounters) -> None:
        self.engine, self.notices = engine, engine.notices
        self.simulated = engine.simulated
        self.animals = engine.animals
        """The number of marked animals."""

    @property
    def set_aside(self) -> pd.DataFrame:
        """Every record that was not used, with its file, line and reason."""
        return self.engine.set_aside.copy()

    @property
    def occasions(self) -> pd.DataFrame:
        """A row for each occasion: the animals seen and newly marked, and the years to the next occasion."""
        return tables.by_occasion(self.engine)

    def histories(self) -> pd.DataFrame:
        """A row for each animal or group of animals: its history `ch`, `freq` (negative if lost) and columns."""
        return tables.histories(self.engine)

    def write_histories(
        self, path: str | PathLike[str], *, columns: Sequence[str] | None = None, binary: bool = False
    ) -> dict[str, Any]:
        """Write the histories to a new .csv or MARK .inp file. Returns the keys with which `read` reads it.

        Args:
            columns: The other columns to write; by default, all that the format can hold.
            binary: Write 1 for every sighting, in place of its state or count.
        """
        keys, notices = write_histories(self.engine, Path(path), columns, binary)
        announce(notices)
        return keys

    def m_array(self) -> pd.DataFrame:
        """For the animals released on each occasion, the number next seen on each later one, or never."""
        return tables.m_array(self.engine)

    def effort(self) -> pd.DataFrame:
        """A log's records, markings included, by year and month."""
        return tables.by_month(self.engine)

    def summary(self) -> dict[str, Any]:
        """The `data` entry of summary.json."""
        pooled, records = self.engine, self.engine.records
        unpooled = len(pooled.set_aside) - len(records.set_aside)
        return {
            "file": records.source,
            "layout": records.layout,
            "simulated": pooled.simulated,
            "animals": pooled.animals,
            "occasions": len(pooled.occasions),
            "detections": pooled.detections,
            "records": len(records.day) - unpooled if isinstance(records, Log) else len(records.count),
            "losses_on_capture": int(records.count[records.lost].sum()),
            "set_aside": len(pooled.set_aside),
        }
