"""The result of a projection: its draws, summary and tables."""

from dataclasses import dataclass
from typing import Any

import pandas as pd
import xarray as xr

from estimation.messages import Notice
from projection.plans.outcome import Tuning
from projection.result import Result
from resight.results.shown import Shown


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Shown):
    """Lambda, sensitivities and projected numbers for every draw. Intervals are 95% and equal-tailed."""

    topic = "growth.headline"

    engine: Result
    notices: tuple[Notice, ...]
    checksums: dict[str, str]

    @property
    def draws(self) -> xr.Dataset:
        """Every draw of the rates, lambda, its derivatives and the total population, as in projection.nc."""
        return self.engine.draws

    @property
    def lambda_(self) -> xr.DataArray:
        """For each draw, the dominant eigenvalue of the mean matrix, unless `lambda_definition` is set."""
        return self.draws["lambda"]

    @property
    def scenarios(self) -> xr.DataArray | None:
        """Lambda for each draw and `scenario`. Draws are shared, so differences can be taken draw by draw."""
        return self.draws.get("lambda_scenario")

    @property
    def lambda_stochastic(self) -> xr.DataArray | None:
        """For each draw, the long-run growth rate; None if nothing varies between years."""
        return self.draws.get("lambda_stochastic")

    @property
    def p_decline(self) -> float | None:
        """P(lambda < 1); None for a tuned run, whose lambda is an assumption."""
        return self.engine.p_decline

    @property
    def uncertain(self) -> bool:
        """Whether any rate was given with uncertainty."""
        return self.engine.uncertain

    @property
    def caveat(self) -> str:
        """The sentence that goes wherever lambda is shown."""
        return self.engine.caveat

    @property
    def seed(self) -> int:
        return self.engine.baseline.seed

    @property
    def tuning(self) -> Tuning | None:
        return self.engine.baseline.tuning

    @property
    def relative(self) -> bool:
        """Whether sizes are multiples of the starting size."""
        return self.engine.relative

    @property
    def fitted(self) -> bool:
        """Whether a survival came from a fit."""
        return self.engine.fitted

    @property
    def simulated(self) -> bool:
        return self.engine.simulated

    def summary(self) -> dict[str, Any]:
        """The entries `lambda`, `lambda_stochastic` (if anything varies between years) and `projection`."""
        return self.engine.summary()

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file's table, by its name without the extension."""
        return {name: table.copy() for name, table in self.engine.tables.items()}
