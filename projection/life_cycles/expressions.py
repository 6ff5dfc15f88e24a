"""Arithmetic on named rates: parsed here, never run as Python, and differentiated exactly."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, NoReturn

import numpy as np
from scipy.special import expit, logit

from projection.messages import ProjectionError, nearest

MAX_LENGTH = 2000
MAX_DEPTH = 30

# Each rate's value: a number, or an array with one element for each draw.
Values = Mapping[str, Any]


class Operation(NamedTuple):
    """A function, and its partial derivative with respect to each argument."""

    value: Callable[..., Any]
    partials: tuple[Callable[..., Any], ...]


def _below(a: Any, b: Any) -> Any:
    # min and max have no derivative where their arguments tie.
    return np.where(a == b, np.nan, a < b)


FUNCTIONS = {
    "sqrt": Operation(np.sqrt, (lambda a: 0.5 / np.sqrt(a),)),
    "exp": Operation(np.exp, (np.exp,)),
    "log": Operation(np.log, (lambda a: 1 / a,)),
    "logit": Operation(logit, (lambda a: 1 / (a * (1 - a)),)),
    "expit": Operation(expit, (lambda a: expit(a) * expit(-a),)),
    "min": Operation(np.minimum, (_below, lambda a, b: _below(b, a))),
    "max": Operation(np.maximum, (lambda a, b: _below(b, a), _below)),
}
_OPERATIONS = FUNCTIONS | {
    "+": Operation(np.add, (lambda a, b: 1.0, lambda a, b: 1.0)),
    "-": Operation(np.subtract, (lambda a, b: 1.0, lambda a, b: -1.0)),
    "*": Operation(np.multiply, (lambda a, b: b, lambda a, b: a)),
    "/": Operation(np.divide, (lambda a, b: 1 / b, lambda a, b: -a / b**2)),
    "^": Operation(
        np.power,
        (lambda a, b: b * a ** (b - 1), lambda a, b: np.where((a == 0) & (b > 0), 0.0, a**b * np.log(a))),
    ),
    "negate": Operation(np.negative, (lambda a: -1.0,)),
}
_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|\S")


def arity(operator: str) -> int:
    return len(_OPERATIONS[operator].partials)


@dataclass(frozen=True)
class Expression:
    """A formula in postfix order: ("number", 2.0), ("rate", "S") or ("apply", "*") at each step."""

    text: str
    steps: tuple[tuple[str, Any], ...]

    @classmethod
    def parse(cls, source: str | float) -> "Expression":
        text = str(source).strip()
        if len(text) > MAX_LENGTH:
            raise ProjectionError(
                f"it has {len(text):,} characters; the limit is {MAX_LENGTH:,}. Shorten it."
            )
        return cls(text, _Parser(text).parse())

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The rates that it uses, in order of appearance."""
        return tuple(dict.fromkeys(item for kind, item in self.steps if kind == "rate"))

    def value(self, values: Values) -> Any:
        """Its value. Overflow gives infinity and a meaningless operation NaN, for the caller to refuse."""
        return self._run(values, None)[0]

    def derivative(self, values: Values, name: str) -> Any:
        """Its partial derivative with respect to one rate, by the chain rule (forward mode)."""
        slope = self._run(values, name)[1]
        return 0.0 if slope is None else slope

    def _run(self, values: Values, name: str | None) -> tuple[Any, Any]:
        # A slope of None means "does not depend on the rate", which 0 * infinity could not express.
        stack: list[tuple[Any, Any]] = []
        with np.errstate(all="ignore"):
            for kind, item in self.steps:
                if kind == "number":
                    stack.append((np.float64(item), None))
                elif kind == "rate":
                    stack.append((np.asarray(values[item], dtype=float), 1.0 if item == name else None))
                else:
                    function, partials = _OPERATIONS[item]
                    arguments, slopes = zip(*stack[-len(partials) :], strict=True)
                    terms = [
                        d(*arguments) * s for d, s in zip(partials, slopes, strict=True) if s is not None
                    ]
                    stack[-len(partials) :] = [(function(*arguments), sum(terms) if terms else None)]
        return stack[0]


class _Parser:
    """Recursive descent, with the precedence of R and Python: -a^b is -(a^b), and a^b^c is a^(b^c)."""

    def __init__(self, text: str) -> None:
        self.tokens = ["", *reversed(_TOKEN.findall(text))]
        self.steps: list[tuple[str, Any]] = []

    def parse(self) -> tuple[tuple[str, Any], ...]:
        self.sum(0)
        if self.tokens[-1]:
            self.refuse("an operator such as *")
        return tuple(self.steps)

    def take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def expect(self, wanted: str) -> None:
        if not self.take(wanted):
            self.refuse(f'"{wanted}"')

    def refuse(self, wanted: str) -> NoReturn:
        found = f"found {self.tokens[-1][:30]!r}" if self.tokens[-1] else "it ends"
        raise ProjectionError(
            f"{found} where {wanted} should be. Use only names of rates, numbers with a decimal point, "
            f"+ - * / ^, round brackets and the functions {', '.join(FUNCTIONS)}."
        )

    def sum(self, depth: int) -> None:
        self.product(depth)
        while operator := self.take("+", "-"):
            self.product(depth)
            self.steps.append(("apply", operator))

    def product(self, depth: int) -> None:
        self.power(depth)
        while operator := self.take("*", "/"):
            self.power(depth)
            self.steps.append(("apply", operator))

    def power(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise ProjectionError(f"it is nested more than {MAX_DEPTH} deep. Write it with fewer brackets.")
        if sign := self.take("+", "-"):
            self.power(depth + 1)
            if sign == "-":
                self.steps.append(("apply", "negate"))
            return
        self.atom(depth)
        if self.take("^", "**"):
            self.power(depth + 1)
            self.steps.append(("apply", "^"))

    def atom(self, depth: int) -> None:
        if self.take("("):
            self.sum(depth + 1)
            self.expect(")")
        elif _NUMBER.fullmatch(self.tokens[-1]):
            self.steps.append(("number", float(self.tokens.pop())))
        elif _NAME.fullmatch(self.tokens[-1]):
            name = self.tokens.pop()
            if self.take("("):
                self.call(name, depth + 1)
            else:
                self.steps.append(("rate", name))
        else:
            self.refuse("a rate or a number")

    def call(self, name: str, depth: int) -> None:
        if name not in FUNCTIONS:
            raise ProjectionError(
                f'"{name}" is not a function.{nearest(name, FUNCTIONS)} '
                f"The functions are {', '.join(FUNCTIONS)}. To multiply, write *."
            )
        self.sum(depth)
        for _ in FUNCTIONS[name].partials[1:]:
            self.expect(",")
            self.sum(depth)
        self.expect(")")
        self.steps.append(("apply", name))
