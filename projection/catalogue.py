"""Every analysis, under the name of its table. A table that comes out empty is left out."""

from collections.abc import Callable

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
from projection.messages import Note
from projection.plans.checks import check_start
from projection.plans.drawing import Drawer
from projection.plans.outcome import Outcome

# These describe the baseline and cannot fail, so they wait until a table is wanted.
DESCRIPTIONS: dict[str, Callable[[Outcome], pd.DataFrame]] = {
    "sensitivity": elasticities.rate_table,
    "trajectory": trend.trajectory,
    "rates": inputs.rate_table,
    "derived": inputs.derived_table,
    "entries": elasticities.entries_with_yearly,
    "stages": demography.stage_table,
    "demography": demography.measure_table,
    "horizons": trend.horizons,
    "halving": trend.halving,
    "risk": trend.risk,
    "uncertainty": uncertainty.table,
}
# These two are files of every projection, even one with no named rate.
KEPT_EMPTY = ("sensitivity", "rates")

# These may use any scenario, add notes or fail, so they are made during the run.
QUESTIONS: dict[str, Callable[[Drawer, list[Note]], pd.DataFrame]] = {
    "solutions": solutions.table,
    "lambda_by_year": lambda_by_year.table,
    "hindcast": hindcast.table,
}
# Each takes the options and the scenarios, and raises what can be found before any fit.
CHECKS = (check_start, solutions.check, hindcast.check)
