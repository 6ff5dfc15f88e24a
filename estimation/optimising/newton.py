"""Minimises a smooth function whose exact gradient is known."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from estimation.arrays import Floats, Ints

Objective = Callable[[Floats], tuple[float, Floats]]


@dataclass(frozen=True, eq=False)
class Peak:
    u: Floats
    value: float
    """Of the objective, which is minimised."""
    hessian: Floats
    converged: bool


def hessian_rows(function: Objective, u: Floats, index: Ints, step: float = 1e-5) -> Floats:
    """By central differences of the gradient."""
    return np.array(
        [function(u + move)[1] - function(u - move)[1] for move in step * np.eye(len(u))[index]]
    ) / (2 * step)


def hessian(function: Objective, u: Floats, *, central: bool = True) -> Floats:
    if central:
        rows = hessian_rows(function, u, np.arange(len(u)))
    else:
        rows = (np.array([function(u + move)[1] for move in 1e-6 * np.eye(len(u))]) - function(u)[1]) / 1e-6
    return (rows + rows.T) / 2


def descend(function: Objective, start: Floats, tolerance: float = 1e-11) -> tuple[Floats, float]:
    options = {"maxiter": 500, "maxcor": 20, "ftol": tolerance}
    result = optimize.minimize(function, start, jac=True, method="L-BFGS-B", options=options)
    return result.x, float(result.fun)


def polish(
    function: Objective, u: Floats, tolerance: float, curvature_at: Callable[[Floats], Floats] | None = None
) -> Peak:
    """Newton's method, which unlike L-BFGS follows a rate all the way to 0 or 1 when that is where it belongs."""
    value, gradient = function(u)
    # Below this, differences are rounding error in the sum over animals.
    tolerance = max(tolerance, 1e-14 * abs(value))
    for _ in range(100):
        curvature = curvature_at(u) if curvature_at else hessian(function, u)
        values, vectors = np.linalg.eigh(curvature)
        values = np.maximum(np.abs(values), 1e-6)
        step = -vectors @ (gradient @ vectors / values)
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
        u, value, gradient = _coast(function, u, value, gradient, vectors / values @ vectors.T, tolerance)
    return Peak(u, value, curvature, bool(expected < max(1e-4, 10 * tolerance)))


def _coast(
    function: Objective, u: Floats, value: float, gradient: Floats, inverse: Floats, tolerance: float
) -> tuple[Floats, float, Floats]:
    """BFGS steps from a known inverse Hessian, for as long as they gain. They cost far less than a new Hessian."""
    for _ in range(60):
        step = -inverse @ gradient
        if -(gradient @ step) < tolerance / 10:
            break
        step /= max(1.0, float(np.abs(step).max()))
        new_value, new_gradient = function(u + step)
        if not new_value < value:
            break
        change = new_gradient - gradient
        u, value, gradient = u + step, new_value, new_gradient
        if (bend := step @ change) > 0:
            moved = inverse @ change
            inverse = (
                inverse
                + (np.outer(step * (1 + change @ moved / bend) - moved, step) - np.outer(step, moved)) / bend
            )
    return u, value, gradient
