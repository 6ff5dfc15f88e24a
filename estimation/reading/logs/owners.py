"""Which marked animal each resighting belongs to."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError, listing, plural
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.logs.bearers import Bearers, latest_owners
from estimation.reading.logs.columns import counterparts
from estimation.reading.logs.lookalikes import resembling
from estimation.reading.logs.marks import (
    NOBODY,
    SEVERAL,
    bearers,
    illegible,
    numbers_the_rows,
    readable,
)
from estimation.reading.logs.sightings import Sightings
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask, Table
from estimation.spelling import key


def with_owners(
    marks: Table,
    seen: Sightings,
    identity: str,
    left: str,
    history: dict[str, Bearers],
    own: DataOptions,
    ledger: Ledger,
) -> Sightings:
    """The resightings whose mark is that of one animal in column `left` of `marks`, with that animal's id.

    `marks` is the whole file: a code is no less shared because its other bearer was filtered out.
    `history` has already been applied to it.
    """
    right = seen.identity
    mark = "id" if left == identity else "code"
    seen = readable(seen, right, own, ledger, mark)
    named = {
        name: history[identity].of(seen.columns[name], seen.day) for name in counterparts(identity, seen)
    }
    named[right] = history.get(left, Bearers()).of(seen.columns[right], seen.day)
    codes, rings = marks.columns[left], marks.columns[identity]
    owner = bearers(codes, rings, own)
    found = _look_up(named[right], codes, owner)
    shared = (owner == SEVERAL) & ~codes.missing(own)
    remedy = " If codes were used again on later birds, set reused = true under [data]."
    if own.reused and isinstance(marks, Sightings):
        found = latest_owners(codes, rings, marks.day, named[right], seen.day, SEVERAL)
        shared &= codes.among(named[right].take(found == SEVERAL).texts)
        remedy = " Dates do not tell them apart."
    if shared.any():
        ledger.note(
            "shared-code",
            f'{marks.source}: column "{left}" gives {plural(int(shared.sum()), "code")} to more than one '
            f"animal ({listing(sorted(codes.texts[shared]), 5)}). Those animals keep their captures, but no "
            f"resighting of such a code is used, so they look less often seen than they were.{remedy}",
            (found == SEVERAL).mean(),
        )
    for name, column in named.items():
        named[name] = column.take(found != SEVERAL)
    seen = ledger.drop(seen, found == SEVERAL, "one code on several rings", "shared-code")
    column, unknown = seen.columns[right], found[found != SEVERAL] == NOBODY
    if unknown.any():
        strays = column.take(unknown).values
        remedy = f" They have {listing(strays.to_pylist(), 5)}."
        if len(near := resembling(strays, codes.values)):
            remedy += (
                f" Some differ from one in {marks.source} only by case, spacing, zeros or punctuation "
                f"({listing(near.to_pylist(), 5)}). If they are the same, spell them the same."
            )
        if unknown.all():
            raise InputError(
                f'{seen.source}: no value of "{right}" is in column "{left}" of {marks.source}.{remedy} '
                "Check join under [data]."
            )
        seen = ledger.drop(seen, unknown, f"no marking has this {mark}", "never-marked", remedy)
    found = found[found >= 0]
    ids = Column(rings.values, np.arange(len(rings.values), dtype=np.int32)).take(found)
    if left == identity:
        _note_other_codes(marks, seen, identity, found, own, ledger)
    wrong = np.zeros(len(seen), bool)
    for name in counterparts(identity, seen):
        if name != right and not numbers_the_rows(seen.columns[name]):
            wrong |= _other_rings(named[name].take(~unknown), ids, own)
    seen = ledger.drop(seen, wrong, "the code belongs to another ring", "code-disagrees")
    others = {name: c for name, c in seen.columns.items() if name not in (right, identity)}
    return replace(
        seen,
        columns=others | {left: named[right].take(~unknown).take(~wrong)} | {identity: ids.take(~wrong)},
        identity=identity,
    )


def _other_rings(stated: Column, ids: Column, options: DataOptions) -> Mask:
    """A resighting may give a ring as well as a code, and then the two must agree."""
    given = stated.rows(~(stated.missing(options) | illegible(stated)))
    return given & (_look_up(stated, ids, np.arange(len(ids.values))) != ids.codes)


def _note_other_codes(
    marks: Table, seen: Table, identity: str, found: NDArray[np.intp], options: DataOptions, ledger: Ledger
) -> None:
    """The ring is the surer mark, and a code may have been used again, so these rows stay."""
    for left in marks.called(headings.CODE):
        codes = marks.columns[left]
        owner = bearers(codes, marks.columns[identity], options)
        owner[codes.missing(options) | illegible(codes)] = NOBODY
        if (owner >= 0).sum() <= (owner == SEVERAL).sum():  # Codes for kinds of record, not for birds.
            continue
        for right in seen.called({key(left)}):
            stated = _look_up(seen.columns[right], codes, owner)
            if (rows := np.flatnonzero((stated >= 0) & (stated != found))).size:
                ledger.note(
                    "code-disagrees",
                    f'{seen.source}: in {plural(len(rows), "row")} ({seen.places(rows)}), column "{right}" has a '
                    f"code that {marks.source} gives to another ring. The rings were used. Check for a misreading.",
                )


def _look_up(read: Column, codes: Column, owner: NDArray[np.intp]) -> NDArray[np.intp]:
    index = pc.index_in(read.values, codes.values).fill_null(pa.scalar(len(owner), pa.int32()))
    return np.append(owner, NOBODY)[index.to_numpy()][read.codes]
