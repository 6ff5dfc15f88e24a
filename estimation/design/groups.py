"""The groupings of random effects, such as (1|year)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimation.arrays import distinct
from estimation.design.formula import Formula
from estimation.messages import InputError

MOST_LEVELS = 2_000


@dataclass(frozen=True, eq=False)
class Group:
    label: str
    variables: tuple[str, ...]
    levels: pd.Index
    """Empty for (1|id), whose effects the kernel integrates out."""

    def level_of(self, table: pd.DataFrame) -> NDArray[np.int64]:
        """-1 for a level that the data lack, which gets the average effect: none."""
        return self.levels.get_indexer(_labels(table, self.variables))


def groups_of(formula: Formula, table: pd.DataFrame) -> tuple[Group, ...]:
    groups = []
    for variables in formula.groups:
        label = ":".join(variables)
        _, example = distinct((table[name] for name in variables), len(table))
        if not 2 <= len(example) <= MOST_LEVELS:
            raise InputError(
                f"(1|{label}) has {len(example):,} levels, and needs from 2 to {MOST_LEVELS:,}. "
                "For an effect of each animal on p, write (1|id)."
            )
        groups.append(Group(label, variables, pd.Index(_labels(table.iloc[example], variables))))
    return (*groups, *([Group("id", (), pd.Index([]))] if formula.per_animal else []))


def _labels(table: pd.DataFrame, variables: tuple[str, ...]) -> list[str]:
    rows = table[list(variables)].itertuples(index=False)
    return [
        ":".join(f"{value:.12g}" if isinstance(value, float) else str(value) for value in row) for row in rows
    ]
