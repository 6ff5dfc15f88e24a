"""Resolves a projection's options into a life cycle and the source of each rate, short of any draw."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from projection.life_cycles.built_in import built_in, post_breeding
from projection.life_cycles.immigration import FORMS, IMMIGRATION, Immigration
from projection.life_cycles.life_cycle import LifeCycle, Role
from projection.life_cycles.seasons import Season
from projection.life_cycles.validity import cannot_be_negative
from projection.messages import ProjectionError, at, listing, nearest
from projection.options import Definition, ProjectionOptions, RateOptions, ScenarioOptions
from projection.rates.draws import Rate
from projection.rates.supplied import Supplied, Supplier

# What the study's own rates are called among the scenarios.
BASELINE = "baseline"
# Rates are stored under their own names, beside these.
RESERVED = (
    *("chain", "draw", "year", "fitted_year", "stage", "rate"),
    *("lambda", "lambda_stochastic", "population", "sensitivity", "elasticity"),
    *("scenario", "lambda_scenario", "lambda_with_immigration", "stable_structure", "reproductive_value"),
)
# A `Rate` is one that was tuned in an earlier plan.
Source = RateOptions | Supplied | Rate


@dataclass(frozen=True, eq=False)
class Plan:
    """`scales` multiply rates. `spreads` holds each `year_spread` and whether to clip it.

    `group` is the scenario as it was declared: the members of a sweep or halving share one.
    """

    life: LifeCycle
    initial: float | np.ndarray
    years: int
    definition: Definition = "mean-matrix"
    sources: Mapping[str, Source] = field(default_factory=dict)
    immigration: Immigration | None = None
    scales: Mapping[str, float] = field(default_factory=dict)
    spreads: Mapping[str, tuple[float, bool]] = field(default_factory=dict)
    group: str = BASELINE
    base: str = ""
    scenario: ScenarioOptions = field(default_factory=ScenarioOptions)

    @classmethod
    def of(cls, options: ProjectionOptions, supplier: Supplier) -> "Plan":
        life = _life(options)
        _check_names(life, options.rates)
        plan = cls(life, initial_numbers(life, options.initial), options.years, options.lambda_definition)
        plan = plan.setting(options.rates, supplier)
        if options.immigration is not None:
            if IMMIGRATION in (*life.named, *life.reported):
                raise ProjectionError('the matrix has a rate called "immigration" as well. Rename that rate.')
            plan = plan.setting({IMMIGRATION: options.immigration}, supplier)
        return plan

    @property
    def stated(self) -> dict[str, RateOptions]:
        return {name: source for name, source in self.sources.items() if isinstance(source, RateOptions)}

    @property
    def supplied(self) -> dict[str, Supplied]:
        return {name: source for name, source in self.sources.items() if isinstance(source, Supplied)}

    @property
    def tuned(self) -> dict[str, RateOptions]:
        return {name: source for name, source in self.stated.items() if source.tune}

    def with_sources(self, sources: Mapping[str, Source]) -> "Plan":
        return replace(self, sources={**self.sources, **sources})

    def setting(self, rates: Mapping[str, Any], supplier: Supplier, place: str = "") -> "Plan":
        """The plan with these rates given anew. `place` opens the supplier's word on a table."""
        life, immigration, sources = self.life, self.immigration, dict(self.sources)
        scales = {name: factor for name, factor in self.scales.items() if name not in rates}
        spreads = {name: value for name, value in self.spreads.items() if name not in rates}
        for name, given in rates.items():
            if name == IMMIGRATION and name not in life.named:
                with at(IMMIGRATION):
                    immigration, given = _immigration(life, given, immigration)
                life = replace(life, roles={**life.roles, name: FORMS[immigration.form]})
            with at(f"rate {name}"):
                sources[name] = source = _source(given, life.role(name), supplier, f"{place}rate {name}")
            if isinstance(source, RateOptions) and "year_spread" in source.model_fields_set:
                spreads[name] = (source.year_spread or 0.0, source.clip is not False)
        plan = replace(
            self, life=life, sources=sources, immigration=immigration, scales=scales, spreads=spreads
        )
        _check_tuned(life, list(plan.tuned))
        means = dict.fromkeys(sources, 0.5) | {
            x: s.mean for x, s in plan.stated.items() if s.mean is not None
        }
        return plan.with_sources(
            {
                name: source.model_copy(update={"kind": "non-negative"})
                for name, source in plan.stated.items()
                if source.dist == "normal" and source.kind is None and cannot_be_negative(life, name, means)
            }
        )


def _life(options: ProjectionOptions) -> LifeCycle:
    if options.life_cycle == "post-breeding":
        return post_breeding(options.age_classes or 4, options.top_row or "standard")
    if options.life_cycle is not None:
        return built_in(options.life_cycle)
    return LifeCycle.declare(
        options.matrix,
        options.stages,
        seasonal=[Season(**dict(each)) for each in options.seasonal_matrices or ()],
        derived=options.derived,
        census=options.census,
        fecundity=options.fecundity,
    )


