"""A fitted survival model."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from estimation.fitting import storage
from estimation.fitting.annual import annual_survival, variation_table
from estimation.fitting.concerns import concerns
from estimation.fitting.rates import NEWCOMERS, rate_draws
from estimation.fitting.result import Result
from estimation.messages import InputError, Notice, plural
from resight.files.folder import write_file
from resight.report.page.text import Block
from resight.results.encounters import Encounters
from resight.results.goodness import Goodness
from resight.results.posterior import RateSource

AVERAGE_USED = Notice(
    "average-used",
    "This fit is the [model] of a run whose projection and contrasts drew on an average of models instead. "
    "To repeat those, take rates from that run's average.nc.",
)
_MOST_P_ROWS = 8
_PHI = "Survival (phi) is per year, and apparent: a bird that leaves for good counts as dead."
_UNITS = {
    "cjs": _PHI,
    "multistate": f"{_PHI} psi is per interval, for a bird that survives it.",
    "over-summering": f"{_PHI} stay is the share of living birds that spend the summer at the site.",
    "reverse": "Seniority is the chance that a bird was present a year before; the rest are newcomers.",
}


class Fit(RateSource):
    """Estimates and joint draws. Survival is apparent and per year; intervals are 95% and equal-tailed."""

    def __init__(self, result: Result, notices: Iterable[tuple[str, str]] = ()) -> None:
        self.engine, self._own_notices = result, tuple(notices)
        self.encounters = Encounters(result.model.encounters)
        self.notices = (
            *self.encounters.notices,
            *result.model.notices,
            *self._own_notices,
            *concerns(result),
        )

    @property
    def method(self) -> str:
        return self.engine.method.method

    @property
    def seed(self) -> int:
        return self.engine.seed

    @property
    def simulated(self) -> bool:
        return self.encounters.simulated

    @property
    def estimates(self) -> pd.DataFrame:
        """A row for each distinct rate, as in estimates.csv. `flag` says why one is not to be trusted."""
        table = self.engine.estimates
        senior = table[table["parameter"] == "seniority"]
        flipped = {
            "estimate": 1 - senior["estimate"],
            "lower": 1 - senior["upper"],
            "upper": 1 - senior["lower"],
        }
        return pd.concat([table, senior.assign(parameter=NEWCOMERS, **flipped)], ignore_index=True)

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
        return Goodness(self.engine) if self.engine.model.structure.kind == "cjs" else None

    @cached_property
    def annual(self) -> pd.DataFrame:
        """Survival over a whole year, the product of its seasons, for each group of birds."""
        return annual_survival(self.engine)

    @cached_property
    def variation(self) -> pd.DataFrame:
        """For each group of birds, the SD of survival between years, free of sampling error."""
        return variation_table(self.engine)

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        draws = rate_draws(self.engine, parameter, where)
        bypassed = [notice for notice in self._own_notices if notice[0] == AVERAGE_USED.code]
        return draws.assign_attrs(notices=[*draws.attrs["notices"], *bypassed])

    @property
    def _yearly_tables(self) -> dict[str, pd.DataFrame]:
        """`annual` and `variation`, where this model has a use for them."""
        model, tables = self.engine.model, {}
        names = set(model.predictor.linears[model.structure.survival].table)
        if {"season", "day"} & names and "phase" not in names:
            tables["annual"] = self.annual
        if (names & set(model.variables.of_time)) - {"season", "day", "period"} and len(self.variation):
            tables["variation"] = self.variation
        return tables

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file's table, by its name without the extension."""
        encounters = self.encounters
        tables = {"estimates": self.estimates, "coefficients": self.coefficients, **self._yearly_tables}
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
            **structure.formulas(),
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
        if path.is_file() and path.stat().st_size and storage.holds(path) != "fit":
            raise InputError(f"{path} exists and is not a fit that resight saved. Choose another name.")
        write_file(path, lambda target: storage.save(self.engine, target, self._own_notices))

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
        return [self.engine.model.describe(), text]

    @property
    def units(self) -> str:
        """A sentence on what the rates mean."""
        return _UNITS[self.engine.model.structure.kind] + " Intervals are 95%."

    def blocks(self) -> list[Block]:
        table = self.estimates
        resighting = table["parameter"] == "p"
        blocks: list[Block] = [*self.encounters.headline(), *self.headline()]
        blocks.append(self.units)
        if "day" in table:
            blocks += ["Survival changes through the year; over a whole year it is:", self.annual]
            table = table[resighting]
        if resighting.sum() <= _MOST_P_ROWS:
            blocks.append(table)
        else:
            low, high = table["estimate"][resighting].agg(["min", "max"])
            blocks += [table[table["parameter"] != "p"]] * ("day" not in table)
            blocks.append(f"Resighting (p) has {resighting.sum():,} rates, from {low:.3f} to {high:.3f}.")
        predictor = self.engine.model.predictor
        if spreads := predictor.parameters - predictor.fixed:
            lead = f"Random effects, as {'correlations and ' * bool(predictor.correlations)}SDs on the logit"
            by_rate = (
                self.engine.model.structure.timing == "dates" and predictor.linears["p"].formula.per_animal
            )
            lead += ", or for id on the log of the rate of sightings:" if by_rate else ":"
            blocks += [lead, self.coefficients.tail(spreads)]
        return blocks


def load(path: str | PathLike[str]) -> Fit:
    """Open a saved fit: a posterior.nc, or the results folder that holds one. Nothing is refitted."""
    path = Path(path)
    return Fit(*storage.load(path / "posterior.nc" if path.is_dir() else path))
