"""Figures of a fit's rates. Rates that the data cannot separate from others are never drawn."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from estimation.fitting.estimability import CONFOUNDED
from estimation.fitting.result import summarise
from estimation.fitting.selection import OBSERVED, VARIATION, select
from estimation.messages import InputError, listing
from estimation.timeline.clock import MONTHS
from resight.figures import style
from resight.output.sections import Figures

if TYPE_CHECKING:
    from resight.survival.fitted import Fit

LABELS = {"phi": "Apparent survival (per year)", "p": "Resighting probability (per occasion)"}
_MOST_ROWS = 30
_TSM = {"first": "newly marked", "later": "marked earlier"}


def _table(fit: "Fit", parameter: str) -> pd.DataFrame:
    linears = fit._result.model.predictor.linears
    if parameter not in linears:
        raise InputError(f'This fit has no parameter "{parameter}". Use {listing(linears)}.')
    return linears[parameter].table


def _series(
    fit: "Fit", parameter: str, names: list[str], notes: list[str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """A label and values for each combination of the named variables; a covariate is held at its median."""
    table = _table(fit, parameter)
    levelled = fit._result.model.predictor.linears[parameter].factors
    factors = [name for name in names if name in levelled or table[name].nunique() <= 2]
    held = {name: float(table[name].median()) for name in names if name not in factors}
    notes += [f"At {name} = {value:.4g}." for name, value in held.items()]
    combinations = (
        table[factors].drop_duplicates().sort_values(factors) if factors else pd.DataFrame(index=[0])
    )
    if "tsm" in factors:  # The class that matters gets the first colour.
        combinations = combinations.sort_values("tsm", ascending=False, kind="stable")
    if len(combinations) > len(style.COLOURS):
        notes.append(
            f"The first {len(style.COLOURS)} of {len(combinations)} groups; the estimates have them all."
        )
    for row in combinations.head(len(style.COLOURS)).to_dict("index").values():
        yield _label(row), row | held


def _label(values: dict[str, Any]) -> str:
    plain = ("season", "period", "age", "phase")
    return ", ".join(
        _TSM[value]
        if name == "tsm"
        else str(value)
        if name in plain
        else f"{name} {value:g}"
        if isinstance(value, float)
        else f"{name} {value}"
        for name, value in values.items()
    )


def _finish(ax: Axes, fit: "Fit", title: str, notes: list[str]) -> Axes:
    kind = "Posterior means and 95% credible" if fit.method == "bayes" else "Estimates and 95% confidence"
    style.title(ax, title, simulated=fit.simulated)
    style.footnote(ax, " ".join(dict.fromkeys([f"{kind} intervals.", *notes])))
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax)
    return ax


def _rates(fit: "Fit", parameter: str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    result = fit._result
    rates = result.rates(result.model.predictor.rows(parameter, table))
    if (hidden := rates["flag"] == CONFOUNDED).any():
        notes.append("Rates that cannot be estimated are left out.")
        rates.loc[hidden, ["estimate", "lower", "upper"]] = np.nan
    return rates


def _points(ax: Axes, x: Any, rates: pd.DataFrame, k: int, label: str, size: float = 5) -> None:
    ax.vlines(x, rates["lower"], rates["upper"], color=style.COLOURS[k], linewidth=size / 4)
    ax.plot(
        x,
        rates["estimate"],
        style.MARKERS[k],
        color=style.COLOURS[k],
        markersize=size,
        label=style.wrapped(label),
    )


def _limit(ax: Axes) -> None:
    low, high = ax.get_ylim()
    ax.set_ylim(max(min(low, high - 0.2), 0), min(max(high, low + 0.2), 1.005))


def _through_time(fit: "Fit", parameter: str, ax: Axes | None, title: str) -> Axes:
    ax, model = style.axes(ax), fit._result.model
    notes: list[str] = []
    names, occasions = list(_table(fit, parameter)), model.encounters.occasions
    timed = {
        name: OBSERVED
        for name in names
        if name in model.variables.of_time and name not in ("time", "year", "season")
    }
    series = list(
        _series(fit, parameter, [name for name in names if name not in model.variables.of_time], notes)
    )
    for k, (label, where) in enumerate(series):
        chosen = select(model, parameter, where | timed)
        start, length = chosen.start[chosen.exists], chosen.length[chosen.exists]
        rates = _rates(fit, parameter, chosen.table[chosen.exists], notes)
        if parameter == "p":
            dodge = (k - (len(series) - 1) / 2) * np.median(occasions.intervals) / (len(series) + 3)
            _points(ax, start + dodge, rates, k, label, 5 if len(start) < 40 else 2.5)
            continue
        x = np.column_stack([start, start + length]).ravel()
        lower, estimate, upper = (rates[column].repeat(2) for column in ("lower", "estimate", "upper"))
        dashes = "--" if where.get("tsm") == "first" else "-"
        if dashes == "-" or not any(other.get("tsm") == "later" for _, other in series):
            ax.fill_between(x, lower, upper, color=style.COLOURS[k], alpha=0.2, linewidth=0)
        else:
            notes.append("No band is drawn for newly marked birds.")
        ax.plot(x, estimate, dashes, color=style.COLOURS[k], linewidth=1.3, label=style.wrapped(label))
    ax.set(xlabel="Year" if occasions.dated else "Year of the study", ylabel=LABELS[parameter])
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True))
    ax.ticklabel_format(axis="x", useOffset=False)
    _limit(ax)
    return _finish(ax, fit, title, notes)


@style.styled
def plot_survival(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Apparent survival through the study, with a 95% band for each group of birds."""
    return _through_time(fit, "phi", ax, "Survival through time")


