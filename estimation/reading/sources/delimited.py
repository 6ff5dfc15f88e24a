"""CSV and its relatives as a table, with the line that each row came from."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import csv

from estimation import limits
from estimation.arrays import Ints
from estimation.files import Text
from estimation.messages import InputError, Notice, listing, plural
from estimation.reading.options import DataOptions
from estimation.reading.sources import quotes
from estimation.reading.sources.joined import align_rows
from estimation.reading.sources.sniffing import Shape, sniff, split
from estimation.reading.sources.tidying import tidy_table
from estimation.reading.table import Column, Table

# Arrow parses a block at a time, and no row can be longer than one.
_BLOCK_BYTES = 1 << 25


def delimited_table(text: Text, options: DataOptions) -> Table:
    shape = sniff(text, options)
    limits.require_table(text.source, text.data.count(b"\n") - 1, shape.width)
    body = _body(text.data, shape)
    if not body.size:
        raise InputError(f"{text.source} has a header but no rows. Check that it is the right file.")
    quoted = text.data.find(b'"', shape.offset) >= 0
    columns, cells = _parse(body, shape, quoted, text.source)
    line = np.arange(len(columns[0].codes)) + shape.skip + 1
    if quoted:
        line += quotes.wrapped_lines(columns, line, shape, text.source)
    columns = [column.trimmed() for column in columns]
    for column in columns[len(shape.header or columns) :]:
        if (filled := ~column.among([""])).any():
            row = column.first(filled)
            raise _too_wide(text.source, line[row], [other[row] for other in columns], shape)
    notices = text.notices + shape.notices + _check_widths(cells, line, shape, text.source)
    table = tidy_table(text.source, shape.header, columns, line, options)
    decimal = {";": ",", ",": "."}.get(shape.delimiter)
    return replace(table, likely_decimal=decimal, certain_decimal=options.decimal, notices=notices)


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
    """The columns, not yet trimmed, and by position the values of each row that has another width."""
    try:
        even, uneven = _even_rows(body, shape, quoted)
    except pa.ArrowInvalid:
        raise quotes.endless(body, shape, source) from None
    cells = {}
    for row, record in uneven.items():
        if "\n" in record:
            raise quotes.unclosed(source, row + shape.skip + 1, record)
        cells[row] = split(record, shape.delimiter)
    if shape.header and cells:
        places = np.array(list(cells))

        def even_row(row: int) -> list[str]:
            return [str(column[row - int(np.searchsorted(places, row))]).strip() for column in even.columns]

        align_rows(cells, shape.header, even_row)
    # The uneven rows are added below the others, and then go back into their places.
    above = np.array(list(cells), np.int64) - np.arange(len(cells))
    order = np.insert(np.arange(len(even)), above, len(even) + np.arange(len(cells)))
    columns = []
    for index, blocks in enumerate(even.columns):
        rest = pa.array([row[index] if index < len(row) else "" for row in cells.values()], pa.string())
        whole = pa.concat_arrays([*blocks.chunks, rest.dictionary_encode()])
        columns.append(Column(whole.dictionary, whole.indices.to_numpy()[order]))
    return columns, cells


def _even_rows(body: pa.Buffer, shape: Shape, quoted: bool) -> tuple[pa.Table, dict[int, str]]:
    """The rows of the usual width, and by position the text of the others."""
    uneven: dict[int, str] = {}

    def keep(row: csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    types = {str(index): pa.dictionary(pa.int32(), pa.string()) for index in range(shape.width)}
    even = csv.read_csv(
        pa.BufferReader(body),
        # With threads of its own, Arrow would not know the number of an uneven row.
        csv.ReadOptions(column_names=list(types), use_threads=False, block_size=_BLOCK_BYTES),
        csv.ParseOptions(
            delimiter=shape.delimiter,
            newlines_in_values=quoted,
            ignore_empty_lines=False,
            invalid_row_handler=keep,
        ),
        csv.ConvertOptions(column_types=types, check_utf8=False),
    )
    return even, uneven


def _too_wide(source: str, line: int, values: list[str], shape: Shape) -> InputError:
    width = len(shape.header) if shape.header else shape.width
    return InputError(
        f"{source}, line {line}: {len(values)} values ({listing(values)}), but the table has "
        f"{plural(width, 'column')}. Put quotes round a value that contains {shape.delimiter!r}, "
        "or set delimiter or skip_lines under [data]."
    )


def _check_widths(cells: dict[int, list[str]], line: Ints, shape: Shape, source: str) -> tuple[Notice, ...]:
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
