"""Figures of a projection: lambda, lambda through time, the projected trend, and elasticities."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from estimation.messages import InputError
from resight.figures.growth_questions import question_figures
from resight.report.page import style
from resight.report.page.style import COLOURS, GREY, axes, footnote, legend, styled, title

if TYPE_CHECKING:
    from resight.results.projection import Projection

MOST_RATES = 20


@styled
def plot_lambda(projection: "Projection", ax: Axes | None = None) -> Axes:
    """The distribution of lambda with 1 marked, and below it the mean and 95% interval."""
    from resight.growth.summaries import probability

    ax = axes(ax)
    summary = projection.summary()
    keys = [key for key in ("lambda", "lambda_stochastic") if key in summary]
    samples = [projection.draws[key].to_numpy().ravel() for key in keys]
    low, high = np.quantile(np.concatenate(samples), [0.0005, 0.9995])
    spread = np.ptp(samples[0]) > 1e-9
    top = 1.0
    if spread:
        edges = np.linspace(low, high, int(np.clip(np.sqrt(samples[0].size) / 1.5, 10, 60)))
        densities = [np.histogram(s, edges)[0] / (s.size * np.diff(edges)) for s in samples]
        top = max(density.max() for density in densities)
        ax.stairs(densities[0], edges, fill=True, color=COLOURS[0], alpha=0.4, linewidth=0)
        for density in densities[1:]:
            ax.stairs(density, edges, color=COLOURS[1], linewidth=1.2)
        ax.set_ylabel("Probability density")
        ax.set_yticks([tick for tick in MaxNLocator(5).tick_values(0, top) if 0 <= tick <= 1.05 * top])
    else:
        ax.set_yticks([])
        ax.spines["left"].set_visible(False)
    for row, key in enumerate(keys):
        entry = summary[key]
        label = f"{'Stochastic λ' if row else 'λ'} = {entry['mean']:.3f}"
        height = -0.05 * (row + 1) * top if spread else 0.55 - 0.2 * row
        if spread:
            label += f"\n({entry['lower']:.3f} to {entry['upper']:.3f})"
            if "p_decline" in entry:
                label += f"\nP(λ < 1): {probability(entry['p_decline'])}"
        ax.plot([entry["lower"], entry["upper"]], [height, height], color=COLOURS[row], linewidth=2)
        ax.plot(entry["mean"], height, "os"[row], color=COLOURS[row], label=label)
    ax.axvline(1, color="black", linestyle="--", linewidth=1, label="Stable (λ = 1)")
    low, high = min(low, 1), max(high, 1)
    margin = max(0.06 * (high - low), 0.002 if spread else 0.02)
    ax.set_xlim(low - margin, high + margin)
    ax.set_ylim(-0.05 * (len(keys) + 1) * top if spread else 0, 1.05 * top)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    ax.set_xlabel("Population growth rate per year, λ")
    title(
        ax,
        "Population growth rate" + (", tuned" if projection.tuning else ""),
        simulated=projection.simulated,
    )
    legend(ax)
    lead = "Points and bars: mean and 95% interval." if spread else "No uncertainty was given."
    footnote(ax, f"{lead} {_small_print(projection)}")
    return ax


@styled
def plot_lambda_by_year(projection: "Projection", ax: Axes | None = None) -> Axes:
    """Lambda of each year's own rates, with its 95% interval, beside the lambda of the projection."""
    if (table := projection.tables().get("lambda_by_year")) is None:
        raise InputError(
            "No rate of this projection differs between years, so there is no lambda by year. Fit survival "
            "with (1|year), a trend or periods, or give a rate by_year."
        )
    ax = axes(ax)
    # A year without rates breaks the line.
    table = table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))
    ax.plot(
        table.index, table["estimate"], "o-", color=COLOURS[0], linewidth=1, markersize=4, label="Each year"
    )
    spread = bool((table["lower"] < table["upper"]).any())
    if spread:
        ax.vlines(table.index, table["lower"], table["upper"], color=COLOURS[0], alpha=0.5, linewidth=2)
    overall = float(projection.lambda_.mean())
    ax.axhline(overall, color=COLOURS[1], linewidth=1.2, label=f"Projection\n(λ = {overall:.3f})", zorder=1)
    ax.axhline(1, color="black", linestyle="--", linewidth=1, label="Stable (λ = 1)", zorder=1)
    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(useOffset=False)
    ax.set(xlabel="Year", ylabel="Population growth rate per year, λ")
    title(ax, "Growth rate at each year's rates", simulated=projection.simulated)
    legend(ax)
    footnote(ax, "Points and bars: mean and 95% interval. " * spread + _small_print(projection))
    return ax


