"""A study's rates and the analyses that it asked for, in plain words."""

import numpy as np

from projection.analysis import Analysis
from projection.immigration import IMMIGRATION
from projection.rates import Rates
from resight.growth.options import ProjectionOptions
from resight.growth.questions import Answers
from resight.growth.summaries import describe, probability, size
from resight.growth.tables import risk

MOST_DERIVED = 20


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


def coverage(rates: Rates) -> list[str]:
    return [f"{name} covers {rate.covers}." for name, rate in rates.by_name.items() if rate.covers]


def about_rates(analysis: Analysis) -> list[str]:
    """The derived quantities, and the time that each fitted rate covers."""
    parts = []
    for name, values in list(analysis.derived.items())[:MOST_DERIVED]:
        found = describe(values)
        text = "undefined in some or all draws" if np.isnan(found["mean"]) else _number(found["mean"])
        if found["lower"] < found["upper"]:
            text += f" (95% interval {_number(found['lower'])} to {_number(found['upper'])})"
        parts.append(f"{name} is {text}")
    if (more := len(analysis.derived) - len(parts)) > 0:
        parts.append(f"{more} more are in the table derived")
    return [f"Derived from the rates: {'; '.join(parts)}."] * bool(parts) + coverage(analysis.rates)


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"
