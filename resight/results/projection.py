"""The result of a projection: its draws, summary and tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.messages import Notice
from projection.analyses.summaries import describe, p_decline
from projection.catalogue import DESCRIPTIONS, KEPT_EMPTY
from projection.definitions import definition, stochastic_definition
from projection.plans.outcome import Outcome, Tuning
from projection.rates.supplied import Coords
from resight.results.shown import Shown


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Shown):
    """Lambda, sensitivities and projected numbers for every draw. Intervals are 95% and equal-tailed."""

    topic = "growth.contents"

    engine: Outcome
    """The baseline: what follows from the study's own rates."""
    answers: Mapping[str, pd.DataFrame]
    """The tables that were made during the run."""
    notices: tuple[Notice, ...]
    checksums: dict[str, str]
    caveat: str
    """The sentence that goes wherever lambda is shown."""
    fitted: bool
    """Whether a survival came from a fit."""
    simulated: bool
    _scenarios: Mapping[str, np.ndarray]
    _coords: Coords

    @cached_property
    def draws(self) -> xr.Dataset:
        """Every draw of the rates, lambda, its derivatives and the total population, as in projection.nc."""
        baseline, rates = self.engine, self.engine.rates
        shape = tuple(len(labels) for labels in self._coords.values())

        def folded(values: np.ndarray, extra: str = "", **attrs: str) -> xr.Variable:
            dims = (*self._coords, extra)[: values.ndim + 1]
            return xr.Variable(dims, values.reshape(shape + values.shape[1:]).copy(), attrs)

        data = {name: folded(r.fitted, "fitted_year", source=r.source) for name, r in rates.by_name.items()}
        for name, node in baseline.life.reported.items():
            data[name] = folded(baseline.derived[name], formula=node.text)
        coords: dict[str, Any] = {**self._coords, "year": np.arange(baseline.sizes.shape[1])}
        data["lambda"] = folded(baseline.growth, definition=definition(baseline), caveat=self.caveat)
        if baseline.stochastic:
            data["lambda_stochastic"] = folded(
                baseline.stochastic.value, definition=stochastic_definition(baseline), caveat=self.caveat
            )
        data["population"] = folded(baseline.sizes, "year", scale="relative" if self.relative else "animals")
        coords["stage"] = list(baseline.life.stages)
        data["stable_structure"] = folded(baseline.root.structure, "stage")
        data["reproductive_value"] = folded(baseline.root.reproductive_value, "stage")
        if baseline.with_immigration is not None:
            data["lambda_with_immigration"] = folded(baseline.with_immigration)
        if growth := self._scenarios:
            coords["scenario"] = list(growth)
            data["lambda_scenario"] = folded(np.array(list(growth.values())).T, "scenario")
        if baseline.responses:
            coords["rate"] = list(baseline.responses)
            both = np.array(list(baseline.responses.values()))
            data |= {"sensitivity": folded(both[:, 0].T, "rate"), "elasticity": folded(both[:, 1].T, "rate")}
        if rates.years:
            coords["fitted_year"] = list(rates.years)
        # netCDF has no booleans, and a seed may not fit its integers.
        attrs = {"seed": str(self.seed), "simulated": int(self.simulated), "tuned": int(bool(self.tuning))}
        return xr.Dataset(data, coords, attrs)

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
        return None if self.tuning else p_decline(self.engine.growth)

    @property
    def uncertain(self) -> bool:
        """Whether any rate was given with uncertainty."""
        return self.engine.matrix_rates.uncertain or bool(np.ptp(self.engine.growth) > 1e-12)

    @property
    def seed(self) -> int:
        return self.engine.seed

    @property
    def tuning(self) -> Tuning | None:
        return self.engine.tuning

    @property
    def relative(self) -> bool:
        """Whether sizes are multiples of the starting size."""
        return self.engine.options.initial is None

    def summary(self) -> dict[str, Any]:
        """The entries `lambda`, `lambda_stochastic` (if anything varies between years) and `projection`."""
        baseline, life, rates = self.engine, self.engine.life, self.engine.rates
        result = {"lambda": self._growth(baseline.growth, definition(baseline))}
        if baseline.stochastic:
            entry = self._growth(baseline.stochastic.value, stochastic_definition(baseline))
            result["lambda_stochastic"] = entry | {"simulation_error": baseline.stochastic.error}
        if baseline.with_immigration is not None:
            text = "For each draw, the dominant eigenvalue of the mean matrix with immigrants in it."
            entry = self._growth(baseline.with_immigration, text)
            result["lambda_with_immigration"] = entry | {
                "caveat": "It assumes that immigrants keep their share."
            }
        result["projection"] = {
            "life_cycle": life.name,
            "stages": list(life.stages),
            "matrix": [[entry.text for entry in row] for row in life.entries],
            "census": life.census,
            "draws": baseline.rates.draws,
            "years": baseline.plan.years,
            "fitted_years": list(baseline.rates.years),
            "future_years": "process" if rates.processes else "resampled" if rates.years else None,
            "lambda_stages": life.lambda_stages,
            "derived": {
                name: None if np.isnan(values).any() else describe(values)
                for name, values in baseline.derived.items()
            },
            "relative": self.relative,
            "final_size": describe(baseline.sizes[:, -1]),
            "tuning": baseline.tuning._asdict() if baseline.tuning else None,
            "immigration": baseline.plan.immigration.form if baseline.plan.immigration else None,
            "demographic": baseline.options.demographic,
            "seed": baseline.seed,
        }
        return result

    def _growth(self, values: np.ndarray, text: str) -> dict[str, Any]:
        tuned = bool(self.engine.tuning)
        decline = {} if tuned else {"p_decline": p_decline(values)}
        flags = {"tuned": tuned, "simulated": self.simulated, "caveat": self.caveat}
        return {**describe(values), **decline, "definition": text, **flags}

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file's table, by its name without the extension."""
        return {name: table.copy() for name, table in self._tables.items()}

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: table(self.engine) for name, table in DESCRIPTIONS.items()} | dict(self.answers)
        return {name: table for name, table in tables.items() if len(table) or name in KEPT_EMPTY}
