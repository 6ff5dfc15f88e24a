"""The result of a projection: its draws, summaries, tables and plain words."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from estimation.messages import Notice, listing, plural
from projection.analysis import Analysis

# A lambda of exactly 1 can be computed a rounding error short of it, and is no decline.
DECLINE = 1 - 1e-12


class Tuning(NamedTuple):
    """The rate that was solved for, its value, and the lambda that it was made to give."""

    rate: str
    value: float
    target: float


@dataclass(frozen=True, eq=False, repr=False)
class Projection:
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
    checksums: dict[str, str] = field(default_factory=dict)

    @property
    def warnings(self) -> list[str]:
        return [notice.message for notice in self.notices]

    @property
    def lambda_(self) -> xr.DataArray:
        """For each draw, the dominant eigenvalue of the mean matrix."""
        return self.draws["lambda"]

    @property
    def lambda_stochastic(self) -> xr.DataArray | None:
        """For each draw, the long-run growth rate; None if nothing varies between years."""
        return self.draws.get("lambda_stochastic")

    @property
    def p_decline(self) -> float | None:
        """P(lambda < 1); None for a tuned run, whose lambda is an assumption."""
        return None if self.tuning else float(np.mean(self._analysis.root.value < DECLINE))

    @property
    def uncertain(self) -> bool:
        """Whether any rate was given with uncertainty."""
        return self._analysis.rates.uncertain

    @property
    def caveat(self) -> str:
        """The sentence that goes wherever lambda is shown."""
        if self.fitted:
            return (
                "Lambda rests on apparent survival: permanent emigration counts as death, "
                "and immigration is left out."
            )
        return (
            "Lambda rests on the rates given. Survival from marked birds is apparent survival: "
            "permanent emigration counts as death. Immigration is left out."
        )

    @cached_property
    def draws(self) -> xr.Dataset:
        """Every draw of the rates, lambda, its derivatives and the total population, as in projection.nc."""
        analysis, rates = self._analysis, self._analysis.rates
        shape = tuple(len(labels) for labels in self._coords.values())

        def folded(values: np.ndarray, extra: str = "", **attrs: str) -> xr.Variable:
            dims = (*self._coords, extra)[: values.ndim + 1]
            return xr.Variable(dims, values.reshape(shape + values.shape[1:]).copy(), attrs)

        data = {name: folded(r.values, "fitted_year", source=r.source) for name, r in rates.by_name.items()}
        coords: dict[str, Any] = {**self._coords, "year": np.arange(analysis.sizes.shape[1])}
        data["lambda"] = folded(analysis.root.value, definition=self._definition(), caveat=self.caveat)
        if analysis.stochastic:
            definition = self._stochastic_definition()
            data["lambda_stochastic"] = folded(
                analysis.stochastic.value, definition=definition, caveat=self.caveat
            )
        data["population"] = folded(analysis.sizes, "year", scale="relative" if self.relative else "animals")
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
        analysis, life = self._analysis, self._analysis.life
        result = {"lambda": self._growth(analysis.root.value, self._definition())}
        if analysis.stochastic:
            entry = self._growth(analysis.stochastic.value, self._stochastic_definition())
            result["lambda_stochastic"] = entry | {"simulation_error": analysis.stochastic.error}
        result["projection"] = {
            "life_cycle": life.name,
            "stages": list(life.stages),
            "matrix": [[entry.text for entry in row] for row in life.entries],
            "census": life.census,
            "draws": analysis.rates.draws,
            "years": analysis.sizes.shape[1] - 1,
            "fitted_years": list(analysis.rates.years),
            "relative": self.relative,
            "final_size": _describe(analysis.sizes[:, -1]),
            "tuning": self.tuning._asdict() if self.tuning else None,
            "seed": self.seed,
        }
        return result

    def tables(self) -> dict[str, pd.DataFrame]:
        """`sensitivity`, `trajectory` and `rates`. A rate's value is averaged over any fitted years."""
        analysis = self._analysis
        rates, sensitivity = [], []
        for name, rate in analysis.rates.by_name.items():
            value = _describe(rate.average)
            spread = {"sd": float(np.std(rate.average - rate.average[0]))}
            about = {
                "years_covered": rate.span,
                "meaning": analysis.life.role(name).meaning,
                "source": rate.source,
            }
            rates.append({"rate": name} | value | spread | about)
            parts = [value, *map(_describe, analysis.responses[name])]
            limits = [part[limit] for part in parts for limit in ("lower", "upper")]
            sensitivity.append([name, *(part["mean"] for part in parts), *limits])
        measures = ["value", "sensitivity", "elasticity"]
        columns = [
            "rate",
            *measures,
            *(f"{each}_{limit}" for each in measures for limit in ("lower", "upper")),
        ]
        trajectory = [{"year": year} | _describe(sizes) for year, sizes in enumerate(analysis.sizes.T)]
        order = ["rate", "mean", "median", "sd", "lower", "upper", "years_covered", "meaning", "source"]
        return {
            "sensitivity": pd.DataFrame(sensitivity, columns=columns),
            "trajectory": pd.DataFrame(trajectory),
            "rates": pd.DataFrame(rates, columns=order).astype({"years_covered": float}),
        }

    def headline(self) -> list[str]:
        """The result in a few plain sentences."""
        analysis = self._analysis
        lines = [self._sentence("Lambda", analysis.root.value)]
        if self.tuning:
            rate, value, target = self.tuning
            lines.append(
                f"It is an assumption, not an estimate: {rate} was tuned to {value:.4g} to give {target:g}."
            )
        elif not self.uncertain:
            lines.append("No rate was given any uncertainty, so lambda has no interval.")
        elif fixed := [name for name, rate in analysis.rates.by_name.items() if not rate.uncertain]:
            lines.append(
                f"The interval leaves out any doubt about the rates given as exact: {listing(fixed)}."
            )
        if analysis.stochastic:
            lines.append(
                self._sentence("With variation between years, long-run growth", analysis.stochastic.value)
            )
        final = _describe(analysis.sizes[:, -1])
        unit = " times its starting size" if self.relative else f", from {_size(analysis.sizes[0, 0])}"
        spread = f" (median; 95% interval {_size(final['lower'])} to {_size(final['upper'])})"
        lines.append(
            f"If these rates hold, the population after {plural(analysis.sizes.shape[1] - 1, 'year')} is "
            f"{_size(final['median'])}{unit}{spread if final['lower'] < final['upper'] else ''}."
        )
        lines.append(self.caveat)
        if self.simulated:
            lines.append("These results come from simulated data, and describe no real population.")
        return lines

    def __repr__(self) -> str:
        life, draws = self._analysis.life, self._analysis.rates.draws
        title = f"Projection: {life.name or plural(len(life.stages), 'stage')}, {plural(draws, 'draw')}"
        return "\n".join([title, *self.headline(), *(f"Warning: {text}" for text in self.warnings)])

    def _repr_html_(self) -> str:
        title, *lines = (escape(line) for line in repr(self).splitlines())
        table = self.tables()["sensitivity"].to_html(
            index=False, float_format="{:.3f}".format, na_rep="undefined"
        )
        return f"<div><strong>{title}</strong><p>{'<br>'.join(lines)}</p>{table}</div>"

    def _sentence(self, subject: str, values: np.ndarray) -> str:
        growth = self._growth(values, "")
        text = f"{subject} is {growth['mean']:.3f}"
        if self.uncertain:
            text += f" (95% interval {growth['lower']:.3f} to {growth['upper']:.3f})"
            if not self.tuning:
                text += f"; the probability of decline is {probability(growth['p_decline'])}"
        return text + "."

    def _growth(self, values: np.ndarray, definition: str) -> dict[str, Any]:
        decline = {} if self.tuning else {"p_decline": float(np.mean(values < DECLINE))}
        flags = {"tuned": bool(self.tuning), "simulated": self.simulated, "caveat": self.caveat}
        return {**_describe(values), **decline, "definition": definition, **flags}

    def _definition(self) -> str:
        text = "For each draw, the dominant eigenvalue of the mean matrix, without immigration."
        if len(years := self._analysis.rates.years) > 1:
            text += f" The matrix is averaged over {len(years)} fitted years, {years[0]} to {years[-1]}."
        if any(rate.variation for rate in self._analysis.rates.by_name.values()):
            text += " Rates with a year_sd are at their means."
        return text

    def _stochastic_definition(self) -> str:
        text = "For each draw, the long-run geometric mean of yearly growth, with independent years"
        resampled = (
            " Fitted years are resampled, the same year for all rates." if self._analysis.rates.years else ""
        )
        return f"{text} and without immigration.{resampled}"


def probability(p: float) -> str:
    """A share of draws in words that never claim certainty."""
    return "over 0.99" if p > 0.99 else "under 0.01" if p < 0.01 else f"{p:.2f}"


def _describe(values: np.ndarray) -> dict[str, float]:
    lower, median, upper = map(float, np.quantile(values, [0.025, 0.5, 0.975]))
    # Centring keeps a constant exactly as it was given.
    mean = median + float(np.mean(values - median))
    return {"mean": mean, "median": median, "lower": lower, "upper": upper}


def _size(size: float) -> str:
    return f"{size:,.0f}" if 100 <= size < 1e9 else f"{size:.3g}"
