"""Lets a flock live, die and be seen: day by day for a log, or on separate occasions for histories."""

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from estimation.arrays import Floats
from estimation.messages import InputError
from estimation.simulation.flock import Flock, shifted
from estimation.simulation.options import NEEDED, SimulationOptions
from estimation.timeline.clock import INSTANT, month_of, repeated, time_of, year_of
from estimation.timeline.occasions import columns_of
from estimation.timeline.schedule import Schedule

MOST_RECORDS = 50_000_000


def simulate(options: SimulationOptions, schedule: Schedule, seed: int) -> pd.DataFrame:
    """A log with the columns ring, date and event, or histories with ring and ch; then the birds' traits."""
    if not (options.sightings or options.p):
        raise InputError(NEEDED)
    if unused := [key for key, rules in (options.model_extra or {}).items() if rules]:
        raise InputError(f"this kind of model cannot simulate {unused[0]}. Remove it.")
    if taken := {*options.groups, *options.covariates} & {"ring", "date", "event", "ch"}:
        raise InputError(f'"{taken.pop()}" is a column that the simulator writes itself. Use another name.')
    rng = np.random.default_rng(seed)
    return _log(options, schedule, rng) if options.years else _histories(options, schedule, rng)


def _rings(count: int) -> np.ndarray:
    width = len(str(count))
    return np.array([f"SIM{k + 1:0{width}d}" for k in range(count)], dtype=object)


def _histories(options: SimulationOptions, schedule: Schedule, rng: np.random.Generator) -> pd.DataFrame:
    count = options.occasions or 0
    if options.animals * count > 10 * MOST_RECORDS:
        raise InputError(f"animals times occasions is over the limit of {10 * MOST_RECORDS:,}. Lower one.")
    occasions, _ = columns_of("the simulation", count, None, schedule)
    looked = ~np.array([label in schedule.occasions.missed for label in occasions.labels])
    if not looked[:-1].any():
        raise InputError("missed under [occasions] leaves no occasion on which to mark birds. Shorten it.")
    first = np.sort(np.resize(np.flatnonzero(looked[:-1]), options.animals))
    flock = Flock(options, schedule, occasions.time[first], rng)
    states = options.states or {"1": 1.0}
    state = np.zeros(options.animals, dtype=int)
    if options.states:
        state = rng.choice(
            len(states), options.animals, p=np.array(list(states.values())) / sum(states.values())
        )
    seen = (np.arange(count) == first[:, None]) * (state[:, None] + 1).astype(np.uint8)
    alive = flock.resident.copy()
    edges = repeated(schedule.season_starts(), *occasions.time[[0, -1]]) if occasions.split else np.empty(0)
    for t, (start, end) in enumerate(pairwise(occasions.time)):
        birds = np.flatnonzero(alive & (first <= t))
        new = first[birds] == t
        for opens, closes in pairwise(
            [start, *edges[(start + INSTANT < edges) & (edges < end - INSTANT)], end]
        ):
            during = flock.variables(birds, opens + occasions.slack, (opens + closes) / 2, new)
            during["state"] = pd.Categorical.from_codes(state[birds], list(states))
            flock.migrate(birds, opens, during)
            alive[birds] &= rng.random(len(birds)) < flock.rate("phi", birds, during) ** (closes - opens)
        if options.psi:
            state[birds] = _moved(flock, birds, during)
        then = flock.variables(birds, end + occasions.slack, end + occasions.slack, new)
        then["state"] = pd.Categorical.from_codes(state[birds], list(states))
        then["previous"] = pd.Categorical.from_codes((seen[birds, t] > 0) * 1, ["missed", "seen"])
        flock.migrate(birds, end, then)
        p = (
            shifted(flock.rate("p", birds, then), flock.visibility[birds])
            * ~flock.away[birds]
            * looked[t + 1]
        )
        seen[birds, t + 1] = (alive[birds] & (rng.random(len(birds)) < p)) * (state[birds] + 1)
    text = np.array(["0", *states], dtype="S1")[seen].view(f"S{count}").ravel().astype(str)
    return pd.DataFrame({"ring": _rings(options.animals), "ch": text}).join(flock.traits)


