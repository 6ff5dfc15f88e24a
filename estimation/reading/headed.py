"""E-SURGE's HEADED format: the header marks histories H:, counts S:, losses RC: and covariates COV: or $COV:."""

import re
from dataclasses import replace

import numpy as np

from estimation.messages import InputError
from estimation.reading import limits
from estimation.reading.inp import without_comments
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table, assemble
from estimation.reading.text import Text

_HEADING = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE)


def is_headed(text: Text) -> bool:
    head = re.sub(rb"(?s)/\*.*?\*/", b" ", text.data[:100_000]).split(None, 2)[:2]
    headings = [_HEADING.fullmatch(word.decode(errors="ignore")) for word in head]
    return len(headings) == 2 and all(headings) and b"," not in head[0] and b";" not in head[0]


def headed_table(text: Text, options: DataOptions) -> tuple[Table, DataOptions]:
    """The file as a table of histories, and the options that say which column is which."""
    lines = enumerate(without_comments(text, 0).split("\n"), 1)
    (top, header), *rows = [
        (number, cells) for number, line in lines if (cells := line.rstrip("; \t").split())
    ]
    limits.require_table(text.source, len(rows), len(header))
    kinds, names = [], []
    for k, word in enumerate(header, 1):
        if not (heading := _HEADING.fullmatch(word)):
            raise InputError(
                f'{text.source}, line {top}: start the heading "{word}" with H:, S:, RC:, COV: or $COV:.'
            )
        kinds.append(heading[1].upper())
        names.append(heading[2] if "COV" in kinds[-1] and heading[2] else f"{kinds[-1].strip('$')}_{k}")
    if "H" not in kinds or kinds.count("S") > 1:
        raise InputError(
            f"{text.source}, line {top}: the header needs H: columns and at most one S:. Give groups as a $COV: column."
        )
    for number, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{text.source}, line {number}: this row has {len(cells)} values, but the header has "
                f"{len(header)}. Complete the row."
            )
    columns = [Column.of([cells[k] for _, cells in rows]) for k in range(len(header))]
    table = assemble(text.source, names, columns, np.array([number for number, _ in rows], np.int64), options)

    def of(kind: str) -> tuple[str, ...]:
        return tuple(name for name, own in zip(names, kinds, strict=True) if own == kind)

    # RC: holds 0 for a release; E-SURGE writes a loss as -1, and some programs as 1.
    losses = {name: tuple(v for v in table.columns[name].texts if v.strip("-0.")) for name in of("RC")}
    settled = {
        "frequency": of("S")[0] if of("S") else False,
        "lost": {name: values for name, values in losses.items() if values} | options.lost,
        **({"history": of("H")[0]} if len(of("H")) == 1 else {"occasion_columns": of("H")}),
    }
    return replace(table, factors=of("$COV"), notices=text.notices), options.model_copy(update=settled)
