"""The hindcast beside the counts."""

from resight.report.growth import parts
from resight.report.page import style
from resight.report.page.sections import Figures
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.projection import Projection


def blocks(projection: Projection) -> list[Block]:
    return parts.led(projection.engine.tables, hindcast="The hindcast beside the counts:")


def figures(projection: Projection) -> Figures:
    if "hindcast" not in projection.engine.tables:
        return {}
    caption = "What the rates predict from the first count, and the counts."
    return {"hindcast": parts.with_caveat(projection, caption, plot_hindcast)}


@style.styled
def plot_hindcast(projection: Projection, ax: Axes | None = None) -> Axes:
    """The numbers that the rates predict from the first count on, with the observed counts."""
    table, ax = parts.needed(projection, "hindcast", "a hindcast with counts"), style.axes(ax)
    ax.fill_between(table["year"], table["lower"], table["upper"], color="#B2D4E8", label="95% interval")
    ax.plot(table["year"], table["median"], color=style.COLOURS[0], linewidth=2, label="Predicted median")
    ax.plot(table["year"], table["observed"], "o", color="black", label="Observed")
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Number counted")
    parts.year_axis(ax, "Year")
    style.legend(ax)
    return parts.finish(ax, projection, "Hindcast and counts", "The interval leaves out errors of counting.")