@style.styled
def plot_resighting(fit: "Fit", ax: Axes | None = None) -> Axes:
    """The probability of being seen on each occasion."""
    return _through_time(fit, "p", ax, "Resighting through time")


@style.styled
def plot_seasons(fit: "Fit", ax: Axes | None = None) -> Axes:
    """Apparent survival in each season, as a rate per year. Survival that varies by year is averaged."""
    ax, model = style.axes(ax), fit._result.model
    notes: list[str] = []
    seasons, names = model.encounters.schedule.seasons, list(_table(fit, "phi"))
    if not seasons:
        raise InputError("This fit has no seasons. Give them under [seasons], or as seasons= to read().")
    yearly = [name for name in names if name in model.variables.of_time and name not in ("season", "period")]
    later = {"tsm": "later"} if "tsm" in names and "later" in set(_table(fit, "phi")["tsm"]) else {}
    notes += ["Birds marked earlier."] * len(later) + ["Averaged over the years."] * bool(yearly)
    series = list(_series(fit, "phi", [n for n in names if n not in (*yearly, *later, "season")], notes))
    for k, (label, where) in enumerate(series):
        where = where | later | {name: OBSERVED for name in yearly if name not in ("time", "year")}
        rates = pd.DataFrame([_season(fit, where | {"season": season}, notes) for season in seasons])
        _points(
            ax,
            np.arange(len(seasons)) + (k - (len(series) - 1) / 2) * 0.7 / (len(series) + 1),
            rates,
            k,
            label,
        )
    starts = [
        f"{style.wrapped(name, 60 // len(seasons))}\nfrom {int(day[3:])} {MONTHS[int(day[:2]) - 1]}"
        for name, day in seasons.items()
    ]
    ax.set_xticks(range(len(seasons)), starts, fontsize=10 if len(seasons) < 6 else 6)
    ax.set(xlim=(-0.5, len(seasons) - 0.5), xlabel="Season", ylabel=LABELS["phi"])
    _limit(ax)
    return _finish(ax, fit, "Survival by season", notes)


