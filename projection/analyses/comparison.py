"""Runs the scenarios on shared draws, and sets each against its base."""

from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from projection.analyses import elasticities, trend
from projection.analyses.summaries import columns, p_decline
from projection.dynamics.eigen import dominant
from projection.dynamics.sensitivity import entry_sensitivities
from projection.messages import Note, at
from projection.plans.checks import check_size
from projection.plans.drawing import Drawer
from projection.plans.outcome import Outcome
from projection.plans.plan import Plan

REMAINDER = "(remainder)"


def compare(drawer: Drawer, notes: list[Note]) -> tuple[dict[str, np.ndarray], dict[str, pd.DataFrame]]:
    """Each scenario's lambda, and the tables. Both are empty if the study has no scenarios."""
    growth, rows = {}, defaultdict[str, list[dict[Any, Any]]](list)
    for name, plan in drawer.scenarios.items() if len(drawer.scenarios) > 1 else ():
        found: list[Note] = []
        with at(f'scenario "{name}"'):
            outcome = drawer.draw(name, found) if plan.base else drawer.again()
            base = drawer.again(plan.base)
            check_size(outcome.life, outcome.rates.draws, plan.years)
            growth[name], tables = outcome.growth, {"scenarios": _row(plan, outcome, base)}
            if not plan.scenario.halve:
                found += outcome.projected[1] if plan.base else []
                tables["scenario_trajectories"] = trend.trajectory(outcome)
                tables["scenario_horizons"] = trend.horizons(outcome)
                tables["scenario_risk"] = trend.risk(outcome)
            alike = (plan.definition, plan.years) == (base.plan.definition, base.plan.years)
            if name == plan.group and alike:
                tables["contributions"] = pd.DataFrame(
                    {"base": plan.base, "rate": rate} | columns("contribution", part)
                    for rate, part in _contributions(base, outcome).items()
                )
            if plan.scenario.sensitivity:
                tables["scenario_sensitivity"] = elasticities.rate_table(outcome, outcome.life.named)
                tables["scenario_entries"] = elasticities.entry_table(outcome)
        for key, table in tables.items():
            for row in table.to_dict("records"):
                rows[key].append({"scenario": name} | row)
        said = {note if note[0] != "year-sd-capped" else note[0] for note in notes}
        for code, message in dict.fromkeys(found):
            if code not in said and (code, message) not in said:
                notes.append((code, f'Scenario "{plan.group}": {message}'))
    return growth, {key: pd.DataFrame(each) for key, each in rows.items()}


def _row(plan: Plan, outcome: Outcome, base: Outcome) -> pd.DataFrame:
    values, tuning, tuned = outcome.growth, outcome.tuning, bool(plan.tuned)
    row: dict[str, Any] = {"group": plan.group, "base": plan.base}
    row |= {"definition": plan.definition} | columns("lambda", values)
    row |= {"lambda_median": float(np.median(values)), "lambda_min": values.min(), "lambda_max": values.max()}
    row |= {"p_decline": np.nan if tuned else p_decline(values), "tuned": tuned}
    if tuning:
        row |= {"tuned_rate": tuning.rate} | columns("tuned_value", outcome.rates.by_name[tuning.rate].values)
    if outcome.with_immigration is not None:
        row |= columns("lambda_with_immigration", outcome.with_immigration)
    if plan.base:
        difference = values - base.growth
        row |= columns("difference", difference) | {"p_lower": float(np.mean(difference < -1e-11))}
    if plan.scenario.signed_halving:
        with np.errstate(divide="ignore"):
            row["signed_halving"] = float(np.median(np.log(0.5) / np.log(values)))
    if not plan.scenario.halve:
        (halved,) = trend.halving(outcome).to_dict("records")
        row |= {key: halved[key] for key in ("years", "p_halved")}
        row |= {f"halving_{key}": halved[key] for key in ("median", "lower", "upper")}
    return pd.DataFrame([row])


def _contributions(base: Outcome, outcome: Outcome) -> dict[str, np.ndarray]:
    """A life table response experiment: (x_after - x_before) times the sensitivity to x, for each draw.

    The usual sensitivity at the midpoint (Caswell 2001, chapter 10) is replaced by its mean along the line
    between the two sets of rates, by Gauss-Legendre quadrature, so that the parts add up to the difference.
    Rates are at their means over the years.
    """
    life, before, after = base.life, base.rates, outcome.rates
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
    return parts and parts | {REMAINDER: outcome.growth - base.growth - sum(parts.values())}
