"""What each row of a log is: a marking, a live encounter, or the end of an animal."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Ints
from estimation.messages import InputError, listing, plural
from estimation.reading.filters import matching
from estimation.reading.ledger import Ledger
from estimation.reading.logs.sightings import Sightings
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask
from estimation.spelling import key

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


def _kinds(table: Sightings) -> dict[str, Column]:
    """The columns with few enough values to say what kind of event a row is."""
    return {n: c for n, c in table.columns.items() if n != table.identity and len(c.values) <= _MOST_KINDS}


def require_live_sightings(table: Sightings, options: DataOptions) -> None:
    """Stop where a column says that some rows are not live sightings, and no option deals with them."""
    declared = {key(name) for name in (*options.keep, *options.lost)}
    for name, column in _kinds(table).items():
        dead = column.like(_YES if key(name) in ("dead", "died", "founddead", "recovered") else _DEAD)
        dead = column.like(_NO) if key(name) == "alive" else dead
        if options.dead is None and dead.any():
            # A row that keep or lost names in this column is as the user means it to be.
            named = {n: values for n, values in (options.keep | options.lost).items() if key(n) == key(name)}
            if (rows := column.rows(dead) & ~matching(table, named, "lost")).any():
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


def note_words_of_death(table: Sightings, options: DataOptions, ledger: Ledger) -> None:
    """Among the rows that count as live sightings. A remark may be of another bird, so it stops nothing."""
    declared = None if options.dead is None else set(map(key, options.dead))
    for name, column in table.others.items():
        if declared is not None and key(name) not in declared:
            continue
        if not (words := column.like(_DEATH_IN_A_REMARK)).any():
            continue
        rows = np.flatnonzero(column.rows(words) & ~table.lost)
        if rows.size:
            ledger.note(
                "possibly-dead",
                f'{table.source}: column "{name}" speaks of death in {plural(len(rows), "row")} '
                f'({table.places(rows)}; the first has "{column[rows[0]][:60]}"), counted as live sightings. '
                "List the values of dead birds in dead under [data], or set dead = {} if there are none.",
            )


def _earliest(table: Sightings, rows: Mask) -> Ints:
    """For each animal, the first day among these rows, or the end of time."""
    first = np.full(len(table.ids.values), np.iinfo(np.int64).max)
    np.minimum.at(first, table.ids.codes[rows], table.day[rows].view(np.int64))
    return first


def live_sightings(table: Sightings, options: DataOptions, ledger: Ledger) -> Sightings:
    """The rows from marking to death, with those told apart that may be markings, and that are losses."""
    animal, day = table.ids.codes, table.day.view(np.int64)
    dead = matching(table, options.dead or {}, "dead", ledger)
    lost = matching(table, options.lost, "lost", ledger)
    faults = [
        (dead, "a dead recovery", "dead-recoveries"),
        (day > _earliest(table, dead)[animal], "a sighting after the animal's death", "seen-after-death"),
        (
            day > _earliest(table, lost)[animal],
            "a sighting after the animal was lost on capture",
            "seen-after-loss",
        ),
    ]
    marking = table.marking
    if options.marking:
        marking = marking & matching(table, options.marking, "marking", ledger)
    if options.marking or table.in_second is not None:
        marked = _earliest(table, marking & ~dead)[animal]
        faults += [(marked > day.max(), "an animal with no marking", "never-marked")]
        faults += [(day < marked, "a sighting before the animal's marking", "seen-before-marking")]
    elif options.marking is None:
        marking = _evident_markings(table, ledger)
    return ledger.drop_each(replace(table, marking=marking, lost=lost), faults)


def _evident_markings(table: Sightings, ledger: Ledger) -> Mask:
    for name, column in _kinds(table).items():
        words = column.like(_MARKING)
        if not (words.any() and column.like(_SIGHTING).any()):
            continue
        marking = words[column.codes]
        early = _earliest(table, table.marking) < _earliest(table, marking)
        if early.any():
            values = ", ".join(f'"{text}"' for text in column.texts[words])
            ledger.note(
                "seen-before-marking",
                f'{table.source}: by column "{name}", the first row is not a marking for '
                f"{plural(int(early.sum()), 'animal')} ({listing(table.ids.texts[early], 5)}), but was used as "
                f'one. To set such sightings aside, give marking = {{ "{name}" = [{values}] }} under [data].',
            )
        return marking
    return table.marking
