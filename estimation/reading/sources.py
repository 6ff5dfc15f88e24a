"""Any source of encounters as a table of text."""

import hashlib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from estimation.messages import InputError, listing
from estimation.reading import headed, inp, workbook
from estimation.reading.delimited import delimited_table
from estimation.reading.frame import frame_table
from estimation.reading.options import DataOptions
from estimation.reading.table import Table
from estimation.reading.text import Text, read_bytes, to_text

LOG_KEYS = ("date", "date_order", "state", "marking", "dead", "resightings")
HISTORY_KEYS = ("history", "occasion_columns", "occasions", "frequency", "groups", "blanks")


class Opened(NamedTuple):
    table: Table
    options: DataOptions
    """With whatever the format itself settles."""
    checksums: dict[str, str]
    frequencies: list[str] | None = None
    """The frequency columns of a .inp file."""


def open_table(source: Path | pd.DataFrame, options: DataOptions, name: str | None = None) -> Opened:
    """`name` is what messages call the source, in place of the file's own name."""
    if isinstance(source, pd.DataFrame):
        table = frame_table(source, options, name or "the data frame")
        refuse_keys(table.source, "a table", options, ("sheet",))
        return Opened(table, options, {})
    name, raw = name or source.name, read_bytes(source)
    with ThreadPoolExecutor(1) as beside:  # Hashing a long log takes longer than reading it from disk.
        checksum = beside.submit(hashlib.sha256, raw)
        if workbook.is_workbook(raw):
            table, options, frequencies = *_sheet_table(name, raw, options), None
        else:
            text = to_text(name, raw, options.encoding)
            del raw  # Where the text had to be translated, a long log would be in memory twice.
            table, options, frequencies = _text_table(text, options)
    return Opened(table, options, {name: checksum.result().hexdigest()}, frequencies)


def _sheet_table(name: str, raw: bytes, options: DataOptions) -> tuple[Table, DataOptions]:
    refuse_keys(name, "a workbook", options, ("delimiter",))
    text = workbook.sheet_text(name, raw, options)
    if headed.is_headed(text, options):
        table, options = headed.headed_table(text, options)
    else:
        table = delimited_table(text, options.model_copy(update={"delimiter": ","}))
    return replace(table, unit="row"), options


def _text_table(text: Text, options: DataOptions) -> tuple[Table, DataOptions, list[str] | None]:
    refuse_keys(text.source, "text", options, ("sheet",))
    if headed.is_headed(text, options):
        refuse_keys(text.source, "an E-SURGE HEADED file", options, (*LOG_KEYS, *headed.TABLE_KEYS, "groups"))
        return *headed.headed_table(text, options), None
    if inp.is_inp(text):
        refuse_keys(text.source, "a MARK .inp file", options, LOG_KEYS + headed.TABLE_KEYS)
        table, frequencies = inp.inp_table(text, options)
        return table, options, frequencies
    return delimited_table(text, options), options, None


def refuse_keys(source: str, layout: str, options: DataOptions, keys: tuple[str, ...]) -> None:
    if given := [key for key in keys if getattr(options, key)]:
        raise InputError(
            f"{source} is read as {layout}, to which {listing(given)} cannot apply. Remove that from [data]."
        )
