"""When in each window of a log the birds were looked for, judged from the dates of its sightings."""

from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats, openings
from estimation.records import NEAR_ENOUGH, Log
from estimation.timeline.clock import INSTANT, date_of, time_of
from estimation.timeline.occasions import Occasions

# A window's own sightings outweigh the usual pattern of the year once they are of this many birds.
_USUAL_BIRDS = 30
_TYPICAL_SURVIVAL = 0.7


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
    last_sighting: float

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
    inexact, earliest, latest = log.spans()
    later[inexact[latest - earliest > NEAR_ENOUGH]] = False  # These say nothing of when people looked.
    outlived = later & (run < np.repeat(run[marking + records - 1], records))
    any_bird, sure = (np.bincount(day[which], weight[which], len(window)) for which in (later, outlived))

    def shares(counts: Floats) -> Floats:
        counts = counts * (window >= 0)
        return counts / np.maximum(np.bincount(window + 1, counts)[window + 1], 1e-300)

    def usual(counts: np.ndarray) -> Floats:
        return np.bincount(day_of_year, counts, 365)[day_of_year]

    rough = shares(usual(any_bird) + 1e-9)
    own = shares(sure + _USUAL_BIRDS * shares(usual(sure) + _USUAL_BIRDS * rough))
    final, stop = window == len(occasions) - 1, day[later].max(initial=0) + 1
    share = own[:stop] @ final[:stop]
    opened = openings(run)
    if _fewer_seen(log.animal[opened], window[day[opened]], occasions, share):
        own[stop:] = 0
    else:  # The fieldwork was early, not cut short.
        own[final] = shares(any_bird + 1e-9 * (np.arange(len(window)) <= day.max()))[final]
    total = np.cumsum(own)
    opening = np.maximum.accumulate(np.where(openings(window), total - own, 0))
    midday = total - own / 2 - opening
    return Effort(
        edges,
        np.append(0, np.cumsum(midday * np.diff(edges))),
        float(min(occasions.closes[-1], edges[day.max() + 1])),
        float(min(own[final].sum(), 1)),
        float(edges[stop - 1]),
    )


def _fewer_seen(animal: np.ndarray, window: np.ndarray, occasions: Occasions, share: float) -> bool:
    """Whether the birds that came back in the last window are nearer to what this share of the effort would find
    than to the usual number. That is judged from the last few windows at the same time of year.
    """
    animal, window, size = animal[window >= 0], window[window >= 0], len(occasions)
    present = np.bincount(window, minlength=size)
    used = np.flatnonzero(present)
    rank = np.searchsorted(used, window)
    back = np.bincount(rank[1:][(np.diff(animal) == 0) & (np.diff(rank) == 1)], minlength=len(used))[1:]
    alike = np.abs((occasions.opens[used[1:-1]] - occasions.opens[-1] + 0.5) % 1 - 0.5) < 0.02
    earlier = (np.flatnonzero(alike) if alike.any() else np.arange(len(alike)))[-3:]
    if not back[earlier].any():
        return True
    usual = back[earlier].sum() / present[used[earlier]].sum()
    p = min(usual / _TYPICAL_SURVIVAL, 0.95)
    return bool(back[-1] / present[used[-2]] < usual * (1 + (1 - (1 - p) ** share) / p) / 2)
