"""Columns as they were split, to a table without its blank rows, its empty margins or its row numbers."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from estimation.arrays import Ints
from estimation.messages import InputError, plural
from estimation.reading.options import DataOptions
from estimation.reading.sources.joined import are_row_numbers, header_rows
from estimation.reading.table import Column, Table, plain


def tidy_table(
    source: str,
    header: Sequence[str] | None,
    columns: Sequence[Column],
    line: Ints,
    options: DataOptions,
) -> Table:
    filled = np.zeros(len(line), bool)
    for column in columns:
        filled |= column.rows(pc.binary_length(column.values).to_numpy() > 0)
    if not filled.any():
        raise InputError(f"{source} has no rows of data. Check that it is the right file.")
    if not filled.all():
        columns, line = [column.take(filled) for column in columns], line[filled]
    names = [" ".join(plain(name).split()) for name in header or ()]
    names += [""] * (len(columns) - len(names))
    used = [i for i, c in enumerate(columns) if names[i] or len(c.values) > 1 or c[0]]
    if header is None:
        # An empty column between others may be an occasion with no fieldwork.
        used = list(range(used[0], used[-1] + 1))
    elif len(used) > 1 and names[used[0]] in ("", "Unnamed: 0", "...1"):
        first = columns[used[0]]
        headers = header_rows([columns[i] for i in used[1:]], [names[i] for i in used[1:]])
        numbered = first.respelt(pc.replace_substring(first.values, names[used[0]] or "\0", ""))
        if are_row_numbers(numbered, headers) and options.id != "column1":
            used = used[1:]
        elif headers.any() and not names[used[0]]:  # So that they are known as repeats of the header.
            rows = np.where(headers, len(line), np.arange(len(line)))
            columns = [*columns]
            columns[used[0]] = Column.stacked([first, Column.filled("column1", 1)]).take(rows)
    names = [names[i] or f"column{n}" for n, i in enumerate(used, 1)]
    if options.column_names is not None:
        if len(options.column_names) != len(names):
            raise InputError(
                f"{source} has {plural(len(names), 'column')}, but column_names under [data] has "
                f"{len(options.column_names)}. Give a name for each."
            )
        names = list(options.column_names)
    if (twice := pd.Index(names).duplicated()).any():
        raise InputError(
            f'{source} has two columns called "{names[twice.argmax()]}". '
            "Rename one, or give column_names under [data]."
        )
    named = header is not None or options.column_names is not None
    return Table(source, {name: columns[i] for name, i in zip(names, used, strict=True)}, line, named)
