"""Lays a model out for the compiled density."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np

from estimation.bayes import density
from estimation.fitting.optimise import Peak
from estimation.likelihood.packing import Floats, pack
from estimation.model import Model


@cache
def c_function(function: Callable[..., Any], signature: Any) -> Any:
    try:
        return numba.cfunc(signature, cache=True)(function)
    except RuntimeError:  # There is nowhere to write the cache.
        return numba.cfunc(signature)(function)


class Target:
    """The posterior, whitened by its curvature at the mode. It owns the memory that the C function reads."""

    def __init__(self, model: Model, mode: Peak, weight: float) -> None:
        predictor = model.predictor
        values, vectors = np.linalg.eigh(mode.hessian)
        # No direction is given more room than the prior gives it.
        scales = 1 / np.sqrt(np.maximum(values, 1.0))
        self.size = predictor.size
        self.centre = predictor.prior_mean + predictor.prior_root @ mode.u
        self.whitening = predictor.prior_root @ vectors * scales
        self._data = ints, floats = model.packed
        address = c_function(model.likelihood.kernel.entry, density.KERNEL).address
        matrix = predictor.matrix
        self.packed = pack(
            [
                [address, ints.ctypes.data, len(ints), floats.ctypes.data, len(floats)],
                matrix.indptr,
                matrix.indices,
            ],
            [
                [weight],
                self.centre,
                self.whitening,
                scales**2,
                mode.u @ vectors * scales,
                matrix.data,
                predictor.offset,
            ],
        )
        self.addresses = np.array([[part.ctypes.data, len(part)] for part in self.packed], dtype=np.int64)

    def theta(self, x: Floats) -> Floats:
        return self.centre + x @ self.whitening.T

    def log_density(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return density.log_density(x, *self.packed, gradient), gradient
