"""The two timings of a log: every record at its window's centre, or birds that enter and die on their own days."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from estimation.arrays import distinct
from estimation.records import Log
from estimation.timeline.ages import age_column
from estimation.timeline.clock import INSTANT, fraction_of, month_starts
from estimation.timeline.effort import effort_of
from estimation.timeline.encounters import Encounters
from estimation.timeline.pooling import pool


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


def entry_times(encounters: Encounters) -> NDArray[np.float64]:
    """When each row enters the study.

    By dates, birds of one age that were marked in the same month and window enter together, on their mean day.
    That keeps the cost of a fit apart from the number of birds, and its error is of second order in a month.
    """
    occasions, marked, ages = encounters.occasions, encounters.marked, encounters.schedule.ages
    if encounters.effort is None:
        return occasions.time[encounters.first]
    edges = np.sort(
        np.concatenate([month_starts(marked.min(), marked.max()), occasions.opens, occasions.closes])
    )
    keys = [np.searchsorted(edges, marked + INSTANT)]
    if ages and ages.birthday:
        keys.append(np.floor(marked - fraction_of(ages.birthday) + INSTANT))
    if (column := age_column(encounters)) is not None:
        keys.append(column)
    group, count = distinct(keys, len(marked))[0], encounters.records.count
    return (np.bincount(group, count * marked) / np.bincount(group, count))[group]
