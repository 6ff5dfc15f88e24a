"""A part of a run's results, as the report shows it."""

from collections.abc import Callable
from dataclasses import dataclass, field

from resight.report.page.style import Axes
from resight.report.page.text import Block

Drawing = Callable[[Axes], object]
Figures = dict[str, tuple[str, Drawing]]
"""By the file's stem: a caption, and a function that draws on given axes."""


@dataclass(frozen=True)
class Section:
    title: str
    lead: list[str] = field(default_factory=list)
    figures: Figures = field(default_factory=dict)
    blocks: list[Block] = field(default_factory=list)
