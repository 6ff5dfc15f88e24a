"""An entry as a sum of products, through any derived rates, so that two entries can be seen to share a factor."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from projection.life_cycles.expressions import Expression, arity
from projection.life_cycles.life_cycle import LifeCycle

# A sum or product that would have more terms than this stays one factor.
MAX_TERMS = 64
Steps = tuple[tuple[str, Any], ...]
# The power of each factor: a rate, a number, or a formula such as 1 - p.
Factors = Mapping[Steps, float]


class Term(NamedTuple):
    """A product. It is `fertile` if a fecundity is behind it."""

    factors: Factors
    fertile: bool


class Expansion:
    """Expands the entries of one life cycle."""

    def __init__(self, life: LifeCycle) -> None:
        self._fecundity = set(life.fecundity or ())
        self._derived: dict[str, list[Term]] = {}
        for name in life.derived_rates:
            self._derived[name] = self.terms(life.derived[name])

    def terms(self, expression: Expression) -> list[Term]:
        stack: list[tuple[Steps, list[Term]]] = []
        for step in expression.steps:
            kind, item = step
            if kind == "apply":
                written, parts = zip(*stack[-arity(item) :], strict=True)
                steps = (*(each for part in written for each in part), step)
                whole = Term({steps: 1}, any(term.fertile for part in parts for term in part))
                found = _applied(item, written[-1], *parts)
                stack[-arity(item) :] = [(steps, [whole] if found is None else found)]
            elif kind == "number":
                stack.append(((step,), [Term({} if item == 1 else {(step,): 1}, False)] * bool(item)))
            else:
                own = self._derived.get(item, [Term({(step,): 1}, False)])
                stack.append(((step,), [Term(x.factors, x.fertile or item in self._fecundity) for x in own]))
        return stack[0][1]


def _applied(operator: str, last: Steps, a: list[Term], b: list[Term] | None = None) -> list[Term] | None:
    """The terms of an operation on `a` and `b`, or None if it is one factor. `last` is its last argument."""
    if operator == "sqrt" or (operator == "^" and len(last) == 1 and last[0][0] == "number"):
        power = 0.5 if operator == "sqrt" else last[0][1]
        return [Term(_raised(a[0].factors, power), a[0].fertile)] if len(a) == 1 else None
    if b is None:
        return None
    if operator == "+" and len(a) + len(b) <= MAX_TERMS:
        return a + b
    if operator == "/":
        b = [Term(_raised(b[0].factors if len(b) == 1 else {last: 1}, -1), any(x.fertile for x in b))]
    if operator in ("*", "/") and len(a) * len(b) <= MAX_TERMS:
        return [Term(_times(x.factors, y.factors), x.fertile or y.fertile) for x in a for y in b]
    if operator == "-" and a and b and (common := shared(term.factors for term in a + b)):
        rests = [_times(term.factors, _raised(common, -1)) for term in a + b]
        steps = product(rests[0]).steps
        for k, rest in enumerate(rests[1:], 1):
            steps += (*product(rest).steps, ("apply", "+" if k < len(a) else "-"))
        if len(steps) <= 10 * MAX_TERMS:
            return [Term(_times(common, {steps: 1}), any(term.fertile for term in a + b))]
    return None


def _raised(factors: Factors, power: float) -> Factors:
    return {factor: own * power for factor, own in factors.items()}


def _times(a: Factors, b: Factors) -> Factors:
    powers = {factor: a.get(factor, 0) + b.get(factor, 0) for factor in (*a, *b)}
    return {factor: power for factor, power in powers.items() if power}


def shared(products: Iterable[Factors]) -> Factors:
    """The greatest product that divides them all. S and sqrt(S) share sqrt(S)."""
    first, *others = products
    common = {}
    for factor, power in first.items():
        powers = [power, *(other.get(factor, 0) for other in others)]
        if min(powers) > 0 or max(powers) < 0:
            common[factor] = min(powers, key=abs)
    return common


def product(factors: Factors) -> Expression:
    steps: Steps = (("number", 1.0),)
    for factor, power in factors.items():
        steps += (*factor, *(("number", power), ("apply", "^")) * (power != 1), ("apply", "*"))
    return Expression("", steps)
