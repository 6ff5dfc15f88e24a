"""Expands a study's scenarios into plans: one for each, or for each value swept or rate halved."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from estimation.messages import listing, suggestion
from projection.expressions import Expression
from projection.immigration import IMMIGRATION
from projection.messages import ProjectionError, at
from projection.stated import Stated
from resight.growth.options import FittedOptions, ProjectionOptions, ScenarioOptions
from resight.growth.plan import Plan, Tuned

MAX_SCENARIOS = 200
# What the study's own rates are called among the scenarios.
BASELINE = "baseline"


@dataclass(frozen=True, eq=False)
class Outline:
    """`group` is the scenario as it was declared, and `label` tells apart the members of a sweep or halving."""

    group: str
    label: str
    base: str
    plan: Plan
    options: ScenarioOptions

    @property
    def name(self) -> str:
        return f"{self.group}: {self.label}" if self.label else self.group


def outlines(options: ProjectionOptions, main: Plan, place: str) -> list[Outline]:
    plans, result = {BASELINE: main}, []
    for group, scenario in options.scenarios.items():
        with at(f'scenario "{group}"'):
            base = scenario.base or BASELINE
            require(base, plans, "earlier scenario")
            where = f'{place}: scenario "{group}"'
            for label, plan in _members(_changed(plans[base], main, scenario, where), scenario, where):
                result.append(outline := Outline(group, label, base, _spread(plan, scenario), scenario))
                if outline.name in plans:
                    raise ProjectionError(
                        f'the name "{outline.name}" is taken. Rename it, or remove the repeat.'
                    )
                if len(result) > MAX_SCENARIOS:
                    raise ProjectionError(f"there are over {MAX_SCENARIOS} scenarios in all. Use fewer.")
                plans[outline.name] = outline.plan
    return result


def require(name: str, known: Iterable[str], what: str) -> None:
    if name not in (names := list(known)):
        raise ProjectionError(
            f'there is no {what} "{name}".{suggestion(name, names)} Choose from {listing(names, 40)}.'
        )


def _changed(plan: Plan, main: Plan, scenario: ScenarioOptions, place: str) -> Plan:
    for name in scenario.restore:
        require(name, main.sources, "rate")
        plan = replace(
            plan,
            sources={**plan.sources, name: main.sources[name]},
            scales={x: factor for x, factor in plan.scales.items() if x != name},
            spreads={x: r for x, r in plan.spreads.items() if x != name}
            | {x: r for x, r in main.spreads.items() if x == name},
        )
        if name == IMMIGRATION:
            plan = replace(plan, immigration=main.immigration, life=replace(plan.life, roles=main.life.roles))
    plan = _set(plan, scenario.set, place)
    for name, factor in scenario.scale.items():
        plan = _scale(plan, name, factor)
    return plan


def _members(plan: Plan, scenario: ScenarioOptions, place: str) -> Iterator[tuple[str, Plan]]:
    for name, values in scenario.sweep.items():
        for number, value in enumerate(values, 1):
            yield f"{name} = {_shown(value, number)}", _set(plan, {name: value}, place)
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
    return (
        f"draws {number}"
        if getattr(value, "ndim", 0)
        else f"{value:.8g}"
        if isinstance(value, float)
        else str(value)
    )


def _set(plan: Plan, rates: Mapping[str, Any], place: str) -> Plan:
    for name in rates:
        if name in plan.life.derived:
            raise ProjectionError(
                f"{name} is derived, so it cannot be set. Scale it, or set a rate behind it."
            )
        require(name, dict.fromkeys([*plan.life.rates, IMMIGRATION]), "rate")
    # A rate that is still marked as tuned was solved in an earlier plan, and is no longer free.
    earlier = {x: s for x, s in plan.sources.items() if isinstance(s, Tuned) and x not in rates}
    held = {x: Stated(0.5) for x in earlier}
    plan = replace(plan, sources={**plan.sources, **held}).setting(rates, place)
    return replace(plan, sources={**plan.sources, **earlier})


def _scale(plan: Plan, name: str, factor: float) -> Plan:
    require(name, dict.fromkeys([*plan.life.named, *plan.sources]), "rate")
    if name not in plan.life.derived:
        return replace(plan, scales={**plan.scales, name: plan.scales.get(name, 1) * factor})
    old = plan.life.derived[name]
    if factor > 1 and plan.life.role(name).kind == "probability":
        raise ProjectionError(f"{name} is a derived probability, which could pass 1. Scale a rate behind it.")
    new = Expression(f"{factor:g} * ({old.text})", (*old.steps, ("number", factor), ("apply", "*")))
    return replace(plan, life=replace(plan.life, derived={**plan.life.derived, name: new}))


def _spread(plan: Plan, scenario: ScenarioOptions) -> Plan:
    if scenario.year_spread is None:
        return plan
    return replace(
        plan,
        spreads={**plan.spreads, **dict.fromkeys(plan.life.rates, (scenario.year_spread, scenario.clip))},
    )


def fitted_rates(options: ProjectionOptions, place: str) -> Iterator[tuple[str, FittedOptions]]:
    """Each rate that the study or a scenario takes from the study's own fit, and where it is asked for."""
    main = Plan.of(options, place)
    plans = {"": main} | {f'scenario "{each.name}": ': each.plan for each in outlines(options, main, place)}
    for where, plan in plans.items():
        for name, source in plan.sources.items():
            if isinstance(source, FittedOptions) and source.file is None:
                yield f"{where}rate {name}", source
