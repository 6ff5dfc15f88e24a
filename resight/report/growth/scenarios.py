"""Scenarios: lambda and size in each, what lies behind a difference, and the values that give a target."""

from itertools import product

import numpy as np
import pandas as pd

from estimation.messages import InputError, listing
from projection.life_cycles.immigration import IMMIGRATION
from projection.plans.plan import BASELINE
from resight.report.growth import parts
from resight.report.page import style
from resight.report.page.sections import Figures
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.projection import Projection

MOST_FIGURES = 12
DASHES = ("-", "--", ":")
_SCENARIO = """scenario base lambda lambda_lower lambda_upper p_decline
difference difference_lower difference_upper p_lower"""


def sentences(projection: Projection) -> list[str]:
    baseline, lines = projection.engine, []
    for row in projection.answers["solutions"].to_dict("records"):
        if np.isfinite(row["at_means"]):
            meaning = f" ({row['meaning']})" if row["meaning"] else ""
            where = "" if row["scenario"] == BASELINE else f' in the scenario "{row["scenario"]}"'
            if baseline.plan.immigration and row["rate"] != IMMIGRATION:
                where += ", without immigration,"
            text = f"Growth of {row['target']:g}{where} needs {row['rate']} = {row['at_means']:.4g}{meaning}"
            if row["lower"] < row["upper"]:
                among = "" if row["p_solved"] == 1 else " among the draws that have a solution"
                text += f" at the other rates' means; 95% interval {row['lower']:.3g} to {row['upper']:.3g}{among}"
            lines.append(text + ".")
    return lines


def blocks(projection: Projection) -> list[Block]:
    tables = projection.tables()
    if (table := tables.get("scenarios")) is not None:
        main = [name for name in _SCENARIO.split() if name in table]
        # A lambda that was assumed, or defined otherwise, must be marked where it is shown.
        main += ["tuned"] * bool(table["tuned"].any())
        main += ["definition"] * bool((table["definition"] != "mean-matrix").any())
        unshown = {*main[1:], "tuned", "definition", "group", "lambda_min", "lambda_max", "lambda_median"}
        tables["scenarios"] = table[main]
        details = table.drop(columns=list(unshown))
        tables["scenario_details"] = parts.halving_in_words(details[details["years"].notna()], "halving_")
    return parts.led(
        tables,
        scenarios="Lambda in each scenario, and its difference from the scenario's base:",
        scenario_details="More about each scenario that was projected:",
        solutions="The values that give a target lambda:",
        scenario_horizons="Change in size under each scenario:",
        contributions="What each rate contributes to a scenario's difference in lambda:",
        scenario_sensitivity="How lambda responds in a scenario:",
        scenario_entries="How lambda responds to each matrix entry in a scenario:",
    )


def figures(projection: Projection) -> Figures:
    """Stems are numbered, so that no name from a study becomes a file's."""
    tables, found = projection.tables(), Figures()
    if (table := tables.get("scenarios")) is None:
        return found
    if (alone := table["scenario"] == table["group"]).sum() > 1:
        found["scenarios"] = parts.captioned(projection, "Lambda in each scenario.", plot_scenarios)
    for k, (group, rows) in enumerate(list(table[~alone].groupby("group", sort=False))[:MOST_FIGURES], 1):
        caption, plot = f"Projected size across a sweep ({group}).", plot_scenario_trends
        if rows["years"].isna().all():
            caption, plot = f"Lambda with each rate halved in turn ({group}).", plot_scenarios
        found[f"scenarios-{k}"] = parts.captioned(projection, caption, plot, group=group)
    if "contributions" in tables:
        # With one rate and the remainder there is nothing to share out.
        counts = tables["contributions"].groupby("scenario", sort=False).size()
        for k, name in enumerate(counts.index[counts > 2][:MOST_FIGURES], 1):
            caption = f"Why lambda differs in {name}."
            found[f"contributions-{k}"] = parts.captioned(
                projection, caption, plot_contributions, scenario=name
            )
    return found


