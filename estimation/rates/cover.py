"""For how many years each cell of a parameter applies, in the time that a request covers."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from estimation.arrays import Floats, distinct
from estimation.messages import InputError, Notice
from estimation.model.model import Model
from estimation.rates.lives import LASTING, Life, in_words, life_of
from estimation.rates.requests import WINDOW, Selection, describe, select
from estimation.timeline.clock import INSTANT, fraction_of, year_of
from estimation.timeline.occasions import SLACK

# A year, or a season, is used only if the study covers this much of it.
COVERAGE = 0.75
# Intervals that miss a season by more than this, in years, do not stand for it.
MISMATCH = 1 / 12


class Cover(NamedTuple):
    years: dict[int | None, tuple[pd.DataFrame, Floats] | None]
    """For each year, or for None if all are alike: cells and their powers. None if the study has only a part."""
    span: float
    attrs: dict[str, Any]
    """What a rate's draws say of the time that they cover."""
    notices: list[Notice]


def cover_of(model: Model, parameter: str, where: Mapping[str, Any]) -> Cover:
    """It needs no fit."""
    life = life_of(model, parameter, where)
    rest = {key: value for key, value in where.items() if key != LASTING or key in model.variables.names}
    selections = [select(model, parameter, rest | stage.levels) for stage in life.stages]
    selection, timed = selections[0], model.predictor.linears[parameter].parameter.per_year
    spans, notices = _spans(model, selection, where) if timed else ({"": 1.0}, list(selection.notices))
    stages = _in_stages(model, life, selections, spans, where)
    cells, years = pd.concat(stage.table for stage, _ in stages), {}
    for year in np.unique(selection.year) if selection.by_year and "time" not in where else [None]:
        found = [
            each
            for stage, own in stages
            if (each := _weights(stage, year, own, COVERAGE * timed)) is not None
        ]
        years[year] = _merged(cells, np.concatenate(found)) if len(found) == len(stages) else None
    spent = [sum(own.values()) for _, own in stages]
    attrs: dict[str, Any] = {"covers": in_words(life, spent, where, list(selection.table))}
    if len({stage.levels.get("age") for stage, time in zip(life.stages, spent, strict=True) if time}) > 1:
        attrs["several_classes"] = 1
    return Cover(years, round(sum(spent), 12), attrs, [*notices, *life.notices])


def _spans(
    model: Model, selection: Selection, where: Mapping[str, Any]
) -> tuple[dict[str, float], list[Notice]]:
    """The years that each season counts for in the rate. The key is "" where seasons play no part."""
    notices, schedule = list(selection.notices), model.encounters.schedule
    if selection.window:
        return {WINDOW: selection.window}, notices
    if not selection.season[0] or ("time" in where and "season" not in where):
        return {"": 1.0}, notices
    lengths = fitted = schedule.season_lengths()
    occasions = model.encounters.occasions
    if "season" in selection.table and not model.variables.on_the_day:
        # The fit gave each whole interval one season, so a season's rate stands for those intervals.
        middle = occasions.time[:-1] + occasions.intervals / 2
        season = schedule.season_at(middle)
        year = year_of(middle - schedule.season_starts()[season])
        totals = pd.Series(occasions.intervals).groupby([season, year]).sum().groupby(level=0).median()
        shares = {list(lengths)[k]: total / totals.sum() for k, total in totals.items()}
        if any(abs(shares.get(name, 0) - length) > SLACK for name, length in lengths.items()):
            fitted = shares
        if "season" in where:
            named = list(lengths).index(where["season"])
            offset = (occasions.time[:-1][season == named] - schedule.season_starts()[named] + 0.5) % 1 - 0.5
            if max(abs(fitted[where["season"]] - lengths[where["season"]]), np.abs(offset).min()) > MISMATCH:
                message = (
                    f"The intervals that were fitted as {where['season']} do not start and end with that season, "
                    "so its rate is mixed with another's. Put the occasions on the days that the seasons start, "
                    'or pool with every = "month".'
                )
                notices.append(Notice("season-mismatch", message))
    return ({where["season"]: lengths[where["season"]]} if "season" in where else fitted), notices


def _in_stages(
    model: Model, life: Life, selections: list[Selection], spans: dict[str, float], where: Mapping[str, Any]
) -> list[tuple[Selection, dict[str, float]]]:
    """For each stage: the stretches, counted by the time that birds spend in it then, and its part of each span."""
    if [stage[:2] for stage in life.stages] == [(0, 1)]:
        return [(selections[0], spans)]
    schedule, parts = model.encounters.schedule, {}
    for season, span in spans.items():
        first = where[WINDOW][0] if season == WINDOW else schedule.seasons.get(season, "01-01")
        start = np.array([fraction_of(first)])
        end = start + (schedule.season_lengths()[season] if season and season != WINDOW else span)
        shares = np.array([life.share(stage, start, end)[0] for stage in life.stages])
        # A few days of a class that was meant to end with the season may be ones that no bird had.
        kept = np.where(shares * span > min(SLACK, span * shares.max() / 2), shares, 0)
        parts[season] = span * kept * shares.sum() / max(kept.sum(), 1e-300)
    own_class = [stage.levels.get("age") == life.stages[0].levels.get("age") for stage in life.stages]
    if not any(years[own_class].any() for years in parts.values()):
        raise InputError(f"no marked bird ever had {describe(where)}, so there is no such rate.")
    stages = []
    for k, (stage, selection) in enumerate(zip(life.stages, selections, strict=True)):
        length = selection.length * life.share(stage, selection.start, selection.end)
        length[(length < INSTANT) | ((length < SLACK) & ~selection.exists)] = 0
        stages.append(
            (replace(selection, length=length), {s: years[k] for s, years in parts.items() if years[k]})
        )
    return stages


def _weights(
    selection: Selection, year: int | None, spans: dict[str, float], coverage: float
) -> Floats | None:
    """The years for which each stretch's rate applies; None if some season is not covered."""
    weights = np.zeros(len(selection.length))
    within = (selection.exists if year is None else selection.year == year) & (selection.length > 0)
    for season, span in spans.items():
        chosen = within & ((selection.season == season) | (not season))
        covered = selection.length[chosen].sum()
        if (
            not chosen.any()
            or not selection.exists[chosen].all()
            or ((year is not None or "day" in selection.table) and covered < coverage * span)
        ):
            return None
        weights[chosen] = selection.length[chosen] / covered * span
    return weights


def _merged(table: pd.DataFrame, weights: Floats) -> tuple[pd.DataFrame, Floats]:
    table, weights = table[weights > 0], weights[weights > 0]
    group, example = distinct((table[name] for name in table), len(table))
    return table.iloc[example], np.bincount(group, weights).astype(float)