def _season(fit: "Fit", where: dict[str, Any], notes: list[str]) -> dict[str, float]:
    try:
        chosen = select(fit._result.model, "phi", where)
        if not chosen.by_year:
            return _rates(fit, "phi", chosen.table[chosen.exists].head(1), notes).iloc[0].to_dict()
        draws = fit.draws("phi", where | {VARIATION: "total"})
    except InputError:
        notes.append("Rates that cannot be estimated are left out.")
        return dict.fromkeys(["estimate", "lower", "upper"], np.nan)
    yearly = (draws ** (1 / draws.attrs["years"])).to_numpy().reshape(draws.shape[0] * draws.shape[1], -1)
    return dict(
        zip(["estimate", "sd", "lower", "upper"], summarise(yearly.mean(axis=1)[None])[0], strict=True)
    )


@style.styled
def plot_rates(fit: "Fit", ax: Axes | None = None, *, parameter: str = "phi") -> Axes:
    """Each distinct rate of a parameter, with its interval."""
    ax, table = style.axes(ax), _table(fit, parameter)
    notes: list[str] = []
    if len(table) > _MOST_ROWS:
        notes.append(f"The first {_MOST_ROWS} of {len(table):,} rates.")
    table = table.head(_MOST_ROWS)
    rates, y = _rates(fit, parameter, table, notes), np.arange(len(table))
    ax.hlines(y, rates["lower"], rates["upper"], color=style.COLOURS[0])
    ax.plot(rates["estimate"], y, "o", color=style.COLOURS[0])
    labels = [_label(row) or "all birds" for row in table.to_dict("index").values()]
    ax.set_yticks(y, [style.shortened(label, 44) for label in labels], fontsize=9 if len(y) < 16 else 6.5)
    ax.set(ylim=(len(y) - 0.5, -0.5), xlabel=LABELS.get(parameter, f"{parameter} (probability)"))
    return _finish(ax, fit, "Estimates", notes)


@style.styled
def plot_covariate(fit: "Fit", name: str, ax: Axes | None = None, *, parameter: str = "phi") -> Axes:
    """A rate against a numeric covariate, over the range of the data."""
    ax, table = style.axes(ax), _table(fit, parameter)
    notes: list[str] = []
    if name not in table or name in fit._result.model.predictor.linears[parameter].factors:
        raise InputError(
            f'{parameter} has no numeric covariate "{name}". It uses {listing(table) or "none"}.'
        )
    x = np.linspace(table[name].min(), table[name].max(), 60)
    for k, (label, where) in enumerate(_series(fit, parameter, list(table.columns.drop(name)), notes)):
        rates = _rates(fit, parameter, pd.DataFrame({name: x, **where}).astype(table.dtypes.to_dict()), notes)
        ax.fill_between(x, rates["lower"], rates["upper"], color=style.COLOURS[k], alpha=0.2, linewidth=0)
        ax.plot(x, rates["estimate"], color=style.COLOURS[k], label=style.wrapped(label))
    ax.set(xlabel=style.shortened(name, 60), ylabel=LABELS.get(parameter, f"{parameter} (probability)"))
    _limit(ax)
    return _finish(ax, fit, f"The effect of {style.shortened(name, 30)}", notes)


def survival_figures(fit: "Fit") -> Figures:
    """The figures that suit this fit."""
    table, variables = _table(fit, "phi"), fit._result.model.variables
    numeric = table.columns.drop(fit._result.model.predictor.linears["phi"].factors)
    figures: Figures = {}
    if "season" in table:
        caption = "Apparent survival in each season, as a rate per year."
        figures["survival_by_season"] = caption, partial(plot_seasons, fit)
    figures["survival_through_time"] = "Apparent survival through the study.", partial(plot_survival, fit)
    if 1 < len(table) <= _MOST_ROWS and not set(table) & set(variables.of_time) and not len(numeric):
        figures["survival_by_group"] = "Apparent survival of each group of birds.", partial(plot_rates, fit)
    covariates = [name for name in numeric if name in variables.columns]
    for k, name in enumerate(name for name in covariates if table[name].nunique() > 2):
        figures[f"survival_by_covariate_{k + 1}"] = (
            f"Apparent survival against {name}.",
            partial(plot_covariate, fit, name),
        )
    figures["resighting"] = (
        "The chance that a living bird is seen on each occasion.",
        partial(plot_resighting, fit),
    )
    return figures
