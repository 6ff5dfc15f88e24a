"""New names for columns (`rename`), and for their values (`recode`)."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.messages import InputError, listing
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions, Recoding
from estimation.reading.table import Column, Table, plain
from estimation.spelling import key

_NAMES = ("id", "date", "state", "history", "frequency", "occasion_columns", "factors", "covariates")
_SELECTIONS = ("keep", "exclude", "dead", "lost", "marking")


def has(table: Table, name: str) -> bool:
    return name in table.columns or bool(table.called({key(name)}))


def renamed(table: Table, options: DataOptions, names: Mapping[str, str]) -> tuple[Table, DataOptions]:
    """With the keys that name a column following it, so that they may use either name."""
    new = {table.find(old, "rename"): name for old, name in names.items()}
    if all(old == name for old, name in new.items()):
        return table, options
    after = [new.get(name, name) for name in table.columns]
    for old, name in new.items():
        if sum(key(other) == key(name) for other in after) > 1:
            raise InputError(
                f'{table.source} has a column "{name}" already, so "{old}" cannot take that name. '
                "Give that column another, with rename under [data]."
            )
    moved = {key(old): name for old, name in new.items() if key(old) not in map(key, after)}

    def follow(value: object) -> object:
        if isinstance(value, tuple):
            return tuple(map(follow, value))
        if isinstance(value, dict):
            return {follow(name): values for name, values in value.items()}
        return moved.get(key(value), value) if isinstance(value, str) else value

    table = replace(
        table,
        columns=dict(zip(after, table.columns.values(), strict=True)),
        factors=tuple(new.get(name, name) for name in table.factors),
        frequencies=tuple(new.get(name, name) for name in table.frequencies),
    )
    return table, options.model_copy(update={k: follow(getattr(options, k)) for k in _NAMES + _SELECTIONS})


def recoded(table: Table, recode: Recoding) -> Table:
    """A column that this table lacks may be another file's. `check_recoding` sees that one has it."""
    columns = dict(table.columns)
    for given, codes in recode.items():
        if has(table, given):
            name = table.find(given, "recode")
            columns[name] = _recoded(columns[name], codes)
    return replace(table, columns=columns)


def _recoded(column: Column, codes: Mapping[str, str]) -> Column:
    """A value is changed once. It matches in any case, unless another entry has its very spelling."""
    olds, news = [plain(old) for old in codes], [plain(new) for new in codes.values()]
    whole = pc.replace_substring_regex(column.values, r"^([0-9]+)[.,]0+$", r"\1")
    wanted = pa.array(olds, pa.string())
    entry = pc.coalesce(
        pc.index_in(column.values, wanted), pc.index_in(pc.utf8_lower(whole), pc.utf8_lower(wanted))
    )
    return column.respelt(pc.coalesce(pa.array(news, pa.string()).take(entry), column.values))


def check_recoding(recode: Recoding, tables: Sequence[Table], ledger: Ledger) -> None:
    """`tables` have been recoded. Spare entries are harmless, but a column where none applied is a slip."""
    for name, codes in recode.items():
        holders = [table for table in tables if has(table, name)] or tables[:1]
        columns = [table.columns[table.find(name, "recode")] for table in holders]
        if codes and not any(column.among(codes.values()).any() for column in columns):
            values = np.unique(np.concatenate([column.texts[:1000] for column in columns]))
            ledger.note(
                "value-not-found",
                f'{holders[0].source}: column "{name}" has none of {listing(codes)}, which recode under [data] '
                f"names. It has {listing(values)}.",
            )
