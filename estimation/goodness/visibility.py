"""Whether birds differ in how easily they are seen, and whether many are away for part of the year.

Both show as sightings that go together, among the occasions on which a bird is known to have been alive. With
r = seen - p and d = -(1 - p) log(1 - p), the ratio sum(r[s] r[t]) / sum(d[s] d[t]) over pairs of occasions is,
to first order, the squared coefficient of variation of the birds' rates of sightings, whatever p is.
"""

from weakref import WeakKeyDictionary

import numpy as np
from scipy.special import xlogy

from estimation.arrays import Floats, Ints
from estimation.goodness.replicates import first_nodes, single_state
from estimation.likelihood.dated import Dated
from estimation.messages import Notice
from estimation.model.model import Model
from estimation.records import Records
from estimation.timeline.clock import MONTHS
from estimation.timeline.encounters import Encounters
from estimation.timeline.half_years import finely_pooled, is_fine_enough

# Each finding must be both sure, in standard errors, and large enough to matter.
_SURE = 3.3
_LEAST_VARIANCE, _LEAST_EXCESS = 0.08, 1.1
_MOST_NUMBERS = 4_000_000
_absences: WeakKeyDictionary[Records, Notice | None] = WeakKeyDictionary()


def _known_alive(encounters: Encounters) -> tuple[Ints, np.ndarray, np.ndarray]:
    """Some rows; and by occasion, where each was seen, and where it was between its first and last record."""
    size, last = len(encounters.occasions), np.zeros(len(encounters.first), dtype=np.int64)
    last[encounters.row] = encounters.occasion
    rows = np.flatnonzero(last > encounters.first + 2)
    rows = rows[:: 1 + len(rows) * size // _MOST_NUMBERS]
    place = np.full(len(last), len(rows))
    place[rows] = np.arange(len(rows))
    seen = np.zeros((len(rows) + 1, size), dtype=bool)
    seen[place[encounters.row], encounters.occasion] = True
    alive = (encounters.first[rows, None] < np.arange(size)) & (np.arange(size) < last[rows, None])
    return rows, seen[:-1], alive if encounters.dots is None else alive & ~encounters.dots[rows]


def _residuals(seen: np.ndarray, alive: np.ndarray, p: Floats) -> tuple[Floats, Floats]:
    return (seen - p) * alive, -xlogy(1 - p, 1 - p) * alive


def _against_the_model(model: Model, theta: Floats) -> tuple[Ints, tuple[Floats, Floats]]:
    """The number of birds in some rows, and their r and d on each occasion."""
    encounters, plain, eta = model.encounters, single_state(model), model.predictor.eta(theta)
    rows, seen, alive = _known_alive(encounters)
    nodes, node, p = plain.nodes, first_nodes(model)[rows], np.zeros(seen.shape)
    node = nodes.next[node] if isinstance(plain, Dated) else node
    chance = plain.chance_seen(eta, np.arange(len(nodes)), 0.0, dying=False)
    for t in range(1, seen.shape[1]):
        out = encounters.first[rows] < t
        p[:, t] = chance[node]
        node = np.where(out, np.where(seen[:, t], nodes.after_sighting[node], nodes.next[node]), node)
    return encounters.records.count[rows], _residuals(seen, alive, p)


def _over_pairs(values: Floats) -> Floats:
    return values.sum(axis=1) ** 2 - (values**2).sum(axis=1)


def differences(model: Model, theta: Floats) -> float | None:
    """The SD of the log rate of sightings between birds that the model takes as alike; None unless it is plain."""
    count, residuals = _against_the_model(model, theta)
    together, scale = map(_over_pairs, residuals)
    total = count @ together
    if total <= max(_SURE * np.sqrt(count @ together**2), _LEAST_VARIANCE * (count @ scale)):
        return None
    return float(np.sqrt(np.log1p(total / (count @ scale))))


def is_fleeting(model: Model, theta: Floats) -> bool:
    """Whether sightings go together mostly on neighbouring occasions, as with trap-happiness.

    Between birds that always differ, they go together as much at any distance.
    """
    count, residuals = _against_the_model(model, theta)
    near = [2 * count @ (each[:, 1:] * each[:, :-1]).sum(axis=1) for each in residuals]
    far = [count @ _over_pairs(each) - own for each, own in zip(residuals, near, strict=True)]
    return bool(near[0] * far[1] > 2 * far[0] * near[1])


def absence(encounters: Encounters) -> Notice | None:
    """A notice if, in some half of the year, sightings go together much more than they do across its edges.

    Birds that always differ, and sightings that come in bursts all year round, give the two alike.
    """
    if not is_fine_enough(encounters):
        return None
    if encounters.records not in _absences:
        _absences[encounters.records] = _absence(finely_pooled(encounters))
    return _absences[encounters.records]


def _absence(encounters: Encounters) -> Notice | None:
    rows, seen, alive = _known_alive(encounters)
    count, time = encounters.records.count[rows], encounters.occasions.time
    p = count @ (seen & alive) / np.maximum(count @ alive, 1)
    # Each bird's sums over the months of the calendar.
    month = np.floor((time - np.floor(time[0])) * 12).astype(int)
    by_month = month[:, None] == np.arange(12 * (month[-1] // 12 + 2))
    sums = [each @ by_month for each in _residuals(seen, alive, p)]
    lags, best = np.arange(2, 6), (0.0, 0)
    # Pairs, as birds by lag by the month of the earlier one.
    together, scale = (
        np.stack(
            [
                (x * np.roll(x, -lag, axis=1)).reshape(len(x), x.shape[1] // 12, 12).sum(axis=1)
                for lag in lags
            ],
            1,
        )
        for x in sums
    )
    for start in range(12):
        earlier, later = (
            (np.arange(12) + shift - start) % 12 < 6 for shift in (0 * lags[:, None], lags[:, None])
        )
        excess, influence = 0.0, np.zeros(len(rows))
        for sign, pairs in ((1, earlier & later), (-1, earlier != later)):
            top, bottom = together[:, pairs].sum(axis=1), scale[:, pairs].sum(axis=1)
            if min(count @ bottom, count @ (top + bottom)) < 1:
                break
            ratio = 1 + count @ top / (count @ bottom)
            excess += sign * np.log(ratio)
            influence += sign * (top - (ratio - 1) * bottom) / (ratio * (count @ bottom))
        else:
            if excess > max(np.log(_LEAST_EXCESS), _SURE * np.sqrt(count @ influence**2)):
                best = max(best, (excess, start))
    if not best[0]:
        return None
    message = (
        f"Many birds are away from about {MONTHS[best[1]]} to {MONTHS[(best[1] + 5) % 12]}: of those known to be "
        "alive, the same ones are missed month after month then. A Cormack-Jolly-Seber model takes that for deaths "
        "at one time of year, so report no seasons of survival from it; annual survival holds up. For seasons, use "
        'the over-summering model, kind = "over-summering", in which birds can leave and come back.'
    )
    return Notice("seasonal-absence", message)