@styled
def plot_trend(projection: "Projection", ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """Projected size as a fan. The scale is logarithmic if `log`, or by default if the fan grows tenfold."""
    ax = axes(ax)
    population = projection.draws["population"]
    years, sizes = population["year"].to_numpy(), population.to_numpy().reshape(-1, population.sizes["year"])
    lower, median, upper = np.quantile(sizes, [0.025, 0.5, 0.975], axis=0)
    fan = not np.allclose(lower, upper, rtol=1e-9, atol=0)
    ax.plot(
        years, median, color=COLOURS[0], linewidth=2, label="Median" if fan else "Projected size", zorder=3
    )
    for level, colour in ((50, "#7FB8D8"), (80, "#B2D4E8"), (95, "#DEECF5")) if fan else ():
        band = np.quantile(sizes, [0.5 - level / 200, 0.5 + level / 200], axis=0)
        ax.fill_between(
            years, *band, color=colour, linewidth=0, label=f"{level}% interval", zorder=1 - level / 100
        )
    ax.axhline(median[0], color="black", linestyle="--", linewidth=1, label="Starting size")
    if log is None:
        log = bool(upper.max() > 10 * median[0] and lower.min() > 0)
    if log:
        ax.set_yscale("log")
        ax.yaxis.set_minor_formatter(NullFormatter())
        if upper.max() < 100 * lower.min():
            ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    else:
        ax.set_ylim(0, 1.05 * upper.max())
    # Matplotlib's own labels on a log scale are mathematical text, which the shared style turns off.
    ax.yaxis.set_major_formatter(FuncFormatter(lambda y, _: f"{y:,.0f}" if 1000 <= y < 1e9 else f"{y:g}"))
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, steps=[1, 2, 5, 10]))
    ax.set_xlim(0, years[-1])
    ax.set_xlabel("Years from the start")
    label = "Population size relative to the start" if projection.relative else "Population size"
    ax.set_ylabel(label + (" (log scale)" if log else ""))
    title(ax, "Projected population, if these rates hold", simulated=projection.simulated)
    legend(ax)
    footnote(ax, _small_print(projection))
    return ax


@styled
def plot_elasticity(projection: "Projection", ax: Axes | None = None) -> Axes:
    """The elasticity of lambda to each rate, largest first, with 95% intervals."""
    ax = axes(ax)
    whole = projection.tables()["sensitivity"]
    whole = whole[~whole["derived"].astype(bool)]
    table = whole.sort_values("elasticity", key=abs, ascending=False, kind="stable").head(MOST_RATES)
    rows = np.arange(len(table))
    ax.barh(rows, table["elasticity"].fillna(0), height=0.6, color=COLOURS[0], alpha=0.55)
    if projection.uncertain:
        ax.hlines(rows, table["elasticity_lower"], table["elasticity_upper"], color="black", linewidth=1.2)
    for row in rows[table["elasticity"].isna()]:
        ax.annotate("undefined", (0, row), (4, 0), textcoords="offset points", va="center", color=GREY)
    ax.axvline(0, color=GREY, linewidth=0.8)
    style.rows(ax, table["rate"])
    ax.set_xlabel("Elasticity: % change in λ for a 1% rise in the rate")
    title(ax, "Elasticity of λ to each rate", simulated=projection.simulated)
    lead = "Bars and lines: mean and 95% interval. " if projection.uncertain else ""
    if len(whole) > len(table):
        lead += f"The {len(table)} largest of {len(whole)} are shown. "
    footnote(ax, lead + _small_print(projection))
    return ax


def growth_figures(projection: "Projection") -> dict[str, tuple[str, Callable[[Axes], object]]]:
    """For each figure's file stem, its caption and a function that draws it on given axes."""
    note = _small_print(projection) + (" The data are simulated." if projection.simulated else "")
    varies = projection._analysis.rates.vary
    causes = ["uncertainty about the rates"] * projection.uncertain + ["variation between years"] * varies
    causes += ["the luck of individuals"] * projection._options.demographic
    fan = f" The fan shows {' and '.join(causes)}." if causes else ""
    figures: dict[str, tuple[str, Callable[[Axes], object]]] = {
        "lambda": (
            f"The yearly growth rate, lambda. Left of the dashed line the population declines. {note}",
            partial(plot_lambda, projection),
        ),
        "trend": (
            f"Projected population size, with no density dependence.{fan} {note}",
            partial(plot_trend, projection),
        ),
    }
    if "lambda_by_year" in projection.tables():
        caption = (
            "Lambda through time: the growth that each year's rates would give if they lasted, which is not "
            f"that year's change in numbers. {note}"
        )
        figures["lambda_by_year"] = (caption, partial(plot_lambda_by_year, projection))
    if "elasticity" in projection.draws:
        caption = f"The proportional effect on lambda of a small proportional rise in each rate. {note}"
        figures["elasticity"] = (caption, partial(plot_elasticity, projection))
    return figures | question_figures(projection)


def _small_print(projection: "Projection") -> str:
    if projection.tuning is None:
        return projection.caveat
    rate, _, target = projection.tuning
    return (
        f"{rate} was tuned to give λ = {target:g}, so growth is assumed, not estimated. {projection.caveat}"
    )
