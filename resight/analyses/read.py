"""Reads encounters."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from estimation.messages import InputError
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from estimation.reading.wrangling.opening import Given
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import OccasionOptions, Schedule
from resight.notices import announce
from resight.results.encounters import Encounters
from resight.settings import validate

_One: TypeAlias = str | PathLike[str] | pd.DataFrame


def read(
    source: _One | Sequence[_One | Mapping[str, Any]],
    *,
    resightings: _One | Mapping[str, Any] | Sequence[str | PathLike[str] | Mapping[str, Any]] | None = None,
    seasons: Mapping[str, str] | None = None,
    periods: Mapping[str, Sequence[int]] | None = None,
    ages: Mapping[str, Any] | None = None,
    occasion_covariates: Mapping[str, Any] | None = None,
    **options: Any,
) -> Encounters:
    """Read encounter histories or a dated log, from a file or a DataFrame, and place them on occasions.

    Args:
        source: A file or a DataFrame, or a list of them to read as one. In a list, a dict has one as its
            `file`, beside the keys that read it alone, such as `id` and `rename`.
        resightings: A second file or DataFrame, to join to the markings in `source`; or the keys of
            [data.resightings], with either as `file`.
        seasons: The day on which each season starts, as in `{"winter": "10-01", "summer": "04-01"}`.
        periods: The first and last year of each period.
        ages: As a study's [ages]: `column`, `at_marking`, `classes` and `birthday`.
        occasion_covariates: For each name, a value for every occasion: a list, or a dict by label or year.
        options: Any key of a study's [data] (`id`, `date`, `groups`, ...) or [occasions] (`windows`,
            `every`, `start`, `intervals`, ...).
    """
    sources, entries = _sources(source)
    calendar = {
        "seasons": seasons,
        "periods": periods,
        "ages": ages,
        "occasion_covariates": occasion_covariates,
    }
    sections, frame = (
        as_sections(options | {key: value for key, value in calendar.items() if value is not None}),
        None,
    )
    given = sections.pop("data")
    schedule = validate(Schedule, sections, "read()")
    if resightings is not None:
        second = dict(resightings) if isinstance(resightings, Mapping) else {"file": resightings}
        frame = second.pop("file") if isinstance(second.get("file"), pd.DataFrame) else None
        given["resightings"] = second
    changes, stated = None, given.get("replaced")
    stated = {"file": stated} if isinstance(stated, pd.DataFrame) else stated
    if isinstance(stated, Mapping) and isinstance(stated.get("file"), pd.DataFrame):
        given["replaced"] = dict(stated)
        changes = given["replaced"].pop("file")
    data = validate(DataOptions, given | entries, "read()")
    records = read_records(sources, data, Path(), frame, changes)
    result = Encounters(pool(records, schedule, simulated=data.simulated))
    announce(result.notices)
    return result


def _sources(source: object) -> tuple[Given | list[Given], dict[str, Any]]:
    """What to read, and for several, the `file` of [data] that has their own keys."""

    def one(given: object) -> Given:
        if not isinstance(given, str | PathLike | pd.DataFrame):
            raise InputError(
                f"read() takes the name of a file or a pandas DataFrame, or a list of them, "
                f"not a {type(given).__name__}."
            )
        return given if isinstance(given, pd.DataFrame) else Path(given)

    if not isinstance(source, list | tuple):
        return one(source), {}
    entries = [dict(item) if isinstance(item, Mapping) else {"file": item} for item in source]
    # The keys need no name for what is already in hand.
    return [one(entry.get("file")) for entry in entries], {
        "file": [entry | {"file": ""} for entry in entries]
    }


def as_sections(options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `read`, in the sections that a study file has for them."""
    study: dict[str, Any] = {"data": {}}
    for key, value in options.items():
        if key in ("seasons", "periods", "ages"):
            study[key] = value
        elif key == "occasion_covariates" or (key in OccasionOptions.model_fields and key != "covariates"):
            study.setdefault("occasions", {})[key.removeprefix("occasion_")] = value
        else:
            study["data"][key] = value
    return study
