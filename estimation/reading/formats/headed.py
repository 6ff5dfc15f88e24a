"""E-SURGE's HEADED format: the header marks histories H:, counts S:, losses RC: and covariates COV: or $COV:."""

import re
from dataclasses import replace

import numpy as np

from estimation import limits
from estimation.messages import InputError
from estimation.reading.formats.mark import without_comments
from estimation.reading.options import LOG_KEYS, TABLE_KEYS, DataOptions
from estimation.reading.sources.sniffing import split
from estimation.reading.sources.source import Source
from estimation.reading.sources.tidying import tidy_table
from estimation.reading.table import Column, Table
from estimation.spelling import is_year

_HEADING = re.compile(r"(H|S|RC|\$?COV):(.*)", re.IGNORECASE)
_MOST_TITLES = 20


def recognises(source: Source, options: DataOptions) -> bool:
    content = re.sub(r"(?s)/\*.*?\*/", " ", source.text.data[:100_000].decode(errors="ignore"))
    lines = [line for line in content.split("\n") if line.strip(" \t,;")]
    top = next((k for k, line in enumerate(lines[:_MOST_TITLES]) if _delimiter(line)), None)
    if top is None:
        return False
    mark = _delimiter(lines[top]) or " "
    if top == 0 and mark in " \t" and '"' not in lines[0]:
        return True
    # Below a title or between commas, such headings may also be a legend, or some of a table's own.
    header = [word for word in split(lines[top], mark) if word]
    below = [_cells(line, mark, len(header)) for line in lines[top + 1 : top + 2]]
    whole = all(map(_HEADING.fullmatch, header)) and [len(cells) for cells in below] == [len(header)]
    named = any(getattr(options, key) not in (None, ()) for key in TABLE_KEYS) or bool(options.groups)
    return whole and any(cell.isdecimal() for cell in below[0]) and not named


def _delimiter(line: str) -> str | None:
    """None unless the line is a header."""
    for mark in "\t;, ":
        words = split(line, mark)[:2]
        if len(words) == 2 and all(map(_HEADING.fullmatch, words)) and " " not in words[0]:
            return mark
    return None


def _cells(line: str, mark: str, width: int) -> list[str]:
    if mark in ",;":
        cells = split(line, mark)
        return cells if any(cells[width:]) else cells[:width]
    line = line.rstrip("; \t")
    if line.startswith('"') or f'{mark}"' in line:
        return split(line, mark)
    words = line.split()  # Between tabs, a label may have a space in it.
    return (
        split(line, mark) if mark == "\t" and len(words) != width and line.count(mark) == width - 1 else words
    )


def translate(source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
    text = source.text
    if not source.is_workbook:
        options.refuse((*LOG_KEYS, *TABLE_KEYS, "groups"), text.source, "an E-SURGE HEADED file")
    lines = without_comments(text, 0).split("\n")
    top, mark = next(((k, mark) for k, line in enumerate(lines, 1) if (mark := _delimiter(line))), (1, " "))
    header = [word for word in _cells(lines[top - 1], mark, len(lines[top - 1])) if word]
    rows = [
        (number, cells)
        for number, line in enumerate(lines[top:], top + 1)
        if any(cells := _cells(line, mark, len(header)))
    ]
    limits.require_table(text.source, len(rows), len(header))
    kinds, names = [], []
    for k, word in enumerate(header, 1):
        if not (heading := _HEADING.fullmatch(word)):
            raise InputError(
                f'{text.source}, line {top}: start the heading "{word}" with H:, S:, RC:, COV: or $COV:.'
            )
        kinds.append(heading[1].upper())
        kind, label = kinds[-1].strip("$"), heading[2]
        dated = kind == "H" and is_year(label) and header.count(word) == 1
        names.append(label if kind == "COV" and label else f"{kind}_{label if dated else k}")
    if "H" not in kinds or kinds.count("S") > 1:
        raise InputError(
            f"{text.source}, line {top}: the header needs H: columns and at most one S:. Give groups as a $COV: column."
        )
    for number, cells in rows:
        if len(cells) != len(header):
            raise InputError(
                f"{text.source}, line {number}: this row has {len(cells)} values, but the header has "
                f"{len(header)}. Give one for each heading, with no space inside it."
            )
    columns = [Column.of([cells[k] for _, cells in rows]) for k in range(len(header))]
    table = tidy_table(
        text.source, names, columns, np.array([number for number, _ in rows], np.int64), options
    )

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
