"""Every analysis, under the name of its table. A table that comes out empty is left out."""

from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from projection.analyses import (
    demography,
    elasticities,
    hindcast,
    inputs,
    lambda_by_year,
    solutions,
    trend,
    uncertainty,
)
from projection.analyses.baseline import Baseline
from projection.messages import Note
from projection.options import ProjectionOptions
from projection.plans.drawing import Drawer
from projection.plans.scenarios import Scenarios

# These describe the baseline and cannot fail, so they wait until a table is wanted.
DESCRIPTIONS: dict[str, Callable[[Baseline], pd.DataFrame]] = {
    "sensitivity": elasticities.rate_table,
    "trajectory": lambda x: trend.trajectory(x.sizes),
    "rates": inputs.rate_table,
    "derived": inputs.derived_table,
    "entries": elasticities.entry_table,
    "stages": demography.stage_table,
    "demography": demography.measure_table,
    "horizons": lambda x: trend.horizons(x.sizes, x.options.horizons),
    "halving": lambda x: pd.DataFrame([{"years": x.options.years} | trend.halving(x.sizes)]),
    "risk": lambda x: trend.risk(x.sizes, x.options.thresholds),
    "uncertainty": uncertainty.table,
}
# These two are files of every projection, even one with no named rate.
KEPT_EMPTY = ("sensitivity", "rates")


class Question(NamedTuple):
    """An analysis that may use any scenario, refuse its options or add notes, and so runs at once.

    `check` raises what can be found before any fit.
    """

    table: Callable[[ProjectionOptions, Drawer, list[Note]], pd.DataFrame]
    check: Callable[[ProjectionOptions, Scenarios], None] = lambda options, scenarios: None


QUESTIONS = {
    "solutions": Question(solutions.table, solutions.check),
    "lambda_by_year": Question(lambda_by_year.table),
    "hindcast": Question(hindcast.table, hindcast.check),
}
