"""Runs the rolling windows, from Python or from a study file."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from estimation.design.formula import CYCLIC, parse
from estimation.design.options import ModelOptions
from estimation.fitting.many import fit_many
from estimation.goodness.dispersion import resolved
from estimation.kinds.parts import blaming
from estimation.messages import InputError, Notice
from estimation.model import Model, build
from estimation.progress import showing
from estimation.seasons.choice import choose
from estimation.seasons.options import RollingOptions
from estimation.seasons.slices import check_fine_enough, pooled, slices
from projection.options import ProjectionOptions
from resight.notices import announce
from resight.results.encounters import Encounters
from resight.results.fit import Fit
from resight.results.rolling import Growth, Rolling
from resight.settings import settle_seed, validate
from resight.study.executors import Where, executing


def roll(
    encounters: Encounters, model: ModelOptions, options: RollingOptions, seed: int, growth: Growth | None
) -> Rolling:
    data, given = encounters.engine, {"phi": options.phi or model.phi, "p": options.p or model.p}
    check_fine_enough(data)
    formulas = {name: CYCLIC.sub("season", text) for name, text in given.items()}
    structure = model.structure().model_copy(update=formulas)
    with blaming("phi", structure.phi):
        if structure.kind != "cjs" or "season" not in parse(structure.phi).fixed_variables:
            raise InputError('rolling windows need a CJS model with season in phi, as in "~ tsm + season".')
    pieces = slices(options.step_days)
    models: dict[str, Model] = {}
    outcomes: dict[str, Fit | str] = {}
    for piece in pieces:
        try:
            models[piece.boundary] = build(pooled(data, piece), structure)
        except InputError as error:
            outcomes[piece.boundary] = str(error)
    c_hat = 1.0
    notices: list[Notice] = []
    if models:
        c_hat, notices = resolved(model.c_hat, next(iter(models.values())), seed)
        for boundary, result in fit_many(models, model.fitting(c_hat), seed, "the rolling windows").items():
            outcomes[boundary] = result if isinstance(result, str) else Fit(result)
    if not any(isinstance(outcome, Fit) for outcome in outcomes.values()):
        raise InputError(f"no slice could be fitted: {next(iter(outcomes.values()))}")
    choice = choose(data, structure, pieces, c_hat) if options.select == "likelihood" else None
    return Rolling(encounters, pieces, outcomes, choice, growth, notices)


def growth_of(projection: ProjectionOptions, seed: int, folder: Path, place: str) -> Growth:
    from resight.analyses.project import lambda_draws

    return lambda fit: lambda_draws(projection, fit=fit, seed=seed, folder=folder, place=place)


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
        result = roll(encounters, model, settings, seed, growth)
    announce(result.notices)
    return result
