"""The way into the engine: a study's scenarios are checked, or drawn and analysed."""

import numpy as np
import pandas as pd

from projection.analyses.cautions import add_cautions
from projection.analyses.comparison import compare
from projection.catalogue import CHECKS, QUESTIONS
from projection.messages import Note, at
from projection.options import FittedOptions, ProjectionOptions
from projection.plans.checks import check_size, year_correlation
from projection.plans.drawing import DEFAULT_DRAWS, Drawer, check_stated
from projection.plans.plan import BASELINE
from projection.plans.scenarios import Scenarios


def check_study(options: ProjectionOptions, scenarios: Scenarios, fit_draws: int | None) -> None:
    """Raise every error that can be found without the supplier's draws. Its fit will have `fit_draws`."""
    main = scenarios[BASELINE]
    fitted = any(isinstance(each, FittedOptions) and not each.file for each in main.sources.values())
    check_size(main.life, (fitted and fit_draws) or options.draws or DEFAULT_DRAWS, options.years)
    check_stated(main, tune=True)
    for name, plan in list(scenarios.items())[1:]:
        with at(f'scenario "{name}"'):
            check_stated(plan, tune=False)
    check_questions(options, scenarios)
    year_correlation(options, scenarios)


def check_questions(options: ProjectionOptions, scenarios: Scenarios) -> None:
    for check in CHECKS:
        check(options, scenarios)


def analyse(drawer: Drawer, notes: list[Note]) -> tuple[dict[str, np.ndarray], dict[str, pd.DataFrame]]:
    """Draws the baseline first. Returns each scenario's lambda, and the tables that are made during the run."""
    baseline = drawer.draw(BASELINE, notes)
    add_cautions(baseline, notes)
    # These can still refuse a matrix, which must happen during the run.
    _ = baseline.growth, baseline.with_immigration
    growth, tables = compare(drawer, notes)
    tables |= {name: table(drawer, notes) for name, table in QUESTIONS.items()}
    notes += drawer.unused_notes()
    return growth, tables
