"""Runs everything that a study declares."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

from estimation.messages import InputError
from estimation.progress import say, showing
from resight.analyses.check import check_study_projection, study_encounters
from resight.analyses.executors import Where, executing
from resight.analyses.project import run_projection
from resight.analyses.run.resuming import resumable
from resight.notices import announce
from resight.results.study import Results, results_folder
from resight.study.schema import Source, Study, open_study


def run(
    study: Source,
    out: str | PathLike[str] | None = None,
    *,
    seed: int | None = None,
    executor: Where = None,
    progress: bool = True,
) -> Results:
    """Run a study: a TOML file, or a dict with the same keys.

    Args:
        out: The folder for the results. Without it nothing is written.
        seed: Used in place of the study's.
        executor: Where slices, candidates and simulations run: a `concurrent.futures` executor, or the
            address of a Dask scheduler. By default, on this machine. The numbers do not depend on it.
        progress: Whether to report on standard error.
    """
    with showing(progress), executing(executor):
        results = run_study(open_study(study), None if out is None else Path(out), seed)
    announce(results.notices)
    return results


def run_study(study: Study, out: Path | None, seed: int | None = None) -> Results:
    settings = study.settings
    if settings.data is None and settings.projection is None:
        raise InputError(f"{study.name} has nothing to run. Add a [data] section, a [projection] or both.")
    if out is not None:
        results_folder(study, out)
    with resumable(out, settings.seed if seed is None else seed) as chosen:
        results = _results(study, chosen)
        if out is not None:
            say("Writing the results")
            results.write(out)
    return results


def _results(study: Study, seed: int) -> Results:
    settings = study.settings
    check_study_projection(study)
    results = Results(study, seed)
    if settings.data:
        say(f"Reading {study.data_name}")
        encounters = study_encounters(study)
        from resight.analyses.run.estimating import estimate  # Only a study with data waits for Numba.

        results = estimate(study, encounters, seed)
    if settings.projection:
        say("Projecting")
        projection = run_projection(
            settings.projection,
            fit=results if results.fit else None,
            seed=seed,
            folder=study.folder,
            place=study.name,
        )
        results = replace(results, projection=projection)
    return results
