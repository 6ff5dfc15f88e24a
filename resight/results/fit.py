"""A fitted survival model."""

from collections.abc import Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from estimation.fitting.result import Result
from estimation.goodness.assessment import Assessment
from estimation.goodness.concerns import concerns
from estimation.messages import InputError
from estimation.rates import by_group
from estimation.rates.draws import rate_draws
from estimation.rates.legacy import outdated
from estimation.storage import averages, fits
from resight.files.folder import write_file
from resight.results.encounters import Encounters
from resight.results.goodness import Goodness
from resight.results.rates import RateSource


class Fit(RateSource):
    """Estimates and joint draws. Survival is apparent and per year; intervals are 95% and equal-tailed."""

    topic = "survival.estimates"

    def __init__(self, engine: Result) -> None:
        self.engine, self.encounters = engine, Encounters(engine.model.encounters)
        self.method, self.seed, self.simulated = engine.method.method, engine.seed, self.encounters.simulated

    @cached_property
    def notices(self) -> tuple[tuple[str, str], ...]:  # type: ignore[override]
        result = self.engine
        own = *result.model.notices, *result.notices, *outdated(result), *concerns(result)
        return *self.encounters.notices, *own

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each distinct rate, as in estimates.csv. `flag` says why one is not to be trusted."""
        return self.engine.with_complements()

    @property
    def coefficients(self) -> pd.DataFrame:
        """On the logit: against each factor's first level, and per unit of each covariate."""
        return self.engine.coefficients.copy()

    @property
    def priors(self) -> pd.DataFrame:
        """As `Model.priors`. A prior that was replaced through `Model.pymc` is not shown."""
        return self.engine.model.predictor.priors()

    @property
    def posterior(self) -> xr.Dataset:
        """Draws of the rates and coefficients. After maximum likelihood they follow the likelihood."""
        return self.engine.posterior.copy()

    @cached_property
    def goodness(self) -> Goodness | None:
        """Tests of whether the model fits, with their readings. None unless its kind is "cjs"."""
        return Goodness(Assessment(self.engine)) if self.engine.model.kind.tested else None

    @cached_property
    def annual(self) -> pd.DataFrame:
        """Survival over a whole year, the product of its seasons, for each group of birds."""
        return by_group.annual_survival(self.engine)

    @cached_property
    def variation(self) -> pd.DataFrame:
        """For each group of birds, the SD of survival between years, free of sampling error."""
        return by_group.variation_table(self.engine)

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        draws = rate_draws(self.engine, parameter, where)
        bypassed = [notice for notice in self.engine.notices if notice.code == averages.USED.code]
        return draws.assign_attrs(notices=[*draws.attrs["notices"], *bypassed])

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file's table, by its name without the extension."""
        encounters = self.encounters
        tables = {"estimates": self.estimates, "coefficients": self.coefficients}
        if by_group.by_season(self.engine.model):
            tables["annual"] = self.annual
        if by_group.by_year(self.engine.model) and len(self.variation):
            tables["variation"] = self.variation
        if self.goodness:
            tables["goodness"] = self.goodness.tests
        tables |= {"occasions": encounters.occasions, "m_array": encounters.m_array()}
        return tables | ({"set_aside": encounters.set_aside} if len(encounters.set_aside) else {})

    def summary(self) -> dict[str, Any]:
        """The `fit` entry of summary.json."""
        result, structure = self.engine, self.engine.model.structure
        about = {
            "kind": structure.kind,
            "method": self.method,
            "timing": structure.timing,
            **result.model.formulas,
            "c_hat": result.method.c_hat,
        }
        if structure.timing == "dates" and structure.transients is not None:
            about["transients"] = structure.transients
        if self.method == "bayes":
            about |= {"chains": result.method.chains, "draws": result.method.draws}
        flagged = result.estimates["flag"].value_counts().drop(["", "fixed"], errors="ignore")
        return about | result.statistics | {"flagged": {flag: int(n) for flag, n in flagged.items()}}

    def save(self, path: str | PathLike[str]) -> None:
        """Write a netCDF file that `resight.load` and ArviZ open. It holds the encounters too.

        It replaces an earlier saved fit, but no other file.
        """
        path = Path(path)
        if path.is_file() and path.stat().st_size and fits.holds(path) != "fit":
            raise InputError(f"{path} exists and is not a fit that resight saved. Choose another name.")
        write_file(path, lambda target: fits.save(self.engine, target))

    @property
    def units(self) -> str:
        """A sentence on what the rates mean."""
        return " ".join(
            [
                *(each.meaning for each in self.engine.model.kind.parameters if each.meaning),
                "Intervals are 95%.",
            ]
        )
