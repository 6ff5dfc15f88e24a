"""Several files as one table. Each is read by its own keys, and then put in the terms of the first."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation import limits
from estimation.messages import InputError, listing
from estimation.reading.filters import matching, record_rows, wanted_rows
from estimation.reading.layout import holds_histories
from estimation.reading.ledger import Ledger
from estimation.reading.logs.deaths import require_deaths_declared
from estimation.reading.logs.log import dated_sightings
from estimation.reading.logs.traits import Birds
from estimation.reading.numbers import NOT_MEASURED, numbers, numeric
from estimation.reading.options import DataOptions, FileOptions
from estimation.reading.table import Column, Table, origin_of
from estimation.reading.wrangling.common_columns import Part, alike_histories, alike_logs, alike_names
from estimation.reading.wrangling.labels import has, recoded, renamed
from estimation.reading.wrangling.opening import Given, one_of_several, opened
from estimation.reading.wrangling.overlaps import without_overlap

# Keys of [data] that act on the files together, or name a column that only some of them may have.
_TOGETHER = {
    *("file", "resightings", "join", "id", "date", "state", "rename", "recode", "between", "keep", "exclude"),
    *("dead", "lost", "marking", "replaced", "reused", "bird_columns", "sighting_columns"),
}
_EVENTS = {"dead": "found dead", "lost": "not released", "marking": "could be a marking"}


def as_one_table(
    sources: Sequence[Given], options: DataOptions, ledger: Ledger, *, logs: bool = False
) -> tuple[Table, DataOptions]:
    """`sources` are those of `options.file`. With `logs`, they cannot be histories."""
    assert isinstance(options.file, tuple)
    parts: list[Part] = []
    settled: dict[str, Any] = {}
    for given, entry, name in zip(sources, options.file, _names(sources), strict=True):
        with one_of_several():
            part, learnt = _part(given, entry, name, options, ledger)
        parts.append(part)
        settled = _with_settled(settled, learnt, options, name)
    _require_distinct(parts)
    for old in options.rename:
        if not any(has(part.table, options.rename[old]) for part in parts):
            parts[0].table.find(old, "rename")

    histories = [not logs and holds_histories(*part) for part in parts]
    if len(set(histories)) > 1:
        one, other = (parts[histories.index(kind)].table.source for kind in (True, False))
        raise InputError(
            f"{one} holds encounter histories, and {other} does not. Files that are read together must all be "
            "histories, or all dated logs."
        )
    parts, keys = (alike_histories if histories[0] else alike_logs)(parts, options, ledger)
    keyed = [keys.get("id"), keys.get("date"), keys.get("history"), *keys.get("occasion_columns", ())]
    parts = [_in_common_spelling(part, keyed, options) for part in alike_names(parts, ledger)]
    if not histories[0] and options.dead is None and any(part.options.dead is not None for part in parts):
        # That one file's deaths are declared says nothing of another's.
        for table, own in parts:
            if own.dead is None:
                seen = dated_sightings(table, keys["id"], [keys["date"]], own, Ledger())
                require_deaths_declared(Birds(seen), own, Ledger())
    parts, events = _events(parts, options)
    table = _stacked([part.table for part in parts])
    options = options.model_copy(update=settled | keys | events | {"decimal": None})
    return without_overlap(table, options, ledger), options


def _names(sources: Sequence[Given]) -> list[str]:
    """Files of one name, as in 2015/birds.csv and 2016/birds.csv, are told apart by their folders."""
    paths = {Path(os.path.abspath(given)) for given in sources if isinstance(given, Path)}
    names = []
    for number, given in enumerate(sources, 1):
        if not isinstance(given, Path):
            names.append(f"data frame {number}")
            continue
        namesakes = [path for path in paths if path.name == given.name]
        depth = 1
        while len({path.parts[-depth:] for path in namesakes}) < len(namesakes):
            depth += 1
        names.append("/".join(Path(os.path.abspath(given)).parts[-depth:]))
    return names


def _part(
    given: Given, entry: FileOptions, name: str, shared: DataOptions, ledger: Ledger
) -> tuple[Part, dict[str, Any]]:
    """With the keys that its format settled, among those that no single file can have."""
    is_workbook = isinstance(given, Path) and given.suffix.lower() in (".xlsx", ".xlsm", ".rda", ".rdata")
    unused = {*_TOGETHER, "delimiter" if is_workbook else "sheet"}
    inherited = {key: getattr(shared, key) for key in shared.model_fields_set - unused}
    stated = DataOptions(**inherited | entry.model_dump(exclude_none=True, exclude={"file"}))
    table, own = opened(given, stated, ledger, name)
    learnt = {
        key: value
        for key, value in own
        if value != getattr(stated, key) and (key not in FileOptions.model_fields or key == "covariates")
    }
    table, own = renamed(table, own, {old: new for old, new in shared.rename.items() if has(table, old)})
    for column in own.recode:
        table.find(column, "recode")
    table = recoded(recoded(table, own.recode), shared.recode)
    table = wanted_rows(record_rows(table, ledger), own, ledger)
    usable = {
        key: value
        for key in ("id", "date")
        if (value := getattr(shared, key))
        and getattr(own, key) is None
        and all(has(table, column) for column in ([value] if isinstance(value, str) else value))
    }
    return Part(table, own.model_copy(update=usable)), learnt


def _with_settled(
    settled: dict[str, Any], learnt: dict[str, Any], shared: DataOptions, name: str
) -> dict[str, Any]:
    for key, value in learnt.items():
        if isinstance(value, tuple):
            settled[key] = tuple(dict.fromkeys((*settled.get(key, getattr(shared, key)), *value)))
        elif getattr(shared, key) is None and settled.setdefault(key, value) != value:
            raise InputError(f"{name} needs another {key} than the files before it. Set {key} under [data].")
    return settled


def _require_distinct(parts: list[Part]) -> None:
    names = [part.table.source for part in parts]
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"{twice[0]} is named twice in file under [data]. Remove one.")


def _in_common_spelling(part: Part, keyed: list[str | None], shared: DataOptions) -> Part:
    """A file's own spellings of a gap become blanks, and its decimal mark a point."""
    table, own = part
    labels = {*table.factors, *(table.find(name, "factors") for name in own.factors if has(table, name))}
    columns = {}
    for name, column in table.columns.items():
        missing = column.missing(own)
        if own.missing_values != shared.missing_values:
            column = column.respelt(pc.if_else(pa.array(missing), "", column.values))
        if name not in keyed and name not in labels and column.like(".*[0-9][.,][0-9].*").any():
            column = _with_points(table, name, own) or column
        columns[name] = column
    return Part(replace(table, columns=columns), own)


