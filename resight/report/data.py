"""The data as they were read."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estimation.messages import listing, plural
from estimation.records import Log
from estimation.timeline.clock import spoken
from resight.report.page import style
from resight.report.page.sections import Section
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.encounters import Encounters

if TYPE_CHECKING:
    from estimation.model.model import Model

_WIDEST_M_ARRAY = 16


def headline(encounters: Encounters) -> list[str]:
    pooled, facts, labels = encounters.engine, encounters.summary(), encounters.engine.occasions.labels
    text = (
        f"{facts['file']}{' (SIMULATED data)' if encounters.simulated else ''} is {facts['layout']}: "
        f"{plural(encounters.animals, 'animal')} on {len(labels)} occasions ({labels[0]} to {labels[-1]}), "
        f"with {plural(facts['detections'] - encounters.animals, 'detection')} after marking."
    )
    if lost := facts["losses_on_capture"]:
        text += f" Not released: {lost:,}."
    if len(pooled.set_aside):
        text += f" Records set aside: {len(pooled.set_aside):,}."
    return [text]


def blocks(encounters: Encounters) -> list[Block]:
    pooled = encounters.engine
    blocks: list[Block] = [*headline(encounters), encounters.occasions]
    if len(columns := _columns(encounters)):
        later = [f"{name} for {plural(birds, 'bird')}" for name, birds in pooled.records.filled_later.items()]
        filled = f", or as a later record gave them ({listing(later)})" * bool(later)
        blocks += [f"Other columns, as they stood at marking{filled}:", columns]
    marray = encounters.m_array()
    shown = (
        ""
        if len(marray) <= _WIDEST_M_ARRAY
        else f"; later sightings are added up after {_WIDEST_M_ARRAY - 4}"
    )
    blocks += [f"The m-array: birds released, by when they were next seen{shown}:", _compact(marray)]
    if isinstance(pooled.records, Log):
        blocks += ["Sightings by month, markings included:", encounters.effort()]
    if len(pooled.set_aside):
        blocks += [
            "Set aside:",
            pooled.set_aside.value_counts(["file", "reason"]).rename("records").reset_index(),
        ]
    return blocks


def _columns(encounters: Encounters) -> pd.DataFrame:
    records, rows = encounters.engine.records, []
    for name, values in records.animals.items():
        if pd.api.types.is_numeric_dtype(values):
            kind, shown = "numbers", f"{values.min():g} to {values.max():g}"
        else:
            counts = pd.Series(records.count).groupby(values.to_numpy()).sum()
            kind, shown = "labels", listing((f"{level} ({n:,})" for level, n in counts.items()), 5)
        rows.append([name, kind, shown, int(records.count[values.isna()].sum())])
    return pd.DataFrame(rows, columns=["column", "read as", "values", "missing"])


def _compact(marray: pd.DataFrame) -> pd.DataFrame:
    """A long study's m-array by occasions since release, which fits a page."""
    if len(marray) <= _WIDEST_M_ARRAY:
        return marray
    counts, lags = marray.to_numpy()[:, 1:-1], _WIDEST_M_ARRAY - 4
    near = {f"+{k + 1}": np.append(counts.diagonal(k), np.zeros(k, int)) for k in range(lags)}
    return marray[["released"]].assign(**near, later=np.triu(counts, lags).sum(axis=1), never=marray["never"])


def section(encounters: Encounters) -> Section:
    lead, *rest = blocks(encounters)
    rest.insert(0, "The occasions:")
    if len(encounters.set_aside):
        reasons = "Records set aside, by reason. set_aside.csv gives the line of each:"
        rest = [reasons, rest[-1], *rest[:-2]]
    else:
        lead = f"{lead} No record was set aside."
    caption = "When the birds were recorded. Rates are least sure where records are few."
    return Section(
        "The data as read", [str(lead)], {"effort": (caption, partial(plot_effort, encounters))}, rest
    )


