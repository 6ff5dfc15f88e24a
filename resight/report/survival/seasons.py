"""Survival by season, and round the year."""

from typing import Any

import numpy as np
import pandas as pd

from estimation.fitting.result import SUMMARY, summarise
from estimation.messages import InputError
from estimation.rates import by_group
from estimation.rates.contrasts import per_year
from estimation.rates.requests import OBSERVED, VARIATION, select
from estimation.timeline.clock import MONTHS, day_at, fraction_of, spoken
from resight.report.page import style
from resight.report.page.numbers import probability
from resight.report.page.style import Axes
from resight.report.survival.groups import (
    MOST_LISTED,
    finish,
    flagged,
    label_of,
    limit,
    marked_earlier,
    points,
    rates_at,
    series,
)
from resight.results.fit import Fit


def hardest_season(fit: Fit) -> str:
    """For each group of birds, the season of lowest survival, judged draw by draw. Empty without seasons."""
    model = fit.engine.model
    seasons, linear = list(model.encounters.schedule.seasons), model.survival
    if not linear.parameter.is_survival or "season" not in linear.table or not by_group.by_season(model):
        return ""
    if "seasonal-absence" in dict(fit.notices):
        return "This model cannot say: many birds are away for part of the year, which looks like seasonal deaths."
    groups = marked_earlier(fit)
    later = groups[0][0].get("tsm") == "later"
    parts, clear = [], False
    for group, where in groups[:MOST_LISTED]:
        try:
            draws = np.array([per_year(fit.draws(linear.name, where | {"season": name})) for name in seasons])
        except InputError:
            continue
        worst = int(draws.mean(axis=1).argmin())
        chance = float(np.mean(draws[worst] < np.delete(draws, worst, axis=0).min(axis=0)))
        rates = ", ".join(
            f"{mean:.3f} in {name}" for name, mean in zip(seasons, draws.mean(axis=1), strict=True)
        )
        clear |= chance >= 0.95
        label = label_of({name: value for name, value in group.items() if name != "tsm"})
        lowest = f"the probability that {seasons[worst]} is lowest is {probability(chance)}"
        parts.append(f"{f'For {label}:' if label else 'It is'} {rates}; {lowest}.")
    if not parts:
        return ""
    doubt = " Some survival rates are flagged as doubtful, so treat this with caution." * flagged(fit)
    shown = f" This covers {len(parts)} of {len(groups)} groups." * (len(parts) < len(groups))
    return (
        f"{'' if clear else 'No season is clearly the hardest. '}{linear.parameter.noun}"
        f"{' of birds marked earlier' * later} is given here as a rate per year. "
        f"{' '.join(parts)}{shown}{doubt} A year's survival is the product of its seasons, so it gains equally "
        "from a 1% rise in survival over any one of them."
    )


