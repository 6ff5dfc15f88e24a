"""Turns plans into draws of their rates. All plans of one run share their draws."""

from dataclasses import replace

import numpy as np
import xarray as xr

from projection.dynamics.solver import solve, solve_draws
from projection.life_cycles.immigration import IMMIGRATION
from projection.messages import Note, ProjectionError, at
from projection.options import FileOptions, FittedOptions, ProjectionOptions, RateOptions
from projection.plans.checks import check_matrices, check_size, year_correlation
from projection.plans.outcome import Outcome, Tuning
from projection.plans.plan import BASELINE, Plan
from projection.plans.scenarios import Scenarios, requests
from projection.rates.draws import Rate, Rates
from projection.rates.future_years import with_processes
from projection.rates.stated import scaled, scattered, spread, stated_rate
from projection.rates.supplied import Coords, Supplier, line_up
from projection.rates.units import in_season_units, span_notes, swapped_notes

DEFAULT_DRAWS = 4000


class Drawer:
    """Draws the scenarios of one run. `fitted` and `simulated` tell of the draws supplied so far."""

    def __init__(
        self, options: ProjectionOptions, scenarios: Scenarios, supplier: Supplier, seed: int
    ) -> None:
        self.options, self.scenarios, self.supplier, self.seed = options, scenarios, supplier, seed
        self.fitted = self.simulated = False
        self._correlation = year_correlation(options, scenarios)
        self._bases: dict[str, Outcome] = {}
        self._solved: dict[int, Rate] = {}
        plans = list(scenarios.values())
        if first := next((plan for plan in plans if plan.supplied), None):
            name = next(iter(first.supplied))
            _, self.coords = line_up(first.life, {name: self._array(first, name)}, [])
        else:
            random = options.demographic or any(map(_random, plans))
            self.coords = _one_chain(options.draws or DEFAULT_DRAWS if random else 1)
        self.count = len(self.coords["chain"]) * len(self.coords["draw"])
        check_size(plans[0].life, self.count, options.years)

    def draw(self, name: str, notes: list[Note]) -> Outcome:
        """Scenarios are drawn in their order. A rate keeps its first tuned value, or none could move lambda."""
        plan = self.scenarios[name]
        plan = plan.with_sources({x: self._solved.get(id(s), s) for x, s in plan.tuned.items()})
        arrays = {}
        for rate, source in plan.supplied.items():
            arrays[rate] = self._array(plan, rate)
            if isinstance(source, FittedOptions):
                notes.extend(swapped_notes(plan.life, rate, source.where))
        rates = in_season_units(plan.life, _joint(plan, arrays, self.coords, notes), notes)
        if self.options.future_years == "process":
            rates = with_processes(rates, self.seed)
        rates, tuning = _tune(plan, _add_stated(plan, rates, self.seed, notes), self._solved, notes)
        ordered = {rate: rates.by_name[rate] for rate in plan.sources}
        rates = replace(rates, by_name=ordered, correlation=self._correlation)
        if not plan.life.seasons:
            notes.extend(span_notes(plan.life, rates))
        notes.extend(check_matrices(plan.life, rates))
        if plan.immigration and plan.immigration.form == "newcomers":
            if rates.by_name[IMMIGRATION].values.max() >= 1:
                raise ProjectionError(
                    "immigration: newcomers cannot be all of next year's adults. Give under 1."
                )
            message = (
                "All newcomers are taken to be immigrants. If some are local young that the matrix also "
                "counts, growth with immigration is too high."
            )
            notes.append(("newcomers", message))
        outcome = Outcome(self.options, plan, rates, self.seed, tuning)
        if name == BASELINE or any(each.base == name for each in self.scenarios.values()):
            self._bases[name] = outcome
        return outcome

    def again(self, name: str | None = None) -> Outcome:
        """A scenario that has been drawn, or the baseline. To save memory, only bases are kept."""
        name = name or BASELINE
        return self._bases.get(name) or self.draw(name, [])

    def through_time(self) -> Rates:
        """The baseline matrix's rates, with each year's own values wherever a fit or the study has them."""
        plan, rates = self.again().plan, self.again().rates
        plan = replace(plan, sources={name: plan.sources[name] for name in plan.life.rates})
        arrays = {name: self._array(plan, name, each_year=True) for name in plan.supplied}
        own = in_season_units(plan.life, _joint(plan, arrays, self.coords, []), [])
        return replace(own, by_name={**rates.by_name, **own.by_name}).only(plan.life.rates)

    def unused_notes(self) -> list[Note]:
        sources, notes = [source for _, source in requests(self.scenarios)], []
        if self.supplier.fit is not None and all(isinstance(source, FileOptions) for source in sources):
            message = 'No rate of the projection comes from the fit. To use it, give a survival as { from = "phi" }.'
            notes.append(("fit-unused", message))
        if sources and self.options.draws not in (None, self.count):
            message = (
                f"draws = {self.options.draws} was not used: the rates bring {self.count:,} joint draws."
            )
            notes.append(("draws-ignored", message))
        return notes

    def _array(self, plan: Plan, name: str, *, each_year: bool = False) -> xr.DataArray:
        with at(f"rate {name}"):
            array = self.supplier.draws(plan.supplied[name], plan.life.role(name), each_year=each_year)
        self.fitted |= bool(array.attrs.get("survival"))
        self.simulated |= bool(array.attrs.get("simulated"))
        return array


