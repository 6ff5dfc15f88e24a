"""Which columns of several files are the same column: their ids, dates or histories, and the rest."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow.compute as pc

from estimation.messages import InputError, listing, plural
from estimation.reading import headings
from estimation.reading.histories import columns as history_columns
from estimation.reading.histories.frequencies import frequency_columns
from estimation.reading.ledger import Ledger
from estimation.reading.logs import dates
from estimation.reading.logs.columns import id_column, required_dates
from estimation.reading.logs.marks import with_schemes
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table
from estimation.reading.wrangling.labels import has, recoded, renamed
from estimation.reading.wrangling.opening import one_of_several
from estimation.reading.wrangling.two_dates import one_date_a_row
from estimation.spelling import key


class Part(NamedTuple):
    """One of the files, with the keys that read it."""

    table: Table
    options: DataOptions

    def with_name(self, old: str, new: str) -> "Part":
        return Part(*renamed(self.table, self.options, {old: new}))


def alike_logs(parts: list[Part], shared: DataOptions, ledger: Ledger) -> tuple[list[Part], dict[str, Any]]:
    """With one name for their ids, and one column of dates in one spelling. Also the keys that name those."""
    parts, identity = _with_one_id(parts, shared)
    parts = _with_schemes(parts, identity, ledger)
    result, date = [], None
    for part in parts:
        with one_of_several():
            table, own = _unfolded(part, shared, ledger)
            dated = required_dates(table, identity, own, headings.MARKING_DATE)
            column = dates.iso_dates(table, dated, own, ledger)
        if date is None:
            taken = len(dated) == 1 and key(dated[0]) not in headings.YEAR | headings.MARKING_DATE
            date = dated[0] if taken else "date"
        others = {
            f"{name} ({table.source})" if key(name) == key(date) else name: values
            for name, values in table.columns.items()
            if name not in (identity, *dated)
        }
        columns = {identity: table.columns[identity], date: column} | others
        result.append(Part(replace(table, columns=columns), own))
    found = [
        own.table for own, part in zip(result, parts, strict=True) if own.options.date != part.options.date
    ]
    if 0 < len(found) < len(result) and _birds([part.table for part in result], identity) > _birds(
        found, identity
    ):
        ledger.withdraw("only-found-birds")  # The birds that were never found are in another file.
    return result, {"id": identity, "date": date}


def _birds(tables: list[Table], identity: str) -> int:
    return len(Column.stacked([table.columns[identity] for table in tables]).values)


def _unfolded(part: Part, shared: DataOptions, ledger: Ledger) -> Part:
    """What the study says of deaths and losses also shows which columns describe a finding."""
    own = {"dead": part.options.dead, "lost": part.options.lost}
    both = {name: (getattr(shared, name) or {}) | (values or {}) for name, values in own.items()}
    table, options = one_date_a_row(part.table, part.options.model_copy(update=both), ledger)
    added = {name: codes for name, codes in shared.recode.items() if not has(part.table, name)}
    return Part(recoded(table, added), options.model_copy(update=own))


def _with_one_id(parts: list[Part], shared: DataOptions) -> tuple[list[Part], str]:
    # A file that has the first one's column needs no other, whatever else it has.
    first = id_column(*parts[0])
    names = [
        part.table.find(first, "id")
        if first and not part.options.id and has(part.table, first)
        else id_column(*part)
        for part in parts
    ]
    known = [(part.table, name) for part, name in zip(parts, names, strict=True) if name]
    if shared.id and not any(part.options.id for part in parts):
        parts[0].table.find(shared.id, "id")
    identity = shared.id or (known[0][1] if known else "")
    result = []
    for part, name in zip(parts, names, strict=True):
        table = part.table
        # A ring and a colour code are two marks of one bird, and only the same values show them to be one.
        other_kind = name and (key(name) in headings.CODE) != (key(identity) in headings.CODE)
        if not name or (other_kind and not part.options.id):
            name = _holding(table, [other.columns[own] for other, own in known if other is not table])
        if not name:
            raise InputError(
                f"{table.source}: no column plainly identifies the animal"
                + (f' as "{identity}" does in the other files' if identity else "")
                + f". Its columns are {listing(table.columns, 20)}. Name it under [data], as in file = "
                f'[{{ file = "{table.source}", id = "..." }}, ...]. A file of another mark is joined as resightings.'
            )
        table, own = part.with_name(name, identity)
        result.append(Part(table, own.model_copy(update={"id": identity})))
    return result, identity


def _with_schemes(parts: list[Part], identity: str, ledger: Ledger) -> list[Part]:
    """EURING's records name the scheme, as in "GBT DD12345", and a project's own file has only the ring."""
    if not any(part.table.layout for part in parts):
        return parts
    known = Column.stacked([part.table.columns[identity] for part in parts if part.table.layout])
    result = []
    for table, own in parts:
        ids, matched = with_schemes(table.columns[identity], known)
        if len(matched):
            ledger.note(
                "schemes-added",
                f"{table.source}: {plural(len(matched), 'ring')} with no scheme took that of the same ring in "
                f'the other files, as in "{matched[0]}".',
            )
        result.append(Part(replace(table, columns=table.columns | {identity: ids}), own))
    return result


def _holding(table: Table, ids: list[Column]) -> str | None:
    """The only column that has many of the other files' ids. Small numbers could be anything."""
    marks = [column.values.filter(~column.like("[0-9]{0,4}|.{0,2}")) for column in ids]
    found = [
        name
        for name, column in table.columns.items()
        if any(5 * pc.sum(pc.is_in(column.values, known)).as_py() > len(column.values) for known in marks)
    ]
    return found[0] if len(found) == 1 else None


