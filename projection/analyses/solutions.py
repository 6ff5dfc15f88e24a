"""The value that a rate would need for a target lambda."""

from typing import Any

import numpy as np
import pandas as pd

from projection.analyses.summaries import describe
from projection.dynamics.solver import solve, solve_draws
from projection.life_cycles.immigration import FORMS, IMMIGRATION, Immigration
from projection.messages import Note, ProjectionError, at, require
from projection.options import ProjectionOptions, SolveOptions
from projection.plans.drawing import Drawer
from projection.plans.outcome import Outcome
from projection.plans.plan import BASELINE
from projection.plans.scenarios import Scenarios


def check(options: ProjectionOptions, scenarios: Scenarios) -> None:
    with at("solve"):
        for question in options.solve:
            require(question.scenario or BASELINE, scenarios, "scenario")
            require(question.rate, [*scenarios[BASELINE].life.named, IMMIGRATION], "rate")


def table(drawer: Drawer, notes: list[Note]) -> pd.DataFrame:
    return pd.DataFrame(
        row for each in drawer.options.solve for row in _solution(each, drawer.again(each.scenario), notes)
    )


def _solution(question: SolveOptions, outcome: Outcome, notes: list[Note]) -> list[dict[str, Any]]:
    life, rates, name, target = outcome.life, outcome.rates, question.rate, question.target
    role, number = life.role(name), False
    kind = rates.by_name[name].kind if name in rates.by_name else role.kind
    if name not in life.named:
        immigration, size = outcome.plan.immigration, len(life.stages)
        if immigration is None or immigration.form == "number":
            # A fixed number has no effect on long-run growth, so the answer is a share.
            into = immigration.into if immigration else (life.renewing or range(size))[-1]
            immigration = Immigration("share", into, tuple(range(size)))
            number = outcome.options.initial is not None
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
        {"immigrants a year at the starting size": np.sum(outcome.plan.initial)} if number else {}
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
