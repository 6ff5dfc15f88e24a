"""Parses a formula into terms. formulaic does the algebra; nothing is ever evaluated as Python."""

import ast
import itertools
import operator
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from estimation.messages import InputError, listing

LONGEST = 2_000
DEEPEST = 30
MOST_TERMS = 500

_FUNCTIONS: dict[str, Callable[[Any], Any]] = {
    "I": np.positive,
    "log": np.log,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "abs": np.abs,
}
MOST_HARMONICS = 5
_WAVES: dict[str, Callable[[Any], Any]] = {
    f"{wave.__name__}{k}": partial(lambda wave, k, day: wave(2 * np.pi * k * day / 365), wave, k)
    for k in range(1, MOST_HARMONICS + 1)
    for wave in (np.cos, np.sin)
}
CYCLIC = re.compile(r"\bcyclic\(\s*day\s*(?:,\s*(\d{1,9})\s*)?\)")
_CLASS = r"(?:(?:factor|C)\(\s*[^\W\d]\w*\s*\)|[^\W\d]\w*)"
_RANDOM = re.compile(
    rf"(?:^|\+)\s*\(\s*(?:1|(?:(?:0|1|-\s*1)\s*\+\s*)?(?P<classes>{_CLASS}(?:\s*[:*]\s*{_CLASS})*)(?:\s*-\s*1)?)"
    r"\s*\|\s*(?P<grouping>\w+(?:\s*:\s*\w+)*)\s*\)(?=\s*(?:\+|$))"
)
# Levels in quotation marks, names in backticks and R's dotted names are hidden from every parser.
_HIDDEN = re.compile(
    r"""(?P<level>'{3}.*?'{3}|"{3}.*?"{3}|"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*')|`(?P<name>[^`]+)`"""
    r"""|(?<![\w.])[^\W\d]\w*(?:\.\w+)+(?![\w.])"""
)
_AS_FACTOR = ("factor", "C")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
}


@dataclass(frozen=True, eq=False)
class Factor:
    """One operand of a term: a variable, or arithmetic on variables."""

    label: str
    tree: ast.expr
    variables: tuple[str, ...]
    categorical: bool = False
    """Whether `factor()` makes levels of what may be numbers."""
    source: str = ""
    """As it could be written in another formula."""

    @property
    def harmonic(self) -> int:
        """For a wave of `cyclic()`, its cycles a year; otherwise 0."""
        name = _called(self.tree) or ""
        return int(name[3:]) if name in _WAVES else 0

    def values(self, table: pd.DataFrame) -> pd.Series:
        """Numbers, or a categorical."""
        if isinstance(self.tree, ast.Name):
            values = table[self.tree.id]
        else:
            with np.errstate(all="ignore"):
                values = pd.Series(_evaluate(self.tree, table), index=table.index, dtype=float)
            bad = ~np.isfinite(values)
            if bad.any():
                where = listing(f"{name} = {table[name][bad].iloc[0]}" for name in self.variables)
                raise InputError(
                    f"{self.label} has no finite value where {where}. Use another transformation."
                )
        if self.categorical and not isinstance(values.dtype, pd.CategoricalDtype):
            return values.astype("category").cat.rename_categories(lambda level: f"{level:.12g}")
        return values


@dataclass(frozen=True)
class Random:
    """A random term: (1|year), or (age|year) with correlated effects for the classes of age."""

    grouping: tuple[str, ...]
    classes: tuple[str, ...] = ()
    coded: tuple[str, ...] = field(default=(), compare=False)
    """Those of `classes` that `factor()` makes levels of."""

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.classes, *self.grouping)

    def __str__(self) -> str:
        return f"({':'.join(self.classes) or 1}|{':'.join(self.grouping)})"

    def includes(self, other: "Random") -> bool:
        """Whether some SDs and correlations make this term the other, as (age|year) can be (1|year)."""
        return set(self.grouping) <= set(other.grouping) and set(other.variables) <= set(self.variables)


@dataclass(frozen=True, eq=False)
class Formula:
    text: str
    terms: tuple[tuple[Factor, ...], ...]
    """In order of degree. The intercept is the empty term."""
    random: tuple[Random, ...] = ()
    """All but (1|id)."""
    per_animal: bool = False

    @property
    def groups(self) -> tuple[tuple[str, ...], ...]:
        """For each random term, the variables whose combinations each get an effect."""
        return tuple(term.variables for term in self.random)

    @property
    def variables(self) -> tuple[str, ...]:
        return tuple(
            dict.fromkeys([*self.fixed_variables, *(name for group in self.groups for name in group)])
        )

    @property
    def fixed_variables(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self.terms for f in term for name in f.variables))

    @property
    def as_levels(self) -> set[str]:
        """The variables that `factor()` or a random effect makes levels of."""
        coded = {name for term in self.terms for f in term if f.categorical for name in f.variables}
        return coded | {name for group in self.groups for name in group}