def _with_points(table: Table, name: str, options: DataOptions) -> Column | None:
    column = table.columns[name]
    if not (numeric(column) | column.missing(options) | column.like(NOT_MEASURED)).all():
        return None
    values = np.empty(len(column.values))
    values[column.codes] = numbers(table, name, options)
    if options.decimal != "," and not column.like(".*,.*").any():
        return None
    return column.respelt(pc.cast(pa.array(values, from_pandas=True), pa.string()).fill_null(""))


def _events(parts: list[Part], shared: DataOptions) -> tuple[list[Part], dict[str, Any]]:
    """`dead`, `lost` and `marking` for the files together. One file's codes may mean something else in another."""
    keys: dict[str, Any] = {}
    for key, name in _EVENTS.items():
        common, own = getattr(shared, key), [getattr(part.options, key) for part in parts]
        if not any(own):
            if common is None and None not in own:
                keys[key] = own[0]
            continue
        if not common and all(selection == own[0] for selection in own):
            keys[key] = own[0]
            continue
        chosen = [
            matching(part.table, selection or {}, key) for part, selection in zip(parts, own, strict=True)
        ]
        if key != "marking" and not any(rows.any() for rows in chosen):
            keys[key] = common or {}
            continue
        keys[key] = {**(common or {}), name: ("yes",)}
        for index, ((table, options), selection) in enumerate(zip(parts, own, strict=True)):
            rows = chosen[index] | (key == "marking" and not (selection or common))
            column = Column(pa.array(["", "yes"]), np.arange(2, dtype=np.int32)).take(rows.astype(np.intp))
            table = replace(table, columns=table.columns | {name: column}, hidden=(*table.hidden, name))
            parts[index] = Part(table, options)
    return parts, keys


def _stacked(tables: list[Table]) -> Table:
    """A column that a file lacks is blank in its rows."""
    source = listing((table.source for table in tables), 3)
    names = dict.fromkeys(name for table in tables for name in table.columns)
    limits.require_table(source, sum(map(len, tables)), len(names))
    columns = {
        name: Column.stacked([table.columns.get(name) or Column.filled("", len(table)) for table in tables])
        for name in names
    }
    return Table(
        source,
        columns,
        np.concatenate([table.line for table in tables]),
        named=any(table.named for table in tables),
        unit=tables[0].unit,
        certain_decimal=".",
        factors=tuple(dict.fromkeys(name for table in tables for name in table.factors)),
        frequencies=tables[0].frequencies,
        layout=tables[0].layout if len({table.layout for table in tables}) == 1 else None,
        origin=origin_of(tables) if len(tables) > 1 else None,
        hidden=tuple(dict.fromkeys(name for table in tables for name in table.hidden)),
    )
