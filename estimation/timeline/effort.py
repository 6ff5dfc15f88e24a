"""When in each window of a log the birds were looked for, judged from the dates of its sightings."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from estimation.reading.cores import openings
from estimation.records import Log
from estimation.timeline.clock import INSTANT, date_of, time_of
from estimation.timeline.occasions import Occasions

Floats = NDArray[np.float64]

# A window's own sightings outweigh the usual pattern of the year once they are of this many birds.
_USUAL_BIRDS = 30


@dataclass(frozen=True, eq=False)
class Effort:
    """G(t), the share of a window's effort that comes before t. It is 0 between windows."""

    edges: Floats
    """The times at which the days begin, and the last one ends."""
    integral: Floats
    """Of G, up to each of those."""
    ends: float
    """When the last window closes, or the log ends if that is sooner."""
    last_share: float
    """Of the last window's usual effort, the part that the log covers."""

    def mean_share(self, start: Floats, end: Floats) -> Floats:
        before, after = (np.interp(time, self.edges, self.integral) for time in (start, end))
        return (after - before) / (end - start)


def effort_of(log: Log, occasions: Occasions) -> Effort:
    """Sightings also follow the number of birds alive, so those that count most are of birds that lived through
    the whole window: marked before it, and seen after it. A bird counts once a window, however often it was seen.
    """
    first, last = (np.datetime64(date_of(time)) for time in (occasions.opens[0], occasions.closes[-1]))
    days = np.arange(min(first, log.day.min()), max(last, log.day.max()) + np.timedelta64(2, "D"))
    edges = time_of(days)
    window, day_of_year = occasions.index_of(edges[:-1]), ((edges[:-1] + INSTANT) % 1 * 365).astype(int)
    day = (log.day - days[0]).astype(np.int64)
    marking = np.flatnonzero(openings(log.animal))
    run = np.cumsum(openings(log.animal) | openings(window[day])) - 1
    weight = 1 / np.bincount(run)[run]
    records = np.diff(np.append(marking, len(day)))
    later = (run > np.repeat(run[marking], records)) & (window[day] >= 0)
    outlived = later & (run < np.repeat(run[marking + records - 1], records))
    any_bird, sure = (np.bincount(day[which], weight[which], len(window)) for which in (later, outlived))

    def shares(counts: Floats) -> Floats:
        counts = counts * (window >= 0)
        return counts / np.maximum(np.bincount(window + 1, counts)[window + 1], 1e-300)

    def usual(counts: np.ndarray) -> Floats:
        return np.bincount(day_of_year, counts, 365)[day_of_year]

    rough = shares(usual(any_bird) + 1e-9)
    own = shares(sure + _USUAL_BIRDS * shares(usual(sure) + _USUAL_BIRDS * rough))
    own[day.max() + 1 :] = 0
    total = np.cumsum(own)
    opening = np.maximum.accumulate(np.where(openings(window), total - own, 0))
    midday = total - own / 2 - opening
    return Effort(
        edges,
        np.append(0, np.cumsum(midday * np.diff(edges))),
        float(min(occasions.closes[-1], edges[day.max() + 1])),
        float(min(own[window == len(occasions) - 1].sum(), 1)),
    )