@style.styled
def plot_seasons(fit: Fit, ax: Axes | None = None) -> Axes:
    """Apparent survival in each season, as a rate per year. Survival that varies by year is averaged."""
    ax, model = style.axes(ax), fit.engine.model
    notes: list[str] = []
    seasons, names = model.encounters.schedule.seasons, list(model.survival.table)
    if not seasons:
        raise InputError("This fit has no seasons. Give them under [seasons], or as seasons= to read().")
    yearly = [name for name in model.variables.yearly(names) if name != "period"]
    later = {"tsm": "later"} if "tsm" in names and "later" in set(model.survival.table["tsm"]) else {}
    notes += ["Birds marked earlier."] * len(later) + ["Averaged over the years."] * bool(yearly)
    groups = list(
        series(model.survival, [n for n in names if n not in (*yearly, *later, "season", "day")], notes)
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
    ax.set(xlim=(-0.5, len(seasons) - 0.5), xlabel="Season", ylabel=model.survival.parameter.axis)
    limit(ax)
    return finish(ax, fit, f"{model.survival.parameter.title} by season", notes)


def _season(fit: Fit, where: dict[str, Any], notes: list[str]) -> dict[str, float]:
    survival = fit.engine.model.survival
    try:
        chosen = select(fit.engine.model, survival.name, where)
        if not chosen.by_year and "day" not in chosen.table:
            return rates_at(fit, survival, chosen.table[chosen.exists].head(1), notes).iloc[0].to_dict()
        draws = fit.draws(survival.name, where | {VARIATION: "total"})
    except InputError:
        notes.append("Rates that cannot be estimated are left out.")
        return dict.fromkeys(["estimate", "lower", "upper"], np.nan)
    return dict(zip(SUMMARY, summarise(per_year(draws)[None])[0], strict=True))


def month_axis(ax: Axes, label: str, first: int = 0, last: int = 12) -> None:
    edges = np.array(
        [fraction_of(f"{month % 12 + 1:02d}-01") + month // 12 for month in range(first, last + 1)]
    )
    ax.set_xticks(edges, [""] * len(edges))
    ax.set_xticks(
        (edges[:-1] + edges[1:]) / 2, [MONTHS[month % 12] for month in range(first, last)], minor=True
    )
    ax.tick_params(axis="x", which="minor", length=0, pad=5, labelsize=8)
    ax.set(xlim=(edges[0], edges[-1]), xlabel=label)


def groups_round_the_year(fit: Fit, notes: list[str]) -> list[tuple[str, dict[str, Any]]]:
    """The groups to draw round the year: birds marked earlier, and one year if survival varies by year."""
    table = fit.engine.model.survival.table
    fixed = {"tsm": "later"} if "tsm" in table and "later" in set(table["tsm"]) else {}
    notes += ["Birds marked earlier."] * len(fixed)
    for name in {"time", "year"} & set(table):
        fixed[name] = table[name].cat.categories[len(table[name].cat.categories) // 2]
        notes.append(f"At {name} = {fixed[name]}.")
    names = [name for name in table if name not in (*fixed, "season", "day")]
    return [(label, where | fixed) for label, where in series(fit.engine.model.survival, names, notes)]


def has_curve(fit: Fit) -> bool:
    """Whether the fit has occasions fine enough for a curve of survival round the year."""
    model = fit.engine.model
    occasions = model.encounters.occasions
    fine = occasions.split and float(np.median(occasions.intervals)) < 0.1
    return fine and model.survival.parameter.is_survival and by_group.by_season(model)


def curve_of(fit: Fit, where: dict[str, Any], notes: list[str]) -> tuple[np.ndarray, pd.DataFrame]:
    table, schedule = fit.engine.model.survival.table, fit.engine.model.encounters.schedule
    x = np.linspace(0, 1, 366) if "season" in table else (np.arange(-1, 37) + 0.5) / 36
    values = where | {"day": day_at(x)}
    if "season" in table:
        values["season"] = np.array(list(schedule.seasons))[schedule.season_at(x)]
    days = pd.DataFrame(values)[list(table)].astype(table.dtypes.to_dict())
    return x, rates_at(fit, fit.engine.model.survival, days, notes)


@style.styled
def plot_curve(fit: Fit, ax: Axes | None = None) -> Axes:
    """Survival on each day of the year, as a rate per year, from a fit on monthly or finer occasions."""
    if not has_curve(fit):
        raise InputError('A curve needs every = "month" or finer, and season or cyclic(day) in phi.')
    ax = style.axes(ax)
    notes: list[str] = []
    groups = groups_round_the_year(fit, notes)
    for colour, (label, where) in zip(style.COLOURS, groups, strict=False):
        x, rates = curve_of(fit, where, notes)
        if len(groups) < 3:
            ax.fill_between(x, rates["lower"], rates["upper"], color=colour, alpha=0.18, linewidth=0)
        else:
            ax.plot(x, rates[["lower", "upper"]], ":", color=colour, linewidth=0.9)
            notes.append("Dotted: the intervals' limits.")
        ax.plot(x, rates["estimate"], color=colour, label=style.wrapped(label))
    month_axis(ax, "Day of the year")
    ax.set_ylabel(fit.engine.model.survival.parameter.axis)
    limit(ax)
    return finish(ax, fit, "Survival round the year", notes)