@style.styled
def plot_scenarios(projection: Projection, ax: Axes | None = None, *, group: str | None = None) -> Axes:
    """Lambda in each scenario that stands alone, or in each member of the sweep or halving `group`."""
    rows, table = _members(projection, group), projection.tables()["scenarios"]
    if group is not None:
        base = table[table["scenario"] == rows["base"].iloc[0]]
        rows = pd.concat([base.assign(label=base["scenario"]), rows])
    ax = style.axes(ax)
    parts.bars(ax, rows["label"], rows[["lambda", "lambda_lower", "lambda_upper"]], points=True)
    ax.axvline(1, **parts.STEADY)
    ax.set_xlabel("Population growth rate per year, λ")
    spread = (rows["lambda_lower"] < rows["lambda_upper"]).any()
    note = "Points and bars: mean and 95% interval." if spread else ""
    if rows["tuned"].any():
        note += " Where a rate was tuned, λ rests on an assumed growth rate."
    if (rows["definition"] != "mean-matrix").any():
        note += " Some or all are means of yearly eigenvalues."
    return parts.finish(ax, projection, style.shortened(group or "Scenarios", 44), note, len(rows))


@style.styled
def plot_scenario_trends(projection: Projection, ax: Axes | None = None, *, group: str | None = None) -> Axes:
    """Median size in each scenario that stands alone, or in each member of the sweep `group`."""
    rows, paths = _members(projection, group), projection.tables()["scenario_trajectories"]
    if not rows["scenario"].isin(paths["scenario"]).any():
        raise InputError(f'"{group}" halves rates, which gives lambda alone. Use plot_scenarios.')
    ax = style.axes(ax)
    shown, looks = rows[["scenario", "label"]].head(parts.MOST_ROWS), product(DASHES, style.COLOURS)
    for (name, label), (dashes, colour) in zip(shown.to_numpy(), looks, strict=False):
        path = paths[paths["scenario"] == name]
        ax.plot(path["year"], path["median"], dashes, color=colour, label=style.wrapped(label))
        if len(rows) <= 2:
            ax.fill_between(path["year"], path["lower"], path["upper"], color=colour, alpha=0.1, linewidth=0)
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    style.year_axis(ax, "Years from the start")
    ax.set_ylabel("Size relative to the start" if projection.relative else "Population size")
    style.legend(ax)
    note = "Lines: medians." + (" Bands: 95% intervals." if len(rows) <= 2 else "")
    return parts.finish(ax, projection, style.shortened(group or "Scenarios", 44), note, len(rows))


@style.styled
def plot_contributions(
    projection: Projection, ax: Axes | None = None, *, scenario: str | None = None
) -> Axes:
    """Each rate's part in the difference in lambda between a scenario (by default the first) and its base."""
    table = parts.needed(projection, "contributions", "a scenario that changes a rate")
    scenario = scenario or table["scenario"].iloc[0]
    if (rows := table[table["scenario"] == scenario]).empty:
        raise InputError(
            f'"{scenario}" has no contributions. Choose from {listing(table["scenario"].unique(), 20)}.'
        )
    rows, ax = rows.sort_values("contribution", key=abs, ascending=False), style.axes(ax)
    parts.bars(ax, rows["rate"], rows[["contribution", "contribution_lower", "contribution_upper"]])
    ax.set_xlabel("Contribution to the difference in λ")
    heading = f"{style.shortened(scenario, 40)}, against {style.shortened(rows['base'].iloc[0], 40)}"
    spread = (rows["contribution_upper"] - rows["contribution_lower"]).max() > 1e-9
    return parts.finish(
        ax, projection, heading, "Bars and lines: mean and 95% interval." if spread else "", len(rows)
    )


def _members(projection: Projection, group: str | None) -> pd.DataFrame:
    """A sweep's or halving's members, or else the scenarios that stand alone, each labelled."""
    table = parts.needed(projection, "scenarios", "scenarios")
    if group is None:
        rows = table[table["scenario"] == table["group"]]
    elif (rows := table[table["group"] == group]).empty:
        raise InputError(
            f'There is no scenario "{group}". Choose from {listing(table["group"].unique(), 20)}.'
        )
    return rows.assign(label=[name.removeprefix(f"{group}: ") for name in rows["scenario"]])
