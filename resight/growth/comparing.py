"""Runs scenarios on shared draws, and sets each against its base."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from projection.analysis import Analysis, check_size
from projection.attribution import contributions
from projection.eigen import dominant, mean_matrices
from projection.messages import Note, at
from projection.sensitivity import responses
from projection.simulation import defined_growth
from projection.trajectories import Population
from resight.growth import tables
from resight.growth.drawing import Drawer, Drawn
from resight.growth.options import ProjectionOptions
from resight.growth.plan import Tuned
from resight.growth.scenarios import BASELINE, Outline
from resight.growth.summaries import DECLINE, columns, describe, halving

REMAINDER = "(remainder)"


@dataclass(frozen=True, eq=False)
class Comparison:
    """`drawn` keeps the rates of those scenarios alone that something else starts from."""

    growth: dict[str, np.ndarray]
    drawn: dict[str, Drawn]
    tables: dict[str, pd.DataFrame]


def compare(
    options: ProjectionOptions,
    drawer: Drawer,
    main: Drawn,
    analysis: Analysis,
    scenarios: list[Outline],
    notes: list[Note],
) -> Comparison:
    drawn, growth = {BASELINE: main}, {BASELINE: analysis.growth}
    if not scenarios:
        return Comparison({}, drawn, {})
    needed = {outline.base for outline in scenarios} | {
        each.scenario for each in (*options.solve, options.hindcast) if each
    }
    solved = {id(main.plan.sources[main.tuning.rate]): main.solved} if main.tuning else {}
    methods = {BASELINE: (options.lambda_definition, options.years)}
    rows: dict[str, list[dict[str, Any]]] = defaultdict(list)
    first = {"scenario": BASELINE, "group": BASELINE, "base": "", "definition": options.lambda_definition}
    rows["scenarios"].append(first | _growth(analysis.growth, main, bool(main.tuning)))
    _add_sizes(rows, BASELINE, analysis.sizes, options)
    for outline in scenarios:
        name, scenario = outline.name, outline.options
        found: list[Note] = []
        with at(f'scenario "{name}"'):
            # A rate that was tuned in an earlier plan keeps that value, or no scenario could move lambda.
            tuned = {x: source for x, source in outline.plan.sources.items() if isinstance(source, Tuned)}
            kept = {x: rate for x, source in tuned.items() if (rate := solved.get(id(source)))}
            this = drawer.draw(replace(outline.plan, sources={**outline.plan.sources, **kept}), found)
            if this.tuning:
                solved[id(tuned[this.tuning.rate])] = this.solved
            life, rates = this.plan.life, this.rates
            inherited = methods[outline.base]
            methods[name] = definition, years = (
                scenario.lambda_definition or inherited[0],
                scenario.years or inherited[1],
            )
            check_size(life, rates.draws, years)
            growth[name] = defined_growth(life, rates, definition, years, drawer.seed)
            difference = growth[name] - growth[outline.base]
            row = {"scenario": name, "group": outline.group, "base": outline.base, "definition": definition}
            rows["scenarios"].append(
                row
                | _growth(growth[name], this, bool(tuned))
                | columns("difference", difference)
                | {"p_lower": float(np.mean(difference < -1e-11))}
            )
            if scenario.signed_halving:
                with np.errstate(divide="ignore"):
                    rows["scenarios"][-1]["signed_halving"] = float(
                        np.median(np.log(0.5) / np.log(growth[name]))
                    )
            if not scenario.halve:
                population = Population(life, rates, this.plan.immigration, options.demographic)
                sizes = population.sizes(population.start(this.plan.initial), years, drawer.seed, found)
                _add_sizes(rows, name, sizes, options)
            if not outline.label and methods[name] == inherited:
                parts = contributions(drawn[outline.base].plan.life, drawn[outline.base].rates, rates)
                if parts:
                    parts[REMAINDER] = difference - sum(parts.values())
                for changed, part in parts.items():
                    rows["contributions"].append(
                        {"scenario": name, "base": outline.base, "rate": changed}
                        | columns("contribution", part)
                    )
            if scenario.sensitivity:
                root = dominant(mean_matrices(life, rates), life.renewing)
                slopes = tables.sensitivity(life, rates, responses(life, rates, root, list(life.named)))
                for key, table in (("sensitivity", slopes), ("entries", tables.entries(life, rates, root))):
                    rows[f"scenario_{key}"] += [
                        {"scenario": name} | each for each in table.to_dict("records")
                    ]
        if name in needed:
            drawn[name] = this
        said = {note if note[0] != "year-sd-capped" else note[0] for note in notes}
        for code, message in dict.fromkeys(found):
            if code not in said and (code, message) not in said:
                notes.append((code, f'Scenario "{outline.group}": {message}'))
    return Comparison(growth, drawn, {key: pd.DataFrame(each) for key, each in rows.items()})


def _growth(values: np.ndarray, drawn: Drawn, tuned: bool) -> dict[str, Any]:
    row: dict[str, Any] = columns("lambda", values)
    row |= {"lambda_median": float(np.median(values)), "lambda_min": values.min(), "lambda_max": values.max()}
    row |= {"p_decline": np.nan if tuned else float(np.mean(values < DECLINE)), "tuned": tuned}
    if drawn.tuning:
        row |= {"tuned_rate": drawn.tuning.rate} | columns(
            "tuned_value", drawn.rates.by_name[drawn.tuning.rate].values
        )
    immigration = drawn.plan.immigration
    if immigration and immigration.form != "number":
        row |= columns("lambda_with_immigration", immigration.growth(drawn.plan.life, drawn.rates))
    return row


def _add_sizes(
    rows: dict[str, list[dict[str, Any]]], name: str, sizes: np.ndarray, options: ProjectionOptions
) -> None:
    own = {"scenario": name}
    halved = halving(sizes)
    rows["scenarios"][-1] |= {"years": sizes.shape[1] - 1, "p_halved": halved.pop("p_halved")}
    rows["scenarios"][-1] |= {f"halving_{key}": value for key, value in halved.items()}
    rows["scenario_trajectories"] += [own | {"year": t} | describe(each) for t, each in enumerate(sizes.T)]
    rows["scenario_horizons"] += [own | row for row in tables.horizons(sizes, options.horizons)]
    if options.thresholds:
        rows["scenario_risk"] += [own | row for row in tables.risk(sizes, options.thresholds)]
