"""Rolling windows: survival round the year, and the choice of seasons."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

from estimation.fitting.estimability import CONFOUNDED
from estimation.messages import InputError
from estimation.seasons.choice import SIGNIFICANCE
from estimation.seasons.rolling import AICC_WARNING
from estimation.timeline.clock import fraction_of, spoken
from resight.report.page import style
from resight.report.page.sections import Figures, Section
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.report.survival.groups import finish, limit
from resight.report.survival.seasons import curve_of, groups_round_the_year, has_curve, month_axis
from resight.results.fit import Fit
from resight.results.rolling import Rolling


def headline(rolling: Rolling) -> list[str]:
    choice, starts = rolling.engine.choice, " and ".join(map(spoken, rolling.season_starts or []))
    if choice is None:
        lines = [f"By the slices' AICc, the seasons start on {starts}."]
    elif choice.absence:
        lines = [
            "No seasons of survival are chosen, because many birds are away for part of the year, which looks "
            "like seasonal deaths. The over-summering model tells the two apart."
        ]
    elif choice.seasonal:
        lines = [
            f"Survival is seasonal (p = {max(choice.p_value, 1e-300):.2g}), and the seasons most likely "
            f"start on {starts}."
        ]
    else:
        lines = [
            f"These data show no seasonality in survival (p = {choice.p_value:.2g}, against a threshold of "
            f"{SIGNIFICANCE}), so no seasons are chosen. A small study can miss real ones."
        ]
    if rolling.lambdas is not None and rolling.lambdas["mean"].notna().any():
        low, high = rolling.lambdas["mean"].agg(["min", "max"])
        lines.append(f"Across the slices, lambda (from apparent survival) runs from {low:.3f} to {high:.3f}.")
    return lines


def blocks(rolling: Rolling) -> list[Block]:
    return [*headline(rolling), rolling.boundaries]


def section(rolling: Rolling, fit: Fit | None) -> Section:
    note = f"A slice is one way to halve the year. Its own AICc is the published ranking. {AICC_WARNING}"
    if rolling.engine.choice is not None:
        note += " The weights come from the AICc on common data."
    return Section("Rolling windows", rolling.headline(), _figures(rolling, fit), [note, rolling.boundaries])


def methods(rolling: Rolling, *, chose: bool) -> Iterator[str]:
    """`chose` says that the main model took its seasons from them."""
    first, figures = next(iter(rolling.fits.values())), rolling.summary()
    yield (
        f"To follow survival round the year we pooled the records into half-years in {figures['slices']} "
        f"ways, moving the boundaries each time, and fitted each pooling separately ({first.engine.model.equations()})."
    )
    if figures["failed"]:
        yield f"Of these, {len(figures['failed'])} could not be fitted."
    if figures["select"] == "aicc":
        yield "Boundaries were ranked by each pooling's own AICc, although those are different data sets."
    else:
        yield (
            "Boundaries were compared by maximum likelihood on one finely pooled data set, with resighting "
            "varying by occasion and by bird, and seasonality was tested with Davies's (1987) bound, which "
            "allows for the search."
        )
    yield rolling.headline()[0]
    if chose:
        yield "The main model used the best-fitting seasons, and its intervals do not allow for that choice."


@style.styled
def plot_rolling(rolling: Rolling, ax: Axes | None = None, *, curve: Fit | None = None) -> Axes:
    """Each half-year's survival at its centre. `curve` is a fit of one model for the year, to draw over it."""
    ax, first = style.axes(ax), next(iter(rolling.fits.values()))
    notes = ["Timing by centres flattens the seasons."] * (first.engine.model.structure.timing == "centres")
    curves = dict(groups_round_the_year(curve, [])) if curve else {}
    groups = groups_round_the_year(first, notes)
    for k, (label, where) in enumerate(groups):
        table = rolling.estimates
        for name, value in where.items():
            nearest = value if isinstance(value, str) else table[name][(table[name] - value).abs().idxmin()]
            table = table[table[name] == nearest]
        table = table[table["flag"] != CONFOUNDED]
        x, colour = np.array([fraction_of(day) for day in table["centre"]]), style.COLOURS[k]
        ring, around = np.concatenate([x - 1, x, x + 1]), pd.concat([table] * 3)
        ax.fill_between(
            ring, around["lower"], around["upper"], color=colour, alpha=0.16 / len(groups), linewidth=0
        )
        # Overlapping bands mix into colours that belong to no group, so their edges say whose they are.
        ax.plot(ring, around[["lower", "upper"]], ":", color=colour, linewidth=0.9)
        ax.plot(
            ring,
            around["estimate"],
            marker=style.MARKERS[k],
            color=colour,
            markersize=3.5,
            label=style.wrapped(label),
        )
        if (doubtful := (table["flag"] != "").to_numpy()).any():
            ax.plot(
                x[doubtful],
                table["estimate"][doubtful],
                style.MARKERS[k],
                color=colour,
                mfc="white",
                markersize=5,
            )
            notes.append("The data do not determine the open points.")
        if curve and label in curves:
            days, rates = curve_of(curve, curves[label], notes)
            ax.plot(days, rates["estimate"], "--", color=colour, linewidth=1.3)
            notes.append("Dashed: the one model for the year.")
    month_axis(ax, "Centre of the half-year survived")
    ax.set_ylabel(first.engine.model.survival.parameter.axis)
    limit(ax)
    return finish(ax, first, "Survival in rolling half-years", notes)


def _season_axis(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    month_axis(ax, "One season's start; the other starts six months later", 3, 9)
    ax.set_xlim(0.23, 0.77)
    return np.array([fraction_of(day) for day in table["season_start"]])


@style.styled
def plot_boundaries(rolling: Rolling, ax: Axes | None = None) -> Axes:
    """The weight of each slice's seasons."""
    ax, table = style.axes(ax), rolling.boundaries
    ax.bar(_season_axis(ax, table), table["weight"], width=0.3 / len(table), color=style.COLOURS[0])
    ax.set_ylabel("Weight (all add up to 1)")
    return style.finish(ax, "When the seasons start", rolling.headline()[0], simulated=rolling.simulated)


@style.styled
def plot_rolling_lambda(rolling: Rolling, ax: Axes | None = None) -> Axes:
    """Lambda from each slice."""
    if rolling.lambdas is None:
        raise InputError("These rolling windows have no lambda. Give rolling() a projection.")
    ax, table = style.axes(ax), rolling.lambdas
    x = _season_axis(ax, table)
    ax.axhline(1, color="black", linestyle="--", linewidth=1)
    ax.vlines(x, table["lower"], table["upper"], color=style.COLOURS[0])
    ax.plot(x, table["mean"], "o", color=style.COLOURS[0])
    ax.set_ylabel("Population growth rate per year, λ")
    return style.finish(
        ax,
        "Does λ depend on the seasons chosen?",
        "Means and 95% intervals. Lambda rests on apparent survival: permanent emigration counts as death.",
        simulated=rolling.simulated,
    )


def _figures(rolling: Rolling, fit: Fit | None) -> Figures:
    curve = fit if fit and has_curve(fit) else None
    figures: Figures = {
        "rolling": (
            "Apparent survival over each half-year, at its centre.",
            partial(plot_rolling, rolling, curve=curve),
        ),
        "boundaries": ("The weight of each pair of seasons.", partial(plot_boundaries, rolling)),
    }
    if rolling.lambdas is not None:
        figures["rolling_lambda"] = "Lambda from each slice's fit.", partial(plot_rolling_lambda, rolling)
    return figures
