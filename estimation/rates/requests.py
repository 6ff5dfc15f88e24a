"""Reads a request such as { season = "winter", sex = "F" }: which stretches of the study, for which birds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.design.cells import edges_of, pieces
from estimation.design.linear import Linear
from estimation.design.variables import Moments
from estimation.messages import InputError, Notice, listing, suggestion
from estimation.model.model import Model
from estimation.spelling import spelt
from estimation.timeline.clock import DAY, INSTANT, day_at, fraction_of, repeated, year_of
from estimation.timeline.occasions import SLACK, Occasions

OBSERVED = "observed"
VARIATION, YEARLY, WINDOW = "variation", "yearly", "window"


@dataclass(frozen=True, eq=False)
class Selection:
    """A row for each stretch of the timeline that the request covers."""

    table: pd.DataFrame
    """The formula's variables."""
    start: Floats
    end: Floats
    length: Floats
    """How much the stretch counts for."""
    season: np.ndarray
    """The season's name, or "" where seasons play no part."""
    year: np.ndarray
    """The year in which that season, or else the interval, began."""
    exists: np.ndarray
    """Whether any marked bird could have had this combination of levels."""
    by_year: bool
    """Whether the rate differs between the years selected."""
    notices: list[Notice]
    window: float | None
    """The length of the window that was asked for."""


def select(model: Model, parameter: str, request: Mapping[str, Any]) -> Selection:
    variables, linear = model.variables, model.predictor.linears[parameter]
    names, cells = tuple(linear.table), linear.table
    where = ({"tsm": "later"} if "tsm" in names else {}) | dict(request)
    _level(VARIATION, where.pop(VARIATION, "process"), ["process", "total", YEARLY])
    window = _window(where.pop(WINDOW), where) if WINDOW in where else None
    for key in where:
        variables.check(key, parameter)
    per_year, moments = linear.parameter.per_year, linear.parameter.moments
    at, length = moments(variables) if moments else _stretches(model, names, where, window)
    exact = variables.on_the_day and variables.in_lives and per_year
    start = at.middle - length / 2 if exact else at.time
    season, year = _seasons(model, at, "season" in (*names, *where) and window is None)
    if window is not None:
        season, year = np.full(len(length), WINDOW, dtype=object), year_of(at.middle - window[0])
    elif exact and not season[0] and "period" in (*names, *where) and not _by_calendar(model, names):
        # A period's first New Year may cut a yearly interval, whose parts still belong to one year.
        occasions = model.encounters.occasions
        year = np.where(
            np.abs(occasions.intervals[at.interval] - 1) < 0.5, occasions.years[at.interval], year
        )
    keep = _filter(model, at, year, where)
    if window is not None:
        keep &= (start + length / 2 - window[0]) % 1 < window[1]
    pinned = "time" in where or "year" in where
    changing = [
        name
        for name in variables.yearly(names)
        if where.get(name, OBSERVED) == OBSERVED or name in ("time", "year")
    ]
    free = ("time", "year", "season", "day", *(changing if pinned else ()))
    if left_open := [name for name in names if name not in where and name not in free]:
        raise InputError(_open_message(model, parameter, left_open))
    notices = [
        Notice(
            "not-in-formula",
            f'{parameter} = "{linear.formula.text}" does not use {key}, so the rate for {key} = {value} is the '
            f"same as for any other {key}.",
        )
        for key, value in where.items()
        if key not in names
        and not (key == "season" and ("day" in names or variables.phases(where)))
        and not (key == "age" and "tsm" in names and variables.in_lives)
        and not (changing and key in variables.of_time)
        and _known(model, key, value)
    ]
    table = pd.DataFrame(index=range(len(length)))
    for name in names:
        if name in ("season", "period", *changing) or (name == "day" and name not in where):
            table[name] = variables.of_moments(name, at)
        else:
            table[name] = pd.Series(
                _value(name, where[name], cells[name], notices), table.index, cells[name].dtype
            )
    for name in variables.phases(where) if per_year else ():
        keep &= variables.of_moments("season", at) == variables.of_kind[name].seasons[where[name]]
    if not keep.any():
        raise InputError(f"no interval of the study has {describe(request)}. Check these against the data.")
    exists = existing(table, linear)
    if not exists[keep].any():
        hint = (
            ' If these birds are only ever newly marked, add tsm = "first".'
            if where.get("tsm") == "later"
            else ""
        )
        raise InputError(f"no marked bird ever had {describe(where)}, so there is no such rate.{hint}")
    end = start + length
    if linear.parameter.vital and not changing and ("day" in names or window is not None):
        length = _once_round(start, length, keep & exists, table.get("season"))
    return Selection(
        table[keep].reset_index(drop=True),
        start[keep],
        end[keep],
        length[keep],
        season[keep],
        year[keep],
        exists[keep],
        bool(changing),
        notices,
        window and window[1],
    )


