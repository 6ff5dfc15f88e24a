"""Any source of encounters as a table of text."""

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
from estimation.reading.text import read_bytes, to_text

LOG_KEYS = ("date", "date_order", "state", "marking", "dead", "resightings")
HISTORY_KEYS = ("history", "occasion_columns", "occasions", "frequency", "groups", "blanks")
_TABLE_KEYS = ("id", "history", "occasion_columns", "frequency", "delimiter", "header", "column_names")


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
    if workbook.is_workbook(raw):
        refuse_keys(name, "a workbook", options, ("delimiter",))
        text = workbook.sheet_text(name, raw, options)
        table = delimited_table(text, options.model_copy(update={"delimiter": ","}))
        return Opened(replace(table, unit="row"), options, {name: text.checksum})
    text = to_text(name, raw, options.encoding)
    del raw  # Where the text had to be translated, a long log would be in memory twice.
    refuse_keys(name, "text", options, ("sheet",))
    checksums = {name: text.checksum}
    if headed.is_headed(text):
        refuse_keys(name, "an E-SURGE HEADED file", options, (*LOG_KEYS, *_TABLE_KEYS, "groups"))
        return Opened(*headed.headed_table(text, options), checksums)
    if inp.is_inp(text):
        refuse_keys(name, "a MARK .inp file", options, LOG_KEYS + _TABLE_KEYS)
        table, frequencies = inp.inp_table(text, options)
        return Opened(table, options, checksums, frequencies)
    return Opened(delimited_table(text, options), options, checksums)


def refuse_keys(source: str, layout: str, options: DataOptions, keys: tuple[str, ...]) -> None:
    if given := [key for key in keys if getattr(options, key)]:
        raise InputError(
            f"{source} is read as {layout}, to which {listing(given)} cannot apply. Remove that from [data]."
        )