def term_name(term: tuple[Factor, ...]) -> str:
    return ":".join(factor.label for factor in term) or "Intercept"


def parse(text: str) -> Formula:
    from formulaic.errors import FormulaicError
    from formulaic.parser import DefaultFormulaParser

    quoted: dict[str, str] = {}

    def alias(found: re.Match[str]) -> str:
        if found["level"]:
            return repr(quoted.setdefault(_unescaped(found["level"]), f"_quoted{len(quoted)}_"))
        return quoted.setdefault(found["name"] or found[0], f"_quoted{len(quoted)}_")

    body = _HIDDEN.sub(alias, text).strip()
    # formulaic rewrites a function's argument as Python, where ^ binds more loosely than +.
    body = body.removeprefix("~").replace("^", "**")
    names = {short: name for name, short in quoted.items()}
    random = list(dict.fromkeys(_random(found, names) for found in _RANDOM.finditer(body)))
    body = CYCLIC.sub(_waves, _RANDOM.sub("", body).strip().removeprefix("+") or ("1" if random else ""))
    _check_size(text, body)
    if "|" in body:
        raise InputError(
            "a random effect is added as + (1|year), (1|year:season) or (1|id), or with correlated effects for "
            "the levels of factors as + (age|year) or (age:sex|year). It cannot have slopes."
        )
    if "~" in body or not body.strip():
        raise InputError(
            'write a formula as "~ tsm + sex", with nothing before the ~. A constant rate is "~ 1".'
        )
    try:
        parsed = list(DefaultFormulaParser().get_terms(body).root)
    except (FormulaicError, SyntaxError, ValueError, RuntimeError, AttributeError, LookupError, TypeError):
        raise InputError(
            "this is not a formula. Join variables with +, * or :, close every bracket, and put a name "
            "that has spaces in `backticks`."
        ) from None
    factors = {f.expr: _factor(f.expr, names) for term in parsed for f in term.factors if f.expr != "1"}
    terms = [tuple(factors[f.expr] for f in term.factors if f.expr != "1") for term in parsed]
    if not terms:
        raise InputError('this formula has no terms. A constant rate is "~ 1".')
    for wide, narrow in itertools.permutations(random, 2):
        if wide.classes and wide.includes(narrow):
            raise InputError(
                f"{wide} already holds all that {narrow} does, so the two cannot be told apart. Keep one."
            )
    shared = tuple(term for term in random if term.grouping != ("id",))
    return Formula(text, tuple(sorted(terms, key=len)), shared, len(shared) < len(random))


def _random(found: re.Match[str], names: dict[str, str]) -> Random:
    def named(pattern: str, part: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys(names.get(v, v) for v in re.findall(pattern, found[part] or "")))

    term = Random(
        named(r"\w+", "grouping"), named(r"\w+\b(?!\()", "classes"), named(r"\(\s*(\w+)", "classes")
    )
    if term.classes and term.grouping == ("id",):
        raise InputError(f"{term} cannot be fitted: an animal has one effect, on p. Write (1|id).")
    if both := [name for name in term.classes if name in term.grouping]:
        raise InputError(f"{term} has {both[0]} on both sides of the bar. Keep it on one.")
    return term


def _unescaped(literal: str) -> str:
    try:
        return ast.literal_eval(literal)
    except (SyntaxError, ValueError):
        raise InputError(
            f"{literal} is not a level. Keep it on one line, and write a backslash twice."
        ) from None


def _restored(source: str, names: dict[str, str], mark: str = "") -> str:
    """With what was hidden: each level in quotation marks, and each name between two of `mark`."""

    def original(found: re.Match[str]) -> str:
        text = names.get(found[2], found[2])
        return repr(text) if found[1] else mark + text + mark

    return re.sub(r"('?)(_quoted\d+_)\1", original, source)


def _waves(call: re.Match[str]) -> str:
    if not 1 <= (count := int(call[1] or 2)) <= MOST_HARMONICS:
        raise InputError(f"cyclic(day, k) takes from 1 to {MOST_HARMONICS} harmonics. Lower k.")
    return "(" + " + ".join(f"{name}(day)" for name in list(_WAVES)[: 2 * count]) + ")"


