"""Finds the top of the likelihood, or of the posterior, and the curvature there.

The search runs in coordinates u in which the prior is standard normal, so that one unit means the same in
every direction whatever the covariates' scales.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.model.model import Model
from estimation.optimising.laplace import marginal_peak
from estimation.optimising.newton import Peak, descend, polish

_RESTARTS = 3


def posterior_mode(model: Model, weight: float = 1.0) -> Peak:
    function, start = model.objective(prior=1.0, weight=weight), np.zeros(model.predictor.size)
    if len(model.predictor.owner):
        return marginal_peak(function, start, model.predictor.effects, 1e-3)
    return polish(function, descend(function, start)[0], 1e-3)


def likelihood_peak(model: Model, start: Floats, restarts: int = _RESTARTS, weight: float = 1.0) -> Peak:
    """The highest of the peaks reached from `start` and from a few scattered points, the same every time.

    `weight` multiplies the log-likelihood inside any integral over random effects, and so moves their SDs.
    """
    function = model.objective(prior=0.0, weight=weight)
    if len(model.predictor.owner):
        return marginal_peak(function, start, model.predictor.effects, 1e-9)
    # A faint prior keeps L-BFGS off the plateaus where a rate is 0 or 1 and the gradient has vanished.
    guarded = model.objective(prior=1e-3, weight=weight)
    best, lowest = descend(guarded, start)
    for scatter in np.random.default_rng(0).standard_normal((restarts, len(start))):
        u, value = descend(guarded, scatter / 2)
        if value < lowest - 1e-3:
            best, lowest = u, value
    return polish(function, best, 1e-9)
