"""Figures of the analyses beyond lambda: scenarios, contributions, uncertainty, risk and the hindcast."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from estimation.messages import InputError, listing
from resight.report.page import style
from resight.report.page.style import COLOURS, GREY, axes, footnote, legend, shortened, styled, title, wrapped

if TYPE_CHECKING:
    from resight.results.projection import Projection

MOST_ROWS, MOST_FIGURES = 20, 12
DASHES = ("-", "--", ":")


def _table(projection: "Projection", name: str, needs: str) -> pd.DataFrame:
    if (table := projection.tables().get(name)) is None:
        raise InputError(f"This projection has no {name} to draw. It needs {needs}.")
    return table


def _members(projection: "Projection", group: str | None) -> pd.DataFrame:
    """A sweep's or halving's members, or else the scenarios that stand alone, each labelled."""
    table = _table(projection, "scenarios", "scenarios")
    if group is None:
        rows = table[table["scenario"] == table["group"]]
    elif (rows := table[table["group"] == group]).empty:
        raise InputError(
            f'There is no scenario "{group}". Choose from {listing(table["group"].unique(), 20)}.'
        )
    return rows.assign(label=[name.removeprefix(f"{group}: ") for name in rows["scenario"]])


def _finish(ax: Axes, projection: "Projection", heading: str, note: str, rows: int = 0) -> Axes:
    title(ax, heading, simulated=projection.simulated)
    cut = f" The first {MOST_ROWS} of {rows} are shown." if rows > MOST_ROWS else ""
    footnote(ax, f"{note}{cut} {projection.caveat}".strip())
    return ax


def _bars(ax: Axes, labels: pd.Series, values: pd.DataFrame, *, points: bool = False) -> None:
    """A row for each label, from the three columns of `values`: the centre and its limits."""
    centre, lower, upper = values.head(MOST_ROWS).to_numpy(dtype=float).T
    rows = np.arange(len(centre))
    if points:
        ax.plot(centre, rows, "o", color=COLOURS[0], zorder=3)
    else:
        ax.barh(rows, np.nan_to_num(centre), height=0.6, color=COLOURS[0], alpha=0.55)
        ax.axvline(0, color=GREY, linewidth=0.8)
    ax.hlines(rows, lower, upper, color="black", linewidth=1.2)
    style.rows(ax, labels.head(MOST_ROWS))
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))


def _year_axis(ax: Axes, label: str) -> None:
    ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False)
    ax.set_xlabel(label)


@styled
def plot_scenarios(projection: "Projection", ax: Axes | None = None, *, group: str | None = None) -> Axes:
    """Lambda in each scenario that stands alone, or in each member of the sweep or halving `group`."""
    rows, table = _members(projection, group), projection.tables()["scenarios"]
    if group is not None:
        base = table[table["scenario"] == rows["base"].iloc[0]]
        rows = pd.concat([base.assign(label=base["scenario"]), rows])
    ax = axes(ax)
    _bars(ax, rows["label"], rows[["lambda", "lambda_lower", "lambda_upper"]], points=True)
    ax.axvline(1, color="black", linestyle="--", linewidth=1)
    ax.set_xlabel("Population growth rate per year, λ")
    note = (
        "Points and bars: mean and 95% interval."
        if (rows["lambda_lower"] < rows["lambda_upper"]).any()
        else ""
    )
    if rows["tuned"].any():
        note += " Where a rate was tuned, λ rests on an assumed growth rate."
    if (rows["definition"] != "mean-matrix").any():
        note += " Some or all are means of yearly eigenvalues."
    return _finish(ax, projection, shortened(group or "Scenarios", 44), note, len(rows))


@styled
def plot_scenario_trends(
    projection: "Projection", ax: Axes | None = None, *, group: str | None = None
) -> Axes:
    """Median size in each scenario that stands alone, or in each member of the sweep `group`."""
    rows, paths = _members(projection, group), projection.tables()["scenario_trajectories"]
    if not rows["scenario"].isin(paths["scenario"]).any():
        raise InputError(f'"{group}" halves rates, which gives lambda alone. Use plot_scenarios.')
    ax = axes(ax)
    for k, (name, label) in enumerate(rows[["scenario", "label"]].head(MOST_ROWS).to_numpy()):
        path = paths[paths["scenario"] == name]
        dashes = DASHES[k // len(COLOURS)]
        ax.plot(path["year"], path["median"], dashes, color=COLOURS[k % len(COLOURS)], label=wrapped(label))
        if len(rows) <= 2:
            ax.fill_between(
                path["year"], path["lower"], path["upper"], color=COLOURS[k], alpha=0.1, linewidth=0
            )
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    _year_axis(ax, "Years from the start")
    ax.set_ylabel("Size relative to the start" if projection.relative else "Population size")
    legend(ax)
    note = "Lines: medians." + (" Bands: 95% intervals." if len(rows) <= 2 else "")
    return _finish(ax, projection, shortened(group or "Scenarios", 44), note, len(rows))


@styled
def plot_contributions(
    projection: "Projection", ax: Axes | None = None, *, scenario: str | None = None
) -> Axes:
    """Each rate's part in the difference in lambda between a scenario (by default the first) and its base."""
    table = _table(projection, "contributions", "a scenario that changes a rate")
    scenario = scenario or table["scenario"].iloc[0]
    if (rows := table[table["scenario"] == scenario]).empty:
        raise InputError(
            f'"{scenario}" has no contributions. Choose from {listing(table["scenario"].unique(), 20)}.'
        )
    rows, ax = rows.sort_values("contribution", key=abs, ascending=False), axes(ax)
    _bars(ax, rows["rate"], rows[["contribution", "contribution_lower", "contribution_upper"]])
    ax.set_xlabel("Contribution to the difference in λ")
    heading = f"{shortened(scenario, 40)}, against {shortened(rows['base'].iloc[0], 40)}"
    spread = (rows["contribution_upper"] - rows["contribution_lower"]).max() > 1e-9
    return _finish(
        ax, projection, heading, "Bars and lines: mean and 95% interval." if spread else "", len(rows)
    )


