"""The reasons to doubt a result: the few that matter, a line for the rest, and the whole list."""

from html import escape

from resight.report.page.sections import Section
from resight.report.page.text import as_html, printable
from resight.triage import Triage

_LABELS = {"serious": "Warning", "slight": "Slight", "sign": "From the same cause", "note": "Note"}


def in_brief(triage: Triage, whole_list: str) -> list[str]:
    """Paragraphs. `whole_list` is a sentence that says where the folded warnings are."""
    return [
        *(f"Note: {doubt.text}" for doubt in triage.notes),
        *(f"Warning: {doubt.text}" for doubt in triage.shown),
        *[f"{triage.rest()} {whole_list}"] * bool(triage.folded),
    ]


def in_full(triage: Triage) -> list[str]:
    return [f"{_LABELS[level]} ({code}): {message}" for code, message, level in triage.listed()]


def for_notebook(triage: Triage) -> str:
    """HTML, in which the line for the rest opens to show them."""
    shown = in_brief(triage, "")
    if not triage.folded:
        return as_html(map(printable, shown)) if shown else ""
    folded = as_html(printable(doubt.text) for doubt in triage.folded)
    rest = f"<details><summary>{escape(triage.rest())}</summary>{folded}</details>"
    return as_html(map(printable, shown[:-1])) + rest


def section(triage: Triage) -> Section:
    lead = (
        "In order of how far each could move the answer. The word in brackets is its code in summary.json. "
        "A note only says what was done."
    )
    return Section("All warnings and notes", [lead], {}, [*in_full(triage)])
