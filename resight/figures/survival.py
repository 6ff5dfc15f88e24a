"""Figures of a fit's rates. Rates that the data cannot separate from others are never drawn."""

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from estimation.fitting.result import SUMMARY, summarise
from estimation.fitting.selection import OBSERVED, VARIATION, select
from estimation.messages import InputError, listing
from estimation.timeline.clock import spoken
from resight.figures.rates import LABELS, cells, finish, label_of, limit, points, rates_at, series
from resight.figures.seasons import has_curve, plot_curve
from resight.report.page import style
from resight.report.page.sections import Figures
from resight.results.posterior import per_year

if TYPE_CHECKING:
    from resight.results.fit import Fit

_MOST_ROWS = 30
_TITLES = {
    "phi": "Survival",
    "p": "Resighting",
    "psi": "Movement",
    "stay": "Over-summering",
    "seniority": "Seniority",
}


def _through_time(fit: "Fit", parameter: str, ax: Axes | None, title: str) -> Axes:
    ax, model = style.axes(ax), fit.engine.model
    notes: list[str] = []
    names, occasions = list(cells(fit, parameter)), model.encounters.occasions
    timed = {
        name: OBSERVED
        for name in names
        if name in model.variables.of_time and name not in ("time", "year", "season", "day")
    }
    groups = list(
        series(fit, parameter, [name for name in names if name not in model.variables.of_time], notes)
    )
    for k, (label, where) in enumerate(groups):
        chosen = select(model, parameter, where | timed)
        start, length = chosen.start[chosen.exists], chosen.end[chosen.exists] - chosen.start[chosen.exists]
        rates = rates_at(fit, parameter, chosen.table[chosen.exists], notes)
        if parameter == "p":
            dodge = (k - (len(groups) - 1) / 2) * np.median(occasions.intervals) / (len(groups) + 3)
            points(ax, start + dodge, rates, k, label, 5 if len(start) < 40 else 2.5)
            continue
        # A third point, of NaN, breaks the line where a rate does not apply: a summer's in winter.
        gap = np.append(np.where(start[1:] - (start + length)[:-1] > 0.02, np.nan, 0), 0)
        x = np.column_stack([start, start + length, start + length + gap]).ravel()
        lower, estimate, upper = (
            rates[column].repeat(3) + 0 * x for column in ("lower", "estimate", "upper")
        )
        dashes = "--" if where.get("tsm") == "first" else "-"
        if dashes == "-" or not any(other.get("tsm") == "later" for _, other in groups):
            ax.fill_between(x, lower, upper, color=style.COLOURS[k], alpha=0.2, linewidth=0)
        else:
            notes.append("No band is drawn for newly marked birds.")
        ax.plot(x, estimate, dashes, color=style.COLOURS[k], linewidth=1.3, label=style.wrapped(label))
    ax.set(xlabel="Year" if occasions.dated else "Year of the study", ylabel=LABELS[parameter])
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)
    limit(ax)
    return finish(ax, fit, title, notes)


