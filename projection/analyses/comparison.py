"""Runs the scenarios on shared draws, and sets each against its base."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from projection.analyses.baseline import Baseline
from projection.analyses.elasticities import of_entries, of_rates
from projection.analyses.summaries import columns, p_decline
from projection.analyses.trend import halving, horizons, risk, trajectory
from projection.dynamics.eigen import dominant, mean_matrices, open_growth
from projection.dynamics.long_run import defined_growth
from projection.dynamics.sensitivity import entry_sensitivities, responses
from projection.dynamics.trajectories import Population
from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import Note, at
from projection.plans.checks import check_size
from projection.plans.drawing import Drawer, Drawn
from projection.plans.scenarios import BASELINE, Scenario
from projection.rates.draws import Rates

REMAINDER = "(remainder)"


def compare(
    baseline: Baseline, drawer: Drawer, notes: list[Note]
) -> tuple[dict[str, np.ndarray], dict[str, pd.DataFrame]]:
    """Each scenario's lambda, and the tables. Both are empty if the study has no scenarios."""
    _, *names = drawer.scenarios
    if not names:
        return {}, {}
    options, growth = baseline.options, {BASELINE: baseline.growth}
    rows: dict[str, list[dict[Any, Any]]] = defaultdict(list)

    def add(name: str, **tables: pd.DataFrame) -> None:
        for key, table in tables.items():
            for row in table.to_dict("records"):
                rows[key].append({"scenario": name} | row)

    def add_sizes(name: str, sizes: np.ndarray) -> None:
        halved = halving(sizes)
        rows["scenarios"][-1] |= {"years": sizes.shape[1] - 1, "p_halved": halved.pop("p_halved")}
        rows["scenarios"][-1] |= {f"halving_{key}": value for key, value in halved.items()}
        add(
            name,
            scenario_trajectories=trajectory(sizes),
            scenario_horizons=horizons(sizes, options.horizons),
            scenario_risk=risk(sizes, options.thresholds),
        )

    rows["scenarios"].append(_row(BASELINE, drawer.scenarios[BASELINE], drawer.again(), growth))
    add_sizes(BASELINE, baseline.sizes)
    for name in names:
        scenario, found = drawer.scenarios[name], list[Note]()
        with at(f'scenario "{name}"'):
            plan, rates, _ = drawn = drawer.draw(name, found)
            life, base = plan.life, drawer.again(scenario.base)
            check_size(life, rates.draws, plan.years)
            growth[name] = defined_growth(life, rates, plan.definition, plan.years, drawer.seed)
            rows["scenarios"].append(_row(name, scenario, drawn, growth))
            if not scenario.options.halve:
                population = Population(life, rates, plan.immigration, options.demographic)
                add_sizes(
                    name, population.sizes(population.start(plan.initial), plan.years, drawer.seed, found)
                )
            if name == scenario.group and (plan.definition, plan.years) == (
                base.plan.definition,
                base.plan.years,
            ):
                if parts := _contributions(base.plan.life, base.rates, rates):
                    parts[REMAINDER] = growth[name] - growth[scenario.base] - sum(parts.values())
                for rate, part in parts.items():
                    row = {"scenario": name, "base": scenario.base, "rate": rate}
                    rows["contributions"].append(row | columns("contribution", part))
            if scenario.options.sensitivity:
                root = dominant(mean_matrices(life, rates), life.renewing)
                slopes = of_rates(life, rates, responses(life, rates, root, list(life.named)))
                add(name, scenario_sensitivity=slopes, scenario_entries=of_entries(life, rates, root))
        said = {note if note[0] != "year-sd-capped" else note[0] for note in notes}
        for code, message in dict.fromkeys(found):
            if code not in said and (code, message) not in said:
                notes.append((code, f'Scenario "{scenario.group}": {message}'))
    return growth, {key: pd.DataFrame(each) for key, each in rows.items()}


def _row(name: str, scenario: Scenario, drawn: Drawn, growth: Mapping[str, np.ndarray]) -> dict[str, Any]:
    (plan, rates, tuning), values, tuned = drawn, growth[name], bool(scenario.plan.tuned)
    row: dict[str, Any] = {"scenario": name, "group": scenario.group, "base": scenario.base}
    row |= {"definition": plan.definition} | columns("lambda", values)
    row |= {"lambda_median": float(np.median(values)), "lambda_min": values.min(), "lambda_max": values.max()}
    row |= {"p_decline": np.nan if tuned else p_decline(values), "tuned": tuned}
    if tuning:
        row |= {"tuned_rate": tuning.rate} | columns("tuned_value", rates.by_name[tuning.rate].values)
    if (opened := open_growth(plan.life, rates, plan.immigration)) is not None:
        row |= columns("lambda_with_immigration", opened)
    if name != BASELINE:
        difference = values - growth[scenario.base]
        row |= columns("difference", difference) | {"p_lower": float(np.mean(difference < -1e-11))}
    if scenario.options.signed_halving:
        with np.errstate(divide="ignore"):
            row["signed_halving"] = float(np.median(np.log(0.5) / np.log(values)))
    return row


def _contributions(life: LifeCycle, before: Rates, after: Rates) -> dict[str, np.ndarray]:
    """A life table response experiment: (x_after - x_before) times the sensitivity to x, for each draw.

    The usual sensitivity at the midpoint (Caswell 2001, chapter 10) is replaced by its mean along the line
    between the two sets of rates, by Gauss-Legendre quadrature, so that the parts add up to the difference.
    Rates are at their means over the years.
    """
    start = {name: before.by_name[name].average for name in life.rates}
    change = {name: after.by_name[name].average - start[name] for name in life.rates}
    parts = {name: np.zeros(before.draws) for name in life.rates if change[name].any()}
    for node, weight in zip(*np.polynomial.legendre.leggauss(8), strict=True) if parts else ():
        values = {name: start[name] + (node + 1) / 2 * change[name] for name in life.rates}
        matrices = life.matrices(values)
        valid = (np.isfinite(matrices) & (matrices > -1e-9)).all(axis=(1, 2))
        root = dominant(np.where(valid[:, None, None], np.maximum(matrices, 0), 0), life.renewing)
        slopes = life.gradient(life.complete(values), entry_sensitivities(root))
        for name in parts:
            parts[name] += weight / 2 * change[name] * slopes.get(name, 0.0)
    return parts
