"""Histories that are written as strings, such as 0010110, to a matrix of states."""

from collections import Counter

import numpy as np
import pyarrow.compute as pc

from estimation import limits
from estimation.arrays import Flags
from estimation.messages import InputError, plural
from estimation.reading.histories.codes import Cells, number_codes
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table

_SPREADSHEET_DIGITS = 15


def string_cells(
    table: Table, name: str, options: DataOptions, ledger: Ledger
) -> tuple[Cells, tuple[str, ...]]:
    column = table.columns[name]
    # People guard leading zeros from a spreadsheet as '0101 or ="0101".
    column = column.respelt(pc.utf8_trim(column.values, "='\""))
    if column.like(r"\S([ ,]\S)+").all():
        column = column.respelt(pc.replace_substring_regex(column.values, "[ ,]", ""))
    if (rounded := column.like(r"[1-9][.,][0-9]+e[0-9]+|[1-9]([.,][0-9]*)?e\+[0-9]+")).any():
        row = column.first(rounded)
        raise InputError(
            f'{table.place(row)}: history "{column[row]}" was turned into a number with an exponent, as '
            "spreadsheets do, and its last digits are lost. Go back to the original, and save it as text."
        )
    if column.like(r"0\.0|[1-9][0-9]*\.0").all():
        raise InputError(
            f'{table.place(0)}: history "{column[0]}" was saved as a decimal number, which also drops leading '
            "zeros. Go back to the original, and save it as text."
        )
    if (wrong := ~column.like("(?-i)[0-9A-Za-z.]+")).any():
        row = column.first(wrong)
        raise InputError(
            f'{table.place(row)}: "{column[row]}" is not a history. Each occasion needs 0 (not seen), '
            "a dot (not sampled), or a digit or a letter (seen)."
        )
    length = _length(table, column, options, ledger)
    limits.require_histories(table.source, len(table), length)
    padded = "".join(text.rjust(length, "0") for text in column.texts)
    characters = np.frombuffer(padded.encode(), np.uint8).reshape(-1, length)
    codes = set(padded)
    numbering, states = number_codes(codes, table.source, ledger)
    lookup = np.zeros(128, np.int16)
    for code in codes:
        lookup[ord(code)] = numbering[code]
    distinct = lookup[characters]
    if options.occasions is None and (slips := _live_dead(distinct > 0)) is not None:
        rows = np.flatnonzero(column.rows(slips))
        but = f" (except on {table.places(rows)})" if rows.size else ""
        raise InputError(
            f"{table.source} looks like live-dead (LDLD) or known-fate histories: no animal is marked in an "
            f"even position, or seen again after one{but}. Only live encounters can be analysed, so keep the odd "
            f"positions. If all {length} are live occasions, set occasions = {length} under [data]."
        )
    return distinct[column.codes], states


def _length(table: Table, column: Column, options: DataOptions, ledger: Ledger) -> int:
    lengths = pc.binary_length(column.values).to_numpy()
    usual = Counter(lengths[column.codes].tolist()).most_common(1)[0][0]
    stripped = column.like("0|[1-9][0-9]*")
    length = options.occasions or int(lengths.max() if stripped.all() else usual)
    uneven = lengths != length
    restorable = stripped & (lengths < length)
    wrong = uneven & ~restorable if options.occasions else uneven
    if wrong.any():
        row = column.first(wrong)
        against = "most have" if length == usual else "others have"
        remedy = "Give it one character for each occasion."
        if restorable[column.codes[row]]:
            remedy = (
                "A spreadsheet may have dropped its leading zeros. "
                f"Save the column as text, or set occasions = {length} under [data]."
            )
        raise InputError(
            f'{table.place(row)}: history "{column[row]}" has {plural(len(column[row]), "occasion")}, but '
            f"{'occasions under [data] is' if options.occasions else against} {length}. {remedy}"
        )
    if uneven.any():
        long = lengths > _SPREADSHEET_DIGITS
        if stripped.all() and long.any() and column.like(f".{{{_SPREADSHEET_DIGITS}}}0+")[long].all():
            row = column.first(long)
            raise InputError(
                f'{table.place(row)}: history "{column[row]}" has been through a spreadsheet, which turns '
                "every digit after the 15th into 0. Go back to the original, and save it as text."
            )
        rows = np.flatnonzero(uneven[column.codes])
        ledger.note(
            "zeros-restored",
            f"{table.source}: leading zeros were added to {plural(len(rows), 'history', 'histories')} "
            f"({table.places(rows)}), to make {length} occasions.",
        )
    return length


def _live_dead(seen: Flags) -> Flags | None:
    """If every second position behaves as a death, the few histories that are exceptions.

    A death is never an animal's first event, and always its last.
    """
    length, some = seen.shape[1], seen.any(axis=1)
    if length % 2 or some.sum() < 4:
        return None
    last = length - 1 - seen[:, ::-1].argmax(axis=1)
    deaths = seen[:, 1::2].sum(axis=1)
    slips = some & ((seen.argmax(axis=1) % 2 > 0) | (deaths != last % 2))
    died, slipped = ((deaths > 0) & ~slips).sum(), slips.sum()
    return slips if died > max(1, 6 * slipped) and slipped <= 0.1 * some.sum() else None
