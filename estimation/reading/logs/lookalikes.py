"""Ids that are so nearly the same that one is probably a slip. They are pointed out, and never merged."""

from collections.abc import Iterator
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import Flags
from estimation.messages import plural
from estimation.reading.ledger import Ledger
from estimation.reading.table import Column

_STOP = "[.,;:'`\"/\\\\]"
_DIGITS = {"o": "0", "i": "1", "l": "1"}
_MOST_MENDED = 100


def _bare(ids: pa.Array) -> pa.Array:
    """Without case, spacing or leading zeros."""
    # A scheme pads rings with dots, and a spreadsheet adds .0.
    ids = pc.replace_substring_regex(pc.utf8_lower(ids), r"^(?:([a-z]+)\.+([0-9]+)|([0-9]+)\.0+)$", r"\1\2\3")
    for mark in (" ", "\u00a0", "-", "_"):
        ids = pc.replace_substring(ids, mark, "")
    return pc.utf8_ltrim(ids, "0'")


def _as_digits(ids: pa.Array) -> pa.Array:
    ids = pc.utf8_lower(ids)
    for letter, digit in _DIGITS.items():
        ids = pc.replace_substring(ids, letter, digit)
    return ids


def resembling(ids: pa.Array, others: pa.Array) -> pa.Array:
    """Those of the ids that a slip could have made of one of the others."""
    loose = [pc.replace_substring_regex(_bare(_as_digits(each)), _STOP, "") for each in (ids, others)]
    return ids.filter(pc.is_in(*loose))


def _flags(found: pa.Array) -> Flags:
    return found.to_numpy(zero_copy_only=False)


def _twins(folded: pa.Array) -> Iterator[tuple[int, int]]:
    """Each id that folds to the same as an earlier one, after the first such."""
    codes = folded.dictionary_encode().indices.to_numpy()
    first: dict[int, int] = {}
    for index in np.flatnonzero(np.bincount(codes)[codes] > 1).tolist():
        if (other := first.setdefault(codes[index], index)) != index:
            yield other, index


def _stray_stops(ids: pa.Array) -> Iterator[tuple[int, int]]:
    """Punctuation that many ids have is part of the scheme, as in "R.GB" and "RG.B", or 1.11 and 11.1."""
    for pattern, inside in ((f"^{_STOP}+|{_STOP}+$", False), (_STOP, True)):
        stripped = pc.replace_substring_regex(ids, pattern, "")
        changed = np.flatnonzero(_flags(pc.not_equal(stripped, ids)))
        if 0 < len(changed) <= max(2, len(ids) / 4):
            twin = pc.index_in(stripped.take(changed), ids).fill_null(-1).to_numpy()
            if not inside or (twin >= 0).mean() >= 0.5:
                yield from zip(twin[twin >= 0].tolist(), changed[twin >= 0].tolist(), strict=True)


def _letters_for_digits(ids: pa.Array) -> Iterator[tuple[int, int]]:
    lower = pc.utf8_lower(ids)
    honest = cache(partial(_takes_both, lower, _as_digits(ids)))
    for pair in _twins(_as_digits(ids)):
        one, other = (lower[index].as_py() for index in pair)
        differing = [(k, a, b) for k, (a, b) in enumerate(zip(one, other, strict=True)) if a != b]
        # Two letters, as in the colours L and I, are no slip of this kind.
        if all((a + b).isalnum() and not (a + b).isalpha() for _, a, b in differing) and not any(
            honest(len(one), k, max(a, b)) for k, a, b in differing
        ):
            yield pair


def _takes_both(ids: pa.Array, folded: pa.Array, length: int, place: int, letter: str) -> bool:
    """Whether a series of ids has both this letter and its digit in that place."""
    alike = _flags(pc.equal(pc.utf8_length(ids), length))
    there = pc.utf8_slice_codeunits(ids.filter(alike), place, place + 1)
    others = set(pc.unique(there).to_pylist()) - {*_DIGITS, *_DIGITS.values()}
    if sum(map(str.isalpha, others)) >= 3 and sum(map(str.isdigit, others)) >= 3:
        return True
    # Nearly every slip has its twin, but two series only overlap.
    lettered, numbered = (
        folded.filter(alike).filter(pc.equal(there, each)) for each in (letter, _DIGITS[letter])
    )
    twins = _flags(pc.is_in(lettered, numbered)).sum()
    return bool(min(len(lettered), len(numbered)) - twins > max(4, twins))


def note_near_duplicates(source: str, name: str, ids: Column, ledger: Ledger) -> None:
    kinds = {
        "case, spacing or leading zeros": _twins(_bare(ids.values)),
        "a letter for a digit, such as O for 0": _letters_for_digits(ids.values),
        "stray punctuation": _stray_stops(ids.values),
    }
    found: dict[tuple[int, ...], str] = {}
    for kind, pairs in kinds.items():
        for pair in pairs:
            found.setdefault(tuple(sorted(pair)), kind)
    if not found:
        return
    rows = np.bincount(ids.codes)
    # The rarer spelling is likelier to be the slip.
    shown = [
        ids.values.take(sorted(pair, key=lambda k: -rows[k])).to_pylist()
        for pair in list(found)[:_MOST_MENDED]
    ]
    examples = "; ".join(f'"{usual}" and "{rare}"' for usual, rare in shown[:4])
    mends = ", ".join(
        f'"{rare}" = "{usual}"' for rare, usual in {rare: usual for usual, rare in shown}.items()
    )
    ledger.note(
        "similar-ids",
        f"{source}: ids differ only by {', or by '.join(dict.fromkeys(found.values()))} in "
        f"{plural(len(found), 'case')} ({examples}), and were kept as separate animals. If they are one, "
        f'spell them the same, or set recode = {{ "{name}" = {{ {mends} }} }} '
        f"under [data]{', and check again for the rest' * (len(found) > len(shown))}.",
        len(found) / len(ids.values),
    )
