"""Reads a study's data and finds its mistakes, without fitting anything."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from estimation.messages import InputError, Notice
from estimation.timeline.schedule import OccasionOptions
from resight.notices import announce
from resight.report.page.text import Block
from resight.results.encounters import Encounters, read, read_encounters
from resight.results.shown import Shown
from resight.study.schema import Study, open_study
from resight.study.starter import write_starter


class Checked(Shown):
    """What was read, and every doubt about it. `encounters` is None for a study with no data."""

    def __init__(
        self,
        encounters: Encounters | None,
        lines: list[str],
        notices: list[Notice],
        content: Mapping[str, Any] | None = None,
    ) -> None:
        self.encounters, self._lines, self._content = encounters, lines, content
        self.notices = (*(encounters.notices if encounters else ()), *notices)

    def blocks(self) -> list[Block]:
        return [*(self.encounters.blocks() if self.encounters else ()), *self._lines]

    def write_study(self, path: str | PathLike[str]) -> None:
        """Write a new study file that reads the data as they were read here, and fits constant rates."""
        if self._content is None or self.encounters is None:
            raise InputError("This is a study file already. To get a starter, check a data file.")
        write_starter(self._content, self.encounters.engine, Path(path))


def study_encounters(study: Study) -> Encounters:
    assert study.settings.data is not None
    return read_encounters(
        study.data_path, study.settings.data, study.settings.schedule(), study.folder, study.notices
    )


def check_study(study: Study) -> Checked:
    settings, lines = study.settings, []
    notices = [] if settings.data else list(study.notices)
    encounters = study_encounters(study) if settings.data else None
    if settings.projection:
        study.check_projection()
        lines.append("The projection's matrix and stated rates are in order.")
    if encounters and (settings.model or settings.comparisons or settings.seniority):
        from resight.study.estimating import awaits_seasons, build_models

        if not awaits_seasons(study):
            model = build_models(study, encounters).main
            lines.append(f"{model.describe()} It has {model.predictor.size} coefficients.")
            notices += [*model.encounters.notices[len(encounters.notices) :], *model.notices]
    return Checked(
        encounters,
        lines or ([] if encounters else [f"{study.name} names no data to read."]),
        notices,
        None if study.path else study.content,
    )


def is_study(path: Path) -> bool:
    return path.suffix.lower() == ".toml" or path.is_dir()


def _as_study(source: str | PathLike[str], options: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `read`, in the sections that a study file has for them."""
    study: dict[str, Any] = {"data": {"file": source}}
    for key, value in options.items():
        if key in ("seasons", "periods", "ages"):
            study[key] = value
        elif key == "occasion_covariates" or (key in OccasionOptions.model_fields and key != "covariates"):
            study.setdefault("occasions", {})[key.removeprefix("occasion_")] = value
        else:
            study["data"][key] = value
    return study


def check(source: str | PathLike[str], **options: Any) -> Checked:
    """Show what is read from a study file, or from a data file with the options of `read`."""
    if not is_study(Path(source)):
        return Checked(read(source, **options), [], [], _as_study(source, options))
    if options:
        raise InputError(
            f"{source} is a study file, which has its own settings. Put {', '.join(options)} there."
        )
    checked = check_study(open_study(source))
    announce(checked.notices)
    return checked
