"""A fitted survival model."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from estimation.fitting import storage
from estimation.fitting.concerns import concerns
from estimation.fitting.rates import rate_draws
from estimation.fitting.result import Result
from estimation.messages import plural
from resight.notices import announce
from resight.output.display import Block, Displayed
from resight.output.folder import write_file
from resight.survival.data import Encounters

_MOST_P_ROWS = 8


class Fit(Displayed):
    """Estimates and joint draws. Survival is apparent and per year; intervals are 95% and equal-tailed."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self.encounters = Encounters(result.model.encounters)
        self.notices = (*self.encounters.notices, *result.model.notices, *concerns(result))

    @property
    def method(self) -> str:
        return self._result.method.method

    @property
    def seed(self) -> int:
        return self._result.seed

    @property
    def simulated(self) -> bool:
        return self.encounters.simulated

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each distinct rate, as in estimates.csv. `flag` says why one is not to be trusted."""
        return self._result.estimates.copy()

    @property
    def coefficients(self) -> pd.DataFrame:
        """On the logit: against each factor's first level, and per unit of each covariate."""
        return self._result.coefficients.copy()

    @property
    def priors(self) -> pd.DataFrame:
        """As `Model.priors`. A prior that was replaced through `Model.pymc` is not shown."""
        return self._result.model.predictor.priors()

    @property
    def posterior(self) -> xr.Dataset:
        """Draws of the rates and coefficients. After maximum likelihood they are a normal approximation."""
        return self._result.posterior.copy()

    def rate(self, parameter: str = "phi", /, **where: Any) -> xr.DataArray:
        """Joint draws of survival over the season named, or else over a year, for `resight.project`.

        `fit.rate("phi", season="winter", sex="F")` is a study's `{ from = "phi", season = "winter", sex = "F" }`.
        tsm is "later" unless given. With `time` or `year` in the formula, the draws have a dimension `year`,
        whose spread is free of sampling error; `variation="total"` gives each year's own posterior instead.
        """
        draws = self.draws(parameter, where)
        announce(draws.attrs["notices"])
        return draws

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        """As `rate`, with its warnings left in `attrs["notices"]`."""
        return rate_draws(self._result, parameter, where)

    def summary(self) -> dict[str, Any]:
        """The `fit` entry of summary.json."""
        result, structure = self._result, self._result.model.structure
        about = {
            "kind": structure.kind,
            "method": self.method,
            **structure.formulas(),
            "c_hat": result.method.c_hat,
        }
        if self.method == "bayes":
            about |= {"chains": result.method.chains, "draws": result.method.draws}
        flagged = result.estimates["flag"].value_counts().drop("", errors="ignore")
        return about | result.statistics | {"flagged": {flag: int(n) for flag, n in flagged.items()}}

    def save(self, path: str | PathLike[str]) -> None:
        """Write a netCDF file that `resight.load` and ArviZ open. It holds the encounters too."""
        write_file(Path(path), lambda target: storage.save(self._result, target))

    def headline(self) -> list[str]:
        figures = self.summary()
        count = plural(figures["parameters"], "estimable parameter")
        if self.method == "ml":
            name, key = ("QAICc", "qaicc") if figures["c_hat"] > 1 else ("AICc", "aicc")
            score = "undefined (too few releases)" if figures[key] is None else f"{figures[key]:.3f}"
            text = f"Maximum likelihood, {count}: -2logL {figures['neg2loglik']:.3f}, {name} {score}."
        else:
            text = (
                f"Bayesian, {count}: largest R-hat {figures['max_rhat']:.3f}, smallest bulk ESS "
                f"{figures['min_ess_bulk']:,.0f}, {plural(figures['divergences'], 'divergence')}."
            )
        return [self._result.model.describe(), text]

    def blocks(self) -> list[Block]:
        table = self._result.estimates
        resighting = table["parameter"] == "p"
        blocks: list[Block] = [*self.encounters.headline(), *self.headline()]
        blocks.append("Apparent survival (phi) is per year. Intervals are 95%.")
        if resighting.sum() <= _MOST_P_ROWS:
            return [*blocks, table]
        low, high = table["estimate"][resighting].agg(["min", "max"])
        return [
            *blocks,
            table[~resighting],
            f"Resighting (p) has {resighting.sum():,} rates, from {low:.3f} to {high:.3f}.",
        ]


def load(path: str | PathLike[str]) -> Fit:
    """Open a saved fit: a posterior.nc, or the results folder that holds one. Nothing is refitted."""
    path = Path(path)
    return Fit(storage.load(path / "posterior.nc" if path.is_dir() else path))
