"""Ties: cells of phi that a model holds equal."""

import itertools
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.messages import InputError, listing, suggestion

Cell = dict[str, str]
MOST_CELLS = 1_000


def tied_sets(ties: Sequence[Any], table: pd.DataFrame) -> list[list[Cell]]:
    """Each tie as a list of cells. Ties that share a cell become one."""
    sets: list[list[Cell]] = []
    for tie in ties:
        cells = [
            cell for part in ([tie] if isinstance(tie, Mapping) else tie) for cell in _cells(part, table)
        ]
        cells = [cell for k, cell in enumerate(cells) if cell not in cells[:k]]
        if len(cells) < 2 or any(set(cell) != set(cells[0]) for cell in cells):
            raise InputError(
                "a tie needs two or more cells, named by the same variables, as in "
                '{ period = "early", season = ["winter", "summer"] }.'
            )
        for other in list(sets):
            if (_among(cells, table) & _among(other, table)).any():
                if set(other[0]) != set(cells[0]):
                    raise InputError(
                        "two ties overlap but use different variables. Name the same ones in both."
                    )
                sets.remove(other)
                cells = other + [cell for cell in cells if cell not in other]
        sets.append(cells)
    return sets


def check_ties(sets: list[list[Cell]], table: pd.DataFrame, random: set[str], fixed: np.ndarray) -> None:
    """Refuse a tie that a random effect or a fixed value would undo."""
    for cells in sets:
        if named := random & set(cells[0]):
            raise InputError(
                f"a tie names {listing(named)}, which has a random effect. Use one or the other."
            )
        if (_among(cells, table) & fixed).any():
            raise InputError("a tie includes a cell that is fixed. Fix all of its cells, or none.")


def _cells(part: Mapping[str, Any], table: pd.DataFrame) -> list[Cell]:
    choices = {}
    for name, given in part.items():
        if name not in table.select_dtypes("category"):
            raise InputError(
                f'a tie names "{name}", which is not a factor of this formula.{suggestion(name, table)}'
            )
        choices[name] = [str(level) for level in (given if isinstance(given, list) else [given])]
        for level in choices[name]:
            if level not in (levels := table[name].cat.categories):
                raise InputError(f'a tie has {name} = "{level}", but it can be {listing(levels)}.')
    cells = itertools.islice(itertools.product(*choices.values()), MOST_CELLS + 1)
    if len(found := [dict(zip(choices, levels, strict=True)) for levels in cells]) > MOST_CELLS:
        raise InputError(
            f"a tie may have {MOST_CELLS:,} cells. Leave the variables out of the formula instead."
        )
    return found


def _among(cells: list[Cell], table: pd.DataFrame) -> np.ndarray:
    return np.any(
        [np.all([table[name] == level for name, level in cell.items()], axis=0) for cell in cells], axis=0
    )


def tied_matrix(
    matrix_of: Callable[[pd.DataFrame], sparse.csr_array], table: pd.DataFrame, sets: list[list[Cell]]
) -> sparse.csr_array:
    """A design in which each tied cell has the mean of its set's rows, so that none of them comes first."""
    matrix = matrix_of(table)
    for cells in sets:
        inside = sparse.diags_array(_among(cells, table) * 1.0)
        variants = (table.assign(**cell).astype(table.dtypes.to_dict()) for cell in cells)
        matrix = matrix - inside @ matrix + inside @ sum(map(matrix_of, variants)) / len(cells)
    return sparse.csr_array(matrix)