def alike_histories(
    parts: list[Part], shared: DataOptions, ledger: Ledger
) -> tuple[list[Part], dict[str, Any]]:
    """With one name for their histories, frequencies and ids. Also the keys that name those."""
    keys: dict[str, Any] = {}
    result: list[Part] = []
    counted = []
    for part in parts:
        table, own = part
        frequency = None
        if history := history_columns.history_column(table, own):
            mine = {"history": keys.get("history", history)}
            part, used = part.with_name(history, mine["history"]), [mine["history"]]
        elif own.occasion_columns:
            used = history_columns.named_columns(table, own.occasion_columns)
        else:
            used, frequency = history_columns.guessed_columns(table, own, ledger)
        if not history:
            mine = {"occasion_columns": keys.get("occasion_columns", tuple(used))}
        same = history or list(map(key, used)) == list(map(key, mine["occasion_columns"]))
        if not same or (result and not mine.keys() <= keys.keys()):
            raise InputError(
                f"{table.source} has its histories in {listing(used)}, unlike {parts[0].table.source}. Files of "
                "histories that are read together must hold different birds on the same occasions."
            )
        keys |= mine
        if identity := history_columns.id_column(*part, used):
            part = part.with_name(identity, keys.setdefault("id", identity))
        identity = identity and keys["id"]
        counted.append(
            [frequency] if frequency else frequency_columns(part.table, used, identity, part.options, ledger)
        )
        result.append(part)
    if shared.groups and all(part.options.groups == shared.groups for part in parts):
        return result, keys
    name = next((names[0] for names in counted if len(names) == 1), "freq")
    result = [_with_one_frequency(part, names, name) for part, names in zip(result, counted, strict=True)]
    frequency_key = name if any(counted) else False
    if not frequency_key:
        result = [Part(_without(table, [name]), own) for table, own in result]
    return result, keys | {"frequency": frequency_key, "groups": {}}


def _without(table: Table, names: list[str]) -> Table:
    return replace(table, columns={name: c for name, c in table.columns.items() if name not in names})


def _with_one_frequency(part: Part, frequencies: list[str], name: str) -> Part:
    """A row for each group of each history, with its group in columns of their own."""
    table, own = part
    size, rest = len(table), _without(table, frequencies)
    counts = [table.columns[column] for column in frequencies] or [Column.filled("1", size)]
    columns = {name: Column.stacked(counts)}
    for grouping, labels in own.groups.items():
        columns[grouping] = Column.stacked([Column.filled(label, size) for label in labels])
    rows = np.arange(size * len(counts)).reshape(len(counts), size).T.ravel()
    if len(counts) > 1:  # A group's zero is no record, unless the whole row has nothing else.
        zero = columns[name].rows(columns[name].like("-?0+"))[rows].reshape(size, -1)
        zero[zero.all(axis=1), 0] = False
        rows = rows[~zero.ravel()]
    table = rest.take(rows % size)
    columns = table.columns | {column: values.take(rows) for column, values in columns.items()}
    return Part(replace(table, columns=columns, frequencies=(), factors=(*table.factors, *own.groups)), own)


def alike_names(parts: list[Part], ledger: Ledger) -> list[Part]:
    """Names that differ only by case or punctuation become the first file's, and so do the words for sex."""
    known: dict[str, str] = {}
    result = []
    for part in parts:
        table = part.table
        for name in table.columns:
            meaning = (
                "sex" if key(name) in headings.SEX and len(table.called(headings.SEX)) == 1 else key(name)
            )
            if len(table.called({key(name)})) == 1 and known.setdefault(meaning, name) != name:
                part = part.with_name(name, known[meaning])
        result.append(part)
    first = result[0].table
    for table, _ in result[1:]:
        extra = [name for name in table.columns if name not in (*first.columns, *table.hidden)]
        absent = [name for name in first.columns if name not in (*table.columns, *first.hidden)]
        if extra and absent:
            ledger.note(
                "columns-differ",
                f"{table.source} has {listing(extra, 5)} but not {listing(absent, 5)}, unlike {first.source}. "
                "Each is blank in the file that lacks it. If two are one column, say so in file under [data], as "
                f'in {{ file = "{table.source}", rename = {{ "{extra[0]}" = "{absent[0]}" }} }}.',
            )
    return result
