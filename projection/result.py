"""What a run found: its draws, its summary and its tables."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from projection.analyses.summaries import describe, p_decline
from projection.catalogue import DESCRIPTIONS, KEPT_EMPTY
from projection.definitions import definition, stochastic_definition
from projection.messages import Note
from projection.plans.outcome import Outcome
from projection.rates.supplied import Coords


@dataclass(frozen=True, eq=False)
class Result:
    """`scenarios` has each one's lambda, and `answers` the tables that were made during the run.

    `fitted` says that a survival came from a fit, and `simulated` that some draws rest on simulated data.
    `immigrants` arrive in at least one scenario.
    """

    baseline: Outcome
    scenarios: Mapping[str, np.ndarray]
    answers: Mapping[str, pd.DataFrame]
    coords: Coords
    notes: tuple[Note, ...]
    fitted: bool
    simulated: bool
    immigrants: bool

    @property
    def relative(self) -> bool:
        return self.baseline.options.initial is None

    @property
    def p_decline(self) -> float | None:
        return None if self.baseline.tuning else p_decline(self.baseline.growth)

    @property
    def uncertain(self) -> bool:
        return self.baseline.matrix_rates.uncertain or bool(np.ptp(self.baseline.growth) > 1e-12)

    @property
    def caveat(self) -> str:
        left_out = (
            "left out" + " of lambda, but projected numbers include any that is given" * self.immigrants
        )
        if self.fitted:
            return (
                "Lambda rests on apparent survival: permanent emigration counts as death, "
                f"and immigration is {left_out}."
            )
        return (
            "Lambda rests on the rates given. Survival from marked birds is apparent survival: "
            f"permanent emigration counts as death. Immigration is {left_out}."
        )

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: table(self.baseline) for name, table in DESCRIPTIONS.items()} | dict(self.answers)
        return {name: table for name, table in tables.items() if len(table) or name in KEPT_EMPTY}

    @cached_property
    def draws(self) -> xr.Dataset:
        baseline, rates = self.baseline, self.baseline.rates
        shape = tuple(len(labels) for labels in self.coords.values())

        def folded(values: np.ndarray, extra: str = "", **attrs: str) -> xr.Variable:
            dims = (*self.coords, extra)[: values.ndim + 1]
            return xr.Variable(dims, values.reshape(shape + values.shape[1:]).copy(), attrs)

        data = {name: folded(r.fitted, "fitted_year", source=r.source) for name, r in rates.by_name.items()}
        for name, node in baseline.life.reported.items():
            data[name] = folded(baseline.derived[name], formula=node.text)
        coords: dict[str, Any] = {**self.coords, "year": np.arange(baseline.sizes.shape[1])}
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
        if growth := self.scenarios:
            coords["scenario"] = list(growth)
            data["lambda_scenario"] = folded(np.array(list(growth.values())).T, "scenario")
        if baseline.responses:
            coords["rate"] = list(baseline.responses)
            both = np.array(list(baseline.responses.values()))
            data |= {"sensitivity": folded(both[:, 0].T, "rate"), "elasticity": folded(both[:, 1].T, "rate")}
        if rates.years:
            coords["fitted_year"] = list(rates.years)
        # netCDF has no booleans, and a seed may not fit its integers.
        attrs = {
            "seed": str(baseline.seed),
            "simulated": int(self.simulated),
            "tuned": int(bool(baseline.tuning)),
        }
        return xr.Dataset(data, coords, attrs)

    def summary(self) -> dict[str, Any]:
        baseline, life, rates = self.baseline, self.baseline.life, self.baseline.rates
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
            "lambda_stages": [life.stages[k] for k in life.renewing or range(len(life.stages))],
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
        tuned = bool(self.baseline.tuning)
        decline = {} if tuned else {"p_decline": p_decline(values)}
        flags = {"tuned": tuned, "simulated": self.simulated, "caveat": self.caveat}
        return {**describe(values), **decline, "definition": text, **flags}