@styled
def plot_uncertainty(projection: "Projection", ax: Axes | None = None) -> Axes:
    """The share of lambda's variance that knowing each rate, or group of correlated rates, would remove."""
    table, ax = _table(projection, "uncertainty", "an uncertain rate"), axes(ax)
    _bars(ax, table["rates"], 100 * table[["share", "lower", "upper"]])
    ax.set_xlabel("Share of the variance of λ (%)")
    note = "Lines: 95% simulation error. Correlated rates share a bar."
    return _finish(ax, projection, "Where the uncertainty of λ comes from", note, len(table))


@styled
def plot_risk(projection: "Projection", ax: Axes | None = None) -> Axes:
    """The probability of having fallen below each threshold, year by year."""
    table, ax = _table(projection, "risk", "thresholds"), axes(ax)
    for colour, (threshold, rows) in zip(COLOURS, table.groupby("threshold"), strict=False):
        label = f"Below {threshold:g}" + (" of the start" if projection.relative else "")
        ax.step(rows["year"], rows["probability"], where="post", color=colour, label=label)
    ax.set_ylim(-0.02, 1.02)
    ax.set_ylabel("Probability, by that year")
    _year_axis(ax, "Years from the start")
    legend(ax)
    return _finish(ax, projection, "Risk of falling below a threshold", "If these rates hold.")


@styled
def plot_hindcast(projection: "Projection", ax: Axes | None = None) -> Axes:
    """The numbers that the rates predict from the first count on, with the observed counts."""
    table, ax = _table(projection, "hindcast", "a hindcast with counts"), axes(ax)
    ax.fill_between(table["year"], table["lower"], table["upper"], color="#B2D4E8", label="95% interval")
    ax.plot(table["year"], table["median"], color=COLOURS[0], linewidth=2, label="Predicted median")
    ax.plot(table["year"], table["observed"], "o", color="black", label="Observed")
    ax.set_ylim(bottom=0)
    ax.set_ylabel("Number counted")
    _year_axis(ax, "Year")
    legend(ax)
    return _finish(ax, projection, "Hindcast and counts", "The interval leaves out errors of counting.")


def question_figures(projection: "Projection") -> dict[str, tuple[str, Callable[[Axes], object]]]:
    """As `growth_figures`. Stems are numbered, so that no name from a study becomes a file's."""
    tables = projection.tables()
    figures: dict[str, tuple[str, Callable[[Axes], object]]] = {}

    def add(stem: str, caption: str, plot: Callable[..., Axes], **options: str) -> None:
        figures[stem] = (f"{caption} {projection.caveat}", partial(plot, projection, **options))

    if len(tables.get("uncertainty", ())) > 1:
        add("uncertainty", "Better estimates of the top rates would narrow lambda most.", plot_uncertainty)
    if "risk" in tables:
        add("risk", "The probability of having fallen below each threshold.", plot_risk)
    if "hindcast" in tables:
        add("hindcast", "What the rates predict from the first count, and the counts.", plot_hindcast)
    if (table := tables.get("scenarios")) is None:
        return figures
    if (alone := table["scenario"] == table["group"]).sum() > 1:
        add("scenarios", "Lambda in each scenario.", plot_scenarios)
    for k, (group, rows) in enumerate(list(table[~alone].groupby("group", sort=False))[:MOST_FIGURES], 1):
        if rows["years"].isna().all():
            add(
                f"scenarios-{k}",
                f"Lambda with each rate halved in turn ({group}).",
                plot_scenarios,
                group=group,
            )
        else:
            add(
                f"scenarios-{k}",
                f"Projected size across a sweep ({group}).",
                plot_scenario_trends,
                group=group,
            )
    if "contributions" in tables:
        # With one rate and the remainder there is nothing to share out.
        counts = tables["contributions"].groupby("scenario", sort=False).size()
        for k, name in enumerate(counts.index[counts > 2][:MOST_FIGURES], 1):
            add(f"contributions-{k}", f"Why lambda differs in {name}.", plot_contributions, scenario=name)
    return figures
