"""Joint draws of one rate, in the units that a population model needs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from estimation.arrays import distinct
from estimation.design.rate_set import RateSet
from estimation.fitting.concerns import MEANING
from estimation.fitting.estimability import CONFOUNDED, FIXED
from estimation.fitting.result import Result
from estimation.fitting.selection import VARIATION, WINDOW, Selection, describe, select
from estimation.fitting.variation import without_sampling_error
from estimation.likelihood.packing import Floats
from estimation.messages import InputError, Notice, listing
from estimation.model import Model
from estimation.timeline.clock import year_of
from estimation.timeline.occasions import SLACK

# A year, or a season, is used only if the study covers this much of it.
COVERAGE = 0.75
# Windows longer than this, in years, blur the seasons enough to matter.
WIDE_WINDOW = 0.2
# Intervals that miss a season by more than this, in years, do not stand for it.
MISMATCH = 1 / 12
_PRIOR_DRAWS = 10_000


NEWCOMERS = "newcomers"


class Yearly(NamedTuple):
    parts: dict[int | None, tuple[RateSet, Floats]]
    """For each year, or for None if all years are alike: rates, and the powers whose product is the one asked for."""
    span: float
    name: str
    notices: list[Notice]


def by_year(result: Result, parameter: str, where: Mapping[str, Any]) -> Yearly:
    model = result.model
    if "phase" in where and model.structure.kind == "over-summering" and parameter == "phi":
        where = {"season": "winter" if where["phase"] == "winter" else "summer", **where}
    selection = select(model, parameter, where)
    timed = parameter == model.structure.survival
    spans, notices = _spans(model, selection, where) if timed else ({"": 1.0}, list(selection.notices))
    name = f"{parameter} ({describe(where)})" if where else parameter
    if parameter == "psi" and abs((step := float(np.median(selection.length))) - 1) > MISMATCH:
        message = (
            f"{name} is the chance of moving in one interval of {step:.2f} years, NOT in a year, and it cannot be "
            "converted as survival is. In a yearly matrix it gives a wrong lambda: fit yearly occasions instead."
        )
        notices.append(Notice("psi-interval", message))
    parts, flags = {}, set()
    partial, confounded = [], []
    for year in np.unique(selection.year) if selection.by_year and "time" not in where else [None]:
        weights = _weights(selection, year, spans, COVERAGE * timed)
        if weights is None:
            partial.append(year)
            continue
        table, years = _merged(selection.table[weights > 0], weights[weights > 0])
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
    return Yearly(parts, round(sum(spans.values()), 12), name, notices + _cautions(result, where))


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
    parts, span, name, notices = by_year(result, parameter, where)

    def product(theta: Floats) -> Floats:
        return np.exp(np.column_stack([years @ rates.logs(theta) for rates, years in parts.values()]))

    values = product(result.flat_theta)
    separate = {"time", "year"} & set(model.predictor.linears[parameter].formula.fixed_variables)
    if separate and len(parts) > 1 and where.get(VARIATION) != "total":
        prior = None
        if (measure := result.prior) is not None:
            prior = product(measure.sample_prior(_PRIOR_DRAWS, np.random.default_rng(0)))
        values = without_sampling_error(
            values,
            prior,
            span,
            result.seed,
            same_mean=result.method.method == "bayes",
            legacy=getattr(model, "legacy", False),
        )
        name = f"{name}, its variation between years free of sampling error"
    attrs = {
        "parameter": parameter,
        "description": name,
        "simulated": model.encounters.simulated,
        "notices": [*notices, *result.drawn.notices],
    }
    return labelled(result, values, list(parts), attrs | ({"years": span} if parameter == vital[0] else {}))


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
    if "season" in selection.table and not occasions.split:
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
    within = selection.exists if year is None else selection.year == year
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
    occasions, notices = result.model.encounters.occasions, []
    if {"season", WINDOW} & set(where) and np.median(occasions.closes - occasions.opens) > WIDE_WINDOW:
        message = (
            "A single season's survival comes from sightings pooled over long windows, which shrinks the "
            "contrast between seasons, often by half; annual survival holds up. For seasonal rates, pool with "
            'every = "month" under [occasions], and add (1|id) to p if birds differ in how easily they are seen.'
        )
        notices.append(Notice("pooled-season", message))
    if not result.statistics["converged"]:
        notices.append(
            Notice("unconverged-rate", "These rates come from a fit that failed its convergence checks.")
        )
    return notices