def _immigration(life: LifeCycle, given: Any, before: Immigration | None) -> tuple[Immigration, Any]:
    """Its form and stages, and its rate. A scenario may give the rate alone, and keep the rest."""
    table = dict(given) if isinstance(given, Mapping) else {}
    into, among = table.pop("into", None), table.pop("among", None)
    form = next((form for form in FORMS if form in table), None)
    if form and len(table) == 1:
        rate = table[form]
    elif "newcomers" in (table.get("from"), getattr(given, "attrs", {}).get("parameter")):
        form, rate = "newcomers", table or given
    elif before and not form:
        form, rate = before.form, table or given
    else:
        raise ProjectionError(
            'give one of { number = 7 }, { share = 0.1 }, { newcomers = 0.1 } and { from = "newcomers" }. '
            "The only other keys are into and among."
        )
    if into is None:
        into = life.stages[before.into if before else -1]
    if among is None and before and before.form == form:
        among = [life.stages[i] for i in before.among]
    elif among is None and form == "newcomers":
        if life.adults is None and len(life.stages) > 1:
            raise ProjectionError(
                f'say which stages are the adults that newcomers are a share of, as in among = ["{into}"].'
            )
        among = life.adults
    among = life.stages if among is None else among if isinstance(among, list | tuple) else [among]
    for stage in (into, *among):
        if stage not in life.stages:
            raise ProjectionError(f'there is no stage "{stage}". Choose from {listing(life.stages, 40)}.')
    if not among or (form == "newcomers" and into not in among):
        raise ProjectionError(f'among needs the stages that the share refers to. Add "{into}".')
    return Immigration(
        form, life.stages.index(into), tuple(sorted({life.stages.index(x) for x in among}))
    ), rate


def _check_names(life: LifeCycle, rates: Mapping[str, Any]) -> None:
    owner = f"the {life.name} life cycle" if life.name else "the matrix"
    missing = [name for name in life.rates if name not in rates]
    derived = {**life.derived, **life.reported}
    for quantity, node in life.reported.items():
        for name in node.names:
            if name in life.reported_rates and name not in rates:
                raise ProjectionError(
                    f'the derived quantity {quantity} uses "{name}", which has no value.'
                    f"{nearest(name, [*rates, *derived])} Correct the name, or give it among the rates."
                )
    for name in (*life.named, *life.reported, *life.reported_rates):
        if name in RESERVED:
            raise ProjectionError(f'a rate cannot be called "{name}", which names a result. Rename it.')
    for name in rates:
        if name in derived:
            raise ProjectionError(f"{name} is derived, as {derived[name].text}. Remove it from the rates.")
        if name == IMMIGRATION and name not in life.rates:
            raise ProjectionError(
                "immigration is a key of [projection], not one of its rates. Move it there."
            )
        if name not in (*life.rates, *life.reported_rates):
            raise ProjectionError(
                f'the rate "{name}" is not used by {owner}.{nearest(name, missing)} '
                f"It uses {listing(life.rates, 40) or 'no named rates'}. Correct the name, or remove the "
                "rate."
            )
    if missing:
        named = [
            f"{name} ({life.role(name).meaning})" if life.role(name).meaning else name for name in missing
        ]
        raise ProjectionError(f"{owner} needs {listing(named, 40)}. Give each a value among the rates.")


def _check_tuned(life: LifeCycle, tuned: list[str]) -> None:
    if len(tuned) > 1:
        raise ProjectionError(
            f"{listing(tuned)} are all tuned, but lambda can fix only one. Give the others."
        )
    if tuned and tuned[0] in life.reported_rates:
        raise ProjectionError(f"{tuned[0]} is not in the matrix, so lambda cannot fix it. Give it a value.")
    if tuned and tuned[0] not in life.rates:
        raise ProjectionError(
            'lambda leaves immigration out. Use solve = [{ rate = "immigration" }], not tune.'
        )


def _source(given: Any, role: Role, supplier: Supplier, place: str) -> Source:
    if isinstance(given, xr.DataArray) and given.ndim:
        return given
    if isinstance(given, xr.DataArray | np.ndarray) and not given.ndim:
        given = given.item()
    if isinstance(given, Real):
        given = {"mean": given}
    if not isinstance(given, Mapping):
        raise ProjectionError(
            f"{str(given)[:40]!r} will not do. Give a number without quotes, or a table such as "
            '{ mean = 0.8, sd = 0.05 } or { from = "phi" }. From Python, give draws as an '
            "xarray.DataArray with the dimensions chain and draw."
        )
    source = supplier.options(given, role, place)
    if not isinstance(source, RateOptions):
        return source
    if role.kind and source.kind not in (None, role.kind, "probability"):
        raise ProjectionError(f'the life cycle sets its kind to "{role.kind}". Remove kind.')
    return source.model_copy(update={"kind": source.kind or role.kind})


def initial_numbers(life: LifeCycle, given: Any) -> float | np.ndarray:
    if given is None:
        return 1.0
    if isinstance(given, Mapping):
        numbers = [given.get(stage) for stage in life.stages] if len(given) == len(life.stages) else []
    else:
        numbers = list(given) if isinstance(given, list | tuple) else [given]
    by_stage = isinstance(given, Mapping | list | tuple)
    valid = all(isinstance(n, Real) and not isinstance(n, bool) and n <= 1e15 and not n < 0 for n in numbers)
    if not valid or not any(numbers) or (by_stage and len(numbers) != len(life.stages)):
        raise ProjectionError(
            f"initial = {str(given)[:60]} will not do. Give the total number of animals, above 0, "
            f"or a number for each stage ({listing(life.stages, 40)}), as a list or a table."
        )
    return np.array(numbers, dtype=float) if by_stage else float(given)
