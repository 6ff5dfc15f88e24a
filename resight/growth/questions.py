"""The analyses that a study asks for: scenarios, values solved for, and a hindcast."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimation.messages import listing
from projection.analysis import Analysis, check_size
from projection.expressions import Expression
from projection.immigration import IMMIGRATION, Immigration
from projection.messages import Note, ProjectionError, at
from projection.stated import check_range
from projection.trajectories import Population
from projection.tuning import solve, solve_draws
from resight.growth.comparing import compare
from resight.growth.drawing import Drawer, Drawn
from resight.growth.options import HindcastOptions, ProjectionOptions, SolveOptions
from resight.growth.plan import FORMS, Plan, initial_numbers
from resight.growth.scenarios import BASELINE, Outline, require
from resight.growth.summaries import describe
from resight.growth.through_time import lambda_by_year


@dataclass(frozen=True, eq=False)
class Answers:
    """`growth` is each scenario's lambda, and `open_growth` the study's with immigrants in the matrix."""

    tables: dict[str, pd.DataFrame]
    growth: dict[str, np.ndarray]
    open_growth: np.ndarray | None


def check_questions(options: ProjectionOptions, main: Plan, scenarios: list[Outline]) -> None:
    plans = {BASELINE: main} | {outline.name: outline.plan for outline in scenarios}
    counted = any(plan.immigration and plan.immigration.form == "number" for plan in plans.values())
    if options.initial is None and (counted or options.demographic):
        what = "a number of immigrants" if counted else "demographic = true"
        raise ProjectionError(f"{what} needs the population's size. Give initial, the number of animals.")
    if options.demographic and main.life.fecundity is None:
        raise ProjectionError(
            "demographic = true must tell offspring from survivors. List the rates that count "
            'offspring, as in fecundity = ["F"].'
        )
    if options.demographic and np.sum(main.initial) < 1:
        raise ProjectionError("demographic = true follows whole animals. Give an initial of 1 or more.")
    for question in options.solve:
        with at("solve"):
            require(question.scenario or BASELINE, plans, "scenario")
            require(question.rate, [*main.life.named, IMMIGRATION], "rate")
    if hindcast := options.hindcast:
        with at("hindcast"):
            require(hindcast.scenario or BASELINE, plans, "scenario")
            plan, first, last = (
                plans[hindcast.scenario or BASELINE],
                min(hindcast.counts),
                max(hindcast.counts),
            )
            if last - first > 1000:
                raise ProjectionError(
                    f"counts run from {first} to {last}; the limit is 1,000 years. Check the years."
                )
            initial_numbers(
                plan.life, hindcast.counts[first] if hindcast.initial is None else hindcast.initial
            )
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


def answer(
    options: ProjectionOptions,
    drawer: Drawer,
    main: Drawn,
    analysis: Analysis,
    scenarios: list[Outline],
    notes: list[Note],
) -> Answers:
    comparison = compare(options, drawer, main, analysis, scenarios, notes)
    tables = dict(comparison.tables)
    if options.solve:
        found = [
            _solution(each, comparison.drawn[each.scenario or BASELINE], options, notes)
            for each in options.solve
        ]
        tables["solutions"] = pd.DataFrame([row for rows in found for row in rows])
    if len(yearly := lambda_by_year(drawer, main, notes)):
        tables["lambda_by_year"] = yearly
    if options.hindcast:
        with at("hindcast"):
            drawn = comparison.drawn[options.hindcast.scenario or BASELINE]
            tables["hindcast"] = _hindcast(options.hindcast, drawn, options.demographic, drawer.seed, notes)
    immigration, open_growth = main.plan.immigration, None
    if immigration and immigration.form != "number":
        open_growth = immigration.growth(main.plan.life, main.rates)
    return Answers(tables, comparison.growth, open_growth)


def _solution(
    question: SolveOptions, drawn: Drawn, options: ProjectionOptions, notes: list[Note]
) -> list[dict[str, Any]]:
    life, rates, name, target = drawn.plan.life, drawn.rates, question.rate, question.target
    role, number = life.role(name), False
    kind = rates.by_name[name].kind if name in rates.by_name else role.kind
    if name not in life.named:
        immigration, size = drawn.plan.immigration, len(life.stages)
        if immigration is None or immigration.form == "number":
            # A fixed number has no effect on long-run growth, so the answer is a share.
            into = immigration.into if immigration else (life.renewing or range(size))[-1]
            immigration = Immigration("share", into, tuple(range(size)))
            number = options.initial is not None
        life, role = immigration.opened(life), FORMS[immigration.form]
        kind = role.kind
    try:
        central = solve(life, rates, name, target, kind)
    except ProjectionError as error:
        central = np.nan
        notes.append(("unsolved", f"Solving for {name} at the other rates' means: {error}"))
    values = solve_draws(life, rates, name, target, kind) if rates.uncertain else np.array([central])
    solved = np.isfinite(values)
    if rates.uncertain and not solved.all():
        message = (
            f"In {np.sum(~solved):,} of {rates.draws:,} draws no single value of {name} gives lambda = {target:g}. "
            "Its mean and interval describe the other draws alone."
        )
        notes.append(("unsolved-draws", message))
    values = values[solved] if solved.any() else values
    scales = {role.meaning: 1.0} | (
        {"immigrants a year at the starting size": np.sum(drawn.plan.initial)} if number else {}
    )
    about = {"rate": name, "target": target, "scenario": question.scenario or BASELINE}
    return [
        about
        | {
            "at_means": central * scale,
            **describe(values * scale),
            "p_solved": solved.mean(),
            "meaning": meaning,
        }
        for meaning, scale in scales.items()
    ]


def _weights(hindcast: HindcastOptions, plan: Plan) -> list[Expression]:
    stages = plan.life.stages
    with at("counted"):
        weights = [Expression.parse(each) for each in hindcast.counted or [1] * len(stages)]
        if len(weights) != len(stages):
            raise ProjectionError(f"give the share that is counted of each of {listing(stages, 40)}.")
        for name in (name for weight in weights for name in weight.names):
            require(name, plan.life.named, "rate")
    return weights


def _hindcast(
    hindcast: HindcastOptions, drawn: Drawn, demographic: bool, seed: int, notes: list[Note]
) -> pd.DataFrame:
    life, rates, counts = drawn.plan.life, drawn.rates, hindcast.counts
    years = range(min(counts), max(counts) + 1)
    check_size(life, rates.draws, len(years))
    population = Population(life, rates, drawn.plan.immigration, demographic)
    past = Population(life, rates.as_fitted())
    means = life.complete({name: rate.average for name, rate in past.rates.by_name.items()})
    weights = np.array(
        [np.broadcast_to(x.value(means), rates.draws) for x in _weights(hindcast, drawn.plan)]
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
    steps = population.numbers(start, population.calendar(years[:-1], hindcast.known, seed), seed, notes)
    return pd.DataFrame(
        {"year": year, "observed": counts.get(year, np.nan)}
        | describe(np.sum(numbers * weights, axis=1))
        | {f"total_{key}": value for key, value in describe(numbers.sum(axis=1)).items()}
        for numbers, year in zip(steps, years, strict=True)
    )
