"""Puts records on their occasions."""

import numpy as np
import pandas as pd

from estimation.arrays import Flags, openings
from estimation.messages import InputError, Notice, listing, plural
from estimation.records import NOT_SAMPLED, OUTSIDE_RANGE, Histories, Log, Records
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
        doubtful = _across_edges(records, occasions, ~fresh if from_marking else np.ones(len(row), bool))
        window[doubtful] = -1
        used = np.bincount(window + 1, minlength=len(occasions) + 1)[1:] > 0
        if from_marking:
            window[fresh] = np.searchsorted(occasions.opens, marked + INSTANT) - 1
        if window.min() < 0:
            inside = window >= 0
            for rows, listed in ((~inside & ~doubtful, _between_windows), (doubtful, _of_doubtful_occasion)):
                if rows.any():
                    set_aside = pd.concat([set_aside, listed(records, rows, notices)], ignore_index=True)
            row, window, state = row[inside], window[inside], state[inside]
            fresh = openings(row)
        fresh |= openings(window)
        changes = np.flatnonzero(openings(state) > fresh)
        conflicts = np.unique(np.cumsum(fresh)[changes]).size if changes.size else 0
        row, occasion, state = row[fresh], window[fresh], state[fresh]
        looked = np.arange(len(occasions)) >= occasions.lead
    else:
        assert isinstance(records, Histories)
        stated, told = _as_stated(records, schedule)
        occasions, notices = columns_of(records.source, records.cells.shape[1], records.years, stated)
        notices += told
        _require_start_in_range(records, occasions)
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


def _require_start_in_range(histories: Histories, occasions: Occasions) -> None:
    """A start that was given for the whole file would shift the years that `between` leaves."""
    years = histories.years
    if years and occasions.years[0] < years[0] and (histories.set_aside["reason"] == OUTSIDE_RANGE).any():
        raise InputError(
            f"{histories.source}: between under [data] leaves the occasions from {years[0]}, but [occasions] "
            f"starts them in {occasions.years[0]}. Give the start of the first that is left."
        )


def _as_stated(histories: Histories, schedule: Schedule) -> tuple[Schedule, list[Notice]]:
    """With the start and the intervals that the file gives, unless the study gives its own."""
    options, steps, notices = schedule.occasions, histories.intervals, []
    update: dict[str, object] = {}
    if histories.start and options.start is None and options.dates is None:
        update["start"] = histories.start
    if steps and options.intervals is None and options.dates is None and options.every is None:
        shown = listing(f"{step:g}" for step in steps)
        if len(steps) != histories.cells.shape[1] - 1 or not all(0 < step <= 100 for step in steps):
            raise InputError(
                f"{histories.source} gives the time intervals {shown}, but its {histories.cells.shape[1]} occasions "
                "need one between each pair, above 0 and up to 100 years. A robust design, which has zeros, must "
                "be pooled into its primary occasions. Otherwise give intervals under [occasions], in years."
            )
        if set(steps) != {1}:
            update["intervals"] = list(steps)
            message = (
                f"{histories.source}: its time intervals ({shown}) were taken to be years. If they are in another "
                "unit, survival is per that unit: give intervals under [occasions], in years."
            )
            notices.append(Notice("intervals-from-file", message))
    return schedule.model_copy(update={"occasions": options.model_copy(update=update)}), notices


def _across_edges(log: Log, occasions: Occasions, among: Flags) -> Flags:
    """The encounters whose inexact date could be in a window, and could be outside it."""
    rows, first, last = log.spans()
    edges = np.union1d(occasions.opens, occasions.closes)
    before, after = (np.searchsorted(edges, time_of(day) + INSTANT) for day in (first, last))
    doubtful = np.zeros(len(log.day), bool)
    doubtful[rows[before != after]] = True
    return doubtful & among


def _of_doubtful_occasion(log: Log, rows: Flags, notices: list[Notice]) -> pd.DataFrame:
    reason = "an inexact date that leaves its occasion in doubt"
    message = f"{log.source}: {plural(int(rows.sum()), 'record')} set aside: {reason}."
    notices.append(Notice("inexact-dates", message))
    return log.listed(rows, reason)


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
        notices.append(Notice("empty-occasions", message))
    return sampled & used if rule == "missed" else sampled
