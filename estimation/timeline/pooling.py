"""Puts records on their occasions."""

import numpy as np
import pandas as pd

from estimation.arrays import Flags, openings
from estimation.messages import InputError, Notice, listing, plural
from estimation.records import NOT_SAMPLED, Histories, Log, Records
from estimation.timeline.clock import INSTANT, time_of
from estimation.timeline.encounters import Encounters
from estimation.timeline.occasions import Occasions, columns_of, windows_of
from estimation.timeline.schedule import Schedule


def pool(
    records: Records, schedule: Schedule, *, simulated: bool = False, from_marking: bool = False
) -> Encounters:
    """With `from_marking`, a marking between two windows of a log is kept, on the earlier of them."""
    set_aside, dots = records.set_aside, None
    if isinstance(records, Log):
        time = time_of(records.day)
        occasions, notices = windows_of(records, schedule, np.unique(time), from_marking=from_marking)
        row, window, state = records.animal, occasions.index_of(time), records.state
        fresh = openings(row)
        marked = time[fresh]
        used = np.bincount(window + 1, minlength=len(occasions) + 1)[1:] > 0
        if from_marking:
            window[fresh] = np.searchsorted(occasions.opens, marked + INSTANT) - 1
        if window.min() < 0:
            inside = window >= 0
            between = _between_windows(records, ~inside, notices)
            set_aside = pd.concat([set_aside, between], ignore_index=True)
            row, window, state = row[inside], window[inside], state[inside]
            fresh = openings(row)
        fresh |= openings(window)
        changes = np.flatnonzero(openings(state) > fresh)
        conflicts = np.unique(np.cumsum(fresh)[changes]).size if changes.size else 0
        row, occasion, state = row[fresh], window[fresh], state[fresh]
        looked = np.arange(len(occasions)) >= occasions.lead
    else:
        assert isinstance(records, Histories)
        occasions, notices = columns_of(records.source, records.cells.shape[1], records.years, schedule)
        row, occasion = np.nonzero(records.cells > 0)
        state, conflicts = records.cells[row, occasion], 0
        marked = occasions.time[(records.cells > 0).argmax(axis=1)]
        dots = records.cells == NOT_SAMPLED
        looked, used = ~dots.all(axis=0), np.bincount(occasion, minlength=len(occasions)) > 0
        dots = dots if dots[:, looked].any() else None
    if len(occasions) < 2:
        raise InputError(
            f"{records.source}: every record falls on one occasion, and survival needs at least two. "
            'For a log that is shorter than a year, set every = "month" under [occasions].'
        )
    sampled = _sampled(records, schedule, occasions, looked, used, notices)
    return Encounters(
        records=records,
        schedule=schedule,
        occasions=occasions,
        row=row,
        occasion=occasion,
        state=state,
        marked=marked,
        conflicts=conflicts,
        sampled=sampled,
        dots=dots,
        set_aside=set_aside,
        notices=(*records.notices, *notices),
        simulated=simulated,
    )


def _between_windows(log: Log, outside: Flags, notices: list[Notice]) -> pd.DataFrame:
    gone = log.count.size - int(np.count_nonzero(np.bincount(log.animal[~outside])))
    message = (
        f"{log.source}: {plural(int(outside.sum()), 'record')} fell between the windows, and were set aside."
    )
    if gone:
        message += f" That leaves out {plural(gone, 'animal')} altogether, except from a model that is timed by dates."
    notices.append(Notice("between-windows", message))
    return log.listed(outside, "between the windows")


def _sampled(
    records: Records,
    schedule: Schedule,
    occasions: Occasions,
    looked: Flags,
    used: Flags,
    notices: list[Notice],
) -> Flags:
    """Which occasions had fieldwork. A zero in a history says 'looked for'; a log's silence does not."""
    options, labels = schedule.occasions, np.array(occasions.labels)
    for label in options.missed:
        if label not in occasions.labels:
            raise InputError(
                f'missed under [occasions] names "{label}", but the occasions of {records.source} are '
                f"{listing(labels)}. Use one of those."
            )
    missed = np.isin(labels, options.missed)
    if (missed & used).any():
        raise InputError(
            f"missed under [occasions] names {listing(labels[missed & used])}, but {records.source} has "
            "sightings then. Remove it from missed."
        )
    sampled = looked & ~missed
    empty = sampled & ~used
    rule = options.empty or ("missed" if isinstance(records, Log) else "sampled")
    if empty.any() and options.empty is None:
        reading = (
            'no fieldwork (p = 0). If birds were looked for, set empty = "sampled"'
            if rule == "missed"
            else 'fieldwork that found nothing. If nobody looked, set empty = "missed"'
        )
        message = (
            f"{records.source}: no bird was seen on {plural(int(empty.sum()), 'occasion')} "
            f"({listing(labels[empty], 5)}), which is taken as {reading} under [occasions]."
        )
        # Taking p = 0 where birds were looked for loses nothing. The opposite slip makes them look dead.
        notices.append(Notice("empty-occasions", message).having(0 if rule == "missed" else None))
    return sampled & used if rule == "missed" else sampled
