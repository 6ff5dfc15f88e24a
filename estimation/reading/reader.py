"""From a source to a table, and from the table's layout to its reader."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from estimation.messages import InputError, listing
from estimation.reading import dates, headed, inp, wide
from estimation.reading.delimited import delimited_table
from estimation.reading.frame import frame_table
from estimation.reading.histories import history_column, read_histories
from estimation.reading.identities import id_column
from estimation.reading.ledger import Ledger, wanted_rows
from estimation.reading.log import date_columns, read_log
from estimation.reading.options import DataOptions
from estimation.reading.table import Table
from estimation.reading.text import read_text
from estimation.records import Histories, Log

_LOG_KEYS = ("date", "date_order", "state", "marking", "dead")
_HISTORY_KEYS = ("history", "occasion_columns", "occasions", "frequency", "groups", "blanks")
_TABLE_KEYS = ("id", "history", "occasion_columns", "frequency", "delimiter", "header", "column_names")


def read_records(source: Path | pd.DataFrame, options: DataOptions, folder: Path = Path()) -> Histories | Log:
    """Read histories or a dated log, or raise an InputError that says what would settle the doubt.

    `source` is used as it is. `folder` is where any other file that the options name is looked for.
    """
    checksums, frequencies = {}, None
    if isinstance(source, pd.DataFrame):
        table = frame_table(source, options)
    else:
        text = read_text(source, options.encoding)
        checksums[text.source] = text.checksum
        if headed.is_headed(text):
            _refuse_keys(text.source, "an E-SURGE HEADED file", options, (*_LOG_KEYS, *_TABLE_KEYS, "groups"))
            table, options = headed.headed_table(text, options)
        elif inp.is_inp(text):
            _refuse_keys(text.source, "a MARK .inp file", options, _LOG_KEYS + _TABLE_KEYS)
            table, frequencies = inp.inp_table(text, options)
        else:
            table = delimited_table(text, options)
        del text  # A long log's bytes would otherwise stay in memory beside its arrays.
    ledger = Ledger(table)
    records: Histories | Log
    if frequencies:
        records = inp.read_inp(table, frequencies, options, ledger)
    else:
        records = _read_table(wanted_rows(table, options, ledger), options, ledger)
    return replace(records, notices=tuple(ledger.notices), set_aside=ledger.set_aside(), checksums=checksums)


def _refuse_keys(source: str, layout: str, options: DataOptions, keys: tuple[str, ...]) -> None:
    if given := [key for key in keys if getattr(options, key)]:
        raise InputError(
            f"{source} is read as {layout}, to which {listing(given)} cannot apply. Remove that from [data]."
        )


def _read_table(table: Table, options: DataOptions, ledger: Ledger) -> Histories | Log:
    if _holds_histories(table, options):
        _refuse_keys(table.source, "histories", options, _LOG_KEYS)
        return read_histories(table, options, ledger)
    identity, dated = id_column(table, options), date_columns(table, options)
    if not dated:
        dated = _evident_dates(table, identity) if identity or not table.named else []
    if dated and not identity and len(table.columns) == 2:
        identity = next(name for name in table.columns if name not in dated)
    if not (identity and dated):
        raise _unrecognised(table, identity, dated)
    _refuse_keys(table.source, "a dated log", options, _HISTORY_KEYS)
    return read_log(table, identity, dated, options, ledger)


def _holds_histories(table: Table, options: DataOptions) -> bool:
    if options.history or options.occasion_columns:
        return True
    if options.date or (not table.named and _evident_dates(table, None)):
        return False
    if history_column(table, options):
        return True
    if not (found := wide.families(table, options)):
        return False
    # Histories may come with a ring and a date of ringing, but only a log repeats its rings.
    identity = date_columns(table, options) and id_column(table, options)
    distinct = len(table.columns[identity].values) / len(table) if identity else 1
    if 0.8 < distinct < 1:
        raise InputError(
            f"{table.source} could be a dated log, or histories with the occasions {listing(found[0], 3)}. "
            "Under [data], set date for a log, or occasion_columns for histories."
        )
    return distinct == 1


def _evident_dates(table: Table, identity: str | None) -> list[str]:
    """The only column that is full of dates. Bare numbers could be anything, and do not count."""
    found = []
    for name, column in table.columns.items():
        sample = dates.without_times(column.take(np.arange(min(len(table), 200)))).texts
        spelt = [text for text in sample if not text.replace(".", "", 1).isdigit() and dates.readings(text)]
        if name != identity and len(spelt) > len(sample) / 2:
            found.append(name)
    return found if len(found) == 1 else []


def _unrecognised(table: Table, identity: str | None, dated: list[str]) -> InputError:
    columns = f"Its columns are {listing(table.columns, 20)}"
    if not table.named:
        columns += f" (line {table.line[0]} is not a header; column_names would name them)"
    if dated:
        return InputError(
            f'{table.source}: no column plainly identifies the animal. {columns}. Set id = "..." in [data].'
        )
    return InputError(
        f"{table.source}: found neither histories nor {'dates' if identity else 'ids with dates'}. "
        f"{columns}. Under [data], name id and date for a log, history for strings such as 0101, or "
        'occasion_columns = "first:last" for a column per occasion.'
    )
