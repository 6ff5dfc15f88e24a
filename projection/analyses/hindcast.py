"""What the rates predict from the first of a series of counts, beside the counts."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from projection.analyses.summaries import describe
from projection.life_cycles.expressions import Expression, Values
from projection.life_cycles.life_cycle import check_range
from projection.messages import Note, ProjectionError, at, listing, require
from projection.options import HindcastOptions, ProjectionOptions
from projection.plans.checks import check_size
from projection.plans.drawing import Drawer
from projection.plans.plan import BASELINE, Plan, initial_numbers
from projection.plans.scenarios import Scenarios
from projection.rates.draws import Rates


@at("hindcast")
def check(options: ProjectionOptions, scenarios: Scenarios) -> None:
    if (hindcast := options.hindcast) is None:
        return
    require(hindcast.scenario or BASELINE, scenarios, "scenario")
    plan = scenarios[hindcast.scenario or BASELINE]
    first, last = min(hindcast.counts), max(hindcast.counts)
    if last - first > 1000:
        raise ProjectionError(
            f"counts run from {first} to {last}; the limit is 1,000 years. Check the years."
        )
    initial_numbers(plan.life, hindcast.counts[first] if hindcast.initial is None else hindcast.initial)
    _weights(hindcast, plan)
    for name, values in hindcast.known.items():
        require(name, plan.sources, "rate")
        with at(f"known {name}"):
            check_range(np.array(list(values.values())), plan.life.role(name).kind)
            if outside := [year for year in values if not first <= year < last]:
                raise ProjectionError(
                    f"{listing(outside)} is outside {first} to {last - 1}. Label each value with the "
                    "year in which its step starts."
                )


def _weights(hindcast: HindcastOptions, plan: Plan) -> list[Expression]:
    stages = plan.life.stages
    with at("counted"):
        weights = [Expression.parse(each) for each in hindcast.counted or [1] * len(stages)]
        if len(weights) != len(stages):
            raise ProjectionError(f"give the share that is counted of each of {listing(stages, 40)}.")
        for name in (name for weight in weights for name in weight.names):
            require(name, plan.life.named, "rate")
    return weights


@at("hindcast")
def table(drawer: Drawer, notes: list[Note]) -> pd.DataFrame:
    if (hindcast := drawer.options.hindcast) is None:
        return pd.DataFrame()
    outcome = drawer.again(hindcast.scenario)
    life, rates, seed, counts = outcome.life, outcome.rates, outcome.seed, hindcast.counts
    years = range(min(counts), max(counts) + 1)
    check_size(life, rates.draws, len(years))
    past = replace(outcome, rates=rates.as_fitted())
    means = life.complete({name: rate.average for name, rate in past.rates.by_name.items()})
    weights = np.array(
        [np.broadcast_to(x.value(means), rates.draws) for x in _weights(hindcast, outcome.plan)]
    ).T
    start = past.start(1.0 if hindcast.initial is None else initial_numbers(life, hindcast.initial))
    seen = np.sum(start * weights, axis=1, keepdims=True)
    if not (np.isfinite(weights).all() and weights.min() >= 0 and seen.min() > 0):
        raise ProjectionError(
            "counted is negative or undefined, or counts no animal at the start. Correct it."
        )
    if hindcast.initial is None:
        start = start * counts[years[0]] / seen
    if rates.years and (others := [year for year in years[:-1] if year not in rates.years]):
        instead = "draws new years" if rates.processes else "resamples other years"
        message = f"The hindcast has no rates of their own for {listing(others)}, and {instead} there."
        notes.append(("hindcast-years", message))
    steps = outcome.numbers(start, _calendar(rates, years[:-1], hindcast.known, seed), notes)
    return pd.DataFrame(
        {"year": year, "observed": counts.get(year, np.nan)}
        | describe(np.sum(numbers * weights, axis=1))
        | describe(numbers.sum(axis=1), "total_")
        for numbers, year in zip(steps, years, strict=True)
    )


def _calendar(
    rates: Rates, years: range, known: Mapping[str, Mapping[int, float]], seed: int
) -> Iterator[Values]:
    """Random years, but with the values that were fitted for each year or are `known` for it."""
    for year, values in zip(years, rates.random_years(seed, "hindcast"), strict=False):
        if year in rates.years:
            t = rates.years.index(year)
            values |= {name: rate.fitted[:, t] for name, rate in rates.by_name.items() if rate.by_year}
        yield values | {name: np.full(rates.draws, by[year]) for name, by in known.items() if year in by}
