"""A sheet of an .xlsx workbook as CSV text, so that it is read by the same rules, with rows for lines."""

import csv
import datetime
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from estimation import limits
from estimation.files import Text
from estimation.messages import InputError, listing, suggestion
from estimation.reading.options import DataOptions
from estimation.reading.sources.frame import spelt

_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})[0-9]""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]{0,9}([0-9]{1,18})""")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def sheet_text(name: str, raw: bytes, options: DataOptions) -> Text:
    with _opening(name):
        _check_size(name, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheet = _choose(name, book, options.sheet)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    source = f'{name} (sheet "{sheet}")' if len(book.sheet_names) > 1 else name
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        cells = [_cell(value, options.decimal or ".") for value in row]
        writer.writerow(cells if any(cells) else ())
    if not (data := text.getvalue().encode()).strip():
        raise InputError(f"{source} is empty. Check the file, and sheet under [data].")
    return Text(source, data, ())


@contextmanager
def _opening(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except BaseException as error:
        # The library reports some damage as a Rust panic, whose class cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{name} is not an .xlsx workbook, or it is damaged. Save it again as .xlsx or as CSV."
        ) from None


def _check_size(name: str, raw: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray cell in its far corner could exhaust memory."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise zipfile.BadZipFile
        size = sum(part.file_size for part in archive.infolist())
        limits.require(
            name, size, limits.MOST_UNPACKED_BYTES, "bytes when unpacked", "Save the sheet as CSV."
        )
        for part in archive.infolist():
            rows, columns, tail = 0, 0, b""
            with archive.open(part) as stream:
                # Reading every part to its end also proves its stated size and its checksum.
                while block := stream.read(1 << 22):
                    if part.filename.lower().endswith(".xml"):
                        block, tail = tail + block, block[-64:]
                        rows = max([rows, *map(int, set(_ROW.findall(block)))])
                        columns = max([columns, *map(_column_number, set(_COLUMN.findall(block)))])
            remedy = "Delete the unused rows and columns, or save the sheet as CSV."
            limits.require(name, rows * columns, limits.MOST_SHEET_CELLS, "cells in one sheet", remedy)


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(reversed(letters.upper())))


def _choose(name: str, book: CalamineWorkbook, wanted: str | None) -> str:
    sheets = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        for sheet in sheets:
            if sheet.strip().casefold() == wanted.strip().casefold():
                return sheet
        raise InputError(
            f'{name} has no sheet "{wanted}", which sheet under [data] names. '
            f"Its sheets are {listing(sheets, 20)}.{suggestion(wanted, sheets)}"
        )
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if book.get_sheet_by_name(sheet).height]
    if not sheets:
        raise InputError(f"{name} is empty. Name a file of encounters.")
    if len(sheets) > 1:
        raise InputError(
            f"{name} has several sheets: {listing(sheets, 20)}. "
            f'Choose one under [data], as in sheet = "{sheets[0]}".'
        )
    return sheets[0]


def _cell(value: object, decimal: str) -> str:
    if isinstance(value, str):
        # A break inside a cell would put the lines out of step with the sheet's rows.
        return re.sub(r"\s*[\r\n\0]\s*", " ", value).strip()
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    # The stated mark is for numbers typed as text. True numbers must then be spelt to match.
    return spelt(value).replace(".", decimal)
