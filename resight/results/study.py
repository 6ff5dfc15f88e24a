"""Everything that a run produced, and the files that it is written to."""

import json
import math
import platform
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

import resight
from resight.files.folder import SUMMARY, ResultsFolder, files_in
from resight.files.spreadsheet import write_csv
from resight.results.shown import Shown, report
from resight.study.schema import Study
from resight.triage import Triage

if TYPE_CHECKING:
    from resight.results.comparison import Comparison
    from resight.results.fit import Fit
    from resight.results.projection import Projection
    from resight.results.rolling import Rolling

FORMAT = 1
_FIT_FILES = ("estimates.csv", "coefficients.csv", "occasions.csv", "m_array.csv", "posterior.nc")
_PROJECTION_FILES = ("sensitivity.csv", "projection.nc")
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "numba", "nutpie", "pymc", "arviz")


@dataclass(frozen=True, eq=False, repr=False)
class Results(Shown):
    """What a study declared. A part that it did not declare is None."""

    topic = "study"

    study: Study
    seed: int
    fit: "Fit | None" = None
    rolling: "Rolling | None" = None
    seniority: "Fit | None" = None
    comparisons: dict[str, "Comparison"] = field(default_factory=dict)
    contrasts: pd.DataFrame | None = None
    projection: "Projection | None" = None
    cautions: tuple[tuple[str, str], ...] = ()
    """The notices that belong to no one part."""

    @property
    def averaged(self) -> str | None:
        """The comparison whose average stands in for the fit, in contrasts and the projection."""
        return next(
            (name for name, each in self.study.settings.comparisons.items() if each.use_average), None
        )

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        """Of a rate, from whichever of the study's fits supplies it."""
        if self.seniority and parameter in self.seniority.engine.model.kind.vital_rates():
            return self.seniority.draws(parameter, where)
        assert self.fit is not None
        return (self.fit if self.averaged is None else self.comparisons[self.averaged]).draws(
            parameter, where
        )

    @property
    def notices(self) -> tuple[tuple[str, str], ...]:  # type: ignore[override]
        fits = (
            self.fit,
            self.fit and self.fit.goodness,
            self.rolling,
            self.seniority,
            *self.comparisons.values(),
        )
        own = [notice for part in fits if part for notice in part.notices]
        if self.fit and self.fit.goodness:
            own = list(map(self.fit.goodness.engine.weighed, own))
        growth = self.projection.notices if self.projection else ()
        return tuple(dict.fromkeys([*own, *self.cautions, *growth, *self.study.notices]))

    @property
    def simulated(self) -> bool:
        return any(part.simulated for part in (self.fit, self.projection) if part)

    def summary(self) -> dict[str, Any]:
        """As in summary.json."""
        summary: dict[str, Any] = {"format": FORMAT, "title": self.study.title, "simulated": self.simulated}
        inputs = dict(self.study.checksums)
        if self.fit:
            summary |= {"data": self.fit.encounters.summary(), "fit": self.fit.summary()}
            inputs |= self.fit.encounters.engine.records.checksums
        if self.fit and self.fit.goodness:
            summary["goodness"] = self.fit.goodness.summary()
        if self.rolling:
            summary["rolling"] = self.rolling.summary()
        if self.seniority:
            summary["seniority"] = self.seniority.summary()
        if self.comparisons:
            summary["comparisons"] = {name: each.summary() for name, each in self.comparisons.items()}
        if self.projection:
            summary |= self.projection.summary()
            inputs |= self.projection.checksums
        versions = {"resight": resight.__version__, "python": platform.python_version()}
        for name in _LIBRARIES:
            with suppress(PackageNotFoundError):
                versions[name] = version(name)
        triage = Triage(self.notices)
        summary |= {
            "warnings": self.warnings,
            "warning_codes": [code for code, _ in triage.warnings()],
            "notices": [{"code": c, "level": level, "message": text} for c, text, level in triage.listed()],
        }
        return _plain(
            summary | {"seed": self.seed, "versions": versions, "study": self.study.content, "inputs": inputs}
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file's table, by its name without the extension."""
        tables = {
            name: table
            for part in (self.fit, self.rolling, self.projection)
            if part
            for name, table in part.tables().items()
        }
        for name, attribute in (
            ("models", "table"),
            ("averaged", "estimates"),
            ("evidence", "evidence"),
            ("tests", "tests"),
        ):
            parts = {label: getattr(comparison, attribute) for label, comparison in self.comparisons.items()}
            if parts := {label: table for label, table in parts.items() if len(table)}:
                tables[name] = (
                    pd.concat(parts, names=["comparison"]).reset_index("comparison").reset_index(drop=True)
                )
        if self.seniority:
            tables["seniority"] = self.seniority.estimates
        return tables | ({} if self.contrasts is None else {"contrasts": self.contrasts})

    def methods(self) -> str:
        """What was done, as paragraphs to adapt for a paper."""
        return "\n\n".join(report(self.topic).methods(self))

    def write(self, out: str | PathLike[str]) -> None:
        """Write the tables, draws, figures and report. They replace earlier results whole, or not at all."""
        with results_folder(self.study, Path(out)).staging() as folder:
            for name, table in self.tables().items():
                write_csv(table, folder / f"{name}.csv")
            if self.fit:
                self._save_fits(self.fit, folder)
            if self.projection:
                draws = self.projection.draws.assign_attrs(resight_format=FORMAT)
                draws.to_netcdf(folder / "projection.nc", engine="h5netcdf")
            report(self.topic).write(self, folder)
            text = json.dumps(self.summary() | {"files": files_in(folder)}, indent=2, allow_nan=False)
            (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")

    def _save_fits(self, fit: "Fit", folder: Path) -> None:
        """Every one that a projection could draw on."""
        from estimation.storage import averages, fits  # A study without data need not wait for Numba.

        result = fit.engine
        if self.averaged is not None:
            averages.save(self.comparisons[self.averaged].engine.average, folder / "average.nc")
            result = replace(result, draws=result.drawn, notices=(*result.notices, averages.USED))
        fits.save(result, folder / "posterior.nc")
        if self.seniority:
            self.seniority.save(folder / "seniority.nc")


def results_folder(study: Study, out: Path) -> ResultsFolder:
    certain = _FIT_FILES * bool(study.settings.data) + _PROJECTION_FILES * bool(study.settings.projection)
    return ResultsFolder(out, study.inputs(), certain)


def _plain(value: Any) -> Any:
    """As JSON can hold it: a number that is not finite becomes null, and a date becomes text."""
    if hasattr(value, "keys"):
        return {str(key): _plain(value[key]) for key in value}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)
