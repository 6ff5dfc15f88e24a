"""Everything that a run produced, and the files that it is written to."""

import json
import math
import platform
from contextlib import suppress
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

import resight
from resight.files.folder import SUMMARY, ResultsFolder, files_in
from resight.files.spreadsheet import write_csv
from resight.output import answer, contents
from resight.output.methods import methods
from resight.report.growth import elasticity
from resight.report.growth.contents import sections as growth_sections
from resight.report.page.sections import Section
from resight.report.page.text import Block
from resight.results.shown import Shown
from resight.study.schema import Study

if TYPE_CHECKING:
    from resight.results.comparison import Comparison
    from resight.results.fit import Fit
    from resight.results.projection import Projection
    from resight.results.rolling import Rolling
    from resight.study.estimating import Estimated

FORMAT = 1
_FIT_FILES = ("estimates.csv", "coefficients.csv", "occasions.csv", "m_array.csv", "posterior.nc")
_PROJECTION_FILES = ("sensitivity.csv", "projection.nc")
_LIBRARIES = ("numpy", "scipy", "pandas", "xarray", "numba", "nutpie", "pymc", "arviz")


@dataclass(frozen=True, eq=False, repr=False)
class Results(Shown):
    """What a study declared. A part that it did not declare is None."""

    _study: Study
    seed: int
    _estimated: "Estimated | None" = None
    projection: "Projection | None" = None

    @property
    def fit(self) -> "Fit | None":
        return self._estimated.fit if self._estimated else None

    @property
    def rolling(self) -> "Rolling | None":
        return self._estimated.rolling if self._estimated else None

    @property
    def seniority(self) -> "Fit | None":
        return self._estimated.seniority if self._estimated else None

    @property
    def comparisons(self) -> dict[str, "Comparison"]:
        return self._estimated.comparisons if self._estimated else {}

    @property
    def contrasts(self) -> pd.DataFrame | None:
        return self._estimated.contrasts if self._estimated else None

    @property
    def notices(self) -> tuple[tuple[str, str], ...]:  # type: ignore[override]
        parts = (
            self.fit,
            self.fit and self.fit.goodness,
            self.rolling,
            self.seniority,
            *self.comparisons.values(),
            self._estimated,
            self.projection,
            self._study,
        )
        return tuple(dict.fromkeys(notice for part in parts if part for notice in part.notices))

    @property
    def simulated(self) -> bool:
        return any(part.simulated for part in (self.fit, self.projection) if part)

    def summary(self) -> dict[str, Any]:
        """As in summary.json."""
        summary: dict[str, Any] = {"format": FORMAT, "title": self._title(), "simulated": self.simulated}
        inputs = dict(self._study.checksums)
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
        summary |= {"warnings": self.warnings, "warning_codes": [code for code, _ in self.notices]}
        return _plain(
            summary
            | {"seed": self.seed, "versions": versions, "study": self._study.content, "inputs": inputs}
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

    def blocks(self) -> list[Block]:
        blocks = self.fit.blocks() if self.fit else []
        if self.fit and self.fit.goodness:
            blocks += self.fit.goodness.headline()
        if self.rolling:
            blocks += ["", *self.rolling.headline()]
        if self.seniority:
            blocks += ["", *self.seniority.blocks()[1:]]
        for name, comparison in self.comparisons.items():
            blocks += ["", f"Comparison: {name}", *comparison.blocks()]
        if self.contrasts is not None:
            blocks.append(self.contrasts[["contrast", "difference", "lower", "upper", "p_lower"]])
        return [*blocks, "", *(self.projection.headline() if self.projection else ())]

    def methods(self) -> str:
        """What was done, as paragraphs to adapt for a paper."""
        return "\n\n".join(methods(self))

    def write(self, out: str | PathLike[str]) -> None:
        """Write the tables, draws, figures and report. They replace earlier results whole, or not at all."""
        from resight.report.page.html import write_report

        with results_folder(self._study, Path(out)).staging() as folder:
            for name, table in self.tables().items():
                write_csv(table, folder / f"{name}.csv")
            if self._estimated:
                self._estimated.save(folder)
            if self.projection:
                draws = self.projection.draws.assign_attrs(resight_format=FORMAT)
                draws.to_netcdf(folder / "projection.nc", engine="h5netcdf")
            write_report(
                folder,
                self._sections(),
                title=self._title(),
                simulated=self.simulated,
                **self._opening(),
                footer=f"Made by resight {resight.__version__} with seed {self.seed}. "
                f"{SUMMARY} has what is needed to repeat it.",
            )
            text = json.dumps(self.summary() | {"files": files_in(folder)}, indent=2, allow_nan=False)
            (folder / SUMMARY).write_text(text + "\n", encoding="utf-8")

    def _title(self) -> str:
        settings = self._study.settings
        subject = "Survival and population growth" if settings.projection else "Survival"
        return settings.title or (
            f"{subject} from {self._study.data_path.name}" if settings.data else "Population projection"
        )

    def _opening(self) -> dict[str, Any]:
        fit, growth = self.fit, self.projection
        lines = growth.headline() if growth else []
        pointers = {"Survival by season": answer.hardest_season(fit) if fit else ""}
        if growth:
            pointers = {
                "The rate that matters most": elasticity.leading_rate(growth),
                "The season that matters most": elasticity.leading_season(growth) or pointers.popitem()[1],
                "What to measure next": elasticity.next_measurement(growth),
            }
        elif fit:
            lines = answer.survival_answer(fit)
            pointers["What to measure next"] = answer.without_lambda(fit)
        if self.rolling:
            pointers["The rolling windows"] = " ".join(self.rolling.headline())
        return {"answer": lines, "pointers": pointers, "warnings": answer.gravest_first(self.notices)}

    def _sections(self) -> list[Section]:
        sections = []
        if self.fit:
            sections += [contents.data_section(self.fit.encounters), contents.survival_section(self.fit)]
        if self.seniority:
            sections.append(contents.survival_section(self.seniority))
        if self.contrasts is not None:
            sections.append(contents.contrast_section(self.contrasts))
        if self.rolling:
            sections.append(contents.rolling_section(self.rolling, self.fit))
        sections += [
            contents.comparison_section(k, *item) for k, item in enumerate(self.comparisons.items(), 1)
        ]
        if self.fit and self.fit.goodness:
            sections.append(contents.goodness_section(self.fit))
        if self.projection:
            sections += growth_sections(self.projection)
        if self.fit:
            sections += contents.fitting_sections(self.fit, self.seniority)
        return [*sections, Section("Methods", methods(self))]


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
