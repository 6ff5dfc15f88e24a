"""What a fit and an average of fits have in common: joint draws of rates, and what follows from them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from estimation.fitting.result import SUMMARY, summarise
from estimation.fitting.selection import VARIATION, describe
from resight.notices import announce
from resight.results.shown import Shown


class RateSource(Shown):
    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        """As `rate`, with its warnings left in `attrs["notices"]`."""
        raise NotImplementedError

    def rate(self, parameter: str = "phi", /, **where: Any) -> xr.DataArray:
        """Joint draws of survival over the season or window named, or else over a year, for `resight.project`.

        `fit.rate("phi", season="winter", sex="F")` is a study's `{ from = "phi", season = "winter", sex = "F" }`.
        tsm is "later" unless given. With `time` or `year` in the formula, the draws have a dimension `year`,
        whose spread is free of sampling error; `variation="total"` gives each year's own posterior instead.
        """
        draws = self.draws(parameter, where)
        announce(draws.attrs["notices"])
        return draws

    def contrast(self, first: Mapping[str, Any], second: Mapping[str, Any]) -> dict[str, Any]:
        """The first rate less the second, both per year, and `p_lower`, the probability that it is the lower.

        Each is named as for `rate`, with "from" if it is not phi. A rate that varies by year is averaged.
        """
        result, notices = contrast(self, first, second)
        announce(notices)
        return result


def contrast(source: Any, *sides: Mapping[str, Any]) -> tuple[dict[str, Any], list[tuple[str, str]]]:
    values, notices = [], []
    for side in sides:
        where = {key: value for key, value in side.items() if key != "from"}
        draws = source.draws(side.get("from", "phi"), {VARIATION: "total"} | where)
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
    values = 1 - (1 - values) ** power if draws.attrs["parameter"] == "newcomers" else values**power
    return values.reshape(draws.shape[0] * draws.shape[1], -1).mean(axis=1)
