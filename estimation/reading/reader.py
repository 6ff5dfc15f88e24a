"""From a source to a table, and from the table's layout to its reader."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from estimation.messages import InputError, listing
from estimation.reading import inp, wide
from estimation.reading.histories import history_column, read_histories
from estimation.reading.identities import id_column
from estimation.reading.joining import read_joined
from estimation.reading.ledger import Ledger, wanted_rows
from estimation.reading.log import date_columns, evident_dates, read_log
from estimation.reading.options import DataOptions
from estimation.reading.sources import HISTORY_KEYS, LOG_KEYS, open_table, refuse_keys
from estimation.reading.table import Table
from estimation.records import Histories, Log


def read_records(
    source: Path | pd.DataFrame,
    options: DataOptions,
    folder: Path = Path(),
    resightings: pd.DataFrame | None = None,
) -> Histories | Log:
    """Read histories or a dated log, or raise an InputError that says what would settle the doubt.

    `source` is used as it is. `folder` is where any other file that the options name is looked for.
    `resightings` stands in for the file of `options.resightings`.
    """
    if options.resightings is not None:
        return read_joined(source, options, folder, resightings)
    table, options, checksums, frequencies = open_table(source, options)
    ledger = Ledger(table)
    records: Histories | Log
    if frequencies:
        records = inp.read_inp(table, frequencies, options, ledger)
    else:
        records = _read_table(wanted_rows(table, options, ledger), options, ledger)
    return replace(records, notices=tuple(ledger.notices), set_aside=ledger.set_aside(), checksums=checksums)


def _read_table(table: Table, options: DataOptions, ledger: Ledger) -> Histories | Log:
    if _holds_histories(table, options):
        refuse_keys(table.source, "histories", options, LOG_KEYS)
        return read_histories(table, options, ledger)
    identity, dated = id_column(table, options), date_columns(table, options)
    if not dated:
        dated = evident_dates(table, identity) if identity or not table.named else []
    if dated and not identity and len(table.columns) == 2:
        identity = next(name for name in table.columns if name not in dated)
    if not (identity and dated):
        raise _unrecognised(table, identity, dated)
    refuse_keys(table.source, "a dated log", options, HISTORY_KEYS)
    return read_log(table, identity, dated, options, ledger)


def _holds_histories(table: Table, options: DataOptions) -> bool:
    if options.history or options.occasion_columns:
        return True
    if options.date or (not table.named and evident_dates(table, None)):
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
