"""Turns plans into draws of their rates. All plans of one run share their draws."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from estimation.messages import InputError
from projection.analysis import check_matrices, check_size
from projection.immigration import IMMIGRATION
from projection.messages import Note, ProjectionError, at
from projection.process import with_processes
from projection.rates import Rate, Rates
from projection.stated import Stated, scattered
from projection.tuning import solve, solve_draws
from projection.units import in_season_units, span_notes
from projection.variation import ByYear, Pick, scaled, spread
from resight.growth.correlation import year_correlation
from resight.growth.files import Files
from resight.growth.joint import RateSource, line_up
from resight.growth.options import FileOptions, FittedOptions, ProjectionOptions
from resight.growth.plan import Plan, Source, Tuned

DEFAULT_DRAWS = 4000
Brought = FittedOptions | FileOptions | xr.DataArray


class Tuning(NamedTuple):
    """The rate that was solved for, its value (the mean, if each draw has its own), and the lambda it gives."""

    rate: str
    value: float
    target: float


@dataclass(frozen=True, eq=False)
class Drawn:
    """`solved` is the tuned rate as it was found, which scenarios that start from here keep."""

    plan: Plan
    rates: Rates
    tuning: Tuning | None
    solved: Rate | None


class Drawer:
    def __init__(
        self,
        options: ProjectionOptions,
        plans: Sequence[Plan],
        fit: RateSource | None,
        seed: int,
        folder: Path,
    ) -> None:
        self.options, self.fit, self.seed, self.files = options, fit, seed, Files(folder)
        self.correlation = year_correlation(options, plans)
        self.arrays: dict[object, xr.DataArray] = {}
        sources = [item for plan in plans for item in plan.sources.items()]
        brought = [
            (plan.life, x, s) for plan in plans for x, s in plan.sources.items() if isinstance(s, Brought)
        ]
        if brought:
            life, name, source = brought[0]
            joint = line_up(life, {name: self._array(name, source)}, [])
            self.coords = {"chain": joint.chain, "draw": joint.draw}
        else:
            random = (
                options.demographic
                or any(plan.spreads for plan in plans)
                or any(_random(s) for _, s in sources)
            )
            self.coords = {
                "chain": np.arange(1),
                "draw": np.arange(options.draws or DEFAULT_DRAWS if random else 1),
            }
        self.count = len(self.coords["chain"]) * len(self.coords["draw"])
        self._fit_used = any(isinstance(s, FittedOptions | xr.DataArray) for _, s in sources)
        check_size(plans[0].life, self.count, options.years)

    def notes(self) -> list[Note]:
        notes = []
        if self.fit is not None and not self._fit_used:
            message = 'No rate of the projection comes from the fit. To use it, give a survival as { from = "phi" }.'
            notes.append(("fit-unused", message))
        if self.arrays and self.options.draws not in (None, self.count):
            message = (
                f"draws = {self.options.draws} was not used: the rates bring {self.count:,} joint draws."
            )
            notes.append(("draws-ignored", message))
        return notes

    def draw(self, plan: Plan, notes: list[Note]) -> Drawn:
        arrays = {}
        for name, source in plan.sources.items():
            if isinstance(source, Brought):
                arrays[name] = self._array(name, source)
            if isinstance(source, FittedOptions):
                notes.extend(_swapped(plan, name, source))
        rates = in_season_units(plan.life, _joint(plan, arrays, self.coords, notes), notes)
        if self.options.future_years == "process":
            rates = with_processes(rates, self.seed)
        rates, tuning, solved = _tune(plan, _add_stated(plan, rates, self.seed, notes), notes)
        ordered = {name: rates.by_name[name] for name in plan.sources}
        rates = replace(rates, by_name=ordered, correlation=self.correlation)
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
        return Drawn(plan, rates, tuning, solved)

    def through_time(self, drawn: Drawn) -> Rates:
        """The matrix's rates, with each year's own values wherever a fit or the study has them."""
        life, arrays = drawn.plan.life, {}
        plan = replace(drawn.plan, sources={name: drawn.plan.sources[name] for name in life.rates})
        for name, source in plan.sources.items():
            if not isinstance(source, Brought):
                continue
            array = self._array(name, source)
            if isinstance(source, FittedOptions) and array.attrs.get("through_time"):
                where = source.where | {"variation": "yearly"}
                with suppress(InputError):
                    yearly = self._fetch(source.model_copy(update={"where": where}))
                    array = yearly if "year" in yearly.dims else array
            arrays[name] = array
        own = in_season_units(life, _joint(plan, arrays, self.coords, []), [])
        return replace(own, by_name={**drawn.rates.by_name, **own.by_name}).only(life.rates)

    def _array(self, name: str, source: Brought) -> xr.DataArray:
        key = id(source) if isinstance(source, xr.DataArray) else repr(source)
        if key not in self.arrays:
            try:
                self.arrays[key] = self._fetch(source)
            except (InputError, ProjectionError) as error:
                raise ProjectionError(f"rate {name}: {error}") from None
        return self.arrays[key]

    def _fetch(self, source: Brought) -> xr.DataArray:
        if isinstance(source, xr.DataArray):
            return source
        if isinstance(source, FileOptions):
            return self.files.draws(source)
        fit = self.files.fit(source.file) if source.file else self.fit
        if fit is None:
            raise ProjectionError(
                f'from = "{source.parameter}" needs a fit, and there is none. Add [data] to the study (in '
                "Python, pass fit=), name a saved fit with file, or give the rate as a number or a distribution."
            )
        return fit.draws(source.parameter, dict(source.where))


def check_without_draws(plan: Plan, folder: Path, *, tune: bool = True) -> None:
    """Check at the means, so that nothing is refused for a draw that the run itself would not make."""
    for name, source in plan.sources.items():
        with at(f"rate {name}"):
            if isinstance(source, FileOptions):
                Files(folder).draws(source)
            elif isinstance(source, FittedOptions) and source.file:
                Files(folder).locate(source.file)
    rates = _joint(plan, {}, {"chain": np.arange(1), "draw": np.arange(100)}, [])
    rates = _add_stated(replace(plan, scales={}), rates, 0, []).at_means()
    if not plan.scales:
        check_matrices(plan.life, rates)
    if tune and not any(isinstance(source, Brought) for source in plan.sources.values()):
        check_matrices(plan.life, _tune(plan, rates, [])[0])


def _random(source: Source) -> bool:
    return isinstance(source, Pick | ByYear) or (
        isinstance(source, Stated) and (source.uncertain or source.year_sd > 0)
    )


def _joint(
    plan: Plan, arrays: dict[str, xr.DataArray], coords: dict[str, np.ndarray], notes: list[Note]
) -> Rates:
    given = {}
    for name, source in plan.sources.items():
        if isinstance(source, ByYear):
            attrs = {"description": "given by year", "kind": source.kind}
            array = xr.DataArray(
                list(source.values.values()), {"year": list(source.values)}, "year", attrs=attrs
            )
            given[name] = array.expand_dims(coords)
    count = len(coords["chain"]) * len(coords["draw"])
    if not arrays and not given:
        return Rates(count)
    joint = line_up(plan.life, arrays | given, notes)
    if not (np.array_equal(joint.chain, coords["chain"]) and np.array_equal(joint.draw, coords["draw"])):
        raise ProjectionError(
            "its rates do not have the same chains and draws as the study's. Scenarios are compared draw by "
            "draw: select the same ones from both."
        )
    return joint.rates


def _swapped(plan: Plan, name: str, source: FittedOptions) -> list[Note]:
    role = plan.life.role(name)
    for key, own, known in (
        ("season", role.season, plan.life.seasons),
        ("phase", role.phase, ("winter", "stayed", "migrated")),
    ):
        if own and (level := str(source.where.get(key)).lower()) in known and level != own:
            message = (
                f'{name} is {role.meaning}, but it was taken from the {key} "{level}". '
                f"Check that the {key}s are not swapped."
            )
            return [("season-swapped", message)]
    return []


def _add_stated(plan: Plan, rates: Rates, seed: int, notes: list[Note]) -> Rates:
    for name, source in plan.sources.items():
        with at(f"rate {name}"):
            if isinstance(source, Stated | Pick):
                rate = source.draw(name, rates.draws, seed, notes)
            elif isinstance(source, Rate):
                rate = source
            elif name not in rates.by_name:
                continue
            else:
                rate = rates.by_name[name]
                if isinstance(source, FittedOptions | FileOptions) and source.year_sd:
                    rate = scattered(name, rate, source.year_sd, None, notes)
            rates = rates.with_rate(name, _adjusted(plan, name, rate, notes))
    return rates


def _adjusted(plan: Plan, name: str, rate: Rate, notes: list[Note]) -> Rate:
    if name in plan.scales:
        rate = scaled(rate, plan.scales[name])
    r, clip = plan.spreads.get(name, (0.0, True))
    return spread(name, rate, r, clip, notes) if r else rate


def _tune(plan: Plan, rates: Rates, notes: list[Note]) -> tuple[Rates, Tuning | None, Rate | None]:
    for name, source in plan.sources.items():
        if not isinstance(source, Tuned):
            continue
        with at(f"rate {name}"):
            if name in plan.scales:
                raise ProjectionError(
                    "it is both tuned and scaled. Scale it in a second scenario, with base."
                )
            values = np.full(rates.draws, solve(plan.life, rates, name, source.target, source.kind))
            if source.each_draw and rates.uncertain:
                values = solve_draws(plan.life, rates, name, source.target, source.kind)
                if unsolved := np.isnan(values).sum():
                    raise ProjectionError(
                        f"in {unsolved:,} of {rates.draws:,} draws no single value gives lambda = "
                        f"{source.target:g}. Remove each_draw to tune at the means, or tune another rate."
                    )
            value = float(values[0] + np.mean(values - values[0]))
            rate = Rate(values, value, f"tuned to lambda = {source.target:g}", source.kind)
            rates = rates.with_rate(name, _adjusted(plan, name, rate, notes))
        where = "in each draw (that value is the mean)" if source.each_draw else "at the other rates' means"
        message = (
            f"{name} was tuned to {value:.4g} so that lambda = {source.target:g} {where}. That lambda is "
            "an assumption, not an estimate, and no probability of decline is given."
        )
        notes.append(("tuned", message))
        if source.kind is None and not 0 <= value <= 1:
            message = (
                f"The tuned {name}, {value:.4g}, is impossible if {name} is a probability. "
                'Give it kind = "probability", "non-negative" or "real" to say which values it can take.'
            )
            notes.append(("tuned-out-of-range", message))
        return rates, Tuning(name, value, source.target), rate
    return rates, None, None
