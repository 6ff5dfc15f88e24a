"""The way through: a source becomes a table, and the table becomes histories or a log."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from estimation.files import located
from estimation.messages import InputError, listing
from estimation.reading import headings
from estimation.reading.filters import failing, filters_of, record_rows
from estimation.reading.formats.stated import completed, with_events_of
from estimation.reading.histories.choosing import read_chosen_histories
from estimation.reading.layout import holds_histories
from estimation.reading.ledger import Ledger
from estimation.reading.logs.columns import date_columns, evident_dates, id_column
from estimation.reading.logs.log import read_log
from estimation.reading.logs.two_files import in_second_file, read_joined, read_markings
from estimation.reading.options import HISTORY_KEYS, LOG_KEYS, DataOptions, sources_of
from estimation.reading.table import Table
from estimation.reading.wrangling.between import within
from estimation.reading.wrangling.labels import check_recoding, recoded
from estimation.reading.wrangling.opening import Given, opened
from estimation.reading.wrangling.several import as_one_table
from estimation.reading.wrangling.two_dates import one_date_a_row
from estimation.records import Histories, Log
from estimation.spelling import key

_INHERITED = ("date_order", "missing_values", "encoding", "decimal", "assume_day", "date_system")


def read_records(
    source: Given | Sequence[Given],
    options: DataOptions,
    folder: Path = Path(),
    resightings: pd.DataFrame | None = None,
    replaced: pd.DataFrame | None = None,
) -> Histories | Log:
    """Read histories or a dated log, or raise an InputError that says what would settle the doubt.

    `source` is used as it is: one, or one for each entry of `options.file`. `folder` is where any other file
    that the options name is looked for. `resightings` and `replaced` stand in for the files of those options.
    """
    ledger = Ledger()
    table, settled = _open(source, options, ledger, logs=options.resightings is not None)
    listed = _replacements(source, options, folder, replaced, ledger)
    if options.resightings is None:
        check_recoding(options.recode, [table], ledger)
        records = _read_table(record_rows(table, ledger), settled, ledger, listed)
        records = replace(records, layout=table.layout or records.layout)
    else:
        options.refuse(HISTORY_KEYS, table.source, "markings")
        marks = read_markings(table, settled, ledger)
        second, name, own = _second_source(source, options, folder, resightings)
        with in_second_file(ledger):
            seen, own = _open(second, own, ledger, name, logs=True)
            check_recoding(options.resightings.recode or {}, [seen], ledger)
        check_recoding(options.recode, [table, seen], ledger)
        records = read_joined(table, marks, seen, with_events_of(own, settled), own, ledger, listed)
    records = completed(records, settled, ledger)
    if options.between:
        records = within(records, *options.between, ledger)
    notices, set_aside = tuple(ledger.notices), ledger.set_aside()
    return replace(records, notices=notices, set_aside=set_aside, checksums=ledger.checksums)


def _open(
    given: Given | Sequence[Given],
    options: DataOptions,
    ledger: Ledger,
    name: str | None = None,
    *,
    logs: bool,
) -> tuple[Table, DataOptions]:
    """One table with one encounter or history in a row, and the options with whatever its files settle."""
    if isinstance(given, Sequence):
        return as_one_table(given, options, ledger, logs=logs)
    table, options = one_date_a_row(*opened(given, options, ledger, name), ledger)
    return recoded(table, options.recode), options


def _second_source(
    first: Given | Sequence[Given], options: DataOptions, folder: Path, frame: pd.DataFrame | None
) -> tuple[Given | Sequence[Given], str | None, DataOptions]:
    """The resightings, a name that tells them from the markings, and the options that read them."""
    assert options.resightings is not None
    stated = options.resightings.model_dump(exclude_none=True)
    stated["recode"] = options.recode | stated.get("recode", {})
    own = DataOptions(**{name: getattr(options, name) for name in _INHERITED} | stated)
    if frame is not None:
        return frame, "the data frame of resightings", own
    if own.file is None:
        if own.sheet is None or not isinstance(first, Path):
            raise InputError("resightings under [data] names no file. Give file, or another sheet.")
        return first, None, own
    path = sources_of(own.file, folder)
    if not (isinstance(path, Path) and isinstance(first, Path)):
        return path, None, own
    namesake = first.name == path.name and first.resolve() != path.resolve()
    return path, f"{path.resolve().parent.name}/{path.name}" if namesake else None, own


def _replacements(
    first: Given | Sequence[Given],
    options: DataOptions,
    folder: Path,
    frame: pd.DataFrame | None,
    ledger: Ledger,
) -> Table | None:
    """The table of replaced marks, where that is another file, sheet or data frame."""
    stated = options.replaced
    if stated is None or (frame is None and not (stated.file or stated.sheet)):
        return None
    own = DataOptions(
        **{name: getattr(options, name) for name in _INHERITED}, sheet=stated.sheet, header=True
    )
    given = frame if frame is not None else located(folder, stated.file) if stated.file else first
    if isinstance(given, Sequence):
        raise InputError(
            "replaced under [data] names a sheet, but not which of the files has it. Give its file."
        )
    name = "the data frame of replaced marks" if isinstance(given, pd.DataFrame) else None
    try:
        return record_rows(opened(given, own, ledger, name)[0], ledger)
    except InputError as error:
        raise InputError(f"{error} (That is the file which replaced under [data] names.)") from None


def _read_table(table: Table, options: DataOptions, ledger: Ledger, listed: Table | None) -> Histories | Log:
    whole, unwanted = table, failing(table, filters_of(table, options), options)
    table = table.take(~unwanted) if 0 < unwanted.sum() < len(table) else table
    if holds_histories(table, options):
        options.refuse(LOG_KEYS, table.source, "histories")
        return read_chosen_histories(whole, options, ledger)
    identity, dated = id_column(table, options), date_columns(table, options)
    if not dated:
        dated = evident_dates(table, identity, options) if identity or not table.named else []
    if dated and not identity and len(table.columns) == 2:
        identity = next(name for name in table.columns if name not in dated)
    if not (identity and dated):
        raise _unrecognised(table, identity, dated)
    options.refuse(HISTORY_KEYS, table.source, "a dated log")
    return read_log(whole, identity, dated, options, ledger, listed)


def _unrecognised(table: Table, identity: str | None, dated: list[str]) -> InputError:
    columns = f"Its columns are {listing(table.columns, 20)}"
    if not table.named:
        columns += f" (line {table.line[0]} is not a header; column_names would name them)"
    if dated:
        return InputError(
            f'{table.source}: no column plainly identifies the animal. {columns}. Set id = "..." in [data].'
        )
    ringing = table.called(headings.MARKING_DATE)
    later = [name for name in table.columns if re.search("dat(e|um)", key(name)) and name not in ringing]
    later = [name for name in later if not re.search(headings.OTHER_DATE_IN_A_NAME, key(name))]
    if identity and len(ringing) == len(later) == 1:
        return InputError(
            f"{table.source}: no one column plainly holds the dates. {columns}. If birds were alive on both "
            f'days, set date = ["{ringing[0]}", "{later[0]}"] under [data], and name any dead ones in dead.'
        )
    return InputError(
        f"{table.source}: found neither histories nor {'dates' if identity else 'ids with dates'}. "
        f"{columns}. Under [data], name id and date for a log, history for strings such as 0101, or "
        'occasion_columns = "first:last" for a column per occasion.'
    )
