"""The two timings of a log: every record at its window's centre, or birds that enter and die on their own days."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from estimation.arrays import Floats, distinct
from estimation.messages import InputError
from estimation.records import Log
from estimation.timeline.ages import age_column, ages_at_marking, marking_times
from estimation.timeline.clock import INSTANT, fraction_of, repeated
from estimation.timeline.effort import effort_of
from estimation.timeline.encounters import Encounters
from estimation.timeline.pooling import pool

# In years: a little over three months, or for young birds, whose hazard is high, over one.
_LONGEST_PART, _LONGEST_FOR_YOUNG = 0.26, 0.09


def by_dates(encounters: Encounters) -> Encounters:
    """With the effort within each window, and with every bird from its marking, even one between windows."""
    if encounters.effort is not None:
        return encounters
    log = encounters.records
    assert isinstance(log, Log)
    if (encounters.occasions.index_of(encounters.marked) < 0).any():
        encounters = pool(log, encounters.schedule, simulated=encounters.simulated, from_marking=True)
    return replace(encounters, effort=effort_of(log, encounters.occasions))


def by_centres(encounters: Encounters) -> Encounters:
    if encounters.effort is None:
        return encounters
    if (encounters.occasions.index_of(encounters.marked) >= 0).all():
        return replace(encounters, effort=None)
    return pool(encounters.records, encounters.schedule, simulated=encounters.simulated)


def entry_times(encounters: Encounters) -> Floats:
    """When each row enters the study.

    By dates, birds of one age that were marked in the same part of a window and season enter together, on their
    mean day. That keeps the cost of a fit apart from the number of birds. With a hazard h, and marking spread over
    a part of length d, survival to the window's close is out by a factor of about 1 + (h d)^2 / 24.
    """
    occasions, marked, schedule = encounters.occasions, encounters.marked, encounters.schedule
    if encounters.effort is None:
        return occasions.time[encounters.first]
    days, ages = [*schedule.season_starts()], schedule.ages
    if ages and ages.birthday:
        days += [(fraction_of(ages.birthday) + start) % 1 for start in {0, *ages.classes.values()}]
    yearly = repeated(days, marked.min(), marked.max())
    edges = np.sort(np.concatenate([occasions.opens, occasions.closes, yearly, [marked.max() + 1]]))
    longest = np.full(len(marked), _LONGEST_PART)
    with suppress(InputError):  # A model that uses the ages reports their faults.
        if ages:
            rows = np.arange(len(marked))
            age = ages_at_marking(encounters, rows) + (marked - marking_times(encounters, rows))
            longest[age < max(ages.classes.values())] = _LONGEST_FOR_YOUNG
    stretch = np.searchsorted(edges, marked + INSTANT) - 1
    length = edges[stretch + 1] - edges[stretch]
    keys = [stretch, np.floor((marked + INSTANT - edges[stretch]) / length * np.ceil(length / longest))]
    keys += [longest, encounters.records.entered_later]
    if (column := age_column(encounters)) is not None:
        keys.append(column)
    group, count = distinct(keys, len(marked))[0], encounters.records.count
    return (np.bincount(group, count * marked) / np.bincount(group, count))[group]
