"""Which rates the data determine.

Redundancy is a property of the model and of which fates were observed, not of the estimates. So it is found
at an arbitrary point, as the rank of the derivatives of the observed fates' probabilities (the method of
Catchpole and Morgan, and of Cole and others). A rate on a boundary therefore still counts as a parameter.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit

from estimation.arrays import Flags, Floats
from estimation.design.links import RateSet
from estimation.messages import InputError
from estimation.model.building import without_dates
from estimation.model.model import Model
from estimation.optimising.newton import Peak

CONFOUNDED, BOUNDARY, PRIOR, IMPRECISE = "confounded", "boundary", "prior", "imprecise"
FIXED = "fixed"
MEANING = {
    CONFOUNDED: (
        "cannot be told apart from other rates, as the last phi and the last p cannot when both vary by time. "
        "Do not report such a value; simplify a formula if you need it"
    ),
    BOUNDARY: (
        "would be 0 or 1 on the data alone: few birds bear on it, or other terms have taken over its job. Maximum "
        "likelihood then has no standard error, and a posterior's distance from the boundary is the prior's doing. "
        "Do not report its value, or simplify a formula"
    ),
    PRIOR: "is set by the prior more than by the data, which did not halve its variance. Simplify the formula",
    IMPRECISE: "is hardly determined: its interval spans most of the possible values. Simplify the formula",
}
# The arrays of a Determinacy, in order.
ARRAYS = ("redundant", "flat", "peak", "arbitrary")

# The likelihood is flat along a direction if its standard error is over 30 of the prior's SDs.
FLAT = 1e-3
# A logit beyond this, along a flat direction, is on its way to infinity.
EXTREME = 7.0
_LOADING, _LOOSE = 1e-5, 1e-2


@dataclass(frozen=True, eq=False)
class Determinacy:
    """Directions are columns, in the coordinates of theta."""

    rank: int
    """The number of estimable parameters. Random effects count for their SDs and correlations."""
    redundant: Floats
    """Directions along which the likelihood would be flat whatever the rates."""
    flat: Floats
    """Directions along which it is flat at its peak."""
    peak: Floats
    arbitrary: Floats
    """The point at which redundancy was judged."""

    def separates(self, rates: RateSet, powers: Floats, loose: Flags) -> bool:
        """Whether a product of powers of these rates is estimable, as it can be when its `loose` factors are not."""
        tests = (self.arbitrary, self.redundant, True, _LOADING), (self.peak, self.flat, loose, _LOOSE)
        for point, directions, counted, tolerance in tests:
            weights = powers * expit(-rates.logits(point)) * counted
            if np.linalg.norm(weights @ (rates.slopes(point) @ directions)) > tolerance * weights.sum():
                return False
        return True

    def flags(self, rates: RateSet, settled: Flags | bool = False) -> NDArray[np.object_]:
        """FIXED, CONFOUNDED, BOUNDARY or "" for each rate.

        A rate can be loose at the peak only because another has gone to a boundary. If its posterior is
        `settled` all the same, it shares that one's flag.
        """
        flags = np.full(len(rates), "", dtype=object)
        loose = np.linalg.norm(rates.slopes(self.peak) @ self.flat, axis=1) > _LOOSE
        flags[loose] = CONFOUNDED
        flags[loose & ((np.abs(rates.logits(self.peak)) > EXTREME) | settled)] = BOUNDARY
        flags[np.linalg.norm(rates.slopes(self.arbitrary) @ self.redundant, axis=1) > _LOADING] = CONFOUNDED
        flags[rates.is_fixed] = FIXED
        return flags


def determinacy(model: Model, peak: Peak) -> Determinacy:
    predictor = model.predictor
    values, vectors = np.linalg.eigh(peak.hessian)
    arbitrary, redundant = _redundant(model)
    return Determinacy(
        rank=predictor.parameters - redundant.shape[1],
        redundant=predictor.prior_root[:, : predictor.fixed] @ redundant,
        flat=predictor.jacobian(peak.u) @ vectors[:, values < FLAT],
        peak=predictor.theta_at(peak.u),
        arbitrary=arbitrary,
    )


def estimable(model: Model) -> int:
    """`Determinacy.rank`, without a fit."""
    return model.predictor.parameters - _redundant(model)[1].shape[1]


def _redundant(model: Model) -> tuple[Floats, Floats]:
    predictor, judged = model.predictor, model
    rng = np.random.default_rng(0)
    root = predictor.prior_root[:, : predictor.fixed]
    theta = root @ rng.standard_normal(predictor.fixed)
    theta /= max(1.0, float(np.abs(predictor.matrix @ theta).max()))
    design = predictor.matrix[: predictor.zero + 1]
    if model.structure.timing == "dates" and {"time", "year"} & set(model.survival.formula.fixed_variables):
        # Dates tell the last phi from the last p in theory, but too faintly to trust, and as much goes for the
        # intervals on either side of a missed occasion.
        with suppress(InputError):
            coarse = without_dates(model)
            rows = [
                predictor.rates(name, linear.table).rows for name, linear in coarse.predictor.linears.items()
            ]
            judged, design = coarse, sparse.vstack([*rows, design[[-1]]], format="csr")
    likelihood, eta = judged.plain, judged.predictor.offset[: design.shape[0]] + design @ theta
    gradient, back = np.zeros(len(eta)), design.T.tocsr()
    # The likelihood is linear in the counts, so random counts give random mixtures of the derivatives.
    mixtures = np.empty((predictor.fixed + 8, predictor.fixed))
    for row in mixtures:
        weights = rng.standard_normal(len(likelihood.segments.count))
        likelihood.kernel.loglik(eta, *likelihood.packed(weights), gradient)
        row[:] = back @ gradient @ root
    _, singular, directions = np.linalg.svd(mixtures, full_matrices=False)
    return theta, directions[singular < 1e-11 * singular[0]].T
