"""The groupings of random effects, such as (1|year). A term such as (age|year) has one for each class."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Flags, Ints, distinct
from estimation.design.formula import Formula, Random
from estimation.messages import InputError
from estimation.spelling import spelt

MOST_LEVELS = 2_000
MOST_CLASSES = 12


@dataclass(frozen=True, eq=False)
class Group:
    """Effects that share an SD."""

    term: Random
    levels: pd.Index
    """Empty for (1|id), whose effects the kernel integrates out."""
    within: str = ""
    """The class that has these effects, if the term has classes."""
    present: frozenset[str] = frozenset()
    """The levels at which that class has a rate to estimate."""

    @property
    def variables(self) -> tuple[str, ...]:
        return self.term.grouping

    @property
    def label(self) -> str:
        """As in "year" or "age[adult]|year"."""
        return f"{self.who}|" * bool(self.term.classes) + ":".join(self.variables)

    @property
    def who(self) -> str:
        return f"{':'.join(self.term.classes)}[{self.within}]" if self.term.classes else "1"

    def effect_names(self) -> list[str]:
        return [f"({self.who}|{':'.join(self.variables)})[{level}]" for level in self.levels]

    def level_of(self, table: pd.DataFrame) -> Ints:
        """-1 for another class, and for a level that the data lack, which gets the average effect: none."""
        level = self.levels.get_indexer(_labels(table, self.variables))
        if self.term.classes:
            level[np.array(_labels(table, self.term.classes), dtype=object) != self.within] = -1
        return level


def groups_of(formula: Formula, table: pd.DataFrame, free: Flags) -> tuple[Group, ...]:
    """`free` marks the cells whose rates are not fixed."""
    groups = []
    for term in formula.random:
        levels = pd.Index(_combinations(table, term.grouping))
        if not 2 <= len(levels) <= MOST_LEVELS:
            raise InputError(
                f"{term} has {len(levels):,} levels, and needs from 2 to {MOST_LEVELS:,}. "
                "For an effect of each animal on p, write (1|id)."
            )
        groups += _by_class(term, levels, table[free]) if term.classes else [Group(term, levels)]
    return (*groups, *([Group(Random(("id",)), pd.Index([]))] if formula.per_animal else []))


def _by_class(term: Random, levels: pd.Index, table: pd.DataFrame) -> list[Group]:
    for name in term.classes:
        if name not in term.coded and not isinstance(table[name].dtype, pd.CategoricalDtype):
            raise InputError(
                f"{name} is a number, and a random effect cannot have slopes. If its values are codes for "
                f"classes, write factor({name}) in {term}."
            )
    classes = _combinations(table, term.classes)
    if len(classes) > MOST_CLASSES or len(classes) * len(levels) > MOST_LEVELS:
        raise InputError(
            f"{term} has {len(classes):,} classes and {len(classes) * len(levels):,} effects, and the limits are "
            f"{MOST_CLASSES} and {MOST_LEVELS:,}. Merge classes, or share the effects with "
            f"{Random(term.grouping)}."
        )
    own = np.array(_labels(table, term.classes), dtype=object)
    return [
        Group(term, levels, name, frozenset(_labels(table[own == name], term.grouping))) for name in classes
    ]


def _combinations(table: pd.DataFrame, variables: tuple[str, ...]) -> list[str]:
    _, example = distinct((table[name] for name in variables), len(table))
    return _labels(table.iloc[example], variables)


def _labels(table: pd.DataFrame, variables: tuple[str, ...]) -> list[str]:
    rows = table[list(variables)].itertuples(index=False)
    return [":".join(map(spelt, row)) for row in rows]
