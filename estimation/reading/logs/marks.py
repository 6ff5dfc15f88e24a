"""Rings and codes: which can be read, and which belong to one animal."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError, listing, plural
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import DITTO, AnyTable, Column, Mask, Table
from estimation.spelling import key

_ROUNDED = r"[0-9]([.,][0-9]+)?e\+[0-9]+"
_UNREADABLE = r".*[?*].*|x[x.|/ -]+|unk(nown)?|unread(able)?|illegible|not ?(read|readable|known)|" + DITTO
_UNMARKED = r"(un|not ?)(ringed|banded|marked|flagged)|none|no ?(ring|band|flag|mark|code)s?|0+"
_REMARK = r"#.*|(exported|printed|created|downloaded|(last )?updated)\b.*"
_FEW = 30
NOBODY, SEVERAL = -1, -2


def identified(table: Table, name: str, options: DataOptions, ledger: Ledger) -> Table:
    """Without the rows whose id is missing, unreadable or shared."""
    table = readable(table, name, options, ledger)
    rings = table.called(headings.RING)
    if len(rings) == 1 and key(name) in headings.CODE:
        table = _without_shared(table, name, rings[0], options, ledger)
    note_near_duplicates(table.source, table.columns[name], ledger)
    _note_remarks(table, name, ledger)
    if not options.id and len(table.columns) > 2:
        _note_doubtful_column(table, name, ledger)
    return table


def _note_doubtful_column(table: Table, name: str, ledger: Ledger) -> None:
    """A column called "bird" may hold the species, "flag" its colour, and "id" the number of the row."""
    ids = table.columns[name]
    if len(ids.values) <= _FEW and ids.like(r"(?-i)\pL\p{Ll}{2}[\pL' -]*").all():
        fault = f"has only {listing(ids.texts, 5)}"
    elif numbers_the_rows(ids):
        fault = "counts up row by row"
    else:
        return
    ledger.note(
        "doubtful-id",
        f'{table.source}: column "{name}" was used to tell the animals apart, but {fault}. '
        "Name the right column, or confirm this one, with id under [data].",
    )


def _note_remarks(table: Table, name: str, ledger: Ledger) -> None:
    ids = table.columns[name]
    if (remarks := ids.like(_REMARK)).any() and not remarks.all():
        row = ids.first(remarks)
        ledger.note(
            "doubtful-id",
            f'{table.place(row)}: "{ids[row]}" was counted as a marked animal. If the row is a remark, delete it.',
        )


def readable(table: AnyTable, name: str, options: DataOptions, ledger: Ledger, mark: str = "id") -> AnyTable:
    """Without the rows whose id is missing or unreadable."""
    ids = table.columns[name]
    table = ledger.drop(table, ids.rows(ids.missing(options)), f"no {mark}", "no-id")
    ids = table.columns[name]
    if (rounded := ids.like(_ROUNDED)).any():
        row = ids.first(rounded)
        raise InputError(
            f'{table.place(row)}: id "{ids[row]}" was turned into a number with an exponent, as spreadsheets '
            "do, so different animals may now share it. Go back to the original, and save it as text."
        )
    unmarked = ids.like(_UNMARKED)
    if ids.among(["1"]).any():  # The animals may be numbered from 0.
        unmarked = unmarked & ~ids.among(["0"])
    # On one row such a word joins no two animals, so whether it stays is the user's choice.
    once = np.bincount(ids.codes) == 1
    if mark != "id":  # A code is looked up among the markings, and makes no animal of its own.
        once[:] = False
    if (unmarked & once).any():
        row = ids.first(unmarked & once)
        ledger.note(
            "doubtful-id",
            f'{table.place(row)}: "{ids[row]}" was counted as a marked animal, seen once. If it has no mark, '
            f'set exclude = {{ "{name}" = ["{ids[row]}"] }} under [data].',
        )
    unreadable = ids.like(_UNREADABLE) | (unmarked & ~once)
    examples = f" They have {listing(ids.values.filter(unreadable).to_pylist(), 5)}."
    return ledger.drop(table, ids.rows(unreadable), f"an unreadable {mark}", "unreadable-id", examples)


def numbers_the_rows(column: Column) -> bool:
    if (
        len(column.values) != len(column.codes)
        or len(column.codes) < 3
        or not column.like("[0-9]{1,9}").all()
    ):
        return False
    numbers = pc.cast(column.values, "int64").to_numpy()
    # A long file may have been sorted since it was numbered. In a short one, chance could do the same.
    plain = len(numbers) > _FEW or (np.diff(numbers[column.codes]) > 0).all()
    return bool(plain and numbers.min() <= 1 and numbers.max() <= 1.1 * len(numbers))


def illegible(ids: Column) -> Mask:
    """Which distinct values say that there was no mark, or that it could not be read."""
    return ids.like(f"{_UNREADABLE}|{_UNMARKED}")


def bearers(codes: Column, rings: Column, options: DataOptions) -> NDArray[np.intp]:
    """For each distinct code, the distinct ring that bears it, or NOBODY, or SEVERAL."""
    known, size = ~rings.missing(options)[rings.codes], len(rings.values)
    pairs = pd.unique(codes.codes[known].astype(np.int64) * size + rings.codes[known])
    owner = np.full(len(codes.values), NOBODY, np.intp)
    owner[pairs // size] = pairs % size
    owner[np.bincount(pairs // size, minlength=len(owner)) > 1] = SEVERAL
    return owner


def _without_shared(table: Table, name: str, ring: str, options: DataOptions, ledger: Ledger) -> Table:
    ids = table.columns[name]
    shared = bearers(ids, table.columns[ring], options) == SEVERAL
    remedy = (
        f" That is {plural(int(shared.sum()), 'code')}: {listing(ids.texts[shared], 5)}. "
        f'To follow the rings, set id = "{ring}" under [data].'
    )
    return ledger.drop(table, shared[ids.codes], "one code on several rings", "shared-code", remedy)


def bare(ids: pa.Array) -> pa.Array:
    """Without case, spacing or leading zeros."""
    # A scheme pads rings with dots, and a spreadsheet adds .0.
    ids = pc.replace_substring_regex(pc.utf8_lower(ids), r"^(?:([a-z]+)\.+([0-9]+)|([0-9]+)\.0+)$", r"\1\2\3")
    for mark in (" ", "\u00a0", "-", "_"):
        ids = pc.replace_substring(ids, mark, "")
    return pc.utf8_ltrim(ids, "0'")


def note_near_duplicates(source: str, ids: Column, ledger: Ledger) -> None:
    codes = bare(ids.values).dictionary_encode().indices.to_numpy()
    groups = np.flatnonzero(np.bincount(codes) > 1)
    if not groups.size:
        return
    examples = [" and ".join(f'"{text}"' for text in ids.texts[codes == group]) for group in groups[:4]]
    ledger.note(
        "similar-ids",
        f"{source}: ids differ only by case, spacing or leading zeros in {plural(len(groups), 'case')} "
        f"({'; '.join(examples)}), and were kept as separate animals. If they are one, spell them the same.",
    )
