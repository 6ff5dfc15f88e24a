"""Runs a projection, from Python or from a study file."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

from estimation.messages import InputError, Notice
from projection.analysis import analyse, check_size
from projection.messages import Note, ProjectionError, at
from projection.simulation import defined_growth
from resight.growth.correlation import year_correlation
from resight.growth.drawing import DEFAULT_DRAWS, Drawer, check_without_draws
from resight.growth.joint import RateSource
from resight.growth.options import FittedOptions, ProjectionOptions
from resight.growth.plan import Plan
from resight.growth.questions import answer, check_questions
from resight.growth.scenarios import outlines
from resight.notices import announce
from resight.results.projection import Projection
from resight.settings import validate


def project(
    rates: Mapping[str, Any],
    *,
    life_cycle: str | None = None,
    stages: Sequence[str] | None = None,
    matrix: Sequence[Sequence[str | float]] | None = None,
    fecundity: Sequence[str] | None = None,
    census: str | None = None,
    years: int = 50,
    initial: float | Sequence[float] | Mapping[str, float] | None = None,
    draws: int | None = None,
    fit: RateSource | None = None,
    seed: int | None = None,
    **more: Any,
) -> Projection:
    """Lambda, its sensitivities and projected numbers, for every draw of the rates.

    Args:
        rates: For each name in the matrix: a number; `{"mean": 0.8, "sd": 0.05}` or a mean with `lower`
            and `upper` (95%), and optionally `dist` and `year_sd`; `{"from": "phi", "season": "winter"}`;
            `{"tune": 1.0}`; or a DataArray with dimensions (chain, draw) or (chain, draw, year).
        life_cycle: A built-in life cycle, in place of `stages` and `matrix`.
        stages: The names of the matrix's rows and columns.
        matrix: Rows of arithmetic on the rates. Entry [i][j] leads from stage j to stage i in one year.
        fecundity: The rates that count offspring, so that survival can be checked.
        census: When in the year your own matrix counts the population; shown with the results.
        years: How far to project.
        initial: The starting total, or a number for each stage. By default sizes are relative to the start.
        draws: How many draws to make (4,000) when no rate brings its own.
        fit: The fit that rates with "from" are taken from.
        seed: Makes the run repeatable. One is chosen and recorded if it is left out.
        more: Any other key of a study's [projection], such as `seasonal_matrices`, `derived`, `immigration`,
            `year_correlation`, `future_years`, `horizons`, `thresholds`, `demographic`, `scenarios`, `solve` or
            `hindcast`.
    """
    settings = {
        "rates": rates,
        "life_cycle": life_cycle,
        "stages": stages,
        "matrix": matrix,
        "fecundity": fecundity,
        "census": census,
        "years": years,
        "initial": initial,
        "draws": draws,
    }
    options = validate(ProjectionOptions, settings | more, "project()")
    with _reported("project()"):
        result = _run(options, fit, seed, Path(), "project()")
    announce(result.notices)
    return result


def run_projection(
    options: ProjectionOptions, *, fit: RateSource | None, seed: int | None, folder: Path, place: str
) -> Projection:
    """A study's projection. Notices stay on the result.

    `folder` is the study file's, and `place` opens any error's message.
    """
    place = f"{place}, [projection]"
    with _reported(place):
        return _run(options, fit, seed, folder, place)


def lambda_draws(
    options: ProjectionOptions,
    *,
    fit: RateSource | None,
    seed: int | None,
    folder: Path = Path(),
    place: str = "the study",
) -> xr.DataArray:
    """The `lambda_` of `run_projection` alone, for cheap repeated calls. Notices are in attrs["notices"]."""
    place = f"{place}, [projection]"
    with _reported(place):
        plan = Plan.of(options, place)
        drawer = Drawer(options, _plans(options, plan, place), fit, _seed(seed), folder)
        notes: list[Note] = []
        drawn = drawer.draw(plan, notes)
        values = defined_growth(plan.life, drawn.rates, options.lambda_definition, options.years, drawer.seed)
    shape = [len(labels) for labels in drawer.coords.values()]
    attrs = {"notices": [Notice(*note) for note in dict.fromkeys(notes)], "tuned": bool(drawn.tuning)}
    return xr.DataArray(values.reshape(shape), drawer.coords, tuple(drawer.coords), "lambda", attrs)


def _plans(options: ProjectionOptions, plan: Plan, place: str) -> list[Plan]:
    return [plan, *(outline.plan for outline in outlines(options, plan, place))]


def check_projection(
    options: ProjectionOptions, *, folder: Path, place: str, fit_draws: int | None = None
) -> None:
    """Raise every error that can be found without the fit, which will have `fit_draws` draws."""
    place = f"{place}, [projection]"
    with _reported(place):
        plan = Plan.of(options, place)
        fitted = any(isinstance(each, FittedOptions) and not each.file for each in plan.sources.values())
        check_size(plan.life, (fitted and fit_draws) or options.draws or DEFAULT_DRAWS, options.years)
        check_without_draws(plan, folder)
        scenarios = outlines(options, plan, place)
        for outline in scenarios:
            with at(f'scenario "{outline.name}"'):
                check_without_draws(outline.plan, folder, tune=False)
        year_correlation(options, [plan, *(outline.plan for outline in scenarios)])
        check_questions(options, plan, scenarios)


@contextmanager
def _reported(place: str) -> Iterator[None]:
    try:
        yield
    except ProjectionError as error:
        raise InputError(f"{place}: {error}") from None


def _seed(seed: int | None) -> int:
    if seed is not None and (not isinstance(seed, Integral) or seed < 0):
        raise ProjectionError(f"seed = {seed!r} will not do. Give a whole number, 0 or more.")
    return secrets.randbits(32) if seed is None else int(seed)


def _run(
    options: ProjectionOptions, fit: RateSource | None, seed: int | None, folder: Path, place: str
) -> Projection:
    plan = Plan.of(options, place)
    scenarios = outlines(options, plan, place)
    check_questions(options, plan, scenarios)
    drawer = Drawer(options, [plan, *(outline.plan for outline in scenarios)], fit, _seed(seed), folder)
    notes: list[Note] = []
    drawn = drawer.draw(plan, notes)
    analysis = analyse(
        plan.life,
        drawn.rates,
        initial=plan.initial,
        years=options.years,
        seed=drawer.seed,
        notes=notes,
        immigration=plan.immigration,
        demographic=options.demographic,
        definition=options.lambda_definition,
        stochastic_years=options.stochastic_years,
    )
    if options.top_row == "weiser-2020":
        message = (
            'top_row = "weiser-2020" leaves the parents\' survival out of reproduction, so offspring arrive a '
            "year late. It reproduces that paper; remove it for a study of your own."
        )
        notes.append(("paper-convention", message))
    answers = answer(options, drawer, drawn, analysis, scenarios, notes)
    notes.extend(drawer.notes())
    return Projection(
        analysis,
        drawer.coords,
        notices=tuple(Notice(*note) for note in dict.fromkeys(notes)),
        seed=drawer.seed,
        tuning=drawn.tuning,
        relative=options.initial is None,
        fitted=any(array.attrs.get("parameter") == "phi" for array in drawer.arrays.values()),
        simulated=any(array.attrs.get("simulated") for array in drawer.arrays.values()),
        checksums=drawer.files.checksums,
        _options=options,
        _answers=answers,
    )
