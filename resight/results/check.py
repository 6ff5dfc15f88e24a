"""What a check found."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from estimation.messages import InputError, Notice
from resight.results.encounters import Encounters
from resight.results.shown import Shown
from resight.study.starter import write_starter


class Checked(Shown):
    """What was read, and every doubt about it. `encounters` is None for a study with no data."""

    topic = "check"

    def __init__(
        self,
        encounters: Encounters | None,
        findings: list[str],
        notices: Iterable[Notice],
        content: Mapping[str, Any] | None = None,
    ) -> None:
        self.encounters, self.findings, self._content = encounters, findings, content
        self.notices = (*(encounters.notices if encounters else ()), *notices)

    def write_study(self, path: str | PathLike[str]) -> None:
        """Write a new study file that reads the data as they were read here, and fits constant rates."""
        if self._content is None or self.encounters is None:
            raise InputError("This is a study file already. To get a starter, check a data file.")
        write_starter(self._content, self.encounters.engine, Path(path))
