"""A fit's rates. Those that the data cannot separate from others are never drawn."""

from functools import partial

import numpy as np
import pandas as pd

from estimation.design.linear import Linear
from estimation.design.parameter import Parameter
from estimation.messages import InputError, listing, plural
from estimation.rates import by_group
from estimation.rates.requests import OBSERVED, select
from resight.report.page import style
from resight.report.page.sections import Figures, Section
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.report.survival.groups import (
    errors,
    finish,
    label_of,
    limit,
    linear_of,
    points,
    rates_at,
    series,
)
from resight.report.survival.seasons import has_curve, plot_curve, plot_seasons
from resight.results.fit import Fit

_MOST_ROWS, _MOST_P_ROWS = 30, 8


def headline(fit: Fit) -> list[str]:
    figures = fit.summary()
    count = plural(figures["parameters"], "estimable parameter")
    if fit.method == "ml":
        name, key = ("QAICc", "qaicc") if figures["c_hat"] > 1 else ("AICc", "aicc")
        score = "undefined (too few releases)" if figures[key] is None else f"{figures[key]:.3f}"
        text = f"Maximum likelihood, {count}: -2logL {figures['neg2loglik']:.3f}, {name} {score}."
    else:
        text = (
            f"Bayesian, {count}: largest R-hat {figures['max_rhat']:.3f}, smallest bulk ESS "
            f"{figures['min_ess_bulk']:,.0f}, {plural(figures['divergences'], 'divergence')}."
        )
    return [fit.engine.model.describe(), text]


def blocks(fit: Fit) -> list[Block]:
    model, table, detection = fit.engine.model, fit.estimates, fit.engine.model.detection
    found = table["parameter"] == (detection and detection.name)
    shown: list[Block] = [*fit.encounters.headline(), *headline(fit), fit.units]
    if curve := "day" in table:
        shown += ["Survival changes through the year; over a whole year it is:", fit.annual]
    if detection is None or len(detection.table) <= _MOST_P_ROWS:
        shown.append(table[table["parameter"] != model.survival.name] if curve else table)
    else:
        low, high = table["estimate"][found].agg(["min", "max"])
        subject = f"{detection.parameter.title} ({detection.name})"
        shown += [table[~found]] * (not curve)
        shown.append(f"{subject} has {len(detection.table):,} rates, from {low:.3f} to {high:.3f}.")
    if spreads := model.predictor.parameters - model.predictor.fixed:
        lead = (
            f"Random effects, as {'correlations and ' * bool(model.predictor.correlations)}SDs on the logit"
        )
        by_rate = model.structure.timing == "dates" and detection and detection.formula.per_animal
        lead += ", or for id on the log of the rate of sightings:" if by_rate else ":"
        shown += [lead, fit.coefficients.tail(spreads)]
    return shown


def section(fit: Fit) -> Section:
    model, tables = fit.engine.model, list[Block]()
    if by_group.by_season(model):
        drawn = " (means of draws, not maxima)" * (fit.method == "ml")
        tables += [f"Over a whole year, as the product of the seasons{drawn}:", errors(fit.annual, fit)]
    declared = {
        name: each.parameter for name, each in model.predictor.linears.items()
    } | model.kind.vital_rates()
    for name, rows in fit.estimates.groupby("parameter", sort=False):
        rate = declared[str(name)]
        tables += [f"{rate.heading or rate.axis}:", errors(rows.drop(columns="parameter"), fit)]
    if by_group.by_year(model) and len(fit.variation):
        rule = "Whatever differs between a rate's years counts, a trend or an observed covariate included"
        if model.legacy:
            rule = "In this fit from an earlier version, a row for (1|year) leaves out any trend or covariate"
        tables += [f"The SD between years, free of sampling error. {rule}:", fit.variation]
    return Section(model.survival.parameter.title, [model.describe(), fit.units], _figures(fit), tables)


def _caption(parameter: Parameter) -> str:
    return f"{parameter.caption or parameter.axis}."


