"""A life cycle: named stages, and the yearly matrix as a function of named rates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from projection.life_cycles.expressions import Expression, Values
from projection.life_cycles.seasons import MAX_STAGES, ZERO, Cell, Grid, Season, address, multiply
from projection.messages import ProjectionError, at, nearest
from projection.options import Kind

MAX_DERIVED = 500
# The name by which a reported quantity can use the growth rate.
LAMBDA = "lambda"

RANGES: dict[Kind | None, tuple[float, float]] = {
    "probability": (0.0, 1.0),
    "non-negative": (0.0, np.inf),
    "real": (-np.inf, np.inf),
    None: (-np.inf, np.inf),
}


@dataclass(frozen=True)
class Role:
    """What a life cycle knows of one of its rates.

    A survival covers a `season`, or is `annual`. `phase` is its name in a fit of over-summering.
    """

    meaning: str = ""
    kind: Kind | None = None
    survival: bool = False
    season: str | None = None
    annual: bool = False
    phase: str | None = None


@dataclass(frozen=True)
class LifeCycle:
    """n(t + 1) = A n(t), where A[i, j] is the number in stage i next year for each one in stage j now.

    Analyses reach A through `matrices` and `gradient` alone, so they do not depend on how it is declared.
    `fecundity` names the rates that count offspring, or is None where that is not known.
    `seasons` gives each season's length in years. `derived` holds derived rates, seasonal entries and their
    products, each after those that it uses; `reported` holds derived quantities that the matrix does not use.
    `adults` are the stages of grown birds, where that is known.
    """

    stages: tuple[str, ...]
    entries: tuple[tuple[Expression, ...], ...]
    name: str | None = None
    census: str | None = None
    fecundity: tuple[str, ...] | None = None
    roles: Mapping[str, Role] = field(default_factory=dict)
    seasons: Mapping[str, float] = field(default_factory=dict)
    derived: Mapping[str, Expression] = field(default_factory=dict)
    seasonal: tuple[Cell, ...] = ()
    adults: tuple[str, ...] | None = None
    reported: Mapping[str, Expression] = field(default_factory=dict)

    @classmethod
    def declare(
        cls,
        matrix: Grid | None,
        stages: Sequence[str] | None = None,
        *,
        seasonal: Sequence[Season] = (),
        derived: Mapping[str, str | float] | None = None,
        fecundity: Sequence[str] | None = None,
        roles: Mapping[str, Role] | None = None,
        **about: Any,
    ) -> "LifeCycle":
        """From one matrix, or from `seasonal` ones in the order of the year. `about` sets other fields."""
        nodes, cells = _derived(derived or {}), list[Cell]()
        if matrix is None:
            size = len(seasonal[-1].matrix)
            stages = _stages([[0] * size] * size, stages or seasonal[-1].stages)
            rows, products, cells = multiply(seasonal, stages)
            nodes |= products
        else:
            stages = _stages(matrix, stages)
            rows = [[] for _ in stages]
            for i, row in enumerate(matrix):
                for j, entry in enumerate(row):
                    with at(address(stages, stages, i, j, str(entry))):
                        rows[i].append(Expression.parse(entry))
        life = cls(
            stages,
            tuple(map(tuple, rows)),
            fecundity=None if fecundity is None else tuple(fecundity),
            roles={rate: Role(kind="non-negative") for rate in fecundity or ()} | dict(roles or {}),
            derived=nodes,
            seasonal=tuple(cells),
            **about,
        )
        used = {name for part in life.parts(*life._roots) for name in part.names}
        reported = {
            name: node for name, node in nodes.items() if name in (derived or ()) and name not in used
        }
        life = replace(
            life, derived={x: node for x, node in nodes.items() if x not in reported}, reported=reported
        )
        for rate in fecundity or ():
            if rate not in life.named:
                raise ProjectionError(
                    f'fecundity names "{rate}", which is not in the matrix.{nearest(rate, life.named)} '
                    f"The matrix uses {', '.join(life.named)}."
                )
        return life

    @cached_property
    def rates(self) -> tuple[str, ...]:
        """The names of the rates that the matrix needs."""
        return self.inputs(*self._roots)

    @cached_property
    def named(self) -> tuple[str, ...]:
        """The rates, then the derived rates."""
        return (*self.rates, *self.derived_rates)

    @property
    def derived_rates(self) -> list[str]:
        return [name for name in self.derived if " " not in name]

    @cached_property
    def reported_rates(self) -> tuple[str, ...]:
        """The rates that only the reported quantities need."""
        known = {*self.rates, *self.reported, LAMBDA}
        return tuple(name for name in self.inputs(*self.reported.values()) if name not in known)

    @cached_property
    def renewing(self) -> tuple[int, ...] | None:
        """The stages that lead to breeders, if others do not: males, or animals past breeding.

        Those others cannot keep a population going, so lambda is that of these stages. A breeder is a stage
        whose offspring can come back to it, which takes `fecundity` to tell.
        """
        leads, births = np.eye(len(self.stages), dtype=bool), []
        for i, j, entry in self.cells:
            leads[j, i] |= entry.steps != ZERO.steps
            if self.breeds(entry):
                births.append((i, j))
        for k in range(len(leads)):
            leads |= leads[:, k, None] & leads[k]
        kept = np.flatnonzero(leads[:, [j for i, j in births if leads[i, j]]].any(axis=1))
        return tuple(kept.tolist()) if 0 < len(kept) < len(leads) else None

    @property
    def lambda_stages(self) -> list[str]:
        return [self.stages[k] for k in self.renewing or range(len(self.stages))]

    def breeds(self, entry: Expression) -> bool:
        return any(name in (self.fecundity or ()) for part in self.parts(entry) for name in part.names)

    @property
    def _roots(self) -> list[Expression]:
        return [self.derived[cell.node] for cell in self.seasonal] + [entry for _, _, entry in self.cells]

    def parts(self, *entries: Expression) -> list[Expression]:
        """These expressions, and all that they are derived from."""
        parts, seen = list(entries), set()
        for part in parts:
            fresh = [name for name in part.names if name in self.derived and name not in seen]
            seen.update(fresh)
            parts.extend(self.derived[name] for name in fresh)
        return parts

    def inputs(self, *entries: Expression) -> tuple[str, ...]:
        """The rates behind these expressions."""
        return tuple(
            dict.fromkeys(x for part in self.parts(*entries) for x in part.names if x not in self.derived)
        )

    @cached_property
    def cells(self) -> list[tuple[int, int, Expression]]:
        """Row, column and entry, leaving out the plain zeros."""
        return [(i, j, e) for i, row in enumerate(self.entries) for j, e in enumerate(row) if e.text != "0"]

    def role(self, rate: str) -> Role:
        return self.roles.get(rate, Role())

    def address(self, i: int, j: int) -> str:
        return address(self.stages, self.stages, i, j, self.entries[i][j].text)

    def complete(self, values: Values) -> dict[str, Any]:
        """`values` with all that can be derived from them. A derived rate that is among them is kept."""
        known = dict(values)
        for name, node in self.derived.items():
            if name not in known and all(x in known for x in node.names):
                known[name] = node.value(known)
        return known

    def matrices(self, values: Values, *, partial: bool = False) -> np.ndarray:
        """A, shaped (draws, stages, stages). With `partial`, an entry that lacks a rate is left at 0."""
        draws = max((np.size(value) for value in values.values()), default=1)
        # Draws are adjacent in memory, because entries are filled and multiplied one at a time.
        result = np.zeros((len(self.stages), len(self.stages), draws)).transpose(2, 0, 1)
        values = self.complete(values)
        for i, j, entry in self.cells:
            if not partial or values.keys() >= set(entry.names):
                result[:, i, j] = entry.value(values)
        return result

    def barren(self, values: Values) -> dict[str, Any]:
        """`values` with no reproduction."""
        return {**values, **{x: np.zeros(np.shape(values.get(x, 0))) for x in self.fecundity or ()}}

    def gradient(self, values: Values, weights: np.ndarray) -> dict[str, Any]:
        """The derivatives of sum(weights * A) by each name, in one pass backwards, at `complete` values."""
        slopes: dict[str, Any] = {}

        def pull(expression: Expression, weight: Any) -> None:
            for name in expression.names:
                term = weight * expression.derivative(values, name)
                slopes[name] = slopes[name] + term if name in slopes else term

        with np.errstate(all="ignore"):
            for i, j, entry in self.cells:
                pull(entry, weights[:, i, j])
            for name in reversed(list(self.derived)):
                if name in slopes:
                    pull(self.derived[name], slopes[name])
        return slopes


def _stages(matrix: Sequence[Sequence[str | float]], stages: Sequence[str] | None) -> tuple[str, ...]:
    size = len(matrix)
    if not 1 <= size <= MAX_STAGES:
        raise ProjectionError(f"the matrix has {size:,} rows. Give it one for each stage, 1 to {MAX_STAGES}.")
    for number, row in enumerate(matrix, 1):
        if len(row) != size:
            raise ProjectionError(
                f"the matrix must be square, but it has {size} rows and row {number} has {len(row)} entries. "
                "Write 0 where nothing passes between two stages."
            )
    if stages is None:
        return tuple(f"stage {number}" for number in range(1, size + 1))
    if len(stages) != size or len(set(stages)) != size:
        raise ProjectionError(
            f"the matrix has {size} rows, but stages has {len(set(stages))} different names "
            f"in a list of {len(stages)}. Name each stage once, in the order of the rows."
        )
    return tuple(stages)


def _derived(given: Mapping[str, str | float]) -> dict[str, Expression]:
    if len(given) > MAX_DERIVED:
        raise ProjectionError(f"there are {len(given):,} derived rates. Use at most {MAX_DERIVED}.")
    nodes = {}
    for name, text in given.items():
        with at(f"derived rate {name}"):
            if not name.isidentifier():
                raise ProjectionError("name it with letters, digits and _ alone.")
            nodes[name] = Expression.parse(text)
    try:
        order = TopologicalSorter({name: node.names for name, node in nodes.items()}).static_order()
        return {name: nodes[name] for name in order if name in nodes}
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise ProjectionError(f"derived rates depend on themselves: {circle}. Break the circle.") from None


def check_range(values: np.ndarray, kind: Kind | None) -> None:
    low, high = RANGES[kind]
    outside = values[(values < low) | (values > high)]
    if outside.size:
        rule = "is a probability, between 0 and 1 (write 85% as 0.85)" if high == 1 else "cannot be negative"
        raise ProjectionError(f"it {rule}, but it was given {outside[0]:g}. Correct the value.")
