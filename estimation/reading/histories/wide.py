"""Histories that have a column for each occasion, to a matrix of states."""

import re

import numpy as np

from estimation import limits
from estimation.messages import InputError, listing
from estimation.reading.histories.codes import CODE, Cells, number_codes
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Table


def wide_cells(
    table: Table, names: list[str], options: DataOptions, ledger: Ledger
) -> tuple[Cells, tuple[str, ...]]:
    if options.occasions not in (None, len(names)):
        raise InputError(
            f"{table.source} has {len(names)} columns of occasions ({listing(names)}), but occasions under "
            f"[data] is {options.occasions}. Correct it, or name the columns in occasion_columns."
        )
    limits.require_histories(table.source, len(table), len(names))
    codes = [_codes(table, name, options, ledger) for name in names]
    numbering, states = number_codes({code for column in codes for code in column}, table.source, ledger)
    cells = np.empty((len(table), len(names)), np.int16)
    for index, (name, column) in enumerate(zip(names, codes, strict=True)):
        cells[:, index] = np.array([numbering[code] for code in column])[table.columns[name].codes]
    if all(state.isdecimal() for state in states) and len(table) > 3:
        # The sums of the columns would pass for an animal that was seen on every occasion.
        counts = np.array([0, *map(int, states), 0])[cells]
        for row, others in ((-1, "above"), (0, "below")):
            if counts[row].sum() > len(names) + 1 and (counts.sum(axis=0) == 2 * counts[row]).all():
                raise InputError(
                    f"{table.place(row)}: this row is the sum of those {others} it, not a history. Remove it."
                )
    return cells, states


def _codes(table: Table, name: str, options: DataOptions, ledger: Ledger) -> list[str]:
    """The meaning of each distinct value of an occasion's column."""
    column = table.columns[name]
    blank = column.missing(options) & ~column.among([".", "0"])
    # Where the user names the columns, a state may be a whole word.
    allowed = CODE + (r"|\pL[\pL0-9_ -]*" if options.occasion_columns else "")
    if (wrong := ~blank & ~column.like(allowed)).any():
        row = column.first(wrong)
        raise InputError(
            f'{table.place(row)}: "{column[row]}" in column "{name}" is not 0, a dot, a count or a state. '
            "Correct it, or name the columns of the occasions in occasion_columns under [data]."
        )
    if blank.all() and options.blanks is None:
        ledger.note("blank-occasion", f'{table.source}: column "{name}" is blank, and counts as not sampled.')
    elif blank.any() and options.blanks is None:
        row = column.first(blank)
        raise InputError(
            f'{table.place(row)}: column "{name}" has {f"{column[row]!r}" if column[row] else "a blank"}. '
            'Say what that means under [data]: blanks = "not-seen", or blanks = "not-sampled" if the '
            "animal was not looked for."
        )
    meaning = "" if options.blanks == "not-seen" else "."
    return [
        meaning if gap else str(int(whole[0])) if (whole := re.match("[0-9]+", text)) else text
        for text, gap in zip(column.texts, blank, strict=True)
    ]
