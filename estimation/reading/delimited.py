"""CSV and its relatives as a table, with the line that each row came from."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv

from estimation.messages import InputError, Notice, listing, plural
from estimation.reading import cores, limits, quotes
from estimation.reading.distinct import distinct_columns
from estimation.reading.options import DataOptions
from estimation.reading.sniffing import Shape, sniff, split
from estimation.reading.table import Column, Table, assemble
from estimation.reading.text import Text


def delimited_table(text: Text, options: DataOptions) -> Table:
    shape = sniff(text, options)
    limits.require_table(text.source, _lines(text.data), shape.width)
    body = _body(text.data, shape)
    if not body.size:
        raise InputError(f"{text.source} has a header but no rows. Check that it is the right file.")
    quoted = text.data.find(b'"', shape.offset) >= 0
    columns, cells = _parse(body, shape, quoted, text.source)
    total = len(columns[0].codes)
    line = cores.built(
        lambda at: np.arange(at.start, at.stop, dtype=np.int32) + (shape.skip + 1), total, np.int32
    )
    if quoted:
        line += quotes.wrapped_lines(columns, line, shape, text.source)
    columns = [column.trimmed() for column in columns]
    for column in columns[len(shape.header or columns) :]:
        if (filled := ~column.among([""])).any():
            row = column.first(filled)
            raise _too_wide(text.source, line[row], [other[row] for other in columns], shape)
    notices = text.notices + shape.notices + _check_widths(cells, line, shape, text.source)
    table = assemble(text.source, shape.header, columns, line, options)
    decimal = {";": ",", ",": "."}.get(shape.delimiter)
    return replace(table, likely_decimal=decimal, certain_decimal=options.decimal, notices=notices)


def _lines(data: bytes) -> int:
    """0 for a file that is too short to have too many."""
    if len(data) <= limits.MOST_RECORDS:
        return 0
    octets = np.frombuffer(data, np.uint8)
    step = 1 << 19
    blocks = [octets[at : at + step] for at in range(0, len(data), step)]
    # Several times faster than bytes.count. The first line is taken to be a header.
    return sum(cores.shared(lambda block: int(np.count_nonzero(block == 10)), blocks)) - 1


def _body(data: bytes, shape: Shape) -> pa.Buffer:
    if shape.delimiter == " ":
        spaced = re.sub(rb"[ \t]{2,}|\t", b" ", data[shape.offset :])
        return pa.py_buffer(spaced.replace(b"\n ", b"\n").replace(b" \n", b"\n").strip(b" "))
    mark = shape.delimiter.encode()
    if quotes.follow_a_space(data[shape.offset : shape.offset + 100_000], mark):
        # A quotation mark opens a value only when it comes straight after the delimiter.
        return pa.py_buffer(data[shape.offset :].replace(mark + b' "', mark + b'"'))
    return pa.py_buffer(data).slice(shape.offset)


def _parse(
    body: pa.Buffer, shape: Shape, quoted: bool, source: str
) -> tuple[list[Column], dict[int, list[str]]]:
    """The columns, and by position the values of each row that has another width."""
    cells: dict[int, list[str]] = {}
    try:
        coded = distinct_columns(_blocks(body, shape, quoted, source, cells), shape.width)
    except pa.ArrowInvalid:
        raise quotes.endless(body, shape, source) from None
    columns = [Column(*column) for column in coded]
    if cells:  # They were added last, and go back into their places.
        odd, total = np.array(list(cells)), len(columns[0].codes)
        even = total - len(odd)
        order = np.insert(np.arange(even), odd - np.arange(len(odd)), np.arange(even, total))
        columns = [Column(column.values, cores.gathered(column.codes, order)) for column in columns]
    return columns, cells


def _blocks(
    body: pa.Buffer, shape: Shape, quoted: bool, source: str, cells: dict[int, list[str]]
) -> Iterator[list[pa.Array]]:
    """The rows of the usual width, then a block of the others. Those also go into `cells`, by position."""
    uneven: dict[int, str] = {}

    def keep(row: csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    names = [str(index) for index in range(shape.width)]
    batches = csv.open_csv(
        pa.BufferReader(body),
        # With threads of its own, Arrow would not know the number of an uneven row.
        csv.ReadOptions(column_names=names, use_threads=False, block_size=_block_size(shape.width)),
        csv.ParseOptions(
            delimiter=shape.delimiter,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
            invalid_row_handler=keep,
        ),
        csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    yield from (batch.columns for batch in batches)
    for row, record in uneven.items():
        if "\n" in record:
            raise quotes.unclosed(source, row + shape.skip + 1, record)
        cells[row] = split(record, shape.delimiter)
    yield [
        pa.array([row[index] if index < len(row) else "" for row in cells.values()], pa.string())
        for index in range(shape.width)
    ]


def _block_size(width: int) -> int:
    """Bytes for some tens of thousands of rows: enough to be worth a call of NumPy, and few enough to cache."""
    return min(max(width, 4) << 19, 1 << 25)


def _too_wide(source: str, line: int, values: list[str], shape: Shape) -> InputError:
    width = len(shape.header) if shape.header else shape.width
    return InputError(
        f"{source}, line {line}: {len(values)} values ({listing(values)}), but the table has "
        f"{plural(width, 'column')}. Put quotes round a value that contains {shape.delimiter!r}, "
        "or set delimiter or skip_lines under [data]."
    )


def _check_widths(
    cells: dict[int, list[str]], line: NDArray[np.integer], shape: Shape, source: str
) -> tuple[Notice, ...]:
    for row, values in cells.items():
        if any(values[shape.width :]):
            raise _too_wide(source, line[row], values, shape)
    width = max(i + 1 for i, name in enumerate(shape.header or ["unnamed"] * shape.width) if name or not i)
    short = [line[row] for row, values in cells.items() if any(values) and len(values) < width]
    if not short:
        return ()
    message = (
        f"{source}: the last columns are absent from {plural(len(short), 'row')} (line {listing(short, 5)}), "
        "and were read as blank. Check that no value has slipped into the wrong column."
    )
    return (Notice("short-rows", message),)