@style.styled
def plot_survival(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Apparent survival through the study, with a 95% band for each group of birds."""
    survival = fit.engine.model.structure.survival
    return _through_time(
        fit, survival, ax, f"{'Survival' if survival == 'phi' else 'Seniority'} through time"
    )


@style.styled
def plot_resighting(fit: "Fit", ax: Axes | None = None) -> Axes:
    """The probability of being seen on each occasion."""
    return _through_time(fit, "p", ax, "Resighting through time")


@style.styled
def plot_seasons(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Apparent survival in each season, as a rate per year. Survival that varies by year is averaged."""
    ax, model = style.axes(ax), fit.engine.model
    notes: list[str] = []
    seasons, names = model.encounters.schedule.seasons, list(cells(fit, "phi"))
    if not seasons:
        raise InputError("This fit has no seasons. Give them under [seasons], or as seasons= to read().")
    yearly = [
        name for name in names if name in model.variables.of_time and name not in ("season", "period", "day")
    ]
    later = {"tsm": "later"} if "tsm" in names and "later" in set(cells(fit, "phi")["tsm"]) else {}
    notes += ["Birds marked earlier."] * len(later) + ["Averaged over the years."] * bool(yearly)
    groups = list(
        series(fit, "phi", [n for n in names if n not in (*yearly, *later, "season", "day")], notes)
    )
    for k, (label, where) in enumerate(groups):
        where = where | later | {name: OBSERVED for name in yearly if name not in ("time", "year")}
        rates = pd.DataFrame([_season(fit, where | {"season": season}, notes) for season in seasons])
        points(
            ax,
            np.arange(len(seasons)) + (k - (len(groups) - 1) / 2) * 0.7 / (len(groups) + 1),
            rates,
            k,
            label,
        )
    room = (40 if len(groups) > 1 else 60) // len(seasons)
    if room >= 12:
        starts = [f"{style.wrapped(name, room)}\nfrom {spoken(day)}" for name, day in seasons.items()]
        ax.set_xticks(range(len(seasons)), starts, fontsize=9)
    else:
        starts = [f"{style.shortened(name, 12)}, {spoken(day)}" for name, day in seasons.items()]
        ax.set_xticks(range(len(seasons)), starts, fontsize=8, rotation=90)
        style.make_room(ax, 270)
    ax.set(xlim=(-0.5, len(seasons) - 0.5), xlabel="Season", ylabel=LABELS["phi"])
    limit(ax)
    return finish(ax, fit, "Survival by season", notes)


def _season(fit: "Fit", where: dict[str, Any], notes: list[str]) -> dict[str, float]:
    try:
        chosen = select(fit.engine.model, "phi", where)
        if not chosen.by_year and "day" not in chosen.table:
            return rates_at(fit, "phi", chosen.table[chosen.exists].head(1), notes).iloc[0].to_dict()
        draws = fit.draws("phi", where | {VARIATION: "total"})
    except InputError:
        notes.append("Rates that cannot be estimated are left out.")
        return dict.fromkeys(["estimate", "lower", "upper"], np.nan)
    return dict(zip(SUMMARY, summarise(per_year(draws)[None])[0], strict=True))


@style.styled
def plot_rates(fit: "Fit", ax: Axes | None = None, *, parameter: str = "phi") -> Axes:
    """Each distinct rate of a parameter, with its interval."""
    ax, table = style.axes(ax), cells(fit, parameter)
    notes: list[str] = []
    if len(table) > _MOST_ROWS:
        notes.append(f"The first {_MOST_ROWS} of {len(table):,} rates.")
    table = table.head(_MOST_ROWS)
    rates, y = rates_at(fit, parameter, table, notes), np.arange(len(table))
    ax.hlines(y, rates["lower"], rates["upper"], color=style.COLOURS[0])
    ax.plot(rates["estimate"], y, "o", color=style.COLOURS[0])
    labels = [label_of(row) or "all birds" for row in table.to_dict("index").values()]
    style.rows(ax, labels)
    ax.set_xlabel(LABELS.get(parameter, f"{parameter} (probability)"))
    return finish(ax, fit, _TITLES[parameter], notes)


@style.styled
def plot_covariate(fit: "Fit", name: str, ax: Axes | None = None, *, parameter: str = "phi") -> Axes:
    """A rate against a numeric covariate, over the range of the data."""
    ax, table = style.axes(ax), cells(fit, parameter)
    notes: list[str] = []
    if name not in table or name in fit.engine.model.predictor.linears[parameter].factors:
        raise InputError(
            f'{parameter} has no numeric covariate "{name}". It uses {listing(table) or "none"}.'
        )
    x = np.linspace(table[name].min(), table[name].max(), 60)
    for k, (label, where) in enumerate(series(fit, parameter, list(table.columns.drop(name)), notes)):
        rates = rates_at(
            fit, parameter, pd.DataFrame({name: x, **where}).astype(table.dtypes.to_dict()), notes
        )
        ax.fill_between(x, rates["lower"], rates["upper"], color=style.COLOURS[k], alpha=0.2, linewidth=0)
        ax.plot(x, rates["estimate"], color=style.COLOURS[k], label=style.wrapped(label))
    ax.set(xlabel=style.shortened(name, 44), ylabel=LABELS.get(parameter, f"{parameter} (probability)"))
    limit(ax)
    return finish(ax, fit, f"The effect of {style.shortened(name, 30)}", notes)


def survival_figures(fit: "Fit") -> Figures:
    """The figures that suit this fit."""
    kind, variables = fit.engine.model.structure.kind, fit.engine.model.variables
    if kind == "reverse":
        return {
            "seniority": ("The chance that a bird was present a year before.", partial(plot_survival, fit))
        }
    table = cells(fit, "phi")
    numeric = table.columns.drop(fit.engine.model.predictor.linears["phi"].factors)
    figures: Figures = {}
    if "season" in table and "phase" not in table:
        caption = "Apparent survival in each season, as a rate per year."
        figures["survival_by_season"] = caption, partial(plot_seasons, fit)
    if has_curve(fit):
        figures["survival_round_the_year"] = (
            "Apparent survival on each day of the year.",
            partial(plot_curve, fit),
        )
    if "phase" not in table or set(table) & set(variables.of_time):
        figures["survival_through_time"] = "Apparent survival through the study.", partial(plot_survival, fit)
    if 1 < len(table) <= _MOST_ROWS and not set(table) & set(variables.of_time) and not len(numeric):
        figures["survival_by_group"] = "Apparent survival of each group of birds.", partial(plot_rates, fit)
    covariates = [name for name in numeric if name in variables.columns]
    for k, name in enumerate(name for name in covariates if table[name].nunique() > 2):
        figures[f"survival_by_covariate_{k + 1}"] = (
            f"Apparent survival against {name}.",
            partial(plot_covariate, fit, name),
        )
    for name in sorted({"psi", "stay"} & set(fit.engine.model.predictor.linears)):
        figures[name] = f"{LABELS[name]}.", partial(plot_rates, fit, parameter=name)
    figures["resighting"] = (
        "The chance that a living bird is seen on each occasion.",
        partial(plot_resighting, fit),
    )
    return figures
