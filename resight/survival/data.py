"""Reading encounters, and showing what was read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation.messages import InputError, Notice, listing, plural
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from estimation.records import Log
from estimation.timeline import encounters
from estimation.timeline.clock import MONTHS, date_of, month_of
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import OccasionOptions, Schedule
from resight.notices import announce
from resight.output.display import Block, Displayed
from resight.settings import validate
from resight.survival.exporting import write_histories

_WIDEST_M_ARRAY = 16


class Encounters(Displayed):
    """Marked animals and the occasions on which they were seen. `resight.read` makes one."""

    def __init__(self, pooled: encounters.Encounters) -> None:
        self._pooled = pooled
        self.notices = pooled.notices

    @property
    def animals(self) -> int:
        """The number of marked animals."""
        return self._pooled.animals

    @property
    def simulated(self) -> bool:
        return self._pooled.simulated

    @property
    def set_aside(self) -> pd.DataFrame:
        """Every record that was not used, with its file, line and reason."""
        return self._pooled.set_aside.copy()

    @property
    def occasions(self) -> pd.DataFrame:
        """A row for each occasion: the animals seen and newly marked, and the years to the next occasion."""
        pooled, size = self._pooled, len(self._pooled.occasions)
        occasions, count, first = pooled.occasions, pooled.records.count, pooled.first
        table = pd.DataFrame({"occasion": occasions.labels})
        if isinstance(pooled.records, Log):
            table["first_day"] = [date_of(time) for time in occasions.opens]
            table["last_day"] = [date_of(time - 1e-3) for time in occasions.closes]
        return table.assign(
            seen=np.bincount(pooled.occasion, count[pooled.row], size).astype(int),
            new=np.bincount(first[first >= 0], count[first >= 0], size).astype(int),
            years_to_next=np.append(occasions.intervals, np.nan),
            fieldwork=pooled.sampled,
        )

    def histories(self) -> pd.DataFrame:
        """A row for each animal or group of animals: its history `ch`, `freq` (negative if lost) and columns."""
        pooled, records = self._pooled, self._pooled.records
        states = pooled.states or records.states
        symbols = (
            states if all(len(state) == 1 and state not in "0." for state in states) else "1" * len(states)
        )
        cells = np.array(["0", *symbols, "."])[pooled.cells()]
        table = pd.DataFrame(
            {
                "ch": cells.view(f"U{cells.shape[1]}").ravel(),
                "freq": np.where(records.lost, -1, 1) * records.count,
            }
        )
        table = table.join(records.animals.rename(columns={"ch": "data_ch", "freq": "data_freq"}))
        table = table.set_axis(pd.Index(records.names.tolist(), name="id"))
        return table[pooled.first >= 0]

    def write_histories(
        self, path: str | PathLike[str], *, columns: Sequence[str] | None = None, binary: bool = False
    ) -> dict[str, Any]:
        """Write the histories to a new .csv or MARK .inp file. Returns the keys with which `read` reads it.

        Args:
            columns: The other columns to write; by default, all that the format can hold.
            binary: Write 1 for every sighting, in place of its state or count.
        """
        keys, notices = write_histories(self._pooled, Path(path), columns, binary)
        announce(notices)
        return keys

    def m_array(self) -> pd.DataFrame:
        """For the animals released on each occasion, the number next seen on each later one, or never."""
        return self._pooled.m_array()

    def effort(self) -> pd.DataFrame:
        """A log's records, markings included, by year and month."""
        log = self._pooled.records
        if not isinstance(log, Log):
            raise InputError(
                f"{log.source} holds encounter histories, which have no dates to count by month."
            )
        year = log.day.astype("datetime64[Y]").astype(int) + 1970
        years = np.arange(year.min(), year.max() + 1)
        counts = np.bincount((year - years[0]) * 12 + month_of(log.day), minlength=12 * len(years))
        return pd.DataFrame(counts.reshape(-1, 12), pd.Index(years, name="year"), MONTHS)

    def summary(self) -> dict[str, Any]:
        """The `data` entry of summary.json."""
        pooled, records = self._pooled, self._pooled.records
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

    def headline(self) -> list[str]:
        pooled, facts, labels = self._pooled, self.summary(), self._pooled.occasions.labels
        text = (
            f"{facts['file']}{' (SIMULATED data)' if self.simulated else ''} is {facts['layout']}: "
            f"{plural(self.animals, 'animal')} on {len(labels)} occasions ({labels[0]} to {labels[-1]}), "
            f"with {plural(facts['detections'] - self.animals, 'detection')} after marking."
        )
        if lost := facts["losses_on_capture"]:
            text += f" Not released: {lost:,}."
        if len(pooled.set_aside):
            text += f" Records set aside: {len(pooled.set_aside):,}."
        return [text]

    def blocks(self) -> list[Block]:
        pooled = self._pooled
        blocks: list[Block] = [*self.headline(), self.occasions]
        if len(columns := self._columns()):
            blocks += ["Other columns, as they stood at marking:", columns]
        marray = self.m_array()
        shown = (
            ""
            if len(marray) <= _WIDEST_M_ARRAY
            else f"; later sightings are added up after {_WIDEST_M_ARRAY - 4}"
        )
        blocks += [f"The m-array: birds released, by when they were next seen{shown}:", _compact(marray)]
        if isinstance(pooled.records, Log):
            blocks += ["Sightings by month, markings included:", self.effort()]
        if len(pooled.set_aside):
            blocks += [
                "Set aside:",
                pooled.set_aside.value_counts(["file", "reason"]).rename("records").reset_index(),
            ]
        return blocks

    def _columns(self) -> pd.DataFrame:
        records, rows = self._pooled.records, []
        for name, values in records.animals.items():
            if pd.api.types.is_numeric_dtype(values):
                kind, shown = "numbers", f"{values.min():g} to {values.max():g}"
            else:
                counts = pd.Series(records.count).groupby(values.to_numpy()).sum()
                kind, shown = "labels", listing((f"{level} ({n:,})" for level, n in counts.items()), 5)
            rows.append([name, kind, shown, int(records.count[values.isna()].sum())])
        return pd.DataFrame(rows, columns=["column", "read as", "values", "missing"])


