"""Markings and resightings, kept in two files, as one log."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from estimation.messages import InputError, Notice, listing, plural
from estimation.reading import headings
from estimation.reading.dates import Days
from estimation.reading.identities import id_column, note_near_duplicates, readable
from estimation.reading.ledger import Ledger, wanted_rows
from estimation.reading.linking import join_columns, linked
from estimation.reading.log import date_columns, dated_rows, evident_dates, sorted_log
from estimation.reading.options import DataOptions, located
from estimation.reading.sources import HISTORY_KEYS, open_table, refuse_keys
from estimation.reading.table import Column, Table
from estimation.records import Log

_INHERITED = ("date_order", "missing_values", "encoding", "decimal")


def read_joined(
    source: Path | pd.DataFrame, options: DataOptions, folder: Path, frame: pd.DataFrame | None
) -> Log:
    whole, _, checksums, _ = open_table(source, options)
    refuse_keys(whole.source, "markings", options, HISTORY_KEYS)
    ledger = Ledger(whole)
    if not (identity := id_column(whole, options)):
        raise InputError(
            f"{whole.source}: no column plainly identifies the animal. Its columns are "
            f'{listing(whole.columns, 20)}. Set id = "..." under [data].'
        )
    dated = _dates(whole, identity, options, headings.MARKING_DATE)
    marks = readable(wanted_rows(whole, options, ledger), identity, options, ledger)
    note_near_duplicates(marks.source, marks.columns[identity], ledger)
    marks, marked = dated_rows(marks, dated, options, ledger)
    _note_repeated_codes(marks, identity, ledger)

    second, name, own = _second_source(source, options, folder, frame)
    with _in_second_file(ledger):
        seen, _, more, _ = open_table(second, own, name)
        ledger.notices += seen.notices
    if seen.source == whole.source:
        raise InputError(f"{seen.source} is named for both markings and resightings. Correct one in [data].")
    columns = join_columns(whole, seen, identity, options, own)
    with _in_second_file(ledger):
        seen_dated = _dates(seen, columns[1], own, frozenset())
        seen = wanted_rows(seen, own, ledger)
        seen, sighted = dated_rows(seen, seen_dated, own, ledger)
    lines = seen.line
    seen = linked(whole, seen, identity, columns, own, ledger)
    sighted = sighted[np.searchsorted(lines, seen.line)]
    if columns[0] != identity:
        _note_early_codes(marks, marked, seen, sighted, columns[0], ledger)

    table = _stacked(
        marks, seen, dict(zip(seen_dated, dated, strict=True)) if len(dated) == len(seen_dated) else {}
    )
    extra = [name for name in table.columns if name not in marks.columns]
    log = sorted_log(table, identity, dated, np.append(marked, sighted), options, ledger, extra)
    return replace(
        log,
        layout=f'a list of markings (id "{identity}"), joined by "{columns[0]}" to {seen.source}',
        notices=tuple(ledger.notices),
        set_aside=ledger.set_aside(),
        checksums=checksums | more,
    )


def _second_source(
    first: Path | pd.DataFrame, options: DataOptions, folder: Path, frame: pd.DataFrame | None
) -> tuple[Path | pd.DataFrame, str | None, DataOptions]:
    """The resightings, a name that tells them from the markings, and the options that read them."""
    assert options.resightings is not None
    stated = options.resightings.model_dump(exclude_none=True)
    own = DataOptions(**{key: getattr(options, key) for key in _INHERITED} | stated)
    if frame is not None:
        return frame, "the data frame of resightings", own
    if own.file is None:
        if own.sheet is None or isinstance(first, pd.DataFrame):
            raise InputError("resightings under [data] names no file. Give file, or another sheet.")
        return first, None, own
    path = located(folder, own.file)
    namesake = isinstance(first, Path) and first.name == path.name and first.resolve() != path.resolve()
    return path, f"{path.resolve().parent.name}/{path.name}" if namesake else None, own


@contextmanager
def _in_second_file(ledger: Ledger) -> Iterator[None]:
    """Advice about the resightings must point to their own keys."""
    start = len(ledger.notices)
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace("[data]", "[data.resightings]")) from None
    ledger.notices[start:] = [
        Notice(code, message.replace("[data]", "[data.resightings]"))
        for code, message in ledger.notices[start:]
    ]


def _dates(table: Table, identity: str, options: DataOptions, also: frozenset[str]) -> list[str]:
    dated = date_columns(table, options)
    if not dated and (name := table.only(also, "date")):
        dated = [name]
    if not (dated := dated or evident_dates(table, identity)) or identity in dated:
        raise InputError(
            f"{table.source}: no column plainly holds the dates. Its columns are "
            f'{listing(table.columns, 20)}. Set date = "..." under [data].'
        )
    return dated


def _note_repeated_codes(marks: Table, identity: str, ledger: Ledger) -> None:
    """With no rings to go by, a recapture cannot be told from a code that was given out again."""
    ids = marks.columns[identity]
    if headings.key(identity) in headings.CODE and (twice := np.bincount(ids.codes) > 1).any():
        ledger.note(
            "repeated-ids",
            f"{marks.source}: {plural(int(twice.sum()), 'code')} on several rows "
            f"({listing(ids.texts[twice], 5)}), each read as one animal caught again. If codes were used "
            "twice, name a column of rings as id under [data].",
        )


def _note_early_codes(
    marks: Table, marked: Days, seen: Table, sighted: Days, name: str, ledger: Ledger
) -> None:
    """A chick may be ringed years before it gets its code. Until then, the code was not on that bird."""
    codes, read = marks.columns[name], seen.columns[name]
    fitted = pd.Series(marked).groupby(codes.codes).min().set_axis(codes.texts).reindex(read.texts)
    rows = np.flatnonzero(sighted < fitted.to_numpy()[read.codes])
    if rows.size:
        ledger.note(
            "seen-before-code",
            f"{seen.source}: {plural(len(rows), 'row')} with a code that {marks.source} first gives on a later "
            f"day ({seen.places(rows)}). Any after the animal's marking were used, and may be of another bird.",
        )


def _stacked(marks: Table, seen: Table, renamed: dict[str, str]) -> Table:
    """One below the other. A column that a file lacks is blank in its rows."""
    below = {}
    for name, column in seen.columns.items():
        alike = [name] if name in marks.columns else marks.called({headings.key(name)})
        place = renamed.get(name) or (alike[0] if len(alike) == 1 else name)
        below[f"{place} (resightings)" if place in below else place] = column
    columns = {}
    for name in {**marks.columns, **below}:
        top, bottom = marks.columns.get(name) or _blank(marks), below.get(name) or _blank(seen)
        values = Column.of(pa.concat_arrays([top.values, bottom.values]))
        columns[name] = values.take(np.append(top.codes, bottom.codes.astype(np.intp) + len(top.values)))
    return replace(
        marks,
        columns=columns,
        line=np.append(marks.line, seen.line),
        second=(seen.source, seen.unit),
        in_second=np.repeat([False, True], [len(marks), len(seen)]),
    )


def _blank(table: Table) -> Column:
    return Column(pa.array([""], pa.string()), np.zeros(len(table), np.int32))
