"""Finds the top of the likelihood, or of the posterior, and the curvature there.

The search runs in coordinates u in which the prior is standard normal, so that one unit means the same in
every direction whatever the covariates' scales.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from estimation.likelihood.packing import Floats
from estimation.model import Model

Objective = Callable[[Floats], tuple[float, Floats]]

_STEP = 1e-5
_RESTARTS = 3


@dataclass(frozen=True, eq=False)
class Peak:
    u: Floats
    value: float
    """Of the objective, which is minimised."""
    hessian: Floats
    converged: bool


def objective(model: Model, *, prior: float, weight: float = 1.0) -> Objective:
    """Minus the log-likelihood times `weight`, minus the log-prior times `prior`."""
    mean, root = model.predictor.prior_mean, model.predictor.prior_root

    def function(u: Floats) -> tuple[float, Floats]:
        value, gradient = model.loglik(mean + root @ u)
        return prior * float(u @ u) / 2 - weight * value, prior * u - weight * (gradient @ root)

    return function


def hessian(function: Objective, u: Floats) -> Floats:
    """By central differences of the exact gradient."""
    rows = np.array([function(u + step)[1] - function(u - step)[1] for step in _STEP * np.eye(len(u))])
    return (rows + rows.T) / (4 * _STEP)


def descend(function: Objective, start: Floats) -> tuple[Floats, float]:
    options = {"maxiter": 500, "maxcor": 20, "ftol": 1e-11}
    result = optimize.minimize(function, start, jac=True, method="L-BFGS-B", options=options)
    return result.x, float(result.fun)


def polish(function: Objective, u: Floats, tolerance: float = 1e-9) -> Peak:
    """Newton's method, which unlike L-BFGS follows a rate all the way to 0 or 1 when that is where it belongs."""
    value, gradient = function(u)
    # Below this, differences are rounding error in the sum over animals.
    tolerance = max(tolerance, 1e-14 * abs(value))
    for _ in range(100):
        curvature = hessian(function, u)
        values, vectors = np.linalg.eigh(curvature)
        step = -vectors @ (gradient @ vectors / np.maximum(np.abs(values), 1e-6))
        expected = -(gradient @ step) / 2
        if expected < tolerance:
            return Peak(u, value, curvature, True)
        step /= max(1.0, float(np.abs(step).max()) / 2)
        for _ in range(30):
            trial = function(u + step)
            if trial[0] < value:
                break
            step /= 2
        else:
            break
        u, (value, gradient) = u + step, trial
    return Peak(u, value, curvature, bool(expected < 1e-4))


def posterior_mode(model: Model, weight: float = 1.0) -> Peak:
    function = objective(model, prior=1.0, weight=weight)
    return polish(function, descend(function, np.zeros(model.predictor.size))[0], 1e-3)


def likelihood_peak(model: Model, start: Floats, restarts: int = _RESTARTS) -> Peak:
    """The highest of the peaks reached from `start` and from a few scattered points, the same every time."""
    function = objective(model, prior=0.0)
    # A faint prior keeps L-BFGS off the plateaus where a rate is 0 or 1 and the gradient has vanished.
    guarded = objective(model, prior=1e-3)
    best, lowest = descend(guarded, start)
    for scatter in np.random.default_rng(0).standard_normal((restarts, len(start))):
        u, value = descend(guarded, scatter / 2)
        if value < lowest - 1e-3:
            best, lowest = u, value
    return polish(function, best)
