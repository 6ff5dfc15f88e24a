"""Runs the rolling windows, from Python or from a study file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimation.model.options import ModelOptions
from estimation.progress import showing
from estimation.seasons.options import RollingOptions
from estimation.seasons.rolling import Growth, Rolled
from projection.options import ProjectionOptions
from resight.analyses.executors import Where, executing
from resight.analyses.project import lambda_draws
from resight.analyses.supplier import FitsAndFiles
from resight.notices import announce
from resight.results.encounters import Encounters
from resight.results.fit import Fit
from resight.results.rolling import Rolling
from resight.settings import settle_seed, validate


def growth_of(projection: ProjectionOptions, seed: int, folder: Path, place: str) -> Growth:

    return lambda result: lambda_draws(projection, FitsAndFiles.of_study(place, folder, Fit(result)), seed)


def rolling(
    encounters: Encounters,
    phi: str = "~ tsm + season",
    p: str = "~ time",
    method: str = "bayes",
    *,
    step_days: int = 10,
    select: str = "likelihood",
    projection: Mapping[str, Any] | None = None,
    seed: int | None = None,
    executor: Where = None,
    progress: bool = True,
    **options: Any,
) -> Rolling:
    """Fit a model to every pair of half-years, as two boundaries six months apart move round the year.

    Args:
        encounters: A dated log, or histories with dated occasions. `season` means each slice's own half-years.
        select: "likelihood" compares boundaries on one data set; "aicc" is the published rule, which is unsound.
        projection: As a study's [projection], to get lambda from each slice.
        executor: As for `run`.
        options: The other keys of a study's [model].
    """
    model = validate(ModelOptions, {"phi": phi, "p": p, "method": method, **options}, "rolling()")
    settings = validate(RollingOptions, {"step_days": step_days, "select": select}, "rolling()")
    seed, growth = settle_seed(seed), None
    if projection is not None:
        growth = growth_of(validate(ProjectionOptions, projection, "rolling()"), seed, Path(), "rolling()")
    with showing(progress), executing(executor):
        result = Rolling(Rolled(encounters.engine, model, settings, seed, growth))
    announce(result.notices)
    return result
