"""Expands a study into plans: its own, and one for each scenario, value swept or rate halved."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from projection.life_cycles.expressions import Expression
from projection.life_cycles.immigration import IMMIGRATION
from projection.messages import ProjectionError, at, require
from projection.options import ProjectionOptions, RateOptions, ScenarioOptions
from projection.plans.plan import BASELINE, Plan
from projection.rates.supplied import Supplied, Supplier

MAX_SCENARIOS = 200
Scenarios = Mapping[str, Plan]


def scenarios_of(options: ProjectionOptions, supplier: Supplier) -> Scenarios:
    """By name, the baseline first, and each after its base."""
    main = Plan.of(options, supplier)
    found = {BASELINE: main}
    for group, scenario in options.scenarios.items():
        with at(place := f'scenario "{group}"'):
            require(base := scenario.base or BASELINE, found, "earlier scenario")
            plan = _set(_restore(found[base], main, scenario.restore), scenario.set, supplier, place)
            for name, factor in scenario.scale.items():
                plan = _scale(plan, name, factor)
            for label, member in _members(plan, scenario, supplier, place):
                if (name := f"{group}: {label}" if label else group) in found:
                    raise ProjectionError(f'the name "{name}" is taken. Rename it, or remove the repeat.')
                if len(found) > MAX_SCENARIOS:
                    raise ProjectionError(f"there are over {MAX_SCENARIOS} scenarios in all. Use fewer.")
                found[name] = replace(
                    _with_years(member, scenario), group=group, base=base, scenario=scenario
                )
    return found


def requests(scenarios: Scenarios) -> Iterator[tuple[str, Supplied]]:
    """Each rate that the supplier will be asked for, and its place in the study."""
    for name, plan in scenarios.items():
        for rate, source in plan.supplied.items():
            yield f'scenario "{name}": ' * (name != BASELINE) + f"rate {rate}", source


def _restore(plan: Plan, main: Plan, names: tuple[str, ...]) -> Plan:
    for name in names:
        require(name, main.sources, "rate")
        plan = replace(
            plan.with_sources({name: main.sources[name]}),
            scales={x: factor for x, factor in plan.scales.items() if x != name},
            spreads={x: r for x, r in plan.spreads.items() if x != name}
            | {x: r for x, r in main.spreads.items() if x == name},
        )
        if name == IMMIGRATION:
            plan = replace(plan, immigration=main.immigration, life=replace(plan.life, roles=main.life.roles))
    return plan


def _members(
    plan: Plan, scenario: ScenarioOptions, supplier: Supplier, place: str
) -> Iterator[tuple[str, Plan]]:
    for name, values in scenario.sweep.items():
        for number, value in enumerate(values, 1):
            yield f"{name} = {_shown(value, number)}", _set(plan, {name: value}, supplier, place)
    for name in plan.life.rates if scenario.halve is True else scenario.halve or ():
        yield f"{name} halved", _scale(plan, name, 0.5)
    if not scenario.sweep and not scenario.halve:
        yield "", plan


def _shown(value: Any, number: int) -> str:
    if isinstance(value, Mapping):
        keys = [key for key in value if key not in ("from", "dist", "kind")] or list(value)
        return ", ".join(("" if key == "mean" else f"{key} ") + _shown(value[key], number) for key in keys)
    if isinstance(value, list | tuple):
        return "/".join(_shown(item, number) for item in value)
    if getattr(value, "ndim", 0):
        return f"draws {number}"
    return f"{value:.8g}" if isinstance(value, float) else str(value)


def _set(plan: Plan, rates: Mapping[str, Any], supplier: Supplier, place: str) -> Plan:
    for name in rates:
        if name in plan.life.derived:
            raise ProjectionError(
                f"{name} is derived, so it cannot be set. Scale it, or set a rate behind it."
            )
        require(name, dict.fromkeys([*plan.life.rates, IMMIGRATION]), "rate")
    # A rate that is still marked as tuned was solved in an earlier plan, and is no longer free.
    earlier = {x: s for x, s in plan.tuned.items() if x not in rates}
    held = plan.with_sources(dict.fromkeys(earlier, RateOptions.model_validate({"mean": 0.5})))
    return held.setting(rates, supplier, f"{place}: ").with_sources(earlier)


def _scale(plan: Plan, name: str, factor: float) -> Plan:
    require(name, dict.fromkeys([*plan.life.named, *plan.sources]), "rate")
    if name not in plan.life.derived:
        return replace(plan, scales={**plan.scales, name: plan.scales.get(name, 1) * factor})
    old = plan.life.derived[name]
    if factor > 1 and plan.life.role(name).kind == "probability":
        raise ProjectionError(f"{name} is a derived probability, which could pass 1. Scale a rate behind it.")
    new = Expression(f"{factor:g} * ({old.text})", (*old.steps, ("number", factor), ("apply", "*")))
    return replace(plan, life=replace(plan.life, derived={**plan.life.derived, name: new}))


def _with_years(plan: Plan, scenario: ScenarioOptions) -> Plan:
    """How many years it runs, how they vary, and how lambda is taken from them. Else they are its base's."""
    spreads = dict(plan.spreads)
    if scenario.year_spread is not None:
        spreads |= dict.fromkeys(plan.life.rates, (scenario.year_spread, scenario.clip))
    definition = scenario.lambda_definition or plan.definition
    return replace(plan, spreads=spreads, years=scenario.years or plan.years, definition=definition)