def _compact(marray: pd.DataFrame) -> pd.DataFrame:
    """A long study's m-array by occasions since release, which fits a page."""
    if len(marray) <= _WIDEST_M_ARRAY:
        return marray
    counts, lags = marray.to_numpy()[:, 1:-1], _WIDEST_M_ARRAY - 4
    near = {f"+{k + 1}": np.append(counts.diagonal(k), np.zeros(k, int)) for k in range(lags)}
    return marray[["released"]].assign(**near, later=np.triu(counts, lags).sum(axis=1), never=marray["never"])


def read(
    source: str | PathLike[str] | pd.DataFrame,
    *,
    resightings: str | PathLike[str] | pd.DataFrame | Mapping[str, Any] | None = None,
    seasons: Mapping[str, str] | None = None,
    periods: Mapping[str, Sequence[int]] | None = None,
    ages: Mapping[str, Any] | None = None,
    occasion_covariates: Mapping[str, Any] | None = None,
    **options: Any,
) -> Encounters:
    """Read encounter histories or a dated log, from a file or a DataFrame, and place them on occasions.

    Args:
        resightings: A second file or DataFrame, to join to the markings in `source`; or the keys of
            [data.resightings], with either as `file`.
        seasons: The day on which each season starts, as in `{"winter": "10-01", "summer": "04-01"}`.
        periods: The first and last year of each period.
        ages: As a study's [ages]: `column`, `at_marking`, `classes` and `birthday`.
        occasion_covariates: For each name, a value for every occasion: a list, or a dict by label or year.
        options: Any key of a study's [data] (`id`, `date`, `groups`, ...) or [occasions] (`windows`,
            `every`, `start`, `intervals`, ...).
    """
    if not isinstance(source, str | PathLike | pd.DataFrame):
        raise InputError(
            f"read() takes the name of a file or a pandas DataFrame, not a {type(source).__name__}."
        )
    timing = {
        key: options.pop(key)
        for key in OccasionOptions.model_fields
        if key in options and key != "covariates"
    }
    calendar = {"seasons": seasons or {}, "periods": periods or {}, "ages": ages}
    schedule = validate(
        Schedule, calendar | {"occasions": timing | {"covariates": occasion_covariates or {}}}, "read()"
    )
    frame = None
    if resightings is not None:
        second = dict(resightings) if isinstance(resightings, Mapping) else {"file": resightings}
        frame = second.pop("file") if isinstance(second.get("file"), pd.DataFrame) else None
        options["resightings"] = second
    data = validate(DataOptions, options, "read()")
    records = read_records(source if isinstance(source, pd.DataFrame) else Path(source), data, Path(), frame)
    result = Encounters(pool(records, schedule, simulated=data.simulated))
    announce(result.notices)
    return result


def read_encounters(
    source: Path | pd.DataFrame,
    data: DataOptions,
    schedule: Schedule,
    folder: Path,
    notices: tuple[Notice, ...] = (),
) -> Encounters:
    """`notices` are doubts about the options themselves, which travel with the data."""
    records = read_records(source, data, folder)
    records = replace(records, notices=(*notices, *records.notices))
    return Encounters(pool(records, schedule, simulated=data.simulated))
