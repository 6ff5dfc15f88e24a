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
from estimation.messages import InputError, Notice, listing, suggestion
from estimation.reading import headings
from estimation.reading.options import DataOptions
from estimation.reading.sources.frame import spelt
from estimation.reading.sources.sniffing import is_value
from estimation.spelling import key

_COLUMN = re.compile(rb"""\sr\s*=\s*["']([A-Za-z]{1,9})[0-9]""")
_ROW = re.compile(rb"""\sr\s*=\s*["'][A-Za-z]{0,9}([0-9]{1,18})""")
_DAMAGE = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def is_workbook(raw: bytes) -> bool:
    return raw.startswith(b"PK\x03\x04")


def date_system(raw: bytes) -> int:
    """The year from which an intact workbook counts its days. A date that has lost its format is such a count."""
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        return (
            1904 if re.search(rb"""date1904\s*=\s*["'](1|true)""", archive.read("xl/workbook.xml")) else 1900
        )


def sheet_text(name: str, raw: bytes, options: DataOptions) -> Text:
    with _opening(name):
        _check_size(name, raw)
        book = CalamineWorkbook.from_filelike(io.BytesIO(raw))
        sheet, notices = _choose(name, book, options.sheet)
        rows = book.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
    source = f'{name} (sheet "{sheet}")' if len(book.sheet_names) > 1 else name
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for row in rows:
        cells = [_cell(value, options.decimal or ".") for value in row]
        writer.writerow(cells if any(cells) else ())
    if not (data := text.getvalue().encode()).strip():
        raise InputError(f"{source} is empty. Check the file, and sheet under [data].")
    return Text(source, data, notices)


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
        if "meta.xml" in archive.namelist() and "content.xml" not in archive.namelist():
            raise InputError(f"{name} is a Darwin Core archive. Unzip it, and name its occurrence.txt.")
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


def _choose(name: str, book: CalamineWorkbook, wanted: str | None) -> tuple[str, tuple[Notice, ...]]:
    sheets = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is not None:
        for sheet in sheets:
            if sheet.strip().casefold() == wanted.strip().casefold():
                return sheet, ()
        raise InputError(
            f'{name} has no sheet "{wanted}", which sheet under [data] names. '
            f"Its sheets are {listing(sheets, 20)}.{suggestion(wanted, sheets)}"
        )
    if len(sheets) > 1:
        sheets = [sheet for sheet in sheets if book.get_sheet_by_name(sheet).height]
    if not sheets:
        raise InputError(f"{name} is empty. Name a file of encounters.")
    if len(sheets) == 1:
        return sheets[0], ()
    tables = [sheet for sheet in sheets if _holds_records(book, sheet)]
    if len(tables) != 1:
        each = f' To read several, list each: file = [{{ file = "{name}", sheet = "..." }}, ...].' * bool(
            tables
        )
        raise InputError(
            f"{name} has several sheets: {listing(sheets, 20)}. "
            f'Choose one under [data], as in sheet = "{(tables or sheets)[0]}".{each}'
        )
    message = (
        f'{name}: sheet "{tables[0]}" was read, as the only table of records, and not '
        f'{listing(sheet for sheet in sheets if sheet not in tables)}. To confirm that, set sheet = "{tables[0]}" '
        "under [data]."
    )
    return tables[0], (Notice("sheet-assumed", message),)


def _holds_records(book: CalamineWorkbook, sheet: str) -> bool:
    """Notes and lists of codes are mostly words. Records have a date, a number or a ring in nearly every row."""
    rows = [
        [_cell(value, ".") for value in row] for row in book.get_sheet_by_name(sheet).to_python(nrows=200)
    ]
    rows = [cells for cells in rows if any(cells)]
    for cells in rows[:20]:
        keys = set(map(key, cells))
        if keys & headings.ID and keys & (headings.DATE | headings.MARKING_DATE | headings.HISTORY):
            return True
    data = sum(any(is_value(cell) or re.fullmatch(r"\S*[0-9]\S*", cell) for cell in cells) for cells in rows)
    return 2 * data >= len(rows) > 1


def _cell(value: object, decimal: str) -> str:
    if isinstance(value, str):
        # A break inside a cell would put the lines out of step with the sheet's rows.
        return re.sub(r"\s*[\r\n\0]\s*", " ", value).strip()
    if isinstance(value, datetime.date):
        return value.isoformat()[:10]
    # The stated mark is for numbers typed as text. True numbers must then be spelt to match.
    return spelt(value).replace(".", decimal)
