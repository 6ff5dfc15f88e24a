"""Chooses the coordinates that the sampler moves in, and lays a model out for the compiled density.

    x  --whiten-->  y  --bend-->  v  --unmix-->  theta

What the data fix best is a sum of hazards, such as winter's plus summer's. On the logit that is a curved
ridge, which NUTS follows slowly. So the coefficients of phi are exchanged for the logits v of as many of its
rates, and each of those for a y that is linear in its hazard wherever the hazard is clear of zero:

    hazard = -log(phi) = scale * softplus(y)

The Jacobian is in the density, so this changes the speed and not the posterior.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from scipy import linalg, sparse
from scipy.special import expit

from estimation.bayes import density
from estimation.design.predictor import SD_SHIFT, SD_SLOPE
from estimation.fitting.newton import Peak
from estimation.likelihood.packing import Floats, pack
from estimation.model import Model

_MOST_CANDIDATES = 2_000


@cache
def c_function(function: Callable[..., Any], signature: Any) -> Any:
    try:
        return numba.cfunc(signature, cache=True)(function)
    except RuntimeError:  # There is nowhere to write the cache.
        return numba.cfunc(signature)(function)


class Target:
    """The posterior in coordinates x that make it roughly standard normal. It owns the C function's memory."""

    def __init__(self, model: Model, mode: Peak, weight: float) -> None:
        self._predictor = predictor = model.predictor
        self.size = predictor.size
        values, vectors = np.linalg.eigh(mode.hessian)
        # No direction is given more room than the prior gives it.
        root = predictor.prior_root @ vectors / np.sqrt(np.maximum(values, 1.0))
        survival = predictor.linears[model.structure.survival]
        bent = len(survival.names)
        mix = np.eye(self.size)
        if bent:
            mix[:bent, :bent] = _best_rates(survival.matrix, root[:bent])
        self._unmix = np.linalg.inv(mix)
        self._unmix[np.abs(self._unmix) < 1e-13] = 0
        self._centre, self._whitening = (
            mix @ (predictor.prior_mean + predictor.prior_root @ mode.u),
            mix @ root,
        )

        logits = self._centre[:bent].copy()
        hazard, slope = np.logaddexp(0, -logits), expit(-logits)
        # The scale is the hazard's posterior SD. For a vague rate it grows towards 1, where y is the logit again.
        spread = np.linalg.norm(self._whitening[:bent], axis=1)
        self._scale = np.clip(slope * spread * (1 + 4 * spread**4), 1e-9, 1)
        self._centre[:bent] = hazard / self._scale + np.log(-np.expm1(-hazard / self._scale))
        self._whitening[:bent] *= (-slope / (self._scale * expit(self._centre[:bent])))[:, None]

        matrix = predictor.matrix @ sparse.csr_array(self._unmix)
        standardise = np.linalg.solve(predictor.prior_root, self._unmix)
        self._data = ints, floats = model.packed
        address = c_function(model.likelihood.kernel.entry, density.KERNEL).address
        kernel = [address, ints.ctypes.data, len(ints), floats.ctypes.data, len(floats)]
        prior = [mix @ predictor.prior_mean, standardise.T @ standardise]
        blends = [(k, a.start, b.start, b.stop - b.start) for k, a, b in predictor.correlations.blends]
        self.packed = pack(
            [kernel, matrix.indptr, matrix.indices, predictor.owner, blends],
            [
                [weight],
                self._centre,
                self._whitening,
                self._scale,
                *prior,
                matrix.data,
                predictor.offset,
                predictor.sd_scale,
                [SD_SLOPE, SD_SHIFT],
                predictor.correlations.slope,
            ],
        )
        self.addresses = np.array([[part.ctypes.data, len(part)] for part in self.packed], dtype=np.int64)

    def theta(self, x: Floats) -> Floats:
        v = self._centre + x @ self._whitening.T
        hazard = self._scale * np.logaddexp(0, v[..., : len(self._scale)])
        v[..., : len(self._scale)] = -hazard - np.log(-np.expm1(-hazard))
        return self._predictor.scaled(v @ self._unmix.T)

    def log_density(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return density.log_density(x, *self.packed, gradient), gradient


def _best_rates(matrix: sparse.csr_array, root: Floats) -> Floats:
    """As many rows of the design as it has columns: far from dependent, and the best estimated of those."""
    count, size = matrix.shape
    rows = matrix[:: -(-count // _MOST_CANDIDATES)].toarray()
    weighted = rows / np.maximum(np.linalg.norm(rows @ root, axis=1, keepdims=True), 1e-9)
    chosen = rows[linalg.qr(weighted.T, mode="r", pivoting=True)[1][:size]]
    return chosen if len(chosen) == size and np.linalg.cond(chosen) < 1e6 else np.eye(size)
