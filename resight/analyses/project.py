"""Runs a projection, from Python or from a study file, and puts the engine's errors in the user's terms."""

import secrets
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Integral
from pathlib import Path
from typing import Any

import xarray as xr

from estimation.messages import InputError, Notice
from projection.definitions import caveat
from projection.messages import Note, ProjectionError
from projection.options import FittedOptions, ProjectionOptions
from projection.plans.drawing import Drawer
from projection.plans.plan import BASELINE
from projection.plans.scenarios import Scenarios, requests, scenarios_of
from projection.run import analyse, check_questions, check_study
from resight.analyses.supplier import FitsAndFiles, RateSource
from resight.notices import announce
from resight.results.projection import Projection
from resight.settings import validate, within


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
    result = run_projection(options, FitsAndFiles(fit, Path(), "project()"), seed)
    announce(result.notices)
    return result


def run_projection(options: ProjectionOptions, supplier: FitsAndFiles, seed: int | None) -> Projection:
    """Notices stay on the result."""
    with _resolved(options, supplier) as scenarios:
        seed, notes = _seed(seed), list[Note]()
        check_questions(options, scenarios)
        drawer = Drawer(options, scenarios, supplier, seed)
        growth, tables = analyse(drawer, notes)
    return Projection(
        drawer.again(),
        tables,
        tuple(_notice(*note) for note in dict.fromkeys(notes)),
        supplier.checksums,
        caveat(drawer.fitted, any(plan.immigration for plan in scenarios.values())),
        drawer.fitted,
        drawer.simulated,
        growth,
        drawer.coords,
    )


def lambda_draws(options: ProjectionOptions, supplier: FitsAndFiles, seed: int | None) -> xr.DataArray:
    """The `lambda_` of `run_projection` alone, for cheap repeated calls."""
    with _resolved(options, supplier) as scenarios:
        drawer = Drawer(options, scenarios, supplier, _seed(seed))
        baseline = drawer.draw(BASELINE, [])
        growth = baseline.growth.reshape([len(labels) for labels in drawer.coords.values()])
    return xr.DataArray(
        growth, drawer.coords, tuple(drawer.coords), "lambda", {"tuned": bool(baseline.tuning)}
    )


def check_projection(options: ProjectionOptions, supplier: FitsAndFiles, fit_draws: int | None) -> None:
    """Raise every error that can be found without the fit, which will have `fit_draws` draws."""
    with _resolved(options, supplier) as scenarios:
        for where, source in requests(scenarios):
            with within(f"{supplier.place}: {where}"):
                supplier.check_file(source)
        check_study(options, scenarios, fit_draws)


def fitted_rates(options: ProjectionOptions, supplier: FitsAndFiles) -> list[tuple[str, FittedOptions]]:
    """Each rate that the study or a scenario takes from the study's own fit, and where it is asked for."""
    with _resolved(options, supplier) as scenarios:
        return [
            (where, x) for where, x in requests(scenarios) if isinstance(x, FittedOptions) and x.file is None
        ]


@contextmanager
def _resolved(options: ProjectionOptions, supplier: FitsAndFiles) -> Iterator[Scenarios]:
    try:
        yield scenarios_of(options, supplier)
    except ProjectionError as error:
        raise InputError(f"{supplier.place}: {error}") from None


def _notice(code: str, message: str) -> Notice:
    """A rate that a scenario tunes casts no doubt on the study's own lambda, so that only informs."""
    notice = Notice(code, message)
    return notice.having(0) if code == "tuned" and message.startswith('Scenario "') else notice


def _seed(seed: int | None) -> int:
    if seed is not None and (not isinstance(seed, Integral) or seed < 0):
        raise ProjectionError(f"seed = {seed!r} will not do. Give a whole number, 0 or more.")
    return secrets.randbits(32) if seed is None else int(seed)
