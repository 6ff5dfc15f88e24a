"""What the topics share: tables with their leads, small print, and bars."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from estimation.messages import InputError
from resight.report.page import style
from resight.report.page.sections import Drawing
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.projection import Projection

MOST_ROWS = 20
# A line of no change.
STEADY: dict[str, Any] = {"color": "black", "linestyle": "--", "linewidth": 1}


def led(tables: Mapping[str, pd.DataFrame], **leads: str) -> list[Block]:
    """Each table that is there, after its lead."""
    return [
        block for name, lead in leads.items() if len(tables.get(name, ())) for block in (lead, tables[name])
    ]


def halving_in_words(table: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """In words, because a quantile beyond the last year has no number, and a blank would hide that."""
    names = [prefix + name for name in ("median", "lower", "upper")]
    told = []
    for last, *quantiles in table[["years", *names]].to_numpy():
        median, lower, upper = (f"over {last:.0f}" if pd.isna(x) else f"{x:.0f}" for x in quantiles)
        told.append(median if lower == upper else f"{median} ({lower} to {upper})")
    table = table.drop(columns=names).astype({"years": int}).rename(columns={"years": "Years projected"})
    table.insert(list(table).index("p_halved") + 1, "Years to halve: median (95% interval)", told)
    return table


def _small_print(projection: Projection) -> str:
    if projection.tuning is None:
        return projection.caveat
    rate, _, target = projection.tuning
    return (
        f"{rate} was tuned to give λ = {target:g}, so growth is assumed, not estimated. {projection.caveat}"
    )


def captioned(
    projection: Projection, caption: str, plot: Callable[..., Axes], *, baseline: bool = False, **options: str
) -> tuple[str, Drawing]:
    """A figure whose caption ends with the caveat, or for the `baseline` with its small print."""
    simulated = " The data are simulated." * projection.simulated
    ending = _small_print(projection) + simulated if baseline else projection.caveat
    return f"{caption} {ending}", partial(plot, projection, **options)


def needed(projection: Projection, name: str, needs: str) -> pd.DataFrame:
    if (table := projection.tables().get(name)) is None:
        raise InputError(f"This projection has no {name} to draw. It needs {needs}.")
    return table


def finish(
    ax: Axes, projection: Projection, heading: str, note: str, rows: int = 0, *, baseline: bool = False
) -> Axes:
    """The title, and a note that ends with the caveat, or for the `baseline` with its small print."""
    cut = f" The first {MOST_ROWS} of {rows} are shown." if rows > MOST_ROWS else ""
    ending = _small_print(projection) if baseline else projection.caveat
    return style.finish(ax, heading, f"{note}{cut} {ending}".strip(), simulated=projection.simulated)


def bars(ax: Axes, labels: pd.Series, values: pd.DataFrame, *, points: bool = False) -> None:
    """A row for each label, from the three columns of `values`: the centre and its limits."""
    centre, lower, upper = values.head(MOST_ROWS).to_numpy(dtype=float).T
    rows = np.arange(len(centre))
    if points:
        ax.plot(centre, rows, "o", color=style.COLOURS[0], zorder=3)
    else:
        ax.barh(rows, np.nan_to_num(centre), height=0.6, color=style.COLOURS[0], alpha=0.55)
        ax.axvline(0, color=style.GREY, linewidth=0.8)
    ax.hlines(rows, lower, upper, color="black", linewidth=1.2)
    style.rows(ax, labels.head(MOST_ROWS))
    ax.xaxis.set_major_locator(style.ticks(5, integer=False))
