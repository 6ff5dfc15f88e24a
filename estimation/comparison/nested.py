"""Likelihood-ratio tests."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import gammaincc

from estimation.comparison.averaging import finest
from estimation.fitting.result import Result
from estimation.messages import InputError


def likelihood_ratio(simple: Result, general: Result) -> dict[str, Any]:
    if simple.method.method != "ml":
        raise InputError('a likelihood-ratio test needs maximum likelihood. Set method = "ml".')
    df = general.statistics["parameters"] - simple.statistics["parameters"]
    if df <= 0 or not _nested(simple, general):
        raise InputError(
            "the first model is not a special case of the second. Give the simpler first, or use AICc."
        )
    statistic = (
        max(simple.statistics["neg2loglik"] - general.statistics["neg2loglik"], 0) / simple.method.c_hat
    )
    return {"statistic": statistic, "df": df, "p_value": float(gammaincc(df / 2, statistic / 2))}


def _nested(simple: Result, general: Result) -> bool:
    """Whether the general model's design spans the simple one's, over every cell that either tells apart."""
    if simple.model.structure.fixed != general.model.structure.fixed:
        return False
    small, large = simple.model.predictor, general.model.predictor
    for name, group in small.groups:
        if not any(name == other and wider.term.includes(group.term) for other, wider in large.groups):
            return False
    for parameter, linear in finest([simple, general]).linears.items():
        table: pd.DataFrame = linear.table
        ours, theirs = (each.linears[parameter].rows(table).toarray() for each in (small, large))
        if ours.size and np.abs(ours - theirs @ np.linalg.lstsq(theirs, ours)[0]).max() > 1e-6:
            return False
    return True
