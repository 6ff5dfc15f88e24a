"""What a fit and an average of fits have in common: joint draws of rates, and what follows from them."""

from collections.abc import Mapping
from typing import Any

import xarray as xr

from estimation.rates.contrasts import contrast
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
        result, notices = contrast(self.draws, first, second)
        announce(notices)
        return result