def _moved(flock: Flock, birds: np.ndarray, variables: dict[str, Any]) -> np.ndarray:
    """Each bird's next state. The rules give the moves to other states, and the rest stay."""
    state = variables["state"]
    ways = [variables | {"to": pd.Categorical([to], state.categories)} for to in state.categories]
    chances = np.column_stack([flock.rate("psi", birds, way, otherwise=0) for way in ways])
    chances[np.arange(len(birds)), state.codes] = 0
    if (chances.sum(axis=1) > 1 + 1e-9).any():
        raise InputError("the rules of psi out of one state add up to more than 1. Lower them.")
    chances[np.arange(len(birds)), state.codes] = 1 - chances.sum(axis=1)
    return (flock.rng.random(len(birds))[:, None] > chances.cumsum(axis=1)[:, :-1]).sum(axis=1)


def _log(options: SimulationOptions, schedule: Schedule, rng: np.random.Generator) -> pd.DataFrame:
    assert options.years is not None
    first_year, last_year = options.years
    days = np.arange(f"{first_year}-01-01", f"{last_year + 1}-01-01", dtype="datetime64[D]")
    time = np.append(time_of(days), last_year + 1)
    month, year = month_of(days), year_of(time[:-1]) - first_year

    def by_day(months: list[float] | None, years: list[float] | None) -> Floats:
        weights = (np.array(months)[month] if months else 1) * (
            np.array(years)[year] if years else np.ones(len(days))
        )
        return weights / weights.mean()

    marking = by_day(options.marking_by_month, options.marking_by_year)
    effort = by_day(options.effort_by_month, options.effort_by_year)
    marked_on = np.sort(rng.choice(len(days), options.animals, p=marking / marking.sum()))
    flock = Flock(options, schedule, time[marked_on], rng)
    # Scaled so that `sightings` stays the average over birds, however much they differ.
    visibility = np.exp(flock.visibility - options.heterogeneity**2 / 2)
    alive = flock.resident.copy()
    who, when = [np.arange(options.animals)], [marked_on]
    edges = [time[np.append(True, np.diff(month) != 0).nonzero()], time[-1:]]
    edges.append(repeated(schedule.season_starts(), first_year, last_year))
    if schedule.ages and schedule.ages.birthday:
        edges.append(repeated(time_of([f"2001-{schedule.ages.birthday}"]) % 1, first_year, last_year))
    cuts = np.unique(np.round(np.concatenate(edges).clip(first_year, last_year + 1), 9))
    # Within each step the rates are constant, so deaths are exponential and sightings a Poisson process.
    for start, end in pairwise(cuts):
        middle = (start + end) / 2
        birds = np.flatnonzero(alive & (flock.marked < end - 1e-6))
        begin = np.maximum(flock.marked[birds], start)
        variables = flock.variables(
            birds, middle, middle, middle - flock.marked[birds] < (options.tsm_years or 1)
        )
        flock.migrate(birds, start, variables)
        with np.errstate(divide="ignore"):
            death = begin + rng.exponential(size=len(birds)) / np.abs(
                np.log(flock.rate("phi", birds, variables))
            )
        alive[birds] = death > end
        span = np.maximum(np.minimum(death, end) - begin, 0)
        expected = flock.rate("sightings", birds, variables) * visibility[birds] * span * ~flock.away[birds]
        expected *= effort[np.searchsorted(time, middle) - 1]
        if expected.sum() + sum(map(len, who)) > MOST_RECORDS:
            raise InputError(f"the log would have over {MOST_RECORDS:,} records. Lower animals or sightings.")
        k = np.repeat(np.arange(len(birds)), rng.poisson(expected))
        who.append(birds[k])
        when.append(np.searchsorted(time, begin[k] + rng.random(len(k)) * span[k], side="right") - 1)
    bird, day = np.concatenate(who), np.concatenate(when)
    keep = np.unique(day * options.animals + bird, return_index=True)[1]
    is_marking = keep < options.animals
    log = pd.DataFrame(
        {
            "ring": _rings(options.animals)[bird[keep]],
            "date": days.astype(str).astype(object)[day[keep]],
            "event": np.where(is_marking, "marking", "resighting"),
        }
    )
    return log.join(flock.traits.set_axis(np.flatnonzero(is_marking)[np.argsort(keep[is_marking])]))