def _window(days: Any, where: Mapping[str, Any]) -> tuple[float, float]:
    """The start and the length of a window given by its first and last day."""
    if "season" in where or not (isinstance(days, list | tuple) and len(days) == 2):
        raise InputError(
            'give a window as its first and last day, as in ["10-01", "03-31"], and with no season.'
        )
    try:
        first, last = (fraction_of(str(day)) for day in days)
    except ValueError as error:
        raise InputError(f"window: {error}") from None
    return first, (last - first) % 1 + DAY


def _once_round(start: Floats, length: Floats, used: np.ndarray, season: pd.Series | None) -> Floats:
    """Lengths scaled so that each day of the year counts once, however many of the study's years include it."""
    opens = (start + INSTANT) % 1
    pieces = pd.DataFrame({"opens": opens, "closes": opens + length, "length": length})[used]
    groups = pieces.groupby(
        [day_at(start + length / 2)[used], np.zeros(used.sum()) if season is None else season.cat.codes[used]]
    )
    extent = groups["closes"].transform("max") - groups["opens"].transform("min")
    scaled = np.zeros(len(length))
    scaled[used] = pieces["length"] * extent / groups["length"].transform("sum")
    return scaled


def describe(where: Mapping[str, Any]) -> str:
    return ", ".join(f"{key} = {value}" for key, value in where.items())


def _by_calendar(model: Model, names: tuple[str, ...]) -> bool:
    """Whether the period, which changes at New Year, is all that makes one year differ from another."""
    variables = model.variables
    return (
        variables.in_lives
        and variables.on_the_day
        and "period" in names
        and not _others_of_time(model, names)
    )


def _others_of_time(model: Model, names: tuple[str, ...]) -> set[str]:
    """The variables that change with the interval."""
    return set(model.variables.yearly(names)) - {"period"}


def _watched(model: Model, names: tuple[str, ...]) -> Occasions:
    """The occasions, with the first and the last moved to where a fit by dates begins and ends."""
    encounters, time = model.encounters, model.encounters.occasions.time.copy()
    if encounters.effort and not _others_of_time(model, names):
        time[[0, -1]] = encounters.marked.min(), encounters.effort.ends
    elif encounters.occasions.lead:
        time[0] = encounters.marked.min()
    return replace(encounters.occasions, time=time)


def _stretches(
    model: Model,
    names: tuple[str, ...],
    where: Mapping[str, Any],
    window: tuple[float, float] | None,
) -> tuple[Moments, Floats]:
    occasions, on_the_day = model.encounters.occasions, model.variables.on_the_day
    # Where the fit gave a whole interval one season or period, so does this.
    cut = tuple(name for name in (*names, *where) if on_the_day or (name == "season" and name not in names))
    # An interval of several years counts once for each of them.
    long = [
        start + np.arange(1, round(span))
        for start, span in zip(occasions.time, occasions.intervals, strict=False)
    ]
    if _by_calendar(model, names):
        long = [repeated([0], occasions.time[0], occasions.time[-1])]
    if window is not None:
        cut += ("day",)
        long.append(repeated([window[0], sum(window) % 1], occasions.time[0], occasions.time[-1]))
    whole = np.concatenate([edges_of(model.variables, cut), *long])
    at, length = pieces(_watched(model, names), whole)
    if model.variables.in_lives:
        at = replace(at, lived=at.middle)
        whole_years = not occasions.split or np.median(occasions.intervals) > 0.5
        if (
            where.get("period", OBSERVED) != OBSERVED
            and on_the_day
            and whole_years
            and _others_of_time(model, names)
        ):
            # The years of a period are those of the intervals that start in it, and they keep its rates.
            at = replace(
                at, lived=None, time=np.maximum(occasions.time[at.interval], occasions.opens[occasions.lead])
            )
    if not on_the_day:
        middle = (
            (occasions.time[:-1] + occasions.intervals / 2)[at.interval] if "season" in names else at.middle
        )
        at = Moments(at.occasion, at.interval, at.time, middle)
        real = (length > SLACK) | (np.bincount(at.interval)[at.interval] == 1) | (window is not None)
        at, length = at[real], length[real]
        if "period" in names:
            at = Moments(at.occasion, at.interval, occasions.time[at.interval], at.middle)
    return at, length


