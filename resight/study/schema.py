"""The study file."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from estimation.comparison.options import ComparisonOptions, SeniorityOptions
from estimation.files import located
from estimation.kinds.options import Truth
from estimation.messages import InputError, Notice, listing
from estimation.model.options import ModelOptions
from estimation.reading.options import DataOptions, sources_of
from estimation.seasons.options import RollingOptions
from estimation.simulation.options import PlanningOptions
from estimation.timeline.schedule import Schedule
from projection.options import ProjectionOptions
from resight.settings import validate
from resight.study.notation import LARGEST, parse_study

FORMAT = 1

Source = str | PathLike[str] | Mapping[str, Any]


class Settings(Schedule):
    format: Annotated[int, Field(ge=1)] = FORMAT
    title: str | None = None
    seed: Annotated[int, Field(ge=0, lt=2**63)] | None = None
    data: DataOptions | None = None
    model: ModelOptions | None = None
    rolling: RollingOptions | None = None
    seniority: SeniorityOptions | None = None
    comparisons: dict[str, ComparisonOptions] = Field(default_factory=dict)
    contrasts: dict[str, tuple[dict[str, Any], dict[str, Any]]] = Field(default_factory=dict)
    projection: ProjectionOptions | None = None
    simulation: Truth | None = None
    planning: PlanningOptions = Field(default_factory=PlanningOptions)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.data is not None and self.data.file is None:
            raise ValueError(
                '[data] does not say which file to read. Add a line such as file = "encounters.csv".'
            )
        for key in ("model", "rolling", "seniority", "comparisons", "contrasts"):
            if getattr(self, key) and self.data is None and self.simulation is None:
                raise ValueError(f"[{key}] has nothing to fit. Add a [data] section that names the file.")
        if sum(comparison.use_average for comparison in self.comparisons.values()) > 1:
            raise ValueError("use_average is set in more than one comparison. Keep it in one.")
        return self

    def schedule(self) -> Schedule:
        return Schedule(**{key: getattr(self, key) for key in Schedule.model_fields})


@dataclass(frozen=True)
class Study:
    settings: Settings
    content: Mapping[str, Any]
    """As it was written."""
    name: str
    folder: Path = Path()
    path: Path | None = None
    checksums: dict[str, str] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    """Doubts about the study file itself."""

    @property
    def data_paths(self) -> Path | list[Path]:
        assert self.settings.data is not None
        assert self.settings.data.file is not None
        return sources_of(self.settings.data.file, self.folder)

    @property
    def data_name(self) -> str:
        paths = self.data_paths
        return (
            paths.name if isinstance(paths, Path) else listing(dict.fromkeys(path.name for path in paths), 3)
        )

    @property
    def title(self) -> str:
        subject = "Survival and population growth" if self.settings.projection else "Survival"
        usual = f"{subject} from {self.data_name}" if self.settings.data else "Population projection"
        return self.settings.title or usual

    def place(self, section: str) -> str:
        return f"{self.name}, [{section}]" if self.path else self.name

    def inputs(self) -> list[Path]:
        """Every file that the study may read: itself, and whatever any of its settings names."""

        def texts(value: Any) -> list[str]:
            if isinstance(value, Mapping):
                value = list(value.values())
            if isinstance(value, list | tuple):
                return [text for item in value for text in texts(item)]
            return [str(value)] if isinstance(value, str | PathLike) else []

        named = [self.locate(text) for text in texts(self.content)]
        return [path for path in (self.path, *named) if path and os.path.isfile(path)]

    def locate(self, name: str) -> Path:
        return located(self.folder, name)


def open_study(source: Source, name: str = "the study") -> Study:
    """From a TOML file, or from a mapping with the same keys whose paths start at the working folder."""
    if isinstance(source, Mapping):
        return Study(_settings(source, name), source, name)
    path = Path(source)
    path = path / "study.toml" if path.is_dir() else path
    try:
        with path.open("rb") as file:
            raw = file.read(LARGEST + 1)
    except OSError as error:
        raise InputError(f"Cannot read the study file {path}: {error.strerror}. Check the path.") from None
    content, notices = parse_study(raw, path)
    checksums = {path.name: hashlib.sha256(raw).hexdigest()}
    return Study(_settings(content, str(path)), content, str(path), path.parent, path, checksums, notices)


def _settings(content: Mapping[str, Any], name: str) -> Settings:
    if isinstance(version := content.get("format"), int) and version > FORMAT:
        raise InputError(f"{name} has format {version}, from a newer resight. Upgrade resight to run it.")
    return validate(Settings, content, name)
