"""Lambda: in words, as a distribution, and through time; and the other measures of the mean matrix."""

import numpy as np

from estimation.messages import InputError, listing
from projection.analyses.summaries import describe, p_decline
from projection.definitions import definition
from resight.report.growth import parts
from resight.report.page import style
from resight.report.page.numbers import probability
from resight.report.page.sections import Figures
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.projection import Projection


def sentences(projection: Projection) -> list[str]:
    baseline = projection.engine
    life, rates = baseline.life, baseline.rates.by_name
    subject = f"Lambda of the breeders ({listing(life.lambda_stages)})" if life.renewing else "Lambda"
    lines = [_sentence(projection, subject, baseline.growth)]
    if projection.tuning:
        rate, value, target = projection.tuning
        lines.append(
            f"It is an assumption, not an estimate: {rate} was tuned to {value:.4g} to give {target:g}."
        )
    elif not projection.uncertain:
        lines.append("No rate was given any uncertainty, so lambda has no interval.")
    elif fixed := [name for name, rate in rates.items() if not rate.uncertain and name in life.rates]:
        lines.append(f"The interval leaves out any doubt about the rates given as exact: {listing(fixed)}.")
    if baseline.plan.definition != "mean-matrix":
        lines.append(definition(baseline))
    if baseline.stochastic:
        subject = "With variation between years, long-run growth"
        lines.append(_sentence(projection, subject, baseline.stochastic.value))
    if baseline.with_immigration is not None:
        lines.append(_sentence(projection, "With immigration, growth", baseline.with_immigration))
    return lines


def _sentence(projection: Projection, subject: str, values: np.ndarray) -> str:
    growth = describe(values)
    text = f"{subject} is {growth['mean']:.3f}"
    if projection.uncertain or np.ptp(values) > 1e-12:
        text += f" (95% interval {growth['lower']:.3f} to {growth['upper']:.3f})"
        if not projection.tuning:
            text += f"; the probability of decline is {probability(p_decline(values))}"
    return text + "."


def blocks(projection: Projection) -> list[Block]:
    """A row for each year is left to the figure."""
    return parts.led(
        projection.tables(),
        stages="The stable structure, and reproductive value relative to the average animal. Any life "
        "expectancy is the number of yearly censuses at which an animal is alive, this one included:",
        demography="Other measures of the mean matrix:",
    )


def figures(projection: Projection) -> Figures:
    caption = "The yearly growth rate, lambda. Left of the dashed line the population declines."
    found = {"lambda": parts.captioned(projection, caption, plot_lambda, baseline=True)}
    if "lambda_by_year" in projection.tables():
        caption = (
            "Lambda through time: the growth that each year's rates would give if they lasted, which is not "
            "that year's change in numbers."
        )
        found["lambda_by_year"] = parts.captioned(projection, caption, plot_lambda_by_year, baseline=True)
    return found


@style.styled
def plot_lambda(projection: Projection, ax: Axes | None = None) -> Axes:
    """The distribution of lambda with 1 marked, and below it the mean and 95% interval."""
    ax = style.axes(ax)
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
        ax.stairs(densities[0], edges, fill=True, color=style.COLOURS[0], alpha=0.4, linewidth=0)
        for density in densities[1:]:
            ax.stairs(density, edges, color=style.COLOURS[1], linewidth=1.2)
        ax.set_ylabel("Probability density")
        ax.set_yticks(
            [
                tick
                for tick in style.ticks(5, integer=False, steps=None).tick_values(0, top)
                if 0 <= tick <= 1.05 * top
            ]
        )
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
        ax.plot([entry["lower"], entry["upper"]], [height, height], color=style.COLOURS[row], linewidth=2)
        ax.plot(entry["mean"], height, "os"[row], color=style.COLOURS[row], label=label)
    ax.axvline(1, label="Stable (λ = 1)", **parts.STEADY)
    low, high = min(low, 1), max(high, 1)
    margin = max(0.06 * (high - low), 0.002 if spread else 0.02)
    ax.set_xlim(low - margin, high + margin)
    ax.set_ylim(-0.05 * (len(keys) + 1) * top if spread else 0, 1.05 * top)
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.xaxis.set_major_locator(style.ticks(5, integer=False))
    ax.set_xlabel("Population growth rate per year, λ")
    style.legend(ax)
    heading = "Population growth rate" + (", tuned" if projection.tuning else "")
    note = "Points and bars: mean and 95% interval." if spread else "No uncertainty was given."
    return parts.finish(ax, projection, heading, note, baseline=True)


@style.styled
def plot_lambda_by_year(projection: Projection, ax: Axes | None = None) -> Axes:
    """Lambda of each year's own rates, with its 95% interval, beside the lambda of the projection."""
    if (table := projection.tables().get("lambda_by_year")) is None:
        raise InputError(
            "No rate of this projection differs between years, so there is no lambda by year. Fit survival "
            "with (1|year), a trend or periods, or give a rate by_year."
        )
    ax = style.axes(ax)
    # A year without rates breaks the line.
    table = table.set_index("year").reindex(range(table["year"].min(), table["year"].max() + 1))
    years, colour = table.index, style.COLOURS[0]
    ax.plot(years, table["estimate"], "o-", color=colour, linewidth=1, markersize=4, label="Each year")
    spread = bool((table["lower"] < table["upper"]).any())
    if spread:
        ax.vlines(years, table["lower"], table["upper"], color=colour, alpha=0.5, linewidth=2)
    overall = float(projection.lambda_.mean())
    ax.axhline(
        overall, color=style.COLOURS[1], linewidth=1.2, label=f"Projection\n(λ = {overall:.3f})", zorder=1
    )
    ax.axhline(1, label="Stable (λ = 1)", zorder=1, **parts.STEADY)
    ax.xaxis.set_major_locator(style.ticks(6))
    ax.ticklabel_format(useOffset=False)
    ax.set(xlabel="Year", ylabel="Population growth rate per year, λ")
    style.legend(ax)
    note = "Points and bars: mean and 95% interval." * spread
    return parts.finish(ax, projection, "Growth rate at each year's rates", note, baseline=True)
