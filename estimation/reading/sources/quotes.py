"""Quotation marks in delimited text: values that span lines, and stray marks that hide rows."""

import re

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import Ints
from estimation.messages import InputError
from estimation.reading.sources.sniffing import Shape
from estimation.reading.table import Column


def follow_a_space(sample: bytes, mark: bytes) -> bool:
    """Whether values are opened by a delimiter, a space and a quotation mark."""
    quoted = rb'(?m)(?:^|(?<=%s))"[^"]*(?:""[^"]*)*"?' % re.escape(mark)
    return mark + b' "' in sample and mark + b' "' in re.sub(quoted, b"", sample)


def wrapped_lines(columns: list[Column], line: Ints, shape: Shape, source: str) -> Ints:
    """For each row, the line breaks inside quoted values above it. The values must not have been trimmed."""
    breaks = np.zeros(len(line), np.int64)
    hiding = []
    for index, column in enumerate(columns):
        inside = pc.count_substring(column.values, "\n").to_numpy()
        if inside.any():
            breaks += inside[column.codes]
            rows = np.flatnonzero(inside[column.codes]).tolist()
            hiding += [(row, index) for row in rows if _hides_rows(columns, row, index, shape)]
    above = np.cumsum(breaks) - breaks
    if hiding:
        row, index = min(hiding)
        raise unclosed(source, line[row] + above[row], columns[index][row])
    return above


def _hides_rows(columns: list[Column], row: int, index: int, shape: Shape) -> bool:
    """Whether the lines of a value are better read as the end of one row and the start of others."""
    mark, (first, *later) = shape.delimiter, columns[index][row].split("\n")
    if any(line.count(mark) >= max(shape.width - 1, 1) for line in later):
        return True
    # The row came out at the usual width, so a second stray mark would stand in this same column.
    after, before = first.split(mark), later[-1].split(mark)
    if len(before) != index + 1:
        return False
    if index and not after[0].strip() and not before[-1].strip():  # Two ditto marks.
        return True
    if len(after) != shape.width - index:
        return False
    hidden, own = before[:-1] + after[1:], [column[row] for k, column in enumerate(columns) if k != index]
    alike = [_outline(a) == _outline(b) for a, b in zip(hidden, own, strict=True) if a and b]
    return sum(alike) > len(alike) / 2


def _outline(cell: str) -> str:
    """The same for any two rings, or any two dates."""
    return re.sub("[0-9]+", "0", re.sub(r"[^\W\d]+", "a", cell.strip()))


def endless(body: pa.Buffer, shape: Shape, source: str) -> InputError:
    """For a file that could not be split, because one value runs on for megabytes."""
    data = body.to_pybytes()
    if opening := re.search(rb'(?<![^\n%s])"[^"]{1000000}' % re.escape(shape.delimiter.encode()), data):
        line = shape.skip + data.count(b"\n", 0, opening.start()) + 1
        return unclosed(source, line, opening[0][1:200].decode(errors="ignore"))
    return InputError(
        f'{source} cannot be split into rows. Look for a quotation mark (") that is never closed.'
    )


def unclosed(source: str, line: int, value: str) -> InputError:
    near = f" at {start!r}" if (start := value.split("\n")[0][:60]) else ""
    return InputError(
        f"{source}, line {line}: a quotation mark{near} is not closed, and hides the rows below it. "
        "Close it or remove it. If it is a ditto mark, write the value out."
    )
