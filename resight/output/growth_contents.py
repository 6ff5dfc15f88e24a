"""What the report says about a projection."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from resight.report.page.sections import Section
from resight.report.page.text import Block

if TYPE_CHECKING:
    from resight.growth import Projection

# For each section, the stems of its figures and the lead of each table. A row a year is left to the figures.
_PARTS = {
    "The life cycle and its growth rate": (
        ("life_cycle", "lambda", "lambda_by_year"),
        {
            "matrix": "The yearly matrix, entry by entry:",
            "rates": "The rates that went in:",
            "derived": "The quantities that are worked out from them:",
            "stages": "The stable structure, and reproductive value relative to the average animal. Any life "
            "expectancy is the number of yearly censuses at which an animal is alive, this one included:",
            "demography": "Other measures of the mean matrix:",
        },
    ),
    "Elasticities": (
        ("elasticity", "uncertainty"),
        {
            "sensitivity": "Sensitivity is the change in lambda for each unit of a rate. Elasticity is the "
            "percentage change for a 1% rise:",
            "uncertainty": "The share of lambda's variance that knowing each rate, or group of correlated "
            "rates, would remove. The interval is simulation error:",
            "entries": "How lambda responds to each matrix entry:",
        },
    ),
    "Scenarios": (
        ("scenarios", "contributions"),
        {
            "scenarios": "Lambda in each scenario, and its difference from the scenario's base:",
            "scenario_details": "More about each scenario that was projected:",
            "solutions": "The values that give a target lambda:",
            "scenario_horizons": "Change in size under each scenario:",
            "contributions": "What each rate contributes to a scenario's difference in lambda:",
            "scenario_sensitivity": "How lambda responds in a scenario:",
            "scenario_entries": "How lambda responds to each matrix entry in a scenario:",
        },
    ),
    "The projected trend": (
        ("trend", "risk", "hindcast"),
        {
            "horizons": "Change from the starting size:",
            "halving": "The time until the population has halved:",
            "hindcast": "The hindcast beside the counts:",
        },
    ),
}
_SCENARIO = """scenario base lambda lambda_lower lambda_upper p_decline
difference difference_lower difference_upper p_lower"""


def _halving(table: pd.DataFrame, prefix: str) -> pd.DataFrame:
    """In words, because a quantile beyond the last year has no number, and a blank would hide that."""
    names = [prefix + name for name in ("median", "lower", "upper")]
    told = []
    for last, *quantiles in table[["years", *names]].to_numpy():
        median, lower, upper = (f"over {last:.0f}" if pd.isna(x) else f"{x:.0f}" for x in quantiles)
        told.append(median if lower == upper else f"{median} ({lower} to {upper})")
    table = table.drop(columns=names).astype({"years": int}).rename(columns={"years": "Years projected"})
    table.insert(list(table).index("p_halved") + 1, "Years to halve: median (95% interval)", told)
    return table


def _tables(projection: "Projection") -> dict[str, pd.DataFrame]:
    life, tables = projection._analysis.life, projection.tables()
    if not life.seasonal:
        cells = [(life.stages[j], life.stages[i], entry.text) for i, j, entry in life.cells()]
        tables["matrix"] = pd.DataFrame(cells, columns=["from", "to", "Formula"])
    for name in {"rates", "derived"} & set(tables):
        tables[name] = tables[name].drop(columns="median")
    if "halving" in tables:
        tables["halving"] = _halving(tables["halving"], "")
    if (table := tables.get("scenarios")) is not None:
        main = [name for name in _SCENARIO.split() if name in table]
        # A lambda that was assumed, or defined otherwise, must be marked where it is shown.
        main += ["tuned"] * bool(table["tuned"].any())
        main += ["definition"] * bool((table["definition"] != "mean-matrix").any())
        unshown = {*main[1:], "tuned", "definition", "group", "lambda_min", "lambda_max", "lambda_median"}
        tables["scenarios"] = table[main]
        details = table.drop(columns=list(unshown))
        tables["scenario_details"] = _halving(details[details["years"].notna()], "halving_")
    return tables


def growth_sections(projection: "Projection") -> list[Section]:
    from resight.figures.growth import growth_figures
    from resight.figures.life_cycle import plot_life_cycle

    figures, tables, sections = growth_figures(projection), _tables(projection), []
    caption = "The stages, and what passes between them in a year."
    figures["life_cycle"] = caption, partial(plot_life_cycle, projection)
    for title, (stems, leads) in _PARTS.items():
        own = {stem: figures[stem] for kind in stems for stem in figures if stem.split("-")[0] == kind}
        blocks: list[Block] = []
        for name, lead in leads.items():
            if len(tables.get(name, ())):
                blocks += [lead, tables[name]]
        if own or blocks:
            sections.append(Section(title, [] if own else [projection.caveat], own, blocks))
    return sections
