"""When the fieldwork was done."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from estimation.records import Log
from resight.report.page import style

if TYPE_CHECKING:
    from resight.results.encounters import Encounters


@style.styled
def plot_effort(encounters: "Encounters", ax: Axes | None = None) -> Axes:
    """A log's records by month and year. Histories have no dates, so they show the birds on each occasion."""
    ax = style.axes(ax)
    if isinstance(encounters.engine.records, Log):
        _by_month(encounters, ax)
    else:
        _by_occasion(encounters, ax)
    return ax


def _by_month(encounters: "Encounters", ax: Axes) -> None:
    table = encounters.effort()
    edges = np.arange(table.index[0], table.index[-1] + 2) - 0.5
    counts = np.ma.masked_equal(table.to_numpy(), 0)
    mesh = ax.pcolormesh(np.arange(13) - 0.5, edges, counts, cmap="viridis_r", vmin=0)
    ax.set_xticks(range(12), table.columns, fontsize=9)
    ax.yaxis.set_major_locator(MaxNLocator(9, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel="Month", ylabel="Year", ylim=(edges[-1], edges[0]))
    scale = ax.inset_axes((1.03, 0, 0.03, 1))
    ax.figure.colorbar(mesh, cax=scale, label="Records in the month", ticks=MaxNLocator(5, integer=True))
    style.title(ax, "Records by month and year", simulated=encounters.simulated)
    style.footnote(ax, "Markings and sightings, before pooling into occasions. White: no records.")


def _by_occasion(encounters: "Encounters", ax: Axes) -> None:
    table = encounters.occasions
    # Two outlines in place of a bar for each occasion, which would be slow to draw for hundreds.
    edges = np.arange(len(table) + 1) - 0.5
    new, seen = table["new"].to_numpy(), table["seen"].to_numpy()
    ax.stairs(seen, edges, baseline=new, fill=True, color=style.COLOURS[5], label="Marked earlier")
    ax.stairs(new, edges, fill=True, color=style.COLOURS[0], label="Newly marked")
    labels = [style.shortened(str(label), 14) for label in table["occasion"]]
    step = -(-len(labels) * (max(map(len, labels)) + 3) // 46)
    ax.set_xticks(range(0, len(labels), step), labels[::step], fontsize=9)
    ax.yaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.set(xlabel="Occasion", ylabel="Number of birds", xlim=(edges[0], edges[-1]))
    style.title(ax, "Birds recorded on each occasion", simulated=encounters.simulated)
    style.legend(ax)
