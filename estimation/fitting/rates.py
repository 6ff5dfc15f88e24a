"""Joint draws of one rate, in the units that a population model needs."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from estimation.arrays import distinct
from estimation.design.rate_set import RateSet
from estimation.fitting.concerns import MEANING
from estimation.fitting.estimability import CONFOUNDED, FIXED
from estimation.fitting.legacy import outdated, refit_notice
from estimation.fitting.lives import LASTING, Life, in_words, life_of
from estimation.fitting.result import Result
from estimation.fitting.selection import OBSERVED, VARIATION, WINDOW, YEARLY, Selection, describe, select
from estimation.fitting.variation import without_sampling_error
from estimation.kinds.timing import has_wide_windows
from estimation.likelihood.packing import Floats
from estimation.messages import InputError, Notice, listing
from estimation.model import Model
from estimation.timeline.clock import INSTANT, fraction_of, year_of
from estimation.timeline.occasions import SLACK

# A year, or a season, is used only if the study covers this much of it.
COVERAGE = 0.75
# Intervals that miss a season by more than this, in years, do not stand for it.
MISMATCH = 1 / 12
_PRIOR_DRAWS = 10_000


NEWCOMERS = "newcomers"


class Yearly(NamedTuple):
    parts: dict[int | None, tuple[RateSet, Floats]]
    """For each year, or for None if all years are alike: rates, and the powers whose product is the one asked for."""
    span: float
    name: str
    covers: dict[str, Any]
    """Attributes that say what time the rate covers."""
    notices: list[Notice]


def _with_season(model: Model, parameter: str, where: Mapping[str, Any]) -> Mapping[str, Any]:
    if "phase" in where and model.structure.kind == "over-summering" and parameter == "phi":
        return {"season": "winter" if where["phase"] == "winter" else "summer", **where}
    return where


def along_life(model: Model, parameter: str, where: Mapping[str, Any]) -> tuple[Life, list[Selection]]:
    """What a request selects in each stage of the birds' lives. It needs no fit."""
    where = _with_season(model, parameter, where)
    life = life_of(model, parameter, where)
    rest = {key: value for key, value in where.items() if key != LASTING or key in model.variables.names}
    return life, [select(model, parameter, rest | stage.levels) for stage in life.stages]


def by_year(result: Result, parameter: str, where: Mapping[str, Any]) -> Yearly:
    model = result.model
    if where.get(VARIATION) == YEARLY:
        timed_names = _timed(model, parameter)
        where = {key: value for key, value in where.items() if key != "period"}
        where |= {name: OBSERVED for name in timed_names if name not in ("time", "year")}
    life, selections = along_life(model, parameter, where)
    selection, timed = selections[0], parameter == model.structure.survival
    where = _with_season(model, parameter, where)
    spans, notices = _spans(model, selection, where) if timed else ({"": 1.0}, list(selection.notices))
    name = f"{parameter} ({describe(where)})" if where else parameter
    stages = _in_stages(model, life, selections, spans, where)
    if parameter == "psi" and abs((step := float(np.median(selection.length))) - 1) > MISMATCH:
        message = (
            f"{name} is the chance of moving in one interval of {step:.2f} years, NOT in a year, and it cannot be "
            "converted as survival is. In a yearly matrix it gives a wrong lambda: fit yearly occasions instead."
        )
        notices.append(Notice("psi-interval", message))
    parts, flags = {}, set()
    partial, confounded = [], []
    for year in np.unique(selection.year) if selection.by_year and "time" not in where else [None]:
        found = [_weights(stage, year, own, COVERAGE * timed) for stage, own in stages]
        if any(weights is None for weights in found):
            partial.append(year)
            continue
        weights = np.concatenate([each for each in found if each is not None])
        table, years = _merged(
            pd.concat(stage.table for stage, _ in stages)[weights > 0], weights[weights > 0]
        )
        if len(years) > 1 and not timed:
            raise InputError(
                f"{name} differs between the intervals of a year. Name one with time, or its season."
            )
        rates = model.predictor.rates(parameter, table)
        own = result.flags(rates)
        if not result.determinacy.separates(rates, years, own == CONFOUNDED):
            confounded.append(year)
            continue
        flags |= set(own) - {"", FIXED, *([CONFOUNDED] if len(years) > 1 else [])}
        parts[year] = rates, years
    if not parts:
        reason = (
            MEANING[CONFOUNDED] if confounded else "is not covered by the study for a whole year or season"
        )
        raise InputError(f"{name} {reason}.")
    if confounded:
        message = (
            f"{name} leaves out {listing(confounded)}, where survival cannot be told apart from resighting."
        )
        notices.append(Notice("confounded-years", message))
    if partial:
        message = (
            f"{name} leaves out {listing(partial)}, which the study does not cover in full for these birds."
        )
        notices.append(Notice("partial-years", message))
    notices += [
        Notice(f"{flag}-rate", f"{name}, or a part of it, {MEANING[flag]}.") for flag in sorted(flags)
    ]
    spent = [sum(own.values()) for _, own in stages]
    covers: dict[str, Any] = {"covers": in_words(life, spent, where, list(selection.table))}
    if len({stage.levels.get("age") for stage, years in zip(life.stages, spent, strict=True) if years}) > 1:
        covers["several_classes"] = 1
    return Yearly(
        parts, round(sum(spent), 12), name, covers, [*notices, *life.notices, *_cautions(result, where)]
    )


