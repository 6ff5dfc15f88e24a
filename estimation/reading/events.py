"""What each row of a log is: a marking, a live encounter, or the end of an animal."""

import numpy as np
from numpy.typing import NDArray

from estimation.messages import InputError, listing, plural
from estimation.reading.dates import Days
from estimation.reading.headings import key
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask, Table

_DEAD = (
    r"(found|freshly|long|recovered)?[ _-]?dead([ _-]recovery)?|died|death|deceased|recover(y|ed)|shot|killed"
    "|dood|tot|mort|muerto"
)
_DEATH = r"dead(\s*[^\pL\s].*|\s+(bird|chick|adult|on|in|at|near|by|under|since|when)\b.*)?"
_DEATH_IN_A_REMARK = (
    rf"(?s)(.*\PL)?({_DEATH}|(died|deceased|killed|carcass|corpse|roadkill|dood|totfund|muert[oa])(\PL.*)?)"
    r"|shot(\PL.*)?"
)
_MARKING = r"(first[ _]?)?(capture|ringing|banding|marking)|captured|ringed|banded|marked|new"
_SIGHTING = r"(re-?)?sight(ing|ed)?|re-?(capture|trap)d?|seen|obs(ervation|erved)?"
_YES, _NO = "1|y|yes|t|true|x", "0|n|no|f|false"
_MOST_KINDS = 200


def _kinds(table: Table, identity: str) -> dict[str, Column]:
    """The columns with few enough values to say what kind of event a row is."""
    return {n: c for n, c in table.columns.items() if n != identity and len(c.values) <= _MOST_KINDS}


def require_live_sightings(table: Table, identity: str, options: DataOptions) -> None:
    """Stop where a column says that some rows are not live sightings, and no option deals with them."""
    declared = {key(name) for name in (*options.keep, *options.lost)}
    for name, column in _kinds(table, identity).items():
        dead = column.like(_YES if key(name) in ("dead", "died", "founddead", "recovered") else _DEAD)
        dead = column.like(_NO) if key(name) == "alive" else dead
        if options.dead is None and dead.any():
            # A row that keep or lost names in this column is as the user means it to be.
            named = {n: values for n, values in (options.keep | options.lost).items() if key(n) == key(name)}
            if (rows := column.rows(dead) & ~table.matching(named, "lost", [])).any():
                row = int(rows.argmax())
                values = ", ".join(f'"{text}"' for text in column.take(rows).texts)
                raise InputError(
                    f'{table.place(row)}: column "{name}" has "{column[row]}", and a dead bird is not a live '
                    f'sighting. Under [data], set dead = {{ "{name}" = [{values}] }} to set such rows aside, '
                    "or dead = {} if every row is a live encounter."
                )
        if key(name) in declared:
            continue
        if key(name) in ("seen", "detected", "present", "observed") and (absent := column.like(_NO)).any():
            row = column.first(absent)
            values = ", ".join(f'"{text}"' for text in column.texts[~absent])
            raise InputError(
                f'{table.place(row)}: column "{name}" has "{column[row]}", but every row of a log counts as '
                f'a sighting. Choose the rows under [data], as in keep = {{ "{name}" = [{values}] }}.'
            )


def note_words_of_death(table: Table, used: list[str], options: DataOptions, ledger: Ledger) -> None:
    """Among the rows that count as live sightings. A remark may be of another bird, so it stops nothing."""
    declared = None if options.dead is None else set(map(key, options.dead))
    for name, column in table.columns.items():
        if declared is not None and key(name) not in declared:
            continue
        if name in used or not (words := column.like(_DEATH_IN_A_REMARK)).any():
            continue
        rows = np.flatnonzero(column.rows(words) & ~table.matching(options.lost, "lost", []))
        if rows.size:
            ledger.note(
                "possibly-dead",
                f'{table.source}: column "{name}" speaks of death in {plural(len(rows), "row")} '
                f'({table.places(rows)}; the first has "{column[rows[0]][:60]}"), counted as live sightings. '
                "List the values of dead birds in dead under [data], or set dead = {} if there are none.",
            )


def _earliest(ids: Column, day: NDArray[np.int64], rows: Mask) -> NDArray[np.int64]:
    """For each animal, the first day among these rows, or the end of time."""
    first = np.full(len(ids.values), np.iinfo(np.int64).max)
    np.minimum.at(first, ids.codes[rows], day[rows])
    return first


def live_encounters(
    table: Table, identity: str, days: Days, options: DataOptions, ledger: Ledger
) -> tuple[Table, Days, Mask, Mask]:
    """The rows from marking to death, their days, which may be markings, and which are removals."""
    ids, day = table.columns[identity], days.view(np.int64)
    dead = table.matching(options.dead or {}, "dead", ledger.notices)
    lost = table.matching(options.lost, "lost", ledger.notices)
    faults = []
    if dead.any():
        after = day > _earliest(ids, day, dead)[ids.codes]
        faults += [(dead, "a dead recovery", "dead-recoveries")]
        faults += [(after, "a sighting after the animal's death", "seen-after-death")]
    if lost.any():
        after = day > _earliest(ids, day, lost)[ids.codes]
        faults += [(after, "a sighting after the animal was lost on capture", "seen-after-loss")]
    if options.marking or table.in_second is not None:
        marking = np.ones(len(table), bool) if table.in_second is None else ~table.in_second
        if options.marking:
            marking &= table.matching(options.marking, "marking", ledger.notices)
        marked = _earliest(ids, day, marking & ~dead)[ids.codes]
        faults += [(marked > day.max(), "an animal with no marking", "never-marked")]
        faults += [(day < marked, "a sighting before the animal's marking", "seen-before-marking")]
    elif options.marking is None:
        marking = _evident_markings(table, identity, day, ledger)
    else:
        marking = np.ones(len(table), bool)
    if not faults:
        return table, days, marking, lost
    left = np.ones(len(table), bool)
    for rows, reason, code in faults:
        table = ledger.drop(table, rows[left], reason, code)
        left &= ~rows
    return table, days[left], marking[left], lost[left]


def _evident_markings(table: Table, identity: str, day: NDArray[np.int64], ledger: Ledger) -> Mask:
    ids, everything = table.columns[identity], np.ones(len(table), bool)
    for name, column in _kinds(table, identity).items():
        words = column.like(_MARKING)
        if not (words.any() and column.like(_SIGHTING).any()):
            continue
        marking = words[column.codes]
        early = _earliest(ids, day, everything) < _earliest(ids, day, marking)
        if early.any():
            values = ", ".join(f'"{text}"' for text in column.texts[words])
            ledger.note(
                "seen-before-marking",
                f'{table.source}: by column "{name}", the first row is not a marking for '
                f"{plural(int(early.sum()), 'animal')} ({listing(ids.texts[early], 5)}), but was used as "
                f'one. To set such sightings aside, give marking = {{ "{name}" = [{values}] }} under [data].',
            )
        return marking
    return everything
