"""CSV and its relatives as a table, with the line that each row came from."""

import re
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray
from pyarrow import csv

from estimation.messages import InputError, Notice, listing, plural
from estimation.reading import cores, limits
from estimation.reading.distinct import are_many
from estimation.reading.options import DataOptions
from estimation.reading.sniffing import Shape, sniff, split
from estimation.reading.table import Column, Table, assemble
from estimation.reading.text import Text

_LONG = 100_000
_THREADS = 2


def delimited_table(text: Text, options: DataOptions) -> Table:
    shape = sniff(text, options)
    limits.require_table(text.source, _lines(text.data), shape.width)
    body = _body(text.data, shape)
    if not body.size:
        raise InputError(f"{text.source} has a header but no rows. Check that it is the right file.")
    quoted = text.data.find(b'"', shape.offset) >= 0
    parsed, uneven = _parse(body, shape, quoted, text.source)

    # Rows of another width were split one at a time, and go back into their places.
    cells = {row: split(record, shape.delimiter) for row, record in uneven.items()}
    total = parsed.num_rows + len(cells)
    odd = np.array(list(cells), dtype=np.intp)
    order = np.argsort(np.append(np.delete(np.arange(total), odd), odd), kind="stable") if cells else None
    texts = parsed.columns
    del parsed

    def column_at(index: int) -> Column:
        chunks, texts[index] = texts[index].chunks, None
        if cells:
            chunks.append(
                pa.array([row[index] if index < len(row) else "" for row in cells.values()], "string")
            )
        column = Column.of(pa.chunked_array(chunks))
        return column if order is None else column.take(order)

    with ThreadPoolExecutor(_THREADS) as threads:
        columns = list((threads.map if total > _LONG else map)(column_at, range(shape.width)))

    line = cores.built(lambda at: np.arange(at.start, at.stop) + (shape.skip + 1), total, np.int64)
    if quoted:
        line += _wrapped_lines(columns, line, shape, text.source)
    for column in columns[len(shape.header or columns) :]:
        if (filled := ~column.among([""])).any():
            row = column.first(filled)
            raise _too_wide(text.source, line[row], [other[row] for other in columns], shape)
    notices = text.notices + _check_widths(cells, line, shape, text.source)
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
    if data.find(mark + b' "', shape.offset, shape.offset + 100_000) >= 0:
        # A quotation mark opens a value only when it comes straight after the delimiter.
        return pa.py_buffer(data[shape.offset :].replace(mark + b' "', mark + b'"'))
    return pa.py_buffer(data).slice(shape.offset)


def _parse(body: pa.Buffer, shape: Shape, quoted: bool, source: str) -> tuple[pa.Table, dict[int, str]]:
    """The rows of the usual width, and the text of the others by their position."""
    uneven: dict[int, str] = {}

    def keep(row: csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    names = [str(index) for index in range(shape.width)]

    plain = dict.fromkeys(names, pa.string())

    def rows(body: pa.Buffer, types: dict[str, pa.DataType], threads: bool) -> pa.Table:
        return csv.read_csv(
            pa.BufferReader(body),
            csv.ReadOptions(column_names=names, use_threads=threads, block_size=1 << 22),
            csv.ParseOptions(
                delimiter=shape.delimiter,
                newlines_in_values=quoted,
                ignore_empty_lines=False,
                invalid_row_handler=None if threads else keep,
            ),
            csv.ConvertOptions(column_types=types, check_utf8=False),
        )

    # Only a single thread knows the number of an uneven row, so a file that has one is split again.
    if body.size > 1 << 23:
        with suppress(pa.ArrowInvalid):
            head = body[: 1 << 21].to_pybytes()
            sample = rows(body[: head.rfind(b"\n") + 1], plain, threads=True)
            # Repeated values are coded as they are split, and never take up memory as text.
            coded = {
                name: pa.dictionary(pa.int32(), pa.string()) for name in names if not are_many(sample[name])
            }
            return rows(body, plain | coded, threads=True), {}
    try:
        parsed = rows(body, plain, threads=False)
    except pa.ArrowInvalid:
        raise InputError(
            f'{source} cannot be split into rows. Look for a quotation mark (") that is never closed.'
        ) from None
    for row, record in uneven.items():
        if "\n" in record:
            raise _unclosed(source, row + shape.skip + 1, record)
    return parsed, uneven


def _wrapped_lines(
    columns: list[Column], line: NDArray[np.int64], shape: Shape, source: str
) -> NDArray[np.int64]:
    """For each row, the line breaks inside quoted values above it."""
    breaks = np.zeros(len(line), np.int64)
    swallowing = []
    for column in columns:
        inside = pc.count_substring(column.values, "\n").to_numpy()
        if inside.any():
            breaks += inside[column.codes]
            marks = max(shape.width - 1, 1)
            whole_row = column.like(rf"(?s).*\n([^\n]*\{shape.delimiter}){{{min(marks, 500)}}}.*")
            if whole_row.any():
                swallowing.append((column.first(whole_row), column))
    above = np.cumsum(breaks) - breaks
    for row, column in swallowing:
        raise _unclosed(source, line[row] + above[row], column[row])
    return above


def _unclosed(source: str, line: int, value: str) -> InputError:
    return InputError(
        f"{source}, line {line}: a quotation mark at {value.splitlines()[0][:60]!r} is not closed, "
        "and hides the rows below it. Close it or remove it."
    )


def _too_wide(source: str, line: int, values: list[str], shape: Shape) -> InputError:
    width = len(shape.header) if shape.header else shape.width
    return InputError(
        f"{source}, line {line}: {len(values)} values ({listing(values)}), but the table has "
        f"{plural(width, 'column')}. Put quotes round a value that contains {shape.delimiter!r}, "
        "or set delimiter or skip_lines under [data]."
    )


def _check_widths(
    cells: dict[int, list[str]], line: NDArray[np.int64], shape: Shape, source: str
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
