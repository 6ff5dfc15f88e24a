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
_UNREADABLE += "|unbekannt|unleserlich|onbekend|onleesbaar|inconnue?|illisible|desconocid[oa]|ilegible"
_UNREADABLE += "|#(ref|value|num|null|div/0|spill|bezug|wert|valeur)!"
_UNMARKED = r"(un|not ?)(ringed|banded|marked|flagged)|none|no ?(ring|band|flag|mark|code|id|tag)s?|0+"
_UNMARKED += "|missing|lost|tb[ad]"
_UNMARKED += (
    "|metal( ring)?( only)?|unberingt|ohne( ring)?|ongeringd|geen( ring)?|non bagu[ée]e?|sin anillar?"
)
_REMARK = r"#.*|(exported|printed|created|downloaded|(last )?updated)\b.*"
_FEW = 30
_ODD = 0.02
NOBODY, SEVERAL = -1, -2


def unshared(table: AnyTable, name: str, options: DataOptions, ledger: Ledger) -> AnyTable:
    """Without the rows whose id is a code that several rings have."""
    rings = table.called(headings.RING)
    if len(rings) != 1 or key(name) not in headings.CODE:
        return table
    ids = table.columns[name]
    shared = bearers(ids, table.columns[rings[0]], options) == SEVERAL
    remedy = (
        f" That is {plural(int(shared.sum()), 'code')}: {listing(ids.texts[shared], 5)}. "
        f'To follow the rings, set id = "{rings[0]}" under [data].'
    )
    remedy += "" if options.reused else " If codes were used again on later birds, set reused = true."
    return ledger.drop(table, shared[ids.codes], "one code on several rings", "shared-code", remedy)


def note_doubtful_ids(table: Table, name: str, options: DataOptions, ledger: Ledger) -> None:
    _note_remarks(table, name, ledger)
    if not options.id and len(table.columns) > 2:
        _note_doubtful_column(table, name, ledger)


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
            remarks.mean(),
        )
    # Among ids that nearly all have digits, a word on more rows than any of them is not one bird.
    words, rows = ids.like(r"\D*"), np.bincount(ids.codes)
    if 0 < words.sum() <= len(words) / 8 and (busy := words & (rows > rows[~words].max())).any():
        row = ids.first(busy)
        ledger.note(
            "doubtful-id",
            f'{table.place(row)}: "{ids[row]}" was counted as one animal, seen more often than any other. If it '
            f'stands for no mark, set exclude = {{ "{name}" = ["{ids[row]}"] }} under [data].',
        )


def readable(table: AnyTable, name: str, options: DataOptions, ledger: Ledger, mark: str = "id") -> AnyTable:
    """Without the rows whose id is missing or unreadable."""
    ids = table.columns[name]
    table = ledger.drop(table, ids.rows(ids.missing(options)), f"no {mark}", "no-id")
    table = _without_rounded(table, name, ledger)
    ids = table.columns[name]
    unmarked = _placeholders(ids)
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
            (unmarked & once).mean(),
        )
    unreadable = ids.like(_UNREADABLE) | (unmarked & ~once)
    examples = f" They have {listing(ids.values.filter(unreadable).to_pylist(), 5)}."
    return ledger.drop(table, ids.rows(unreadable), f"an unreadable {mark}", "unreadable-id", examples)


def rounded(ids: Column) -> Mask:
    return ids.like(_ROUNDED)


def _without_rounded(table: AnyTable, name: str, ledger: Ledger) -> AnyTable:
    """A spreadsheet reads the odd ring, such as 4E17, as a number. It also rounds whole series to one."""
    ids = table.columns[name]
    if not (ruined := rounded(ids)).any():
        return table
    rows, row = np.bincount(ids.codes), ids.first(ruined)
    one_bird = rows[~ruined].max(initial=0)
    if ruined.sum() > max(1, _ODD * len(rows)) or rows[ruined].sum() > max(one_bird, _ODD * len(table)):
        raise InputError(
            f'{table.place(row)}: id "{ids[row]}" was turned into a number with an exponent, as spreadsheets '
            "do, so different animals may now share it. Go back to the original, and save it as text."
        )
    remedy = f' The first has "{ids[row]}". To use them, go back to the original, and save it as text.'
    reason = "an id that a spreadsheet turned into a number with an exponent"
    return ledger.drop(table, ids.rows(ruined), reason, "unreadable-id", remedy)


def _placeholders(ids: Column) -> Mask:
    """Which distinct values stand for no mark. A number does only if it is not one of a series."""
    # A column of numbers that has a gap is often saved with decimals.
    ids = Column(pc.replace_substring_regex(ids.values, r"^(-?[0-9]+)[.,]0+$", r"\1"), ids.codes)
    found = ids.like(_UNMARKED).copy()
    if ids.among(["1"]).any():  # The animals may be numbered from 0.
        found = found & ~ids.among(["0"])
    negative = ids.like("-[0-9]+")
    if negative.sum() <= 3 and not negative.all():
        found = found | negative
    for index in np.flatnonzero(ids.like("-?9{3,12}")):
        number = int(ids.values[index].as_py())
        near = [str(number + step) for step in range(-100, 101) if step]
        found[index] |= len(found) > 1 and not ids.among(near).any()
    return found


def with_schemes(rings: Column, known: Column) -> tuple[Column, pa.Array]:
    """A bare ring takes the spelling of the one `known` id, such as "GBT DD12345", that has it. Also those ids."""
    full = known.values.filter(known.like("(?-i)[A-Z]{3} .+"))
    bare = pc.replace_substring_regex(full, "^[A-Z]{3} |[. ]", "")
    codes = bare.dictionary_encode().indices.to_numpy()
    single = np.bincount(codes)[codes] == 1
    found = pc.index_in(pc.replace_substring_regex(rings.values, "[. ]", ""), bare.filter(single))
    spelt = full.filter(single).take(found)
    return rings.respelt(pc.coalesce(spelt, rings.values)), spelt.drop_null()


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
    return ids.like(_UNREADABLE) | _placeholders(ids)


def bearers(codes: Column, rings: Column, options: DataOptions) -> NDArray[np.intp]:
    """For each distinct code, the distinct ring that bears it, or NOBODY, or SEVERAL."""
    known, size = ~rings.missing(options)[rings.codes], len(rings.values)
    pairs = pd.unique(codes.codes[known].astype(np.int64) * size + rings.codes[known])
    owner = np.full(len(codes.values), NOBODY, np.intp)
    owner[pairs // size] = pairs % size
    owner[np.bincount(pairs // size, minlength=len(owner)) > 1] = SEVERAL
    return owner
