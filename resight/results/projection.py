"""The result of a projection: its draws, summaries, tables and plain words."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.messages import Notice, listing, plural
from projection.analysis import Analysis
from projection.immigration import IMMIGRATION
from resight.growth import tables
from resight.growth.definitions import definition, stochastic_definition
from resight.growth.drawing import Tuning
from resight.growth.options import ProjectionOptions
from resight.growth.questions import Answers
from resight.growth.summaries import DECLINE, describe, probability, size
from resight.growth.wording import about_rates, findings
from resight.report.page.text import Block
from resight.results.shown import Shown


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Shown):
    """Lambda, sensitivities and projected numbers for every draw. Intervals are 95% and equal-tailed.

    `relative` says that sizes are multiples of the starting size; `fitted`, that a survival came from a fit.
    """

    _analysis: Analysis
    _coords: Mapping[str, np.ndarray]
    notices: tuple[Notice, ...]
    seed: int
    tuning: Tuning | None
    relative: bool
    fitted: bool
    simulated: bool
    checksums: dict[str, str]
    _options: ProjectionOptions
    _answers: Answers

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
        return None if self.tuning else float(np.mean(self._analysis.growth < DECLINE))

    @property
    def uncertain(self) -> bool:
        """Whether any rate was given with uncertainty."""
        analysis = self._analysis
        return analysis.rates.only(analysis.life.rates).uncertain or bool(np.ptp(analysis.growth) > 1e-12)

    @property
    def caveat(self) -> str:
        """The sentence that goes wherever lambda is shown."""
        changed = [name for each in self._options.scenarios.values() for name in (*each.set, *each.sweep)]
        arrive = self._analysis.immigration or IMMIGRATION in set(changed) - set(self._analysis.life.named)
        left_out = (
            "left out of lambda, but projected numbers include any that is given" if arrive else "left out"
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
    def draws(self) -> xr.Dataset:
        """Every draw of the rates, lambda, its derivatives and the total population, as in projection.nc."""
        analysis, rates = self._analysis, self._analysis.rates
        shape = tuple(len(labels) for labels in self._coords.values())

        def folded(values: np.ndarray, extra: str = "", **attrs: str) -> xr.Variable:
            dims = (*self._coords, extra)[: values.ndim + 1]
            return xr.Variable(dims, values.reshape(shape + values.shape[1:]).copy(), attrs)

        data = {name: folded(r.fitted, "fitted_year", source=r.source) for name, r in rates.by_name.items()}
        for name, node in analysis.life.reported.items():
            data[name] = folded(analysis.derived[name], formula=node.text)
        coords: dict[str, Any] = {**self._coords, "year": np.arange(analysis.sizes.shape[1])}
        data["lambda"] = folded(analysis.growth, definition=definition(analysis), caveat=self.caveat)
        if analysis.stochastic:
            data["lambda_stochastic"] = folded(
                analysis.stochastic.value, definition=stochastic_definition(analysis), caveat=self.caveat
            )
        data["population"] = folded(analysis.sizes, "year", scale="relative" if self.relative else "animals")
        coords["stage"] = list(analysis.life.stages)
        data["stable_structure"] = folded(analysis.root.structure, "stage")
        data["reproductive_value"] = folded(analysis.root.reproductive_value, "stage")
        if self._answers.open_growth is not None:
            data["lambda_with_immigration"] = folded(self._answers.open_growth)
        if growth := self._answers.growth:
            coords["scenario"] = list(growth)
            data["lambda_scenario"] = folded(np.array(list(growth.values())).T, "scenario")
        if analysis.responses:
            coords["rate"] = list(analysis.responses)
            both = np.array(list(analysis.responses.values()))
            data |= {"sensitivity": folded(both[:, 0].T, "rate"), "elasticity": folded(both[:, 1].T, "rate")}
        if rates.years:
            coords["fitted_year"] = list(rates.years)
        # netCDF has no booleans, and a seed may not fit its integers.
        attrs = {"seed": str(self.seed), "simulated": int(self.simulated), "tuned": int(bool(self.tuning))}
        return xr.Dataset(data, coords, attrs)

    def summary(self) -> dict[str, Any]:
        """The entries `lambda`, `lambda_stochastic` (if anything varies between years) and `projection`."""
        analysis, life, rates = self._analysis, self._analysis.life, self._analysis.rates
        result = {"lambda": self._growth(analysis.growth, definition(analysis))}
        if analysis.stochastic:
            entry = self._growth(analysis.stochastic.value, stochastic_definition(analysis))
            result["lambda_stochastic"] = entry | {"simulation_error": analysis.stochastic.error}
        if self._answers.open_growth is not None:
            text = "For each draw, the dominant eigenvalue of the mean matrix with immigrants in it."
            entry = self._growth(self._answers.open_growth, text)
            result["lambda_with_immigration"] = entry | {
                "caveat": "It assumes that immigrants keep their share."
            }
        result["projection"] = {
            "life_cycle": life.name,
            "stages": list(life.stages),
            "matrix": [[entry.text for entry in row] for row in life.entries],
            "census": life.census,
            "draws": analysis.rates.draws,
            "years": analysis.sizes.shape[1] - 1,
            "fitted_years": list(analysis.rates.years),
            "future_years": "process" if rates.processes else "resampled" if rates.years else None,
            "lambda_stages": [life.stages[k] for k in life.renewing or range(len(life.stages))],
            "derived": {
                name: None if np.isnan(values).any() else describe(values)
                for name, values in analysis.derived.items()
            },
            "relative": self.relative,
            "final_size": describe(analysis.sizes[:, -1]),
            "tuning": self.tuning._asdict() if self.tuning else None,
            "immigration": analysis.immigration.form if analysis.immigration else None,
            "demographic": self._options.demographic,
            "seed": self.seed,
        }
        return result

    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV file's table, by its name without the extension."""
        return {name: table.copy() for name, table in self._tables.items()}

    @cached_property
    def _tables(self) -> dict[str, pd.DataFrame]:
        return tables.of_analysis(self._analysis, self._options, self.seed) | self._answers.tables

    def headline(self) -> list[str]:
        """The result in a few plain sentences."""
        analysis = self._analysis
        breeders = listing(analysis.life.stages[k] for k in analysis.life.renewing or ())
        subject = f"Lambda of the breeders ({breeders})" if analysis.life.renewing else "Lambda"
        lines = [self._sentence(subject, analysis.growth)]
        if self.tuning:
            rate, value, target = self.tuning
            lines.append(
                f"It is an assumption, not an estimate: {rate} was tuned to {value:.4g} to give {target:g}."
            )
        elif not self.uncertain:
            lines.append("No rate was given any uncertainty, so lambda has no interval.")
        elif fixed := [
            name
            for name, rate in analysis.rates.by_name.items()
            if not rate.uncertain and name in analysis.life.rates
        ]:
            lines.append(
                f"The interval leaves out any doubt about the rates given as exact: {listing(fixed)}."
            )
        if analysis.definition != "mean-matrix":
            lines.append(definition(analysis))
        if analysis.stochastic:
            lines.append(
                self._sentence("With variation between years, long-run growth", analysis.stochastic.value)
            )
        if self._answers.open_growth is not None:
            lines.append(self._sentence("With immigration, growth", self._answers.open_growth))
        final = describe(analysis.sizes[:, -1])
        unit = " times its starting size" if self.relative else f", from {size(analysis.sizes[0, 0])}"
        spread = f" (median; 95% interval {size(final['lower'])} to {size(final['upper'])})"
        lines.append(
            f"If these rates hold, the population after {plural(analysis.sizes.shape[1] - 1, 'year')} is "
            f"{size(final['median'])}{unit}{spread if final['lower'] < final['upper'] else ''}."
        )
        lines.extend(findings(analysis, self._options, self._answers))
        lines.extend(about_rates(analysis))
        lines.append(self.caveat)
        if self.simulated:
            lines.append("These results come from simulated data, and describe no real population.")
        return lines

    def blocks(self) -> list[Block]:
        life, draws = self._analysis.life, self._analysis.rates.draws
        title = f"Projection: {life.name or plural(len(life.stages), 'stage')}, {plural(draws, 'draw')}"
        limits = ["elasticity_lower", "elasticity_upper"] * self.uncertain
        table = self._tables["sensitivity"][["rate", *tables.MEASURES, *limits]]
        return [f"{title} ({listing(life.stages)}).", *self.headline(), table]

    def _sentence(self, subject: str, values: np.ndarray) -> str:
        growth = self._growth(values, "")
        text = f"{subject} is {growth['mean']:.3f}"
        if self.uncertain or np.ptp(values) > 1e-12:
            text += f" (95% interval {growth['lower']:.3f} to {growth['upper']:.3f})"
            if not self.tuning:
                text += f"; the probability of decline is {probability(growth['p_decline'])}"
        return text + "."

    def _growth(self, values: np.ndarray, text: str) -> dict[str, Any]:
        decline = {} if self.tuning else {"p_decline": float(np.mean(values < DECLINE))}
        flags = {"tuned": bool(self.tuning), "simulated": self.simulated, "caveat": self.caveat}
        return {**describe(values), **decline, "definition": text, **flags}
