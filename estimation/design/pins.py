"""Cells that get no coefficient: those fixed at a value, and the reference of each set of transitions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimation.arrays import Flags, Floats
from estimation.messages import InputError, listing


@dataclass(frozen=True, eq=False)
class Pins:
    rules: Sequence[Mapping[str, Any]] = ()
    """Each has a `value`, and a level or a list of them for some variables. The first that fits applies."""
    states: tuple[str, ...] = ()
    """For psi, whose tables hold each set of transitions as a run of rows, one for each of these."""

    @property
    def variables(self) -> tuple[str, ...]:
        named = [name for rule in self.rules for name in rule if name != "value"]
        return tuple(dict.fromkeys([*named, *(("state", "to") if self.states else ())]))

    def check(self, table: pd.DataFrame) -> None:
        for rule in self.rules:
            each = [{name: one} for name, given in rule.items() if isinstance(given, list) for one in given]
            if not all(_matches(part, table).any() for part in (rule, *each)):
                where = {name: level for name, level in rule.items() if name != "value"}
                known = "; ".join(f"{name} can be {listing(table[name].unique())}" for name in where)
                raise InputError(
                    f"no cell has {where}, which is to be fixed ({known}). Correct it under fixed."
                )
        if self.states:
            fixed = self.values(table).reshape(-1, len(self.states))
            total = np.nansum(fixed, axis=1)
            wrong = (total > 1 + 1e-9) | (~np.isnan(fixed).any(axis=1) & (total < 1 - 1e-9))
            if wrong.any():
                state = table["state"].iloc[int(wrong.argmax()) * len(self.states)]
                raise InputError(
                    f'the fixed transitions from "{state}" add up to {total[wrong][0]:g}, but all of them together '
                    "must add up to 1. Leave one free."
                )

    def values(self, table: pd.DataFrame) -> Floats:
        """NaN where a rate is to be estimated."""
        values = np.full(len(table), np.nan)
        for rule in reversed(self.rules):
            values[_matches(rule, table)] = rule["value"]
        if self.states:  # Where the fixed transitions leave nothing, the others are 0.
            sets = values.reshape(-1, len(self.states))
            sets[np.isnan(sets) & (np.nansum(sets, axis=1, keepdims=True) > 1 - 1e-9)] = 0
        return values

    def free(self, table: pd.DataFrame) -> Flags:
        """Whose logit the formula gives. As in MARK, the reference is staying; if that is fixed, the first free one."""
        free = np.isnan(self.values(table))
        if self.states:
            sets = free.reshape(-1, len(self.states))
            stays = (table["state"].to_numpy() == table["to"].to_numpy()).reshape(sets.shape)
            sets[np.arange(len(sets)), (sets * (1 + stays)).argmax(axis=1)] = False
        return free

    def with_every_destination(self, table: pd.DataFrame) -> pd.DataFrame:
        """Each row as a run of rows, one for each state that it could lead to."""
        size = len(self.states)
        runs = table.iloc[np.repeat(np.arange(len(table)), size)].reset_index(drop=True)
        return runs.assign(to=pd.Categorical.from_codes(np.tile(np.arange(size), len(table)), self.states))


def _matches(rule: Mapping[str, Any], table: pd.DataFrame) -> Flags:
    found = np.ones(len(table), dtype=bool)
    for name, given in rule.items():
        if name != "value":
            levels = given if isinstance(given, list) else [given]
            found &= (
                table[name]
                .isin(list(map(str, levels)) if table[name].dtype == "category" else levels)
                .to_numpy()
            )
    return found
