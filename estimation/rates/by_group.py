"""Tables by group of birds: annual survival as the product of the seasons, and its variation between years."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from estimation.fitting.result import SUMMARY, Result, summarise
from estimation.messages import InputError
from estimation.model.model import Model
from estimation.rates.draws import rate_draws
from estimation.rates.requests import OBSERVED, VARIATION
from estimation.rates.year_sd import process_sd

_MOST_GROUPS = 100


def groups_of(result: Result) -> Iterator[tuple[dict[str, Any], dict[str, str]]]:
    """Each group of birds whose survival can differ, and what else a request for its yearly rate must say."""
    linear, timed = result.model.survival, result.model.variables.of_time
    names = [name for name in linear.table if name not in ("season", "day", "time", "year")]
    observed = {name: OBSERVED for name in names if name in timed and name != "period"}
    factors = [name for name in names if name in linear.factors and name not in observed]
    held = {name: float(linear.table[name].median()) for name in names if name not in (*factors, *observed)}
    groups = linear.table[factors].drop_duplicates() if factors else pd.DataFrame(index=[0])
    for group in groups.head(_MOST_GROUPS).to_dict("index").values():
        yield group | held, observed


def by_season(model: Model) -> bool:
    """Whether every bird's year is the same product of its seasons, so that annual survival has a use."""
    names = model.survival.table
    return bool({"season", "day"} & set(names)) and not model.variables.phases(names)


def by_year(model: Model) -> bool:
    return bool(set(model.variables.yearly(model.survival.table)) - {"period"})


def variation_table(result: Result) -> pd.DataFrame:
    """A row for each group whose survival varies between years."""
    rows = []
    for group, observed in groups_of(result):
        with suppress(InputError):
            rows.append(group | process_sd(result, group | observed))
    return pd.DataFrame(rows)


def annual_survival(result: Result) -> pd.DataFrame:
    """A row for each group of birds, and for each year if survival varies by year. Covariates are at their medians.

    A year that the study does not cover, or in which survival is not estimable, has no row.
    """
    rows = []
    for group, observed in groups_of(result):
        try:
            draws = rate_draws(result, result.model.survival.name, group | observed | {VARIATION: "total"})
        except InputError:
            continue
        years = [
            {"year": year} for year in np.atleast_1d(draws.coords.get("year", draws.attrs.get("year", [])))
        ] or [{}]
        values = summarise(draws.to_numpy().reshape(-1, len(years)).T)
        rows += [
            group | year | dict(zip(SUMMARY, row, strict=True))
            for year, row in zip(years, values, strict=True)
        ]
    return pd.DataFrame(rows) if rows else pd.DataFrame(columns=SUMMARY)
