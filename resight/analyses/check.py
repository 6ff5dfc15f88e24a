"""Reads a study's data and finds its mistakes, without fitting anything."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from estimation.messages import InputError
from estimation.model.options import Method
from estimation.reading.reader import read_records
from estimation.timeline import unsearched
from estimation.timeline.pooling import pool
from resight.analyses.read import as_sections, read
from resight.notices import announce
from resight.results.check import Checked
from resight.results.encounters import Encounters
from resight.study.schema import Study, open_study


def study_encounters(study: Study) -> Encounters:
    data = study.settings.data
    assert data is not None
    records = read_records(study.data_paths, data, study.folder)
    records = replace(records, notices=(*study.notices, *records.notices))  # They travel with the data.
    return Encounters(pool(records, study.settings.schedule(), simulated=data.simulated))


def check_study_projection(study: Study) -> None:
    """Raise every error in [projection] that can be found without the fit."""
    settings = study.settings
    if settings.projection:
        from resight.analyses.project import check_projection  # These load xarray.
        from resight.analyses.supplier import FitsAndFiles

        method = settings.model or Method()
        draws = method.chains * method.draws if settings.data else None
        check_projection(settings.projection, FitsAndFiles.of_study(study.name, study.folder), draws)


def check_study(study: Study) -> Checked:
    settings, lines = study.settings, []
    notices = [] if settings.data else list(study.notices)
    encounters = study_encounters(study) if settings.data else None
    if settings.projection:
        check_study_projection(study)
        lines.append("The projection's matrix and stated rates are in order.")
    if encounters and (settings.model or settings.comparisons or settings.seniority):
        from resight.analyses.study_models import awaits_seasons, build_models  # Loads Numba.

        if not awaits_seasons(study):
            model = build_models(study, encounters).main
            lines.append(f"{model.describe()} It has {model.predictor.size} coefficients.")
            notices += [*model.encounters.notices[len(encounters.notices) :], *model.notices]
    elif encounters:
        notices += unsearched.doubts(encounters.engine)
    return Checked(
        encounters,
        lines or ([] if encounters else [f"{study.name} names no data to read."]),
        notices,
        None if study.path else study.content,
    )


def is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml" or path.is_dir()


def check(
    source: str | PathLike[str] | Sequence[str | PathLike[str] | Mapping[str, Any]], **options: Any
) -> Checked:
    """Show what is read from a study file, or from data files with the options of `read`."""
    if not isinstance(source, str | PathLike) or not is_study(Path(source)):
        encounters = read(source, **options)
        announce(notices := unsearched.doubts(encounters.engine))
        return Checked(encounters, [], notices, as_sections({"file": source} | options))
    if options:
        raise InputError(
            f"{source} is a study file, which has its own settings. Put {', '.join(options)} there."
        )
    checked = check_study(open_study(source))
    announce(checked.notices)
    return checked
