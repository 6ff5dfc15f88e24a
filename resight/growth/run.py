"""Runs a projection, from Python or from a study file."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from estimation.messages import InputError, Notice
from projection.analysis import analyse, check_matrices, check_size
from projection.messages import Note, ProjectionError, at
from projection.rates import Rate, Rates
from projection.stated import Stated, scattered
from projection.tuning import solve
from projection.units import in_season_units, span_notes
from resight.growth.joint import Joint, RateSource, line_up
from resight.growth.options import FittedOptions, ProjectionOptions
from resight.growth.plan import Plan, Tuned
from resight.growth.result import Projection, Tuning
from resight.notices import announce
from resight.settings import validate

DEFAULT_DRAWS = 4000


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
    options = validate(ProjectionOptions, settings, "project()")
    with _reported("project()"):
        result = _run(options, fit, seed, "project()")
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
        return _run(options, fit, seed, place)


def check_projection(options: ProjectionOptions, *, folder: Path, place: str) -> None:
    """Raise every error that can be found without the fit."""
    place = f"{place}, [projection]"
    with _reported(place):
        plan = Plan.of(options, place)
        draws = options.draws or DEFAULT_DRAWS
        check_size(plan.life, draws, options.years)
        # At the means, so that nothing is refused for a draw that the run itself would not make.
        rates = _add_stated(plan, Rates(draws), 0, []).at_means()
        check_matrices(plan.life, rates)
        if all(isinstance(source, Stated | Tuned) for source in plan.sources.values()):
            check_matrices(plan.life, _tune(plan, rates, [])[0])


@contextmanager
def _reported(place: str) -> Iterator[None]:
    try:
        yield
    except ProjectionError as error:
        raise InputError(f"{place}: {error}") from None


def _run(options: ProjectionOptions, fit: RateSource | None, seed: int | None, place: str) -> Projection:
    if seed is not None and (not isinstance(seed, Integral) or seed < 0):
        raise ProjectionError(f"seed = {seed!r} will not do. Give a whole number, 0 or more.")
    seed = secrets.randbits(32) if seed is None else int(seed)
    plan = Plan.of(options, place)
    notes: list[Note] = []
    arrays = _arrays(plan, fit, notes)
    joint = line_up(plan.life, arrays, notes) if arrays else _no_arrays(plan, options.draws)
    if arrays and options.draws not in (None, joint.rates.draws):
        message = f"draws = {options.draws} was not used: the rates bring {joint.rates.draws:,} joint draws."
        notes.append(("draws-ignored", message))
    check_size(plan.life, joint.rates.draws, options.years)
    rates = _add_stated(plan, in_season_units(plan.life, joint.rates, notes), seed, notes)
    rates, tuning = _tune(plan, rates, notes)
    rates = replace(rates, by_name={name: rates.by_name[name] for name in plan.sources})
    if not plan.life.seasons:
        notes.extend(span_notes(plan.life, rates))
    analysis = analyse(plan.life, rates, initial=plan.initial, years=options.years, seed=seed, notes=notes)
    return Projection(
        analysis,
        {"chain": joint.chain, "draw": joint.draw},
        notices=tuple(Notice(*note) for note in dict.fromkeys(notes)),
        seed=seed,
        tuning=tuning,
        relative=options.initial is None,
        fitted=any(array.attrs.get("parameter") == "phi" for array in arrays.values()),
        simulated=any(array.attrs.get("simulated") for array in arrays.values()),
    )


def _arrays(plan: Plan, fit: RateSource | None, notes: list[Note]) -> dict[str, xr.DataArray]:
    arrays = {}
    for name, source in plan.sources.items():
        if isinstance(source, xr.DataArray):
            arrays[name] = source
        elif isinstance(source, FittedOptions):
            if fit is None:
                raise ProjectionError(
                    f'rate {name}: from = "{source.parameter}" needs a fit, and there is none. Add [data] to '
                    "the study (in Python, pass fit=), or give the rate as a number or a distribution."
                )
            try:
                arrays[name] = fit.draws(source.parameter, dict(source.where))
            except InputError as error:
                raise ProjectionError(f"rate {name}: {error}") from None
            role, season = plan.life.role(name), str(source.where.get("season")).lower()
            if role.season and season in plan.life.seasons and season != role.season:
                message = (
                    f'{name} is {role.meaning}, but it was taken from the season "{season}". '
                    "Check that the seasons are not swapped."
                )
                notes.append(("season-swapped", message))
    if fit is not None and not arrays:
        message = (
            'No rate of the projection comes from the fit. To use it, give a survival as { from = "phi" }.'
        )
        notes.append(("fit-unused", message))
    return arrays


def _no_arrays(plan: Plan, draws: int | None) -> Joint:
    random = any(isinstance(s, Stated) and (s.uncertain or s.year_sd) for s in plan.sources.values())
    count = (draws or DEFAULT_DRAWS) if random else 1
    return Joint(Rates(count), np.arange(1), np.arange(count))


def _add_stated(plan: Plan, rates: Rates, seed: int, notes: list[Note]) -> Rates:
    for name, source in plan.sources.items():
        with at(f"rate {name}"):
            if isinstance(source, Stated):
                rates = rates.with_rate(name, source.draw(name, rates.draws, seed, notes))
            elif isinstance(source, FittedOptions) and source.year_sd and name in rates.by_name:
                rates = rates.with_rate(
                    name, scattered(name, rates.by_name[name], source.year_sd, None, notes)
                )
    return rates


def _tune(plan: Plan, rates: Rates, notes: list[Note]) -> tuple[Rates, Tuning | None]:
    for name, source in plan.sources.items():
        if isinstance(source, Tuned):
            with at(f"rate {name}"):
                value = solve(plan.life, rates, name, source.target, source.kind)
            message = (
                f"{name} was tuned to {value:.4g} so that lambda = {source.target:g} at the other rates' "
                "means. Lambda is therefore an assumption, not an estimate, and no probability of decline "
                "is given."
            )
            notes.append(("tuned", message))
            if source.kind is None and not 0 <= value <= 1:
                message = (
                    f"The tuned {name}, {value:.4g}, is impossible if {name} is a probability. "
                    'Give it kind = "probability", "non-negative" or "real" to say which values it can take.'
                )
                notes.append(("tuned-out-of-range", message))
            rate = Rate(
                np.full(rates.draws, value), value, f"tuned to lambda = {source.target:g}", source.kind
            )
            return rates.with_rate(name, rate), Tuning(name, value, source.target)
    return rates, None
