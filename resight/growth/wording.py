"""The analyses that a study asked for, in plain words."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from projection.analysis import Analysis
from projection.immigration import IMMIGRATION
from resight.growth.options import ProjectionOptions
from resight.growth.questions import Answers
from resight.growth.summaries import probability, size
from resight.growth.tables import risk

# What the report says above each table, in the order shown. Tables with a row a year are left to the figures.
LEADS = {
    "rates": "The rates that went in:",
    "sensitivity": "How lambda responds:",
    "uncertainty": "What to measure next. The share of lambda's variance that knowing each group would remove:",
    "stages": "The stable structure, and reproductive value relative to the average animal:",
    "demography": "Other measures of the mean matrix:",
    "entries": "How lambda responds to each matrix entry:",
    "horizons": "Change in size, in percent:",
    "halving": "Years until the population has halved (empty if beyond the projection):",
    "solutions": "The values that give a target lambda:",
    "scenarios": "Scenarios, each with its difference in lambda from its base:",
    "scenario_horizons": "Change in size under each scenario, in percent:",
    "contributions": "What each rate contributes to a scenario's difference in lambda:",
    "scenario_sensitivity": "How lambda responds in a scenario:",
    "scenario_entries": "How lambda responds to each matrix entry in a scenario:",
    "hindcast": "The hindcast beside the counts:",
}


def findings(analysis: Analysis, options: ProjectionOptions, answers: Answers) -> list[str]:
    lines = []
    for row in risk(analysis.sizes, options.thresholds):
        if row["year"] == options.years:
            unit = " times its starting size" if options.initial is None else ""
            fall = f"below {size(row['threshold'])}{unit} within {options.years} years"
            if np.ptp(analysis.sizes, axis=0).any():
                lines.append(f"The probability that it falls {fall} is {probability(row['probability'])}.")
            else:
                lines.append(f"It {'falls' if row['probability'] else 'does not fall'} {fall}.")
    for row in answers.tables["solutions"].to_dict("records") if options.solve else ():
        if np.isfinite(row["at_means"]):
            meaning = f" ({row['meaning']})" if row["meaning"] else ""
            where = "" if row["scenario"] == "baseline" else f' in the scenario "{row["scenario"]}"'
            if analysis.immigration and row["rate"] != IMMIGRATION:
                where += ", without immigration,"
            text = f"Growth of {row['target']:g}{where} needs {row['rate']} = {row['at_means']:.4g}{meaning}"
            if row["lower"] < row["upper"]:
                among = "" if row["p_solved"] == 1 else " among the draws that have a solution"
                text += f" at the other rates' means; 95% interval {row['lower']:.3g} to {row['upper']:.3g}{among}"
            lines.append(text + ".")
    return lines


def report_tables(tables: Mapping[str, pd.DataFrame]) -> Iterator[str | pd.DataFrame]:
    """Each table that the report shows, after its lead."""
    for name, lead in LEADS.items():
        if name in tables:
            wide = ["group", "lambda_min", "lambda_max"] if name == "scenarios" else []
            yield lead
            yield tables[name].drop(columns=wide)
