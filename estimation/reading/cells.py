"""History strings, or a column for each occasion, to a matrix of states."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError, listing, plural
from estimation.reading import answers, limits
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table
from estimation.records import NOT_SAMPLED

Cells = NDArray[np.int16]

CELL = rf"[0-9]{{1,4}}([.,]0+)?|[a-z.]|{answers.YES}|{answers.NO}"
_SPREADSHEET_DIGITS = 15


def ordered_states(codes: Iterable[str]) -> tuple[str, ...]:
    return tuple(sorted(codes, key=lambda code: (0, len(code), code) if code.isdecimal() else (1, 0, code)))


def _numbering(codes: set[str], source: str, ledger: Ledger) -> tuple[dict[str, int], tuple[str, ...]]:
    """A number for each code, and the states. The code "" is a blank that means not seen."""
    fixed = {"": 0, "0": 0, ".": NOT_SAMPLED}
    others = codes - set(fixed)
    unseen = answers.negatives(others)
    # Where something else already says "not seen", J and N may as well be juvenile and nestling.
    usual = {code.lower() for code in others} in ({"y", "n"}, {"t", "f"})
    if ("0" in codes or ("" in codes and not usual)) and unseen and all(len(code) < 3 for code in others):
        ledger.note(
            "codes-as-seen",
            f"{source}: each of the codes {listing(sorted(others))} was read as a sighting. "
            f"If {listing(sorted(unseen))} means not seen, replace it with 0.",
        )
        unseen = set()
    elif answers.are_answers(others):
        return fixed | {code: int(code not in unseen) for code in others}, ("1",)
    states = ordered_states(others - unseen)
    if len(states) > 1 and not unseen and codes.isdisjoint(("", "0")):
        ledger.note(
            "codes-as-seen",
            f"{source}: no animal was ever missed, because each of the codes {listing(states)} was read as "
            "a sighting. If one of them means not seen, replace it with 0.",
        )
    elif others - {"O", "o"} == {"1"} != others:
        ledger.note(
            "codes-as-seen",
            f"{source}: the letter O was read as a sighting. If it is a slip, replace it with 0.",
        )
    return fixed | dict.fromkeys(unseen, 0) | {state: k for k, state in enumerate(states, 1)}, states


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
    numbering, states = _numbering(codes, table.source, ledger)
    lookup = np.zeros(128, np.int16)
    for code in codes:
        lookup[ord(code)] = numbering[code]
    distinct = lookup[characters]
    if options.occasions is None and _live_dead(distinct > 0):
        raise InputError(
            f"{table.source} looks like live-dead (LDLD) or known-fate histories: no animal is marked in an "
            "even position, or seen again after one. Only live encounters can be analysed, so keep the odd "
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


def _live_dead(seen: NDArray[np.bool_]) -> bool:
    """Whether every second position behaves as a death: never an animal's first event, always its last."""
    seen = seen[seen.any(axis=1)]
    length = seen.shape[1]
    if length % 2 or len(seen) < 4 or (seen.argmax(axis=1) % 2).any():
        return False
    last = length - 1 - seen[:, ::-1].argmax(axis=1)
    deaths = seen[:, 1::2].sum(axis=1)
    return bool((deaths > 0).sum() > 1 and (deaths == last % 2).all())


def column_cells(
    table: Table, names: list[str], options: DataOptions, ledger: Ledger
) -> tuple[Cells, tuple[str, ...]]:
    if options.occasions not in (None, len(names)):
        raise InputError(
            f"{table.source} has {len(names)} columns of occasions ({listing(names)}), but occasions under "
            f"[data] is {options.occasions}. Correct it, or name the columns in occasion_columns."
        )
    limits.require_histories(table.source, len(table), len(names))
    codes = [_codes(table, name, options, ledger) for name in names]
    numbering, states = _numbering({code for column in codes for code in column}, table.source, ledger)
    cells = np.empty((len(table), len(names)), np.int16)
    for index, (name, column) in enumerate(zip(names, codes, strict=True)):
        cells[:, index] = np.array([numbering[code] for code in column])[table.columns[name].codes]
    if all(state.isdecimal() for state in states) and len(table) > 3:
        # The sums of the columns would pass for an animal that was seen on every occasion.
        counts = np.array([0, *map(int, states), 0])[cells]
        for row, others in ((-1, "above"), (0, "below")):
            if counts[row].sum() > len(names) + 1 and (counts.sum(axis=0) == 2 * counts[row]).all():
                raise InputError(
                    f"{table.place(row)}: this row is the sum of those {others} it, not a history. Remove it."
                )
    return cells, states


def _codes(table: Table, name: str, options: DataOptions, ledger: Ledger) -> list[str]:
    """The meaning of each distinct value of an occasion's column."""
    column = table.columns[name]
    blank = column.missing(options) & ~column.among([".", "0"])
    # Where the user names the columns, a state may be a whole word.
    allowed = CELL + (r"|\pL[\pL0-9_ -]*" if options.occasion_columns else "")
    if (wrong := ~blank & ~column.like(allowed)).any():
        row = column.first(wrong)
        raise InputError(
            f'{table.place(row)}: "{column[row]}" in column "{name}" is not 0, a dot, a count or a state. '
            "Correct it, or name the columns of the occasions in occasion_columns under [data]."
        )
    if blank.all() and options.blanks is None:
        ledger.note("blank-occasion", f'{table.source}: column "{name}" is blank, and counts as not sampled.')
    elif blank.any() and options.blanks is None:
        row = column.first(blank)
        raise InputError(
            f'{table.place(row)}: column "{name}" has {f"{column[row]!r}" if column[row] else "a blank"}. '
            'Say what that means under [data]: blanks = "not-seen", or blanks = "not-sampled" if the '
            "animal was not looked for."
        )
    meaning = "" if options.blanks == "not-seen" else "."
    return [
        meaning if gap else str(int(whole[0])) if (whole := re.match("[0-9]+", text)) else text
        for text, gap in zip(column.texts, blank, strict=True)
    ]
