"""A whole study: what the terminal shows, the methods, and report.html."""

from pathlib import Path
from typing import TYPE_CHECKING

import resight
from resight.files.folder import SUMMARY
from resight.report import doubts
from resight.report.growth import elasticity
from resight.report.growth.contents import sections as growth_sections
from resight.report.growth.methods import methods as projection_methods
from resight.report.page.html import write_report
from resight.report.page.sections import Section
from resight.report.page.text import Block
from resight.results.study import Results
from resight.triage import Triage

if TYPE_CHECKING:
    from resight.report.survival.chapter import Chapter


def _survival(results: Results) -> "Chapter | None":
    if results.fit is None:
        return None
    from resight.report.survival.chapter import Chapter  # A study without data need not wait for Numba.

    return Chapter(results, results.fit)


def blocks(results: Results) -> list[Block]:
    survival, growth = _survival(results), results.projection
    return [*(survival.blocks() if survival else ()), "", *(growth.headline() if growth else ())]


def methods(results: Results) -> list[str]:
    """Paragraphs, written from what was actually fitted and projected."""
    paragraphs = survival.methods() if (survival := _survival(results)) else []
    if results.projection:
        paragraphs.append([*projection_methods(results.projection)])
        if results.averaged and results.projection.fitted:
            paragraphs[-1].append(
                f'Rates from this study\'s fits were averaged over the set "{results.averaged}".'
            )
    paragraphs[-1].append(f"Analyses used resight {resight.__version__}, with seed {results.seed}.")
    return [" ".join(sentences) for sentences in paragraphs if sentences]


def _opening(results: Results) -> tuple[list[str], dict[str, str]]:
    """The answer, and pointers by their titles."""
    survival, growth = _survival(results), results.projection
    if growth is None:
        assert survival is not None
        return survival.opening()
    season = elasticity.leading_season(growth) or (survival.hardest_season() if survival else "")
    return growth.headline(), {
        "The rate that matters most": elasticity.leading_rate(growth),
        "The season that matters most": season,
        "What to measure next": elasticity.next_measurement(growth),
    }


def write(results: Results, folder: Path) -> None:
    survival, (answer, pointers) = _survival(results), _opening(results)
    if results.rolling:
        pointers["The rolling windows"] = " ".join(results.rolling.headline())
    triage = Triage(results.notices)
    listed = doubts.section(triage)
    sections = [
        *(survival.sections() if survival else ()),
        *(growth_sections(results.projection) if results.projection else ()),
        *[listed] * bool(triage.doubts),
        *(survival.appendix() if survival else ()),
        Section("Methods", methods(results)),
    ]
    write_report(
        folder,
        sections,
        title=results.study.title,
        simulated=results.simulated,
        answer=answer,
        pointers=pointers,
        warnings=[doubt.text for doubt in triage.shown],
        rest=triage.rest(),
        whole_list=triage.doubts and next(k for k, each in enumerate(sections, 1) if each is listed),
        footer=f"Made by resight {resight.__version__} with seed {results.seed}. "
        f"{SUMMARY} has what is needed to repeat it.",
    )