def _check_size(text: str, body: str) -> None:
    """Bound the work before the terms are expanded, which takes time exponential in the text's length."""
    depth = np.cumsum([0] + [(c in "([{") - (c in ")]}") for c in body])
    if len(text) > LONGEST or depth.max() > DEEPEST:
        raise InputError(
            f"a formula may have {LONGEST:,} characters, and brackets {DEEPEST} deep. Shorten it."
        )
    algebra, inside = "", 0
    for before, character in zip(" " + body, body, strict=False):
        if inside:
            inside += (character in "({") - (character in ")}")
        elif character == "{" or (character == "(" and (before.isalnum() or before == "_")):
            algebra, inside = algebra + "x", 1
        else:
            algebra += character
    if re.search(r"(\^|\*\*)(?!\s*[123](?![\d.]|\s*(\^|\*\*)))", algebra):
        raise InputError("outside I(), ^ crosses terms and takes 1, 2 or 3. For a square, write I(mass^2).")
    # Count as if no two terms were alike: a + b has a + b terms, and a * b or a:b under (a + 1)(b + 1).
    totals, products = [0.0], [1.0]
    last = 1.0
    for token in re.findall(r"(?:\^|\*\*)\s*\d|[\w.]+|[-+()]", algebra):
        if token == "(":
            totals.append(0.0)
            products.append(1.0)
        elif token in "+-":
            totals[-1], products[-1] = totals[-1] + products[-1] - 1, 1.0
        elif token[0] in "^*":
            products[-1] *= min(last + 1, 1e9) ** (int(token[-1]) - 1)
        else:
            last = totals.pop() + products.pop() - 1 if token == ")" and len(totals) > 1 else 1.0
            products[-1] *= last + 1
    if sum(totals) + sum(products) > 10 * MOST_TERMS:
        raise InputError(f"this formula expands to over {MOST_TERMS} terms. Cross fewer variables.")


def _factor(source: str, names: dict[str, str]) -> Factor:
    label = _restored(source.replace(" ** ", "^"), names)
    refusal = InputError(
        f"{label} is not allowed. A formula may use variables, numbers, arithmetic and comparisons inside "
        f"I(), and the functions {listing([*_FUNCTIONS, *_AS_FACTOR])} and cyclic(day)."
    )
    try:
        # A lone word is a variable even if Python reserves it, as it does "class".
        tree = ast.Name(source) if source.isidentifier() else ast.parse(source, mode="eval").body
    except (SyntaxError, ValueError, RecursionError):
        raise refusal from None
    categorical = _called(tree) in _AS_FACTOR
    if categorical and isinstance(tree, ast.Call):
        tree = tree.args[0]
    variables: list[str] = []

    def visit(node: ast.expr, depth: int) -> None:
        children: list[ast.expr] = []
        match node:
            case ast.Name():
                node.id = names.get(node.id, node.id)
                variables.append(node.id)
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e300:
                pass
            case ast.Compare(ast.Name(), [ast.Eq() | ast.NotEq()], [ast.Constant(value=str(short)) as level]):
                level.value = names.get(short, short)
                children = [node.left]
            case ast.Compare(left, [op], [right]) | ast.BinOp(left, op, right) if type(op) in _OPERATORS:
                children = [left, right]
            case ast.UnaryOp(ast.USub(), operand):
                children = [operand]
            case ast.Call() if _called(node) in _FUNCTIONS | _WAVES:
                children = node.args
            case _:
                raise refusal
        if depth > DEEPEST:
            raise InputError(
                f"{label[:60]} is nested more than {DEEPEST} deep. Make it a column of the data."
            )
        for child in children:
            visit(child, depth + 1)

    visit(tree, 0)
    if not variables:
        raise refusal
    written = _restored(source, names, "`")
    written = (
        written
        if source.isidentifier() or isinstance(ast.parse(source, mode="eval").body, ast.Call)
        else f"I({written})"
    )
    return Factor(label, tree, tuple(dict.fromkeys(variables)), categorical, written)


def _called(node: ast.expr) -> str | None:
    match node:
        case ast.Call(ast.Name(name), [_], []):
            return name
    return None


def _evaluate(node: ast.expr, table: pd.DataFrame) -> Any:
    match node:
        case ast.Constant(value=int() | float() as number):
            return np.float64(number)
        case ast.Name(name):
            if isinstance(table[name].dtype, pd.CategoricalDtype):
                hint = (
                    " For a straight line through the years, use trend." if name in ("time", "year") else ""
                )
                raise InputError(f"{name} has levels, not numbers, so it cannot be used in arithmetic.{hint}")
            return table[name].to_numpy(dtype=float)
        case ast.Compare(ast.Name(name), [op], [ast.Constant(value=str() as level)]):
            levels = table[name].astype("category").cat.categories
            if level not in levels:
                raise InputError(f'{name} is never "{level}". Its values are {listing(levels)}.')
            return _OPERATORS[type(op)](table[name], level).to_numpy(dtype=float)
        case ast.Compare(left, [op], [right]) | ast.BinOp(left, op, right):
            return _OPERATORS[type(op)](_evaluate(left, table), _evaluate(right, table)) * 1.0
        case ast.UnaryOp(_, operand):
            return -_evaluate(operand, table)
        case ast.Call(ast.Name(name), [argument]):
            return (_FUNCTIONS | _WAVES)[name](_evaluate(argument, table))
    raise AssertionError(node)
