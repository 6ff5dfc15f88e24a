"""Reads from a life cycle the order of its year: what a mother must survive before she breeds."""

import re
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from projection.life_cycles.expressions import Expression, Values
from projection.life_cycles.factors import Expansion, Factors, Steps, product, shared
from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import Note

_EVENT = r"[\W_]*(?:the )?(?:breed|birth|reproduc|nesting|hatch|fledg|laying)"
_BEFORE = re.compile(rf"\b(?:pre|before|prior to|start of){_EVENT}", re.IGNORECASE)
_AFTER = re.compile(rf"\b(?:post|after|following|end of){_EVENT}|\bat (?:fledg|hatch|birth)", re.IGNORECASE)


class Flow(NamedTuple):
    """One term of an entry, which leads to the stage `target`."""

    target: int
    factors: Factors


class Gate(NamedTuple):
    """The `offspring` that only a mother who got this far can have.

    All who survive by the routes numbered `passed` got this far. If others did and then died, `chance` is the
    probability of getting here.
    """

    passed: tuple[int, ...]
    chance: Expression | None
    offspring: list[Flow]


class Mothers(NamedTuple):
    """A stage with offspring that depend on survival. Its `routes` are the terms of that survival."""

    source: int
    routes: list[Flow]
    gates: list[Gate]


@dataclass(frozen=True)
class Step:
    """The year, or one of its seasons: the entries by row and column, and the stages that survive to breed."""

    shape: tuple[int, int]
    entries: dict[tuple[int, int], Expression]
    mothers: list[Mothers]


def after_breeding(life: LifeCycle) -> bool | None:
    """Whether the census says that it follows breeding, or precedes it; None if it says neither or both."""
    before, after = (bool(pattern.search(life.census or "")) for pattern in (_BEFORE, _AFTER))
    return after if before != after else None


def steps(life: LifeCycle) -> list[Step]:
    """Where offspring have their own stage's survival as a factor, only survivors breed.

    That does not hold straight after a census before breeding: the factor is then the offspring's survival,
    which happens to equal their mother's. Without a word from the census, the same follows for a survival
    that also multiplies the offspring of a stage which does not have it.
    """
    expansion, census, found = Expansion(life), after_breeding(life), list[Step]()
    matrices = _matrices(life)
    between = [1 + max([i for i, _ in one] + [j for _, j in then]) for one, then in pairwise(matrices)]
    for entries, (columns, rows) in zip(
        matrices, pairwise([len(life.stages), *between, len(life.stages)]), strict=True
    ):
        routes, offspring = _flows(expansion, entries)
        timing = None if found else census
        borrowed = {
            factor
            for j, flows in offspring.items()
            for flow in flows
            if timing is None and routes.get(j) and not _gate(flow.factors, routes[j])
            for factor in flow.factors
        }
        mothers = []
        for j, flows in offspring.items() if timing is not False else ():
            if gates := _gates(flows, routes.get(j, []), borrowed):
                mothers.append(Mothers(j, routes[j], gates))
        found.append(Step((rows, columns), entries, mothers))
    return found


def _matrices(life: LifeCycle) -> list[dict[tuple[int, int], Expression]]:
    yearly = {(i, j): entry for i, j, entry in life.cells}
    seasons: dict[str, dict[tuple[int, int], Expression]] = {}
    for cell in life.seasonal if yearly else ():
        seasons.setdefault(cell.season, {})[cell.row, cell.column] = life.derived[cell.node]
    return list(seasons.values()) or [yearly]


def _flows(
    expansion: Expansion, entries: dict[tuple[int, int], Expression]
) -> tuple[dict[int, list[Flow]], dict[int, list[Flow]]]:
    """The survivors and the offspring of each stage that has any."""
    both: tuple[dict[int, list[Flow]], dict[int, list[Flow]]] = ({}, {})
    for (i, j), entry in entries.items():
        for term in expansion.terms(entry):
            both[term.fertile].setdefault(j, []).append(Flow(i, term.factors))
    return both


def _gate(factors: Factors, routes: list[Flow]) -> Factors:
    """The most that these offspring share with any route. A number alone may be a sex ratio, unless it is all."""
    options = []
    for route in routes:
        common = shared([factors, route.factors])
        if common == route.factors or _names(common):
            options.append(common)
    return max(options, key=lambda common: sum(map(abs, common.values())), default={})


def _names(factors: Factors) -> set[str]:
    return set(product(factors).names)


def _gates(offspring: list[Flow], routes: list[Flow], borrowed: set[Steps]) -> list[Gate]:
    gates: dict[frozenset, Gate] = {}
    for flow in offspring:
        common = _gate(flow.factors, routes)
        if common.keys() <= borrowed:
            continue
        passed = tuple(k for k, route in enumerate(routes) if shared([common, route.factors]) == common)
        chance = None if any(route.factors == common for route in routes) else product(common)
        gates.setdefault(frozenset(common.items()), Gate(passed, chance, [])).offspring.append(flow)
    return list(gates.values())


def top_row_notes(life: LifeCycle, means: Values, fitted: set[str]) -> list[Note]:
    """Doubt a user's matrix in which a census after breeding is followed by breeding, with no survival between.

    `fitted` names the rates that are known to be survivals.
    """
    if life.name or not after_breeding(life):
        return []
    entries = _matrices(life)[0]
    routes, offspring = _flows(Expansion(life), entries)
    if life.fecundity is None and not life.seasonal:
        # The first entry may be the survival of young that stay young.
        offspring = {j: [flow for flow in flows if not flow.target] for j, flows in routes.items() if j}
        routes = {j: [flow for flow in flows if flow.target] for j, flows in routes.items()}
    lives_by = {j: set().union(*(_names(flow.factors) for flow in flows)) for j, flows in routes.items()}
    # A fitted survival that no stage lives by can only be the time until breeding.
    until = fitted.difference(*lives_by.values())
    means = life.complete(means)
    for j in sorted(offspring, reverse=True):
        own, flows = routes.get(j, []), [x for x in offspring[j] if product(x.factors).value(means) > 0]
        names = set().union(*(_names(flow.factors) for flow in flows))
        # Survival may lie unseen in a number, and a stage that nothing survives has none to compare.
        if own and names and not (names & (until | lives_by[j]) or any(_gate(x.factors, own) for x in flows)):
            survival = " + ".join(entries[i, j].text for i in dict.fromkeys(flow.target for flow in own))
            entry = entries[flows[0].target, j].text
            message = (
                f'The census is "{life.census}", so a parent must survive the year before it breeds again. But '
                f'the offspring of {life.stages[j]}, in "{entry}", do not have its survival ({survival}) as a '
                "factor, and lambda is too high unless the fecundity already includes it. Multiply each "
                "stage's fecundity by that stage's own survival, or correct the census."
            )
            return [("parent-survival", message)]
    return []
