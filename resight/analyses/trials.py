"""One trial: data simulated from known rates, fitted, and projected. Planning repeats it."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import logit

from estimation.arrays import Floats
from estimation.design.linear import Linear
from estimation.fitting.result import Result
from estimation.model.building import build
from estimation.model.model import Model
from estimation.model.options import ModelOptions
from estimation.reading.options import DataOptions
from estimation.reading.reader import read_records
from estimation.timeline.pooling import pool
from resight.analyses.rolling import growth_of
from resight.study.schema import Settings


def model_of(settings: Settings, data: pd.DataFrame) -> Model:
    assert settings.simulation is not None
    options = DataOptions.model_validate({"simulated": True, "occasions": settings.simulation.occasions})
    encounters = pool(read_records(data, options, Path()), settings.schedule(), simulated=True)
    return build(encounters, (settings.model or ModelOptions()).structure())


def lambdas(settings: Settings, result: Result, folder: Path) -> Floats:
    assert settings.projection is not None
    return growth_of(settings.projection, result.seed, folder, "the study")(result).to_numpy().ravel()


def true_lambda(settings: Settings, result: Result, truth: Floats, folder: Path) -> float:
    """At true coefficients: the median over whatever doubt the study's other rates are given."""
    # A fit with no spread is degenerate.
    theta = truth + np.random.default_rng(0).normal(0, 1e-9, result.theta.shape)
    return float(
        np.median(lambdas(settings, replace(result, draws=replace(result.drawn, theta=theta)), folder))
    )


def true_rates(settings: Settings, model: Model, linear: Linear) -> Floats:
    """The value that [simulation] gives each cell; NaN where a cell mixes birds with different true rates."""
    simulation, table, survival = settings.simulation, linear.table, linear.parameter.is_survival
    assert simulation is not None
    rules = getattr(simulation, linear.name, None) or []
    if linear.parameter.link != "logit" or (survival and simulation.year_sd):
        return np.full(len(table), np.nan)
    values = np.array([_true_rate(rules, cell) for cell in table.to_dict("index").values()])
    by_tsm = any("tsm" in rule.model_extra for rule in rules)
    first = model.structure.tsm_years, model.structure.tsm_intervals
    if by_tsm and first != ((simulation.tsm_years or 1) if simulation.years else None, None):
        values[:] = np.nan  # The model's first class is not the simulation's.
    if simulation.transients and survival:
        values[(table["tsm"] == "first").to_numpy() if "tsm" in table else slice(None)] = np.nan
    return values


def _true_rate(rules: list[Any], cell: Mapping[str, Any]) -> float:
    for rule in rules:
        if all(str(cell[name]) == str(level) for name, level in rule.model_extra.items() if name in cell):
            return rule.value if set(rule.model_extra) <= set(cell) and not rule.slopes else np.nan
    return np.nan


def true_coefficients(settings: Settings, model: Model) -> Floats | None:
    """Those of the vital rates, if the model can express the truth. Resighting's are left at 0."""
    predictor, theta = model.predictor, np.zeros(model.predictor.size)
    for linear in model.vital:
        logits, rows = logit(true_rates(settings, model, linear)), linear.matrix.toarray()
        if not np.isfinite(logits).all():
            return None
        theta[predictor.coefficients[linear.name]] = beta = np.linalg.lstsq(rows, logits)[0]
        if np.abs(rows @ beta - logits).max() > 1e-6:
            return None
    return theta
