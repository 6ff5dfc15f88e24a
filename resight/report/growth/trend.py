"""The projected numbers, the risk that they fall below a threshold, and the hindcast."""

import numpy as np

from estimation.messages import plural
from projection.analyses.summaries import describe
from projection.analyses.trend import risk
from resight.report.growth import parts
from resight.report.page import style
from resight.report.page.numbers import probability, size
from resight.report.page.sections import Figures
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.projection import Projection


def sentences(projection: Projection) -> list[str]:
    sizes, options = projection.engine.sizes, projection.engine.options
    final, times = describe(sizes[:, -1]), " times its starting size" * projection.relative
    unit = times or f", from {size(sizes[0, 0])}"
    spread = f" (median; 95% interval {size(final['lower'])} to {size(final['upper'])})"
    lines = [
        f"If these rates hold, the population after {plural(options.years, 'year')} is "
        f"{size(final['median'])}{unit}{spread if final['lower'] < final['upper'] else ''}."
    ]
    for row in risk(projection.engine).to_dict("records"):
        if row["year"] == options.years:
            fall = f"below {size(row['threshold'])}{times} within {options.years} years"
            if np.ptp(sizes, axis=0).any():
                lines.append(f"The probability that it falls {fall} is {probability(row['probability'])}.")
            else:
                lines.append(f"It {'falls' if row['probability'] else 'does not fall'} {fall}.")
    return lines


def blocks(projection: Projection) -> list[Block]:
    tables = projection.tables()
    return parts.led(
        tables | {"halving": parts.halving_in_words(tables["halving"], "")},
        horizons="Change from the starting size:",
        halving="The time until the population has halved:",
        hindcast="The hindcast beside the counts:",
    )


def figures(projection: Projection) -> Figures:
    baseline = projection.engine
    causes = ["uncertainty about the rates"] * projection.uncertain
    causes += ["variation between years"] * baseline.rates.vary
    causes += ["the luck of individuals"] * baseline.options.demographic
    fan = f" The fan shows {' and '.join(causes)}." if causes else ""
    caption = f"Projected population size, with no density dependence.{fan}"
    found = {"trend": parts.captioned(projection, caption, plot_trend, baseline=True)}
    if baseline.options.thresholds:
        caption = "The probability of having fallen below each threshold."
        found["risk"] = parts.captioned(projection, caption, plot_risk)
    if baseline.options.hindcast:
        caption = "What the rates predict from the first count, and the counts."
        found["hindcast"] = parts.captioned(projection, caption, plot_hindcast)
    return found


@style.styled
def plot_trend(projection: Projection, ax: Axes | None = None, *, log: bool | None = None) -> Axes:
    """Projected size as a fan. The scale is logarithmic if `log`, or by default if the fan grows tenfold."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    ax = style.axes(ax)
    sizes = projection.engine.sizes
    years = np.arange(sizes.shape[1])
    lower, median, upper = np.quantile(sizes, [0.025, 0.5, 0.975], axis=0)
    fan = not np.allclose(lower, upper, rtol=1e-9, atol=0)
    label = "Median" if fan else "Projected size"
    ax.plot(years, median, color=style.COLOURS[0], linewidth=2, label=label, zorder=3)
    for level, colour in ((50, "#7FB8D8"), (80, "#B2D4E8"), (95, "#DEECF5")) if fan else ():
        band = np.quantile(sizes, [0.5 - level / 200, 0.5 + level / 200], axis=0)
        ax.fill_between(
            years, *band, color=colour, linewidth=0, label=f"{level}% interval", zorder=1 - level / 100
        )
    ax.axhline(median[0], label="Starting size", **parts.STEADY)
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
    ax.xaxis.set_major_locator(style.ticks(10))
    ax.set_xlim(0, years[-1])
    ax.set_xlabel("Years from the start")
    label = "Population size relative to the start" if projection.relative else "Population size"
    ax.set_ylabel(label + (" (log scale)" if log else ""))
    style.legend(ax)
    return parts.finish(ax, projection, "Projected population, if these rates hold", "", baseline=True)


@style.styled
def plot_risk(projection: Projection, ax: Axes | None = None) -> Axes:
    """The probability of having fallen below each threshold, year by year."""
    table, ax = parts.needed(projection, "risk", "thresholds"), style.axes(ax)
    for colour, (threshold, rows) in zip(style.COLOURS, table.groupby("threshold"), strict=False):
        label = f"Below {threshold:g}" + (" of the start" if projection.relative else "")
        ax.step(rows["year"], rows["probability"], where="post", color=colour, label=label)
    ax.set_ylim(-0.02, 1.02)
    ax.set_ylabel("Probability, by that year")
    style.year_axis(ax, "Years from the start")
    style.legend(ax)
    return parts.finish(ax, projection, "Risk of falling below a threshold", "If these rates hold.")


@style.styled
def plot_hindcast(projection: Projection, ax: Axes | None = None) -> Axes:
    """The numbers that the rates predict from the first count on, with the observed counts."""
    table, ax = parts.needed(projection, "hindcast", "a hindcast with counts"), style.axes(ax)
    ax.fill_between(table["year"], table["lower"], table["upper"], color="#B2D4E8", label="95% interval")
    ax.plot(table["year"], table["median"], color=style.COLOURS[0], linewidth=2, label="Predicted median")
    ax.plot(table["year"], table["observed"], "o", color="black", label="Observed")
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Number counted")
    style.year_axis(ax, "Year")
    style.legend(ax)
    return parts.finish(ax, projection, "Hindcast and counts", "The interval leaves out errors of counting.")
