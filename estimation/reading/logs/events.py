"""What each row of a log is: a marking, a live encounter, or the end of an animal."""

from dataclasses import replace

import numpy as np

from estimation.messages import InputError, listing, plural
from estimation.reading.filters import matching
from estimation.reading.ledger import Ledger
from estimation.reading.logs import deaths
from estimation.reading.logs.sightings import Sightings
from estimation.reading.logs.traits import Birds, is_final_fate
from estimation.reading.options import DataOptions, Selection
from estimation.reading.table import Mask
from estimation.spelling import key

_MARKING = (
    r"(first[ _]?)?(capture|ringing|banding|marking)|captured|ringed|banded|marked|new"
    "|beringung|beringt|erstfang|geringd|baguage|anillamiento|anilhagem|inanellamento"
)
_SIGHTING = (
    r"(re-?)?sight(ing|ed)?|re-?(capture|trap)d?|seen|obs(ervation|erved)?"
    "|ablesung|wiederfang|aflezing|terugvangst|contr[oô]le|recaptura|avistamiento|ricattura"
)


def require_live_sightings(table: Sightings, options: DataOptions, ledger: Ledger) -> None:
    """Stop where a column says that some rows are not live sightings, and no option deals with them."""
    if options.dead is None:
        deaths.require_deaths_declared(Birds(table), options, ledger)
    declared = {key(name) for name in (*options.keep, *options.lost)}
    for name in table.called({"seen", "detected", "present", "observed"} - declared):
        column = table.columns[name]
        if name in deaths.kinds_of_event(table) and (absent := column.like(deaths.NO)).any():
            row = column.first(absent)
            values = ", ".join(f'"{text}"' for text in column.texts[~absent])
            raise InputError(
                f'{table.place(row)}: column "{name}" has "{column[row]}", but every row of a log counts as '
                f'a sighting. Choose the rows under [data], as in keep = {{ "{name}" = [{values}] }}.'
            )


def live_sightings(table: Sightings, options: DataOptions, ledger: Ledger) -> Sightings:
    """The rows from marking to death, with those told apart that may be markings, and that are losses."""
    birds = Birds(table)
    animal, day = birds.of_row, birds.day
    dead, fates = _endings(birds, options.dead or {}, "dead", options, ledger)
    for name, rows in fates.items():
        deaths.note_final_fate(birds, name, rows, ledger)
    lost, fates = _endings(birds, options.lost, "lost", options, ledger)
    for rows in fates.values():
        lost |= birds.having(rows)[animal] & (day == birds.latest(~dead)[animal])
    faults = [
        (dead, "a dead recovery", "dead-recoveries"),
        (day > birds.earliest(dead)[animal], "a sighting after the animal's death", "seen-after-death"),
        (
            day > birds.earliest(lost)[animal],
            "a sighting after the animal was lost on capture",
            "seen-after-loss",
        ),
    ]
    marking = table.marking
    if options.marking:
        marking = marking & matching(table, options.marking, "marking", ledger)
    if options.marking or table.in_second is not None:
        marked = birds.earliest(marking & ~dead)[animal]
        faults += [(marked > day.max(), "an animal with no marking", "never-marked")]
        faults += [(day < marked, "a sighting before the animal's marking", "seen-before-marking")]
    elif options.marking is None and (evident := evident_markings(table)):
        marking = matching(table, evident, "marking")
        _note_early_sightings(birds, evident, marking, ledger)
    return ledger.drop_each(replace(table, marking=marking, lost=lost), faults)


def _endings(
    birds: Birds, selection: Selection, option: str, options: DataOptions, ledger: Ledger
) -> tuple[Mask, dict[str, Mask]]:
    """The rows on which a bird ended; and apart from them, by column, those that give its final fate."""
    ended, fates = np.zeros(len(birds.seen), bool), {}
    for given, values in selection.items():
        name, rows = birds.seen.find(given, option), matching(birds.seen, {given: values}, option, ledger)
        if rows.any() and is_final_fate(birds, name, rows, options):
            fates[name] = rows
        else:
            ended |= rows
    return ended, fates


def evident_markings(table: Sightings) -> Selection:
    """What `marking` would say, if a column has words for both markings and sightings."""
    for name, column in deaths.kinds_of_event(table).items():
        if (words := column.like(_MARKING)).any() and column.like(_SIGHTING).any():
            return {name: tuple(column.texts[words])}
    return {}


def _note_early_sightings(birds: Birds, evident: Selection, marking: Mask, ledger: Ledger) -> None:
    table, ((name, words),) = birds.seen, evident.items()
    if (early := birds.earliest() < birds.earliest(marking)).any():
        values = ", ".join(f'"{text}"' for text in words)
        ledger.note(
            "seen-before-marking",
            f'{table.source}: by column "{name}", the first row is not a marking for '
            f"{plural(int(early.sum()), 'animal')} ({listing(table.ids.texts[early], 5)}), but was used as "
            f'one. To set such sightings aside, give marking = {{ "{name}" = [{values}] }} under [data].',
        )
