"""Files from R that were joined end to end, where only some begin their rows with a row name."""

from collections.abc import Callable, Sequence

import numpy as np

from estimation.reading.table import Column, Mask


def align_rows(cells: dict[int, list[str]], header: list[str], even_row: Callable[[int], list[str]]) -> None:
    """Give the rows of each later file the width of the first, in `cells`: those of another width, by position.

    `even_row` gives any other row. A file is known by its header, which R writes with or without a blank for
    the row names.
    """
    has_names = header[0] == ""
    names = header[has_names:]
    in_run, previous = False, -2
    for row, values in cells.items():
        if _is_header(values, names):
            in_run = True
            cells[row] = header
        else:
            if row != previous + 1:
                in_run = (
                    not has_names and row > 0 and values[:1] == ["1"] and _is_header(even_row(row - 1), names)
                )
            if in_run and has_names and len(values) == len(names):
                cells[row] = ["", *values]
            elif in_run and not has_names and len(values) == len(names) + 1 and values[0].isdecimal():
                cells[row] = values[1:]
        previous = row


def _is_header(values: list[str], names: list[str]) -> bool:
    return [value.lower() for value in values[values[:1] == [""] :]] == [name.lower() for name in names]


def header_rows(columns: Sequence[Column], names: Sequence[str]) -> Mask:
    rows = np.ones(len(columns[0].codes), bool)
    for column, name in zip(columns, names, strict=True):
        rows &= column.rows(column.among([name]))
    return rows


def are_row_numbers(column: Column, headers: Mask) -> bool:
    """Whether it has whole numbers, of which none comes twice between one header and the next."""
    blank = column.among([""])
    if not (column.like("0|[1-9][0-9]*") | blank).all():
        return False
    if not headers.any():
        return len(column.values) == len(column.codes) and not blank.any()
    named = ~column.rows(blank)
    places = np.cumsum(headers)[named] * len(column.values) + column.codes[named]
    return len(np.unique(places)) == len(places)
