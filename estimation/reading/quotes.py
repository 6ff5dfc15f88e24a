"""Quotation marks in delimited text: values that span lines, and stray marks that hide rows."""

import re

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError
from estimation.reading.sniffing import Shape
from estimation.reading.table import Column


def follow_a_space(sample: bytes, mark: bytes) -> bool:
    """Whether values are opened by a delimiter, a space and a quotation mark."""
    quoted = rb'(?m)(?:^|(?<=%s))"[^"]*(?:""[^"]*)*"?' % re.escape(mark)
    return mark + b' "' in sample and mark + b' "' in re.sub(quoted, b"", sample)


def wrapped_lines(
    columns: list[Column], line: NDArray[np.integer], shape: Shape, source: str
) -> NDArray[np.int64]:
    """For each row, the line breaks inside quoted values above it. The values must not have been trimmed."""
    breaks = np.zeros(len(line), np.int64)
    hiding = []
    for index, column in enumerate(columns):
        inside = pc.count_substring(column.values, "\n").to_numpy()
        if inside.any():
            breaks += inside[column.codes]
            suspect = inside > 0
            suspect[suspect] = [_hides_rows(text, index, shape) for text in column.texts[suspect]]
            if suspect.any():
                hiding.append((column.first(suspect), index))
    above = np.cumsum(breaks) - breaks
    if hiding:
        row, index = min(hiding)
        raise unclosed(source, line[row] + above[row], columns[index][row])
    return above


def _hides_rows(value: str, index: int, shape: Shape) -> bool:
    """Whether the lines of a value are better read as the end of one row and the start of others."""
    mark, (first, *later) = shape.delimiter, value.split("\n")
    if any(line.count(mark) >= max(shape.width - 1, 1) for line in later):
        return True
    # The row came out at the usual width, so a second stray mark would stand in this same column.
    if later[-1].count(mark) != index or not value.strip():
        return False
    dittos = first.strip(" ")[:1] in ("", mark) and later[-1].strip(" ")[-1:] in ("", mark)
    prose = mark == " " or value.count(mark) == value.count(mark + " ")
    return dittos or (first.count(mark) == shape.width - 1 - index and not prose)


def unclosed(source: str, line: int, value: str) -> InputError:
    near = f" at {start!r}" if (start := value.split("\n")[0][:60]) else ""
    return InputError(
        f"{source}, line {line}: a quotation mark{near} is not closed, and hides the rows below it. "
        "Close it or remove it. If it is a ditto mark, write the value out."
    )
