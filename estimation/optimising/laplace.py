"""Integrates random effects out by Laplace's method, and maximises what is left.

    F(a) = min over z of f(a, z) + log det(f_zz) / 2

where f is minus the log of the likelihood times the effects' density, z the effects and a everything else.
The joint mode of a and z would not do: it overstates the SDs.
"""

import numpy as np

from estimation.arrays import Floats
from estimation.optimising.newton import Objective, Peak, descend, hessian, hessian_rows, polish


class _Marginal:
    def __init__(self, joint: Objective, start: Floats, effects: slice) -> None:
        self.joint, self.u = joint, start.copy()
        self.z = np.arange(len(start))[effects]
        self.a = np.delete(np.arange(len(start)), effects)

    def _settle(self, a: Floats) -> tuple[float, Floats, Floats]:
        """Move the effects to their mode. Returns f, its gradient, and its Hessian's rows for the effects."""
        self.u[self.a] = a
        value, gradient = self.joint(self.u)
        for _ in range(50):
            rows = hessian_rows(self.joint, self.u, self.z)
            values, vectors = np.linalg.eigh(rows[:, self.z])
            inverse = vectors / np.maximum(np.abs(values), 0.1) @ vectors.T
            if gradient[self.z] @ inverse @ gradient[self.z] < 1e-12:
                break
            size = 1.0
            for _ in range(30):  # Several steps on one Hessian, which is the costly part.
                trial = self.u.copy()
                trial[self.z] -= size * inverse @ gradient[self.z]
                new_value, new_gradient = self.joint(trial)
                if new_value <= value + 1e-13 * abs(value):
                    self.u, value, gradient = trial, new_value, new_gradient
                    if gradient[self.z] @ inverse @ gradient[self.z] < 1e-15:
                        break
                else:
                    size /= 2
        return value, gradient, rows

    def __call__(self, a: Floats) -> tuple[float, Floats]:
        value, gradient, rows = self._settle(a)
        values, vectors = np.linalg.eigh(rows[:, self.z])
        values = np.maximum(values, 1e-3)
        # The log determinant's gradient is a sum of third derivatives, along the axes that whiten the effects.
        slope, step = np.zeros(len(self.u)), np.zeros(len(self.u))
        for axis in (vectors / np.sqrt(values)).T:
            step[self.z] = 1e-2 * axis
            slope += (self.joint(self.u + step)[1] + self.joint(self.u - step)[1] - 2 * gradient) / 2e-4
        total = gradient + slope
        through_effects = rows[:, self.a].T @ (vectors / values @ (vectors.T @ total[self.z]))
        return value + float(np.log(values).sum()) / 2, total[self.a] - through_effects

    def curvature(self, a: Floats, sds: int) -> tuple[Floats, Floats]:
        """F's Hessian, and one for all of u that has it as its Schur complement."""
        own = np.arange(len(a) - sds, len(a))
        exact = hessian_rows(self, a, own, 1e-2)
        self._settle(a)
        whole = hessian(self.joint, self.u)
        across = whole[np.ix_(self.z, self.a)]
        absorbed = across.T @ np.linalg.solve(whole[np.ix_(self.z, self.z)], across)
        # The determinant's own curvature matters for the SDs, and hardly for the coefficients.
        outer = whole[np.ix_(self.a, self.a)] - absorbed
        outer[own], outer[:, own] = exact, exact.T
        outer = (outer + outer.T) / 2
        whole[np.ix_(self.a, self.a)] = outer + absorbed
        return outer, whole


def marginal_peak(joint: Objective, start: Floats, effects: slice, tolerance: float) -> Peak:
    """The correlations and SDs follow the effects, and end `start`. Both are called `sds` here."""
    sds = len(start) - effects.stop

    def with_sds_held(rest: Floats) -> tuple[float, Floats]:
        value, gradient = joint(np.append(rest, start[-sds:]))
        return value + 1e-3 * float(rest @ rest) / 2, gradient[:-sds] + 1e-3 * rest

    marginal = _Marginal(joint, np.append(descend(with_sds_held, start[:-sds])[0], start[-sds:]), effects)
    top = polish(
        marginal, marginal.u[marginal.a], max(tolerance, 1e-6), lambda a: marginal.curvature(a, sds)[0]
    )
    whole = marginal.curvature(top.u, sds)[1]
    return Peak(marginal.u, top.value, whole, top.converged)