def _figures(fit: Fit) -> Figures:
    """Those that suit this fit."""
    model, (survival, *others) = fit.engine.model, fit.engine.model.vital
    if not survival.parameter.is_survival:
        return {survival.name: (_caption(survival.parameter), partial(plot_survival, fit))}
    table, noun, variables = survival.table, survival.parameter.noun, model.variables
    numeric, timed = table.columns.drop(survival.factors), set(table) & set(variables.of_time)
    figures: Figures = {}
    if "season" in table and by_group.by_season(model):
        figures["survival_by_season"] = (
            f"{noun} in each season, as a rate per year.",
            partial(plot_seasons, fit),
        )
    if has_curve(fit):
        figures["survival_round_the_year"] = f"{noun} on each day of the year.", partial(plot_curve, fit)
    if timed or not variables.phases(table):
        figures["survival_through_time"] = f"{noun} through the study.", partial(plot_survival, fit)
    if 1 < len(table) <= _MOST_ROWS and not timed and not len(numeric):
        figures["survival_by_group"] = f"{noun} of each group of birds.", partial(plot_rates, fit)
    covariates = [name for name in numeric if name not in variables.of_time and table[name].nunique() > 2]
    for k, name in enumerate(covariates, 1):
        figures[f"survival_by_covariate_{k}"] = f"{noun} against {name}.", partial(plot_covariate, fit, name)
    for linear in others:
        figures[linear.name] = _caption(linear.parameter), partial(plot_rates, fit, parameter=linear.name)
    if model.detection:
        figures["resighting"] = _caption(model.detection.parameter), partial(plot_resighting, fit)
    return figures


def _through_time(fit: Fit, linear: Linear, ax: Axes | None) -> Axes:
    ax, model = style.axes(ax), fit.engine.model
    notes: list[str] = []
    names, occasions = list(linear.table), model.encounters.occasions
    timed = {name: OBSERVED for name in model.variables.yearly(names) if name not in ("time", "year")}
    groups = list(series(linear, [name for name in names if name not in model.variables.of_time], notes))
    for k, (label, where) in enumerate(groups):
        chosen = select(model, linear.name, where | timed)
        start, length = chosen.start[chosen.exists], chosen.end[chosen.exists] - chosen.start[chosen.exists]
        rates = rates_at(fit, linear, chosen.table[chosen.exists], notes)
        if not linear.parameter.per_year:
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
    ax.set_ylabel(linear.parameter.axis)
    style.year_axis(ax, "Year" if occasions.dated else "Year of the study", 6)
    limit(ax)
    return finish(ax, fit, f"{linear.parameter.title} through time", notes)


@style.styled
def plot_survival(fit: Fit, ax: Axes | None = None) -> Axes:
    """Apparent survival through the study, with a 95% band for each group of birds."""
    return _through_time(fit, fit.engine.model.survival, ax)


@style.styled
def plot_resighting(fit: Fit, ax: Axes | None = None) -> Axes:
    """The probability of being seen on each occasion."""
    if (detection := fit.engine.model.detection) is None:
        raise InputError("In this kind of model every bird is found, so there is no resighting to draw.")
    return _through_time(fit, detection, ax)


@style.styled
def plot_rates(fit: Fit, ax: Axes | None = None, *, parameter: str = "phi") -> Axes:
    """Each distinct rate of a parameter, with its interval."""
    linear = linear_of(fit, parameter)
    ax, table = style.axes(ax), linear.table
    notes: list[str] = []
    if len(table) > _MOST_ROWS:
        notes.append(f"The first {_MOST_ROWS} of {len(table):,} rates.")
    table = table.head(_MOST_ROWS)
    rates, y = rates_at(fit, linear, table, notes), np.arange(len(table))
    ax.hlines(y, rates["lower"], rates["upper"], color=style.COLOURS[0])
    ax.plot(rates["estimate"], y, "o", color=style.COLOURS[0])
    labels = [label_of(row) or "all birds" for row in table.to_dict("index").values()]
    style.rows(ax, labels)
    ax.set_xlabel(linear.parameter.axis)
    return finish(ax, fit, linear.parameter.title, notes)


@style.styled
def plot_covariate(fit: Fit, name: str, ax: Axes | None = None, *, parameter: str = "phi") -> Axes:
    """A rate against a numeric covariate, over the range of the data."""
    linear = linear_of(fit, parameter)
    ax, table = style.axes(ax), linear.table
    notes: list[str] = []
    if name not in table or name in linear.factors:
        raise InputError(
            f'{parameter} has no numeric covariate "{name}". It uses {listing(table) or "none"}.'
        )
    x = np.linspace(table[name].min(), table[name].max(), 60)
    for k, (label, where) in enumerate(series(linear, list(table.columns.drop(name)), notes)):
        rates = rates_at(fit, linear, pd.DataFrame({name: x, **where}).astype(table.dtypes.to_dict()), notes)
        ax.fill_between(x, rates["lower"], rates["upper"], color=style.COLOURS[k], alpha=0.2, linewidth=0)
        ax.plot(x, rates["estimate"], color=style.COLOURS[k], label=style.wrapped(label))
    ax.set(xlabel=style.shortened(name, 44), ylabel=linear.parameter.axis)
    limit(ax)
    return finish(ax, fit, f"The effect of {style.shortened(name, 30)}", notes)
