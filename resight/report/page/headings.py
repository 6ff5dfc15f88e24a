"""Tables as the report shows them: headings in words, and each interval in one column."""

import pandas as pd

from resight.report.page.text import cell

_WORDS = {
    "aicc": "AICc",
    "at_means": "At the means",
    "common_aicc": "AICc, common data",
    "delta": "Δ",
    "delta_se": "SE of Δ",
    "df": "df",
    "elpd_loo": "ELPD (LOO)",
    "elpd_se": "SE of ELPD",
    "first_estimate": "First estimate",
    "second_estimate": "Second estimate",
    "read as": "Read as",
    "high_k": "Birds with high Pareto k",
    "lambda": "λ",
    "lambda_with_immigration": "λ with immigration",
    "neg2loglik": "-2 log L",
    "new": "Newly marked",
    "p_decline": "P(decline)",
    "p_halved": "P(halved)",
    "p_loo": "Effective parameters",
    "p_lower": "P(difference < 0)",
    "p_smaller": "P(smaller)",
    "p_solved": "P(solvable)",
    "p_value": "P-value",
    "percent_mean": "Mean change (%)",
    "percent_median": "Median change (%)",
    "qaicc": "QAICc",
    "sd": "SD",
    "sd_if_known": "SD of λ if known",
    "tsm": "Time since marking",
}
# Any other heading is a name from the user's file, or a parameter, and stays as it was written.
_PLAIN = """base boundary contrast contribution converged definition derived detections difference effect
elasticity estimate evidence_ratio fieldwork file first_day flag from general last_day matrix mean meaning
measure median missing model models note observed occasion parameter parameters period prior rate rates reading
reason records released reproductive_value scenario season season_start seen sensitivity share signed_halving
simple source stable_share stage statistic target term test time to tuned tuned_rate tuned_value value values
weight year yearly_elasticity years years_covered years_to_next age column phase first second
covers formula in_matrix life_expectancy quantity"""
_HEADINGS = {name: name.replace("_", " ").capitalize() for name in _PLAIN.split()} | _WORDS
_CHANCES = ("p_decline", "p_halved", "p_lower", "p_smaller", "p_solved", "p_value")


def _chance(p: float) -> str:
    return "<\xa00.001" if p < 0.001 else ">\xa00.999" if p > 0.999 else cell(p)


def _interval(low: float, high: float) -> str:
    return "" if pd.isna(low) or low == high else f"{cell(low)}\xa0to\xa0{cell(high)}"


def readable(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reset_index() if table.index.name else table.copy()
    # What is left of rounding error would otherwise be printed, as 2e-17.
    table, headings = table.round(dict.fromkeys(table.select_dtypes(float), 10)), dict(_HEADINGS)
    for name in map(str, list(table)):
        stem = name.removesuffix("lower")
        if name.endswith("lower") and f"{stem}upper" in table and table[name].dtype.kind == "f":
            spans = list(map(_interval, table.pop(name), table[f"{stem}upper"]))
            place = list(table).index(stem[:-1] if stem[:-1] in table else f"{stem}upper") + 1
            table.insert(place, name, spans)
            del table[f"{stem}upper"]
            headings[name] = "95% interval"
        elif name in _CHANCES and table[name].dtype.kind == "f":
            table[name] = table[name].map(_chance)
    return table.rename(columns=headings)
