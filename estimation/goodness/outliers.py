"""Finds the few very unlikely histories that can set Fletcher's c-hat by themselves.

One such history swamps both Pearson's statistic and Fletcher's correction of it. Their ratio is then about the
number of birds with that history, however well or badly the others fit.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from estimation.arrays import Floats, Ints
from estimation.fitting.estimability import estimable
from estimation.fitting.peaks import likelihood_peak, posterior_mode
from estimation.goodness.dispersion import Multinomials, basis, fletcher_of, is_high
from estimation.messages import InputError, Notice, listing, plural
from estimation.model.building import build
from estimation.model.model import Model
from estimation.timeline.encounters import Encounters

# Such an outcome is expected of at most so many birds, and gives at least this share of Pearson's statistic.
_MOST_EXPECTED, _LEAST_SHARE = 0.05, 0.1
_LEAST_CHANGE = 1.5


class Ruling(NamedTuple):
    notice: Notice
    others: Model
    """The same model, of the other birds."""


def ruling_histories(model: Model, theta: Floats, parameters: int) -> Ruling | None:
    """Those that give most of Pearson's statistic, if c-hat tells another story without them."""
    if (outcomes := basis(model)) is None:
        return None
    data = outcomes(model, theta)
    c_hat, shares = fletcher_of(data, parameters), _shares(data)
    ruling = np.flatnonzero((shares > _LEAST_SHARE) & (data.log_expected < np.log(_MOST_EXPECTED)))
    if c_hat is None or (share := shares[ruling].sum()) < 0.5:
        return None
    encounters, rows = model.encounters, [data.rows_of(int(k)) for k in ruling]
    gone = np.unique(np.concatenate(rows))
    try:
        others = build(encounters.keeping(~np.isin(encounters.row, gone)), model.structure)
    except InputError:  # The model cannot stand without them.
        return None
    peak = likelihood_peak(others, posterior_mode(others).u, restarts=0)
    without = fletcher_of(outcomes(others, others.predictor.theta_at(peak.u)), estimable(others))
    if without is None:
        return None
    low, high = sorted([c_hat, without])
    if high < _LEAST_CHANGE * low or not is_high(high, 1.0, data.free - parameters):
        return None
    one, birds = len(ruling) == 1, int(encounters.records.count[gone].sum())
    subject = "one very unlikely history sets" if one else "a few very unlikely histories set"
    message = (
        f"{encounters.records.source}: {subject} Fletcher's c-hat. "
        f"{listing(_named(encounters, own) for own in rows)} give{'s' * one} "
        f"{'over 99%' if share > 0.99 else f'{share:.0%}'} of Pearson's statistic. c-hat is {c_hat:.3f}, and "
        f"{without:.3f} without {plural(birds, 'bird')} of the {encounters.animals:,}. Check for a misread mark or "
        f"a slip in typing. If the records are right, set c_hat = {max(without, 1):.3f} under [model]."
    )
    return Ruling(Notice("c-hat-history", message), others)


def _shares(data: Multinomials) -> Floats:
    """Of Pearson's statistic, (O - E)^2 / E for each outcome. An expectation may be too small for a float."""
    expected = np.exp(data.log_expected)
    parts = 2 * np.log(np.abs(data.count - expected) + 1e-100) - data.log_expected
    unobserved = np.log(max(data.count.sum() - expected.sum(), 1e-100))
    return np.exp(parts - logsumexp([*parts, unobserved]))


def _named(encounters: Encounters, rows: Ints) -> str:
    seen = encounters.occasion[encounters.row == rows[0]]
    history = "".join(np.where(np.isin(np.arange(len(encounters.occasions)), seen), "1", "0"))
    if len(history) > 40:
        history = f"That of sightings on {listing(np.array(encounters.occasions.labels)[seen], 5)}"
    return f"{history} ({listing(encounters.records.names[rows], 3)})"
