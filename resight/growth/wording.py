"""The analyses that a study asked for, in plain words."""

import numpy as np

from projection.analysis import Analysis
from projection.immigration import IMMIGRATION
from resight.growth.options import ProjectionOptions
from resight.growth.questions import Answers
from resight.growth.summaries import probability, size
from resight.growth.tables import risk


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
