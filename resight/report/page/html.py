"""Draws a run's figures, and writes report.html: one page that needs no network."""

import base64
import threading
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup

from resight.report.page.headings import readable
from resight.report.page.sections import Drawing, Section
from resight.report.page.style import OURS, SIZE, styled
from resight.report.page.text import table_html

MOST_ROWS = 250
# Matplotlib's settings are the whole process's, and a cluster's worker may run several studies at once.
_drawing = threading.Lock()


@styled
def save_figure(draw: Drawing, stem: Path) -> bytes:
    """Write the PNG and the SVG, and return the SVG."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=SIZE, dpi=200, layout="constrained")
    figure.set_gid(OURS)
    draw(figure.add_subplot())
    stem.parent.mkdir(exist_ok=True)
    figure.savefig(stem.with_suffix(".png"), pil_kwargs={"compress_level": 3})
    figure.set_layout_engine(None)  # Laying out is half the work, and the result still holds.
    figure.savefig(stem.with_suffix(".svg"), metadata={"Date": None})
    return stem.with_suffix(".svg").read_bytes()


def write_report(folder: Path, sections: list[Section], **page: Any) -> None:
    with _drawing:
        images = {
            stem: "data:image/svg+xml;base64,"
            + base64.b64encode(save_figure(draw, folder / "figures" / stem)).decode()
            for section in sections
            for stem, (_, draw) in section.figures.items()
        }
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters["table"] = lambda table: Markup(table_html(readable(table), MOST_ROWS))
    template = environment.from_string(files(__package__).joinpath("report.html").read_text(encoding="utf-8"))
    (folder / "report.html").write_text(
        template.render(sections=sections, images=images, **page), encoding="utf-8"
    )
