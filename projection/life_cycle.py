"""A life cycle: named stages, and the yearly matrix as a function of named rates."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np

from projection.expressions import Expression, Values
from projection.messages import ProjectionError, at, nearest

MAX_STAGES = 60

Kind = Literal["probability", "non-negative", "real"]
RANGES: dict[Kind | None, tuple[float, float]] = {
    "probability": (0.0, 1.0),
    "non-negative": (0.0, np.inf),
    "real": (-np.inf, np.inf),
    None: (-np.inf, np.inf),
}


@dataclass(frozen=True)
class Role:
    """What a life cycle knows of one of its rates. `season` is the one that a survival covers."""

    meaning: str = ""
    kind: Kind | None = None
    survival: bool = False
    season: str | None = None


@dataclass(frozen=True)
class LifeCycle:
    """n(t + 1) = A n(t), where A[i, j] is the number in stage i next year for each one in stage j now.

    Analyses reach A through `matrices` and `derivative` alone, so they do not depend on how it is declared.
    `fecundity` names the rates that count offspring, or is None where that is not known.
    `seasons` gives each season's length in years.
    """

    stages: tuple[str, ...]
    entries: tuple[tuple[Expression, ...], ...]
    name: str | None = None
    census: str | None = None
    fecundity: tuple[str, ...] | None = None
    roles: Mapping[str, Role] = field(default_factory=dict)
    seasons: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def declare(
        cls,
        matrix: Sequence[Sequence[str | float]],
        stages: Sequence[str] | None = None,
        *,
        name: str | None = None,
        census: str | None = None,
        fecundity: Sequence[str] | None = None,
        roles: Mapping[str, Role] | None = None,
        seasons: Mapping[str, float] | None = None,
    ) -> "LifeCycle":
        stages = _stages(matrix, stages)
        rows: list[list[Expression]] = [[] for _ in stages]
        for i, row in enumerate(matrix):
            for j, entry in enumerate(row):
                with at(_address(stages, i, j, str(entry))):
                    rows[i].append(Expression.parse(entry))
        known = {rate: Role(kind="non-negative") for rate in fecundity or ()} | dict(roles or {})
        offspring = None if fecundity is None else tuple(fecundity)
        life = cls(stages, tuple(map(tuple, rows)), name, census, offspring, known, dict(seasons or {}))
        for rate in offspring or ():
            if rate not in life.rates:
                raise ProjectionError(
                    f'fecundity names "{rate}", which is not in the matrix.{nearest(rate, life.rates)} '
                    f"The matrix uses {', '.join(life.rates)}."
                )
        return life

    @cached_property
    def rates(self) -> tuple[str, ...]:
        """The names of the rates that the matrix needs."""
        return tuple(dict.fromkeys(name for _, _, entry in self.cells() for name in entry.names))

    @cached_property
    def _cells(self) -> list[tuple[int, int, Expression]]:
        return [(i, j, e) for i, row in enumerate(self.entries) for j, e in enumerate(row) if e.text != "0"]

    def cells(self) -> Iterator[tuple[int, int, Expression]]:
        """Row, column and entry, leaving out the plain zeros."""
        return iter(self._cells)

    def role(self, rate: str) -> Role:
        return self.roles.get(rate, Role())

    def address(self, i: int, j: int) -> str:
        return _address(self.stages, i, j, self.entries[i][j].text)

    def matrices(self, values: Values, *, partial: bool = False) -> np.ndarray:
        """A, shaped (draws, stages, stages). With `partial`, an entry that lacks a rate is left at 0."""
        result = self._zeros(values)
        for i, j, entry in self.cells():
            if not partial or values.keys() >= set(entry.names):
                result[:, i, j] = entry.value(values)
        return result

    def derivative(self, values: Values, rate: str) -> np.ndarray:
        """dA / d rate, shaped as `matrices`."""
        result = self._zeros(values)
        for i, j, entry in self.cells():
            if rate in entry.names:
                result[:, i, j] = entry.derivative(values, rate)
        return result

    def _zeros(self, values: Values) -> np.ndarray:
        draws = max((np.size(value) for value in values.values()), default=1)
        # Draws are adjacent in memory, because entries are filled and multiplied one at a time.
        return np.zeros((len(self.stages), len(self.stages), draws)).transpose(2, 0, 1)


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


def _address(stages: Sequence[str], i: int, j: int, text: str) -> str:
    shown = text if len(text) <= 70 else text[:69] + "…"
    return f'matrix row {i + 1}, column {j + 1} (from {stages[j]} to {stages[i]}), "{shown}"'
