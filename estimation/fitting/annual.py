"""Annual survival as the product of the seasons."""

import numpy as np
import pandas as pd

from estimation.fitting.rates import rate_draws
from estimation.fitting.result import SUMMARY, Result, summarise
from estimation.fitting.selection import OBSERVED, VARIATION
from estimation.messages import InputError

_MOST_GROUPS = 100
_WITHIN_YEAR = ("season", "day", "phase")


def annual_survival(result: Result) -> pd.DataFrame:
    """A row for each group of birds, and for each year if survival varies by year. Covariates are at their medians.

    A year that the study does not cover, or in which survival is not estimable, has no row.
    """
    linear, timed = result.model.predictor.linears["phi"], result.model.variables.of_time
    names = [name for name in linear.table if name not in (*_WITHIN_YEAR, "time", "year")]
    observed = {name: OBSERVED for name in names if name in timed and name != "period"}
    factors = [name for name in names if name in linear.factors and name not in observed]
    held = {name: float(linear.table[name].median()) for name in names if name not in (*factors, *observed)}
    groups = linear.table[factors].drop_duplicates() if factors else pd.DataFrame(index=[0])
    rows = []
    for group in groups.head(_MOST_GROUPS).to_dict("index").values():
        try:
            draws = rate_draws(result, "phi", group | held | observed | {VARIATION: "total"})
        except InputError:
            continue
        years = [
            {"year": year} for year in np.atleast_1d(draws.coords.get("year", draws.attrs.get("year", [])))
        ] or [{}]
        values = summarise(draws.to_numpy().reshape(-1, len(years)).T)
        rows += [
            group | held | year | dict(zip(SUMMARY, row, strict=True))
            for year, row in zip(years, values, strict=True)
        ]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=SUMMARY)
