"""Which rates the data determine.

Redundancy is a property of the model and of which fates were observed, not of the estimates. So it is found
at an arbitrary point, as the rank of the derivatives of the observed fates' probabilities (the method of
Catchpole and Morgan, and of Cole and others). A rate on a boundary therefore still counts as a parameter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from estimation.fitting.optimise import Peak
from estimation.likelihood.packing import Floats
from estimation.model import Model

CONFOUNDED, BOUNDARY, PRIOR, IMPRECISE = "confounded", "boundary", "prior", "imprecise"

# The likelihood is flat along a direction if its standard error is over 30 of the prior's SDs.
FLAT = 1e-3
# A logit beyond this, along a flat direction, is on its way to infinity.
EXTREME = 7.0
_LOADING, _LOOSE = 1e-5, 1e-2


@dataclass(frozen=True, eq=False)
class Determinacy:
    """Directions are columns, in the coordinates of theta."""

    rank: int
    """The number of estimable parameters."""
    redundant: Floats
    """Directions along which the likelihood would be flat whatever the rates."""
    flat: Floats
    """Directions along which it is flat at its peak."""
    peak: Floats
    arbitrary: Floats
    """The point at which redundancy was judged."""

    def determines(self, rows: sparse.csr_array, years: Floats) -> bool:
        """Whether the product of these survivals is estimable, as it can be when its factors are not."""
        slope = years / (1 + np.exp(rows @ self.arbitrary))
        if np.linalg.norm(slope @ (rows @ self.redundant)) > _LOADING * slope.sum():
            return False
        slope = years * expit(-(rows @ self.peak)) * (self.flags(rows) == CONFOUNDED)
        return bool(np.linalg.norm(slope @ (rows @ self.flat)) <= _LOOSE * slope.sum())

    def flags(self, rows: sparse.csr_array) -> NDArray[np.object_]:
        """CONFOUNDED, BOUNDARY or "" for each of these rows of the design."""
        flags = np.full(rows.shape[0], "", dtype=object)
        loose = np.linalg.norm(rows @ self.flat, axis=1) > _LOOSE
        flags[loose] = CONFOUNDED
        flags[loose & (np.abs(rows @ self.peak) > EXTREME)] = BOUNDARY
        flags[np.linalg.norm(rows @ self.redundant, axis=1) > _LOADING] = CONFOUNDED
        return flags


def determinacy(model: Model, peak: Peak) -> Determinacy:
    predictor = model.predictor
    values, vectors = np.linalg.eigh(peak.hessian)
    arbitrary, redundant = _redundant(model)
    return Determinacy(
        rank=predictor.size - redundant.shape[1],
        redundant=predictor.prior_root @ redundant,
        flat=predictor.prior_root @ vectors[:, values < FLAT],
        peak=predictor.prior_mean + predictor.prior_root @ peak.u,
        arbitrary=arbitrary,
    )


def _redundant(model: Model) -> tuple[Floats, Floats]:
    predictor, likelihood = model.predictor, model.likelihood
    rng = np.random.default_rng(0)
    theta = predictor.prior_root @ rng.standard_normal(predictor.size)
    theta /= max(1.0, float(np.abs(predictor.matrix @ theta).max()))
    eta = predictor.eta(theta)
    gradient = np.empty_like(eta)
    # The likelihood is linear in the counts, so random counts give random mixtures of the derivatives.
    mixtures = np.empty((predictor.size + 8, predictor.size))
    for row in mixtures:
        weights = rng.standard_normal(len(likelihood.segments.count))
        likelihood.kernel.loglik(eta, *likelihood.packed(weights), gradient)
        row[:] = predictor.pull_back(theta, gradient) @ predictor.prior_root
    _, singular, directions = np.linalg.svd(mixtures, full_matrices=False)
    return theta, directions[singular < 1e-11 * singular[0]].T