def _seasons(model: Model, at: Moments, used: bool) -> tuple[np.ndarray, np.ndarray]:
    schedule = model.encounters.schedule
    if not used:
        return np.full(len(at.time), "", dtype=object), year_of(at.time + model.encounters.occasions.slack)
    index = schedule.season_at(at.middle)
    return np.array(list(schedule.seasons), dtype=object)[index], year_of(
        at.middle - schedule.season_starts()[index]
    )


def _filter(model: Model, at: Moments, year: np.ndarray, where: Mapping[str, Any]) -> np.ndarray:
    keep = np.ones(len(year), dtype=bool)
    for key in ("season", "period", "time"):
        if key in where and (key != "period" or where[key] != OBSERVED):
            values = model.variables.of_moments(key, at)
            keep &= values == _level(key, where[key], values.categories)
    if "year" in where:
        span = np.atleast_1d(where["year"])
        if span.shape not in ((1,), (2,)) or not all(str(each).isdigit() for each in span):
            raise InputError(f"year = {where['year']} will not do. Give one year, or [first, last].")
        keep &= (int(span[0]) <= year) & (year <= int(span[-1]))
    return keep


def _level(name: str, value: Any, levels: Any) -> str:
    text = spelt(value)
    if text not in levels:
        raise InputError(
            f'{name} is never "{text}".{suggestion(text, levels)} It can be {listing(levels, 20)}.'
        )
    return text


def _value(name: str, value: Any, seen: pd.Series, notices: list[Notice]) -> Any:
    if isinstance(seen.dtype, pd.CategoricalDtype):
        return _level(name, value, seen.cat.categories)
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number):
        raise InputError(
            f"{name} = {value!r} will not do. Give a number from {seen.min():g} to {seen.max():g}."
        )
    if not seen.min() <= number <= seen.max():
        message = (
            f"{name} = {number:g} is an extrapolation: the data run from {seen.min():g} to {seen.max():g}."
        )
        notices.append(Notice("extrapolation", message))
    return number


def _known(model: Model, name: str, value: Any) -> bool:
    """True, or an error for a level that does not exist, even of a variable that the formula lacks."""
    schedule, variables = model.encounters.schedule, model.variables
    if name == "tsm":
        _level(name, value, ["first", "later"])
    elif name in variables.of_kind:
        _level(name, value, variables.of_kind[name].levels or model.encounters.states)
    elif name == "age" and schedule.ages:
        _level(name, value, list(schedule.ages.classes))
    elif name in variables.columns:
        column = model.encounters.records.animals[variables.columns[name]].dropna()
        if not pd.api.types.is_numeric_dtype(column):
            _level(name, value, sorted(column.unique()))
    return True


def existing(table: pd.DataFrame, linear: Linear) -> np.ndarray:
    """Which rows have a combination of levels that some marked bird could have had."""
    factors, cells = linear.factors, linear.table
    if not factors:
        return np.ones(len(table), dtype=bool)
    known = pd.MultiIndex.from_frame(cells[factors].drop_duplicates().astype(str))
    return pd.MultiIndex.from_frame(table[factors].astype(str)).isin(known)


def _open_message(model: Model, parameter: str, names: list[str]) -> str:
    values = model.predictor.linears[parameter].table[names[0]]
    if isinstance(values.dtype, pd.CategoricalDtype):
        example = f'{names[0]} = "{values.cat.categories[0]}" (it can be {listing(values.cat.categories)})'
    else:
        example = f"{names[0]} = {values.median():.4g}"
    if names[0] in model.variables.of_time:
        example += f', or {names[0]} = "{OBSERVED}" to let it change from year to year as it did'
    return f"{parameter} depends on {listing(names)}, which is left open. Say which, as in {example}."