def methods(encounters: Encounters, model: Model) -> Iterator[str]:
    pooled, facts = model.encounters, encounters.summary()
    labels, schedule = pooled.occasions.labels, pooled.schedule
    source = "dated records" if isinstance(pooled.records, Log) else "encounter histories"
    yield (
        f"We analysed {'simulated ' * encounters.simulated}{source} of {plural(facts['animals'], 'marked bird')}"
        f"{', pooled into' if isinstance(pooled.records, Log) else ' on'} {len(labels)} occasions "
        f"({labels[0]} to {labels[-1]})."
    )
    if facts["set_aside"]:
        yield f"We set aside {plural(facts['set_aside'], 'record')}."
    if facts["losses_on_capture"]:
        yield f"Losses on capture ({facts['losses_on_capture']:,}) were censored at their last encounter."
    used = {name for linear in model.predictor.linears.values() for name in linear.table}
    if schedule.seasons and ("season" in used or model.variables.phases(used)):
        starts = (f"{spoken(day)} ({name})" for name, day in schedule.seasons.items())
        yield f"Seasons began on {' and '.join(starts)}."
    if schedule.periods and "period" in used:
        spans = (f"{name} ({first} to {last})" for name, (first, last) in schedule.periods.items())
        yield f"The periods were {', '.join(spans)}."
    if schedule.ages and "age" in used:
        classes = (f"{name} (from age {age:g})" for name, age in schedule.ages.classes.items())
        yield f"The age classes were {', '.join(classes)}."


@style.styled
def plot_effort(encounters: Encounters, ax: Axes | None = None) -> Axes:
    """A log's records by month and year. Histories have no dates, so they show the birds on each occasion."""
    ax = style.axes(ax)
    if isinstance(encounters.engine.records, Log):
        _by_month(encounters, ax)
    else:
        _by_occasion(encounters, ax)
    return ax


def _by_month(encounters: Encounters, ax: Axes) -> None:
    table = encounters.effort()
    edges = np.arange(table.index[0], table.index[-1] + 2) - 0.5
    counts = np.ma.masked_equal(table.to_numpy(), 0)
    mesh = ax.pcolormesh(np.arange(13) - 0.5, edges, counts, cmap="viridis_r", vmin=0)
    ax.set_xticks(range(12), table.columns, fontsize=9)
    ax.yaxis.set_major_locator(style.ticks(9, min_n_ticks=1))
    ax.ticklabel_format(axis="y", useOffset=False)
    ax.set(xlabel="Month", ylabel="Year", ylim=(edges[-1], edges[0]))
    scale = ax.inset_axes((1.03, 0, 0.03, 1))
    ax.figure.colorbar(mesh, cax=scale, label="Records in the month", ticks=style.ticks(5, steps=None))
    style.finish(
        ax,
        "Records by month and year",
        "Markings and sightings, before pooling into occasions. White: no records.",
        simulated=encounters.simulated,
    )


def _by_occasion(encounters: Encounters, ax: Axes) -> None:
    table = encounters.occasions
    # Two outlines in place of a bar for each occasion, which would be slow to draw for hundreds.
    edges = np.arange(len(table) + 1) - 0.5
    new, seen = table["new"].to_numpy(), table["seen"].to_numpy()
    ax.stairs(seen, edges, baseline=new, fill=True, color=style.COLOURS[5], label="Marked earlier")
    ax.stairs(new, edges, fill=True, color=style.COLOURS[0], label="Newly marked")
    labels = [style.shortened(str(label), 14) for label in table["occasion"]]
    step = -(-len(labels) * (max(map(len, labels)) + 3) // 46)
    ax.set_xticks(range(0, len(labels), step), labels[::step], fontsize=9)
    ax.yaxis.set_major_locator(style.ticks(6))
    ax.set(xlabel="Occasion", ylabel="Number of birds", xlim=(edges[0], edges[-1]))
    style.finish(ax, "Birds recorded on each occasion", "", simulated=encounters.simulated)
    style.legend(ax)
