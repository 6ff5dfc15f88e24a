"""Signs that a log's marks have a history which the study does not give."""

import re
from collections.abc import Collection

import numpy as np
import pyarrow.compute as pc

from estimation.messages import listing, plural
from estimation.reading import headings
from estimation.reading.filters import shares_seen_again
from estimation.reading.ledger import Ledger
from estimation.reading.logs.bearers import ONE_DAY, SEASON, Fittings, places
from estimation.reading.logs.marks import illegible
from estimation.reading.logs.replacements import Replacements
from estimation.reading.logs.sightings import Sightings
from estimation.reading.logs.traits import Birds
from estimation.reading.options import DataOptions
from estimation.reading.table import Mask
from estimation.spelling import key

_KIN = (
    "mate|partner|pair|mother|father|parent|male|^dam|^sire|sib|chick|mutter|vater|moeder|vader|madre|padre"
)
_CHANGE = "old|new|prev|former|orig|replac|chang|ring|band"


def note_other_ids(seen: Sightings, ledger: Ledger, names: Collection[str] | None = None) -> None:
    """A column of earlier or later marks. Unlike a mate, an old ring is not seen once the new one is."""
    birds, ids = Birds(seen), seen.ids
    for name, column in seen.others.items():
        if names is not None and name not in names:
            continue
        shared = ids.values.filter(
            pc.is_in(ids.values, column.values)
        )  # Quicker, since most columns are short.
        held = pc.is_in(column.values, shared).to_numpy(zero_copy_only=False)
        if not held.any() or re.search(_KIN, key(name)):
            continue
        # Small numbers are as likely to be masses or nests.
        if not re.search(_CHANGE, key(name)) and (
            column.like("[0-9]{1,4}|.")[held].all() or held.mean() < 0.4
        ):
            continue
        other = places(column, ids.values)
        rows = np.flatnonzero((other >= 0) & (other != ids.codes))
        if not rows.size:
            continue
        own, other = np.divmod(np.unique(birds.of_row[rows] * len(birds) + other[rows]), len(birds))
        first, last = birds.earliest(), birds.latest()
        for side, old, new in (("old", other, own), ("new", own, other)):
            in_turn = (last[old] <= first[new]) & (first[old] < first[new])
            if in_turn.mean() >= 0.8 and len(np.unique(old)) > 0.6 * len(old):
                ledger.note(
                    "other-ids",
                    f'{seen.source}: column "{name}" holds the ids of {plural(len(old), "other animal")} '
                    f"({seen.places(rows)}), and one of each pair is last seen before the other is first. If "
                    "marks were replaced, those birds count twice and survival is too low. To join them, set "
                    f'replaced = {{ {side} = "{name}" }} under [data]; if not, set replaced = {{}}.',
                )
                break


def note_marked_twice(seen: Sightings, fittings: Fittings, ledger: Ledger) -> None:
    if len(twice := fittings.repeated):
        ledger.note(
            "marked-twice",
            f"{seen.source}: {plural(len(twice), 'id')} with a second marking, months or years after the first "
            f"({listing(twice.to_pylist(), 5)}), which was read as a recapture. If marks were used again on "
            "other birds, survival is too high. To tell those birds apart by date, set reused = true under "
            "[data]; if they are recaptures, set reused = false.",
        )


def note_reuse(seen: Sightings, fitted: Mask, fittings: Fittings, ledger: Ledger) -> None:
    text = f"{seen.source}: {plural(len(fittings.repeated), 'id')} went on more than one bird"
    if len(fittings.repeated):
        ledger.note("marks-reused", f'{text}. The second to bear one is called "{fittings.repeated[0]} (2)".')
    marks, day = seen.ids.take(fitted), seen.day[fitted]
    if (
        rows := np.flatnonzero(fitted)[fittings.turn(marks, day) == fittings.turn(marks, day - ONE_DAY)]
    ).size:
        ledger.note(
            "marked-twice",
            f"{seen.source}: {plural(len(rows), 'marking')} within {SEASON} days of another with the same id "
            f"({seen.places(rows)}), each read as a recapture. If two birds had it at once, exclude that id.",
        )


def note_replacements(seen: Sightings, changes: Replacements, options: DataOptions, ledger: Ledger) -> None:
    """`seen` still has the marks as they were read."""
    birds, table = Birds(seen), changes.table
    old, new = (places(table.columns[name], seen.ids.values) for name in (changes.old, changes.new))
    if options.replaced is None:
        ledger.note(
            "marks-replaced",
            f'{seen.source}: column "{changes.old}" names the bird, so '
            f'{plural(len(table.columns[changes.new].values), "later mark")} in "{changes.new}" did not '
            "count as new animals. To keep them apart, set replaced = {} under [data].",
        )
    both = (old >= 0) & (new >= 0)
    rows = np.flatnonzero(both & (birds.latest()[old] > birds.earliest()[new]))
    if rows.size and not options.reused:
        ledger.note(
            "seen-after-replacement",
            f"{table.source}: an old mark is still seen after its new one ({table.places(rows)}; the first is "
            f'"{table.columns[changes.old][rows[0]]}"). They were joined as one bird. If it did not wear both, '
            "check for a misreading, or for a mark that was used again.",
        )


def note_uncoded_birds(seen: Sightings, options: DataOptions, ledger: Ledger) -> None:
    """A bird with only a metal ring cannot be read in the field, and so seems to die young."""
    birds, joined_by = Birds(seen), options.join if options.join != seen.identity else None
    for name in [joined_by] if joined_by else seen.called(headings.CODE):
        column = seen.columns[name]
        gaps = column.missing(options) | illegible(column)
        if name == seen.identity or not gaps.any():
            continue
        coded = birds.having(birds.opening & ~column.rows(gaps))
        shares = shares_seen_again(birds.seen_again, np.ones(len(birds), np.int64), ~coded, coded)
        if coded.all() or not (joined_by or (shares and len(column.values) > coded.sum() / 2)):
            continue
        spelt = column.take(birds.opening & column.rows(gaps & ~column.missing(options))).texts
        values = listing((f'"{text}"' for text in ("", *sorted(spelt))), 12)
        evidence = (
            f" Of those, {shares[0]} were seen again, against {shares[1]} of the others." if shares else ""
        )
        ledger.note(
            "no-readable-mark",
            f'{seen.source}: {int((~coded).sum()):,} of {plural(len(birds), "bird")} had no readable "{name}" '
            f"at marking, and could only be recaught, which makes survival too low.{evidence} To set them aside "
            f'until they have one, set exclude = {{ "{name}" = [{values}] }} under [data].',
        )