def _timed(model: Model, parameter: str) -> list[str]:
    """The variables through which a parameter differs between years."""
    names = model.predictor.linears[parameter].table
    return [name for name in names if name in model.variables.of_time and name not in ("season", "day")]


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
    if not sum(parts.values())[own_class].any():  # type: ignore[index]
        raise InputError(f"no marked bird ever had {describe(where)}, so there is no such rate.")
    stages = []
    for k, (stage, selection) in enumerate(zip(life.stages, selections, strict=True)):
        length = selection.length * life.share(stage, selection.start, selection.end)
        length[(length < INSTANT) | ((length < SLACK) & ~selection.exists)] = 0
        stages.append(
            (replace(selection, length=length), {s: years[k] for s, years in parts.items() if years[k]})
        )
    return stages


def rate_draws(result: Result, parameter: str, where: Mapping[str, Any]) -> xr.DataArray:
    """Survival over the named season, or else over a year, or a probability; by year too, if it varies."""
    model = result.model
    vital = [name for name in model.predictor.linears if name != "p"]
    if parameter == NEWCOMERS and "seniority" in vital:
        draws = rate_draws(result, "seniority", where)
        return (1 - draws).assign_attrs(
            draws.attrs, parameter=NEWCOMERS, description=f"1 - {draws.attrs['description']}"
        )
    if parameter not in vital:
        hint = (
            " For newcomers, add a [seniority] section, or name the seniority.nc of a run that had one."
            if parameter == NEWCOMERS
            else ""
        )
        raise InputError(f'this fit has no vital rate "{parameter}". Use {listing(vital)}.{hint}')
    parts, span, name, covers, notices = by_year(result, parameter, where)

    def product(theta: Floats) -> Floats:
        return np.exp(np.column_stack([years @ rates.logs(theta) for rates, years in parts.values()]))

    values = product(result.flat_theta)
    as_process = where.get(VARIATION, "process") == "process"
    separate = {"time", "year"} & set(model.predictor.linears[parameter].formula.fixed_variables)
    if separate and len(parts) > 1 and as_process:
        prior = None
        if (measure := result.prior) is not None:
            prior = product(measure.sample_prior(_PRIOR_DRAWS, np.random.default_rng(0)))
        values = without_sampling_error(
            values,
            prior,
            span,
            result.seed,
            same_mean=result.method.method == "bayes",
            legacy=model.legacy,
        )
        name = f"{name}, its variation between years free of sampling error"
    attrs: dict[str, Any] = {
        "parameter": parameter,
        "description": name,
        "simulated": model.encounters.simulated,
        "notices": [*notices, *result.drawn.notices],
    }
    if parameter == vital[0]:
        attrs |= {"years": span} | covers
    if _timed(model, parameter) and "time" not in where:
        attrs["through_time"] = 1
    if model.legacy:
        attrs["notices"] += _outdated(result, parameter, where, name, sampled=as_process and len(parts) > 1)
    elif as_process and len(parts) > 1:
        attrs["year_sd_prior"] = model.predictor.linears[parameter].random_sd
    return labelled(result, values, list(parts), attrs)


def _outdated(
    result: Result, parameter: str, where: Mapping[str, Any], name: str, *, sampled: bool
) -> list[Notice]:
    """For a fit that keeps the rules of format 1."""
    reasons = ["future years would be drawn from their process, not from the few that were fitted"] * sampled
    today = copy(result.model.variables)
    today.in_lives = result.model.structure.kind != "reverse"
    stages = life_of(replace(result.model, variables=today), parameter, where).stages
    if len(stages) > 1 or stages[0].levels.get("tsm", "later") != where.get("tsm", "later"):
        reasons.insert(0, "the rate would follow a bird through each class for as long as it lasts")
    return outdated(result) + [refit_notice(name, ", and ".join(reasons))] * bool(reasons)


def labelled(result: Result, values: Floats, years: list[Any], attrs: dict[str, Any]) -> xr.DataArray:
    chains, draws, _ = result.theta.shape
    stacked = values.reshape(chains, draws, -1)
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    if len(years) == 1:
        return xr.DataArray(
            stacked[..., 0], coords, attrs=attrs | ({} if years[0] is None else {"year": int(years[0])})
        )
    return xr.DataArray(stacked, coords | {"year": np.array(years)}, attrs=attrs)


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
    group, example = distinct((table[name] for name in table), len(table))
    return table.iloc[example], np.bincount(group, weights).astype(float)


def _cautions(result: Result, where: Mapping[str, Any]) -> list[Notice]:
    model, notices = result.model, []
    if (
        {"season", WINDOW} & set(where)
        and model.structure.timing == "centres"
        and has_wide_windows(model.encounters)
    ):
        remedy = 'set timing = "dates"' if model.structure.kind == "cjs" else 'pool with every = "month"'
        message = (
            "A single season's survival comes from sightings placed at the centres of long windows, which shrinks "
            f"the contrast between seasons, often by half; annual survival holds up. For seasonal rates, {remedy}, "
            "and add (1|id) to p if birds differ in how easily they are seen."
        )
        notices.append(Notice("pooled-season", message))
    if not result.statistics["converged"]:
        notices.append(
            Notice("unconverged-rate", "These rates come from a fit that failed its convergence checks.")
        )
    return notices
