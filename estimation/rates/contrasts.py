"""The difference between two rates, draw by draw."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from estimation.fitting.result import SUMMARY, summarise
from estimation.rates.requests import VARIATION, describe

Draws = Callable[[str, Mapping[str, Any]], xr.DataArray]


def request_of(side: Mapping[str, Any]) -> tuple[str, dict[str, Any]]:
    """The parameter that one side of a contrast names, and the rest of it."""
    return side.get("from", "phi"), {key: value for key, value in side.items() if key != "from"}


def contrast(source: Draws, *sides: Mapping[str, Any]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    values, notices = [], []
    for side in sides:
        parameter, where = request_of(side)
        draws = source(parameter, {VARIATION: "total"} | where)
        notices += draws.attrs["notices"]
        values.append(per_year(draws))
    difference = values[0] - values[1]
    result = {"first": describe(sides[0]), "second": describe(sides[1])}
    result |= {"first_estimate": values[0].mean(), "second_estimate": values[1].mean()}
    result |= dict(zip(["difference", *SUMMARY[1:]], summarise(difference[None])[0], strict=True))
    # Models that tie the two cells make them equal in some draws, and those are neither lower nor higher.
    result |= {"p_lower": np.mean(difference < -1e-9), "p_higher": np.mean(difference > 1e-9)}
    return {key: value if isinstance(value, str) else float(value) for key, value in result.items()}, notices


def per_year(draws: xr.DataArray) -> np.ndarray:
    """Draws of a rate, flat, as a rate per year and averaged over any years."""
    values, power = draws.to_numpy(), 1 / (draws.attrs.get("years") or 1)
    values = 1 - (1 - values) ** power if draws.attrs.get("complement") else values**power
    return values.reshape(draws.shape[0] * draws.shape[1], -1).mean(axis=1)