def check_stated(plan: Plan, *, tune: bool) -> None:
    """Check at the means, so that nothing is refused for a draw that the run itself would not make."""
    rates = _add_stated(replace(plan, scales={}), _joint(plan, {}, _one_chain(100), []), 0, []).at_means()
    if not plan.scales:
        check_matrices(plan.life, rates)
    if tune and not plan.supplied:
        check_matrices(plan.life, _tune(plan, rates, {}, [])[0])


def _one_chain(draws: int) -> Coords:
    return {"chain": np.arange(1), "draw": np.arange(draws)}


def _random(plan: Plan) -> bool:
    return bool(plan.spreads) or any(x.uncertain or x.drawn_yearly or x.by_year for x in plan.stated.values())


def _joint(plan: Plan, arrays: dict[str, xr.DataArray], coords: Coords, notes: list[Note]) -> Rates:
    """The rates that are supplied or given by year."""
    arrays = dict(arrays)
    for name, source in plan.stated.items():
        if years := source.by_year:
            attrs = {"description": "given by year", "kind": source.kind}
            array = xr.DataArray(list(years.values()), {"year": list(years)}, "year", attrs=attrs)
            arrays[name] = array.expand_dims(coords)
    if not arrays:
        return Rates(len(coords["chain"]) * len(coords["draw"]))
    rates, own = line_up(plan.life, arrays, notes)
    if not all(np.array_equal(own[dim], coords[dim]) for dim in coords):
        raise ProjectionError(
            "its rates do not have the same chains and draws as the study's. Scenarios are compared draw by "
            "draw: select the same ones from both."
        )
    return rates


def _add_stated(plan: Plan, rates: Rates, seed: int, notes: list[Note]) -> Rates:
    for name, source in plan.sources.items():
        with at(f"rate {name}"):
            if isinstance(source, Rate):
                rate = source
            elif name in rates.by_name:
                rate = rates.by_name[name]
                if isinstance(source, FittedOptions | FileOptions):
                    rate = scattered(name, rate, source.year_sd, None, notes)
            elif isinstance(source, RateOptions) and not source.tune:
                rate = stated_rate(name, source, rates.draws, seed, notes)
            else:
                continue
            rates = rates.with_rate(name, _adjusted(plan, name, rate, notes))
    return rates


def _adjusted(plan: Plan, name: str, rate: Rate, notes: list[Note]) -> Rate:
    if name in plan.scales:
        rate = scaled(rate, plan.scales[name])
    r, clip = plan.spreads.get(name, (0.0, True))
    return spread(name, rate, r, clip, notes) if r else rate


def _tune(
    plan: Plan, rates: Rates, solved: dict[int, Rate], notes: list[Note]
) -> tuple[Rates, Tuning | None]:
    """`solved` gains the tuned rate as it was found, under the identity of its source."""
    for name, source in plan.stated.items():
        if (target := source.tune) is None:
            continue
        with at(f"rate {name}"):
            if name in plan.scales:
                raise ProjectionError(
                    "it is both tuned and scaled. Scale it in a second scenario, with base."
                )
            values = np.full(rates.draws, solve(plan.life, rates, name, target, source.kind))
            if source.each_draw and rates.uncertain:
                values = solve_draws(plan.life, rates, name, target, source.kind)
                if unsolved := np.isnan(values).sum():
                    raise ProjectionError(
                        f"in {unsolved:,} of {rates.draws:,} draws no single value gives lambda = "
                        f"{target:g}. Remove each_draw to tune at the means, or tune another rate."
                    )
            value = float(values[0] + np.mean(values - values[0]))
            solved[id(source)] = rate = Rate(values, value, f"tuned to lambda = {target:g}", source.kind)
            rates = rates.with_rate(name, _adjusted(plan, name, rate, notes))
        where = "in each draw (that value is the mean)" if source.each_draw else "at the other rates' means"
        message = (
            f"{name} was tuned to {value:.4g} so that lambda = {target:g} {where}. That lambda is "
            "an assumption, not an estimate, and no probability of decline is given."
        )
        notes.append(("tuned", message))
        if source.kind is None and not 0 <= value <= 1:
            message = (
                f"The tuned {name}, {value:.4g}, is impossible if {name} is a probability. "
                'Give it kind = "probability", "non-negative" or "real" to say which values it can take.'
            )
            notes.append(("tuned-out-of-range", message))
        return rates, Tuning(name, value, target)
    return rates, None
