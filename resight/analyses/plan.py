"""How precise would a study be? Simulates it many times, and fits each."""

from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from estimation import jobs
from estimation.goodness.adjusting import fit_adjusted
from estimation.kinds.options import Truth
from estimation.machine import available_cores
from estimation.messages import InputError, Notice
from estimation.model.options import ModelOptions
from estimation.progress import showing
from resight.analyses import trials
from resight.analyses.executors import Where, executing
from resight.analyses.simulate import simulated_data
from resight.files.folder import write_table
from resight.notices import announce
from resight.results.plan import Plan
from resight.settings import settle_seed, validate, within
from resight.study.schema import Settings, Source, open_study


def plan(
    study: Source,
    out: str | PathLike[str] | None = None,
    *,
    replicates: int | None = None,
    seed: int | None = None,
    executor: Where = None,
    progress: bool = True,
) -> Plan:
    """Simulate a study's [simulation] under each design of its [planning], and fit and project each time.

    Args:
        out: A CSV file for the table.
        replicates: For each design, in place of the study's.
        executor: As for `run`.
    """
    opened = open_study(study)
    settings, seed = opened.settings, settle_seed(opened.settings.seed if seed is None else seed)
    if settings.simulation is None:
        raise InputError(
            f"{opened.name} states no true rates. Add a [simulation]; resight example knots has one."
        )
    options = validate(
        type(settings.planning),
        dict(settings.planning) | ({} if replicates is None else {"replicates": replicates}),
        "plan",
    )
    designs = {}
    for name, changes in (options.designs or {"as stated": {}}).items():
        place = f"{opened.place('planning')}, design {name}"
        truth = validate(Truth, dict(settings.simulation) | changes, place)
        designs[name] = settings.model_copy(update={"simulation": truth})
        with within(place):
            trials.model_of(designs[name], simulated_data(designs[name], seed))
    todo = {
        f"{name} {k}": jobs.Job((design, opened.folder.resolve(), jobs.seed_for(seed, f"{name} {k}")))
        for name, design in designs.items()
        for k in range(options.replicates)
    }
    with showing(progress), executing(executor):
        outcomes = jobs.run_jobs(_trial, todo, "Simulating and fitting studies", available_cores())
    parts, notices = {}, []
    for name in designs:
        own = [outcomes[f"{name} {k}"] for k in range(options.replicates)]
        if failures := [outcome for outcome in own if isinstance(outcome, str)]:
            message = f"{len(failures)} of the {len(own)} studies of design {name} failed, "
            message += f"so the rest flatter it: {failures[0]}"
            notices.append(Notice("trials-failed", message))
        if done := [outcome for outcome in own if not isinstance(outcome, str)]:
            parts[name] = _summary(done)
    if not parts:
        raise InputError(f"{opened.name}: {notices[0].message}")
    result = Plan(pd.concat(parts, names=["design"]).reset_index(), notices)
    if out is not None:
        write_table(result.table, Path(out))
    announce(result.notices)
    return result


def _trial(settings: Settings, folder: Path, seed: int) -> jobs.Outcome:
    model = trials.model_of(settings, simulated_data(settings, seed))
    options = settings.model or ModelOptions()
    with jobs.working(executor=None):  # This is a job already.
        result = fit_adjusted(model, options.model_copy(update={"cores": 1}), seed)
    rows: dict[str, Any] = {}
    for linear in model.vital:
        found = result.estimates[["estimate", "lower", "upper"]].to_numpy()[
            model.predictor.cells[linear.name]
        ]
        truths = trials.true_rates(settings, model, linear)
        for label, truth, row in zip(model.predictor.labels(linear.name), truths, found, strict=True):
            rows[linear.name if label == "all" else f"{linear.name} ({label})"] = truth, *row
    if settings.projection:
        draws, theta = trials.lambdas(settings, result, folder), trials.true_coefficients(settings, model)
        truth = np.nan if theta is None else trials.true_lambda(settings, result, theta, folder)
        rows["lambda"] = truth, draws.mean(), *np.quantile(draws, [0.025, 0.975])
    return {"names": np.array(list(rows)), "values": np.array(list(rows.values()))}


def _summary(outcomes: list[dict[str, np.ndarray]]) -> pd.DataFrame:
    columns = ["truth", "estimate", "lower", "upper"]
    table = pd.concat(pd.DataFrame(o["values"], o["names"].tolist(), columns) for o in outcomes)
    table["width"] = table["upper"] - table["lower"]
    table["coverage"] = (
        table["truth"]
        .between(table["lower"], table["upper"])
        .astype(float)
        .where((table["truth"] + table["width"]).notna())
    )
    table["shows_decline"] = (table["upper"] < 1).astype(float).where(table.index == "lambda")
    groups = table.rename_axis("rate").groupby("rate", sort=False)
    summary = groups[["truth", "estimate", "width", "coverage", "shows_decline"]].mean()
    summary.insert(2, "sd", groups["estimate"].std())
    return summary.assign(studies=groups.size())
