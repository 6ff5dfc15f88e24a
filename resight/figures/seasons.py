"""Figures of survival round the year, and of the choice of seasons."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estimation.fitting.estimability import CONFOUNDED
from estimation.messages import InputError
from estimation.timeline.clock import MONTHS, day_at, fraction_of
from resight.figures.rates import LABELS, cells, finish, limit, rates_at, series
from resight.report.page import style
from resight.report.page.sections import Figures

if TYPE_CHECKING:
    from resight.results.comparison import Comparison
    from resight.results.fit import Fit
    from resight.results.rolling import Rolling


def _months(ax: Axes, label: str, first: int = 0, last: int = 12) -> None:
    edges = np.array(
        [fraction_of(f"{month % 12 + 1:02d}-01") + month // 12 for month in range(first, last + 1)]
    )
    ax.set_xticks(edges, [""] * len(edges))
    ax.set_xticks(
        (edges[:-1] + edges[1:]) / 2, [MONTHS[month % 12] for month in range(first, last)], minor=True
    )
    ax.tick_params(axis="x", which="minor", length=0, pad=5, labelsize=8)
    ax.set(xlim=(edges[0], edges[-1]), xlabel=label)


def _groups(fit: "Fit", notes: list[str]) -> list[tuple[str, dict[str, Any]]]:
    """The groups to draw round the year: birds marked earlier, and one year if survival varies by year."""
    table = cells(fit, "phi")
    fixed = {"tsm": "later"} if "tsm" in table and "later" in set(table["tsm"]) else {}
    notes += ["Birds marked earlier."] * len(fixed)
    for name in {"time", "year"} & set(table):
        fixed[name] = table[name].cat.categories[len(table[name].cat.categories) // 2]
        notes.append(f"At {name} = {fixed[name]}.")
    names = [name for name in table if name not in (*fixed, "season", "day")]
    return [(label, where | fixed) for label, where in series(fit, "phi", names, notes)]


def has_curve(fit: "Fit") -> bool:
    """Whether the fit has occasions fine enough for a curve of survival round the year."""
    occasions = fit.engine.model.encounters.occasions
    return (
        occasions.split
        and fit.engine.model.structure.kind in ("cjs", "multistate")
        and float(np.median(occasions.intervals)) < 0.1
        and bool({"season", "day"} & set(cells(fit, "phi")))
    )


def _curve(fit: "Fit", where: dict[str, Any], notes: list[str]) -> tuple[np.ndarray, pd.DataFrame]:
    table, schedule = cells(fit, "phi"), fit.engine.model.encounters.schedule
    x = np.linspace(0, 1, 366) if "season" in table else (np.arange(-1, 37) + 0.5) / 36
    values = where | {"day": day_at(x)}
    if "season" in table:
        values["season"] = np.array(list(schedule.seasons))[schedule.season_at(x)]
    return x, rates_at(fit, "phi", pd.DataFrame(values)[list(table)].astype(table.dtypes.to_dict()), notes)


@style.styled
def plot_curve(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Survival on each day of the year, as a rate per year, from a fit on monthly or finer occasions."""
    if not has_curve(fit):
        raise InputError('A curve needs every = "month" or finer, and season or cyclic(day) in phi.')
    ax = style.axes(ax)
    notes: list[str] = []
    groups = _groups(fit, notes)
    for colour, (label, where) in zip(style.COLOURS, groups, strict=False):
        x, rates = _curve(fit, where, notes)
        if len(groups) < 3:
            ax.fill_between(x, rates["lower"], rates["upper"], color=colour, alpha=0.18, linewidth=0)
        else:
            ax.plot(x, rates[["lower", "upper"]], ":", color=colour, linewidth=0.9)
            notes.append("Dotted: the intervals' limits.")
        ax.plot(x, rates["estimate"], color=colour, label=style.wrapped(label))
    _months(ax, "Day of the year")
    ax.set_ylabel(LABELS["phi"])
    limit(ax)
    return finish(ax, fit, "Survival round the year", notes)


@style.styled
def plot_rolling(rolling: "Rolling", ax: Axes | None = None, *, curve: "Fit | None" = None) -> Axes:
    """Each half-year's survival at its centre. `curve` is a fit of one model for the year, to draw over it."""
    ax, first = style.axes(ax), next(iter(rolling.fits.values()))
    notes = ["Timing by centres flattens the seasons."] * (first.engine.model.structure.timing == "centres")
    curves = dict(_groups(curve, [])) if curve else {}
    groups = _groups(first, notes)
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
        if (flagged := (table["flag"] != "").to_numpy()).any():
            ax.plot(
                x[flagged],
                table["estimate"][flagged],
                style.MARKERS[k],
                color=colour,
                mfc="white",
                markersize=5,
            )
            notes.append("The data do not determine the open points.")
        if curve and label in curves:
            days, rates = _curve(curve, curves[label], notes)
            ax.plot(days, rates["estimate"], "--", color=colour, linewidth=1.3)
            notes.append("Dashed: the one model for the year.")
    _months(ax, "Centre of the half-year survived")
    ax.set_ylabel(LABELS["phi"])
    limit(ax)
    return finish(ax, first, "Survival in rolling half-years", notes)


def _season_axis(ax: Axes, table: pd.DataFrame) -> np.ndarray:
    _months(ax, "One season's start; the other starts six months later", 3, 9)
    ax.set_xlim(0.23, 0.77)
    return np.array([fraction_of(day) for day in table["season_start"]])


@style.styled
def plot_boundaries(rolling: "Rolling", ax: Axes | None = None) -> Axes:
    """The weight of each slice's seasons."""
    ax, table = style.axes(ax), rolling.boundaries
    ax.bar(_season_axis(ax, table), table["weight"], width=0.3 / len(table), color=style.COLOURS[0])
    ax.set_ylabel("Weight (all add up to 1)")
    style.title(ax, "When the seasons start", simulated=rolling.simulated)
    style.footnote(ax, rolling.headline()[0])
    return ax


@style.styled
def plot_rolling_lambda(rolling: "Rolling", ax: Axes | None = None) -> Axes:
    """Lambda from each slice."""
    if rolling.lambdas is None:
        raise InputError("These rolling windows have no lambda. Give rolling() a projection.")
    ax, table = style.axes(ax), rolling.lambdas
    x = _season_axis(ax, table)
    ax.axhline(1, color="black", linestyle="--", linewidth=1)
    ax.vlines(x, table["lower"], table["upper"], color=style.COLOURS[0])
    ax.plot(x, table["mean"], "o", color=style.COLOURS[0])
    ax.set_ylabel("Population growth rate per year, λ")
    style.title(ax, "Does λ depend on the seasons chosen?", simulated=rolling.simulated)
    style.footnote(
        ax,
        "Means and 95% intervals. Lambda rests on apparent survival: permanent emigration counts as death.",
    )
    return ax


@style.styled
def plot_weights(comparison: "Comparison", ax: Axes | None = None) -> Axes:
    """The weight of each candidate model, for the best 20."""
    ax, table = style.axes(ax), comparison.table.dropna(subset="weight").head(20)
    ax.barh(range(len(table)), table["weight"], color=style.COLOURS[0], height=0.6)
    style.rows(ax, table["model"])
    ax.set_xlabel("Weight (all add up to 1)")
    style.title(ax, "Candidate models", simulated=comparison.simulated)
    style.footnote(ax, comparison.headline()[0])
    return ax


def rolling_figures(rolling: "Rolling", fit: "Fit | None") -> Figures:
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
