"""Reads a study's data and finds its mistakes, without fitting anything."""

from os import PathLike
from pathlib import Path
from typing import Any

from estimation.messages import InputError, Notice
from resight.notices import announce
from resight.output.display import Block, Displayed
from resight.study.schema import Study, open_study
from resight.survival.data import Encounters, read, read_encounters


class Checked(Displayed):
    """What was read, and every doubt about it. `encounters` is None for a study with no data."""

    def __init__(self, encounters: Encounters | None, lines: list[str], notices: list[Notice]) -> None:
        self.encounters, self._lines = encounters, lines
        self.notices = (*(encounters.notices if encounters else ()), *notices)

    def blocks(self) -> list[Block]:
        return [*(self.encounters.blocks() if self.encounters else ()), *self._lines]


def study_encounters(study: Study) -> Encounters:
    assert study.settings.data is not None
    return read_encounters(study.data_path, study.settings.data, study.settings.schedule(), study.folder)


def check_study(study: Study) -> Checked:
    settings, lines = study.settings, []
    notices: list[Notice] = []
    encounters = study_encounters(study) if settings.data else None
    if settings.projection:
        from resight.growth import check_projection

        check_projection(settings.projection, folder=study.folder, place=study.name)
        lines.append("The projection's matrix and stated rates are in order.")
    if encounters and (settings.model or settings.comparisons or settings.seniority):
        from resight.study.estimating import awaits_seasons, build_models

        if not awaits_seasons(study):
            model = build_models(study, encounters).main
            lines.append(f"{model.describe()} It has {model.predictor.size} coefficients.")
            notices += [*model.encounters.notices[len(encounters.notices) :], *model.notices]
    return Checked(
        encounters, lines or ([] if encounters else [f"{study.name} names no data to read."]), notices
    )


def is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml" or path.is_dir()


def check(source: str | PathLike[str], **options: Any) -> Checked:
    """Show what is read from a study file, or from a data file with the options of `read`."""
    if not is_study(Path(source)):
        return Checked(read(source, **options), [], [])
    if options:
        raise InputError(
            f"{source} is a study file, which has its own settings. Put {', '.join(options)} there."
        )
    checked = check_study(open_study(source))
    announce(checked.notices)
    return checked
