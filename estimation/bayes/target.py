"""Chooses the coordinates that the sampler moves in, and lays a model out for the compiled density.

    x  --whiten-->  y  --bend-->  v  --unmix-->  theta

What the data fix best is a sum of hazards, such as winter's plus summer's. On the logit that is a curved
ridge, which NUTS follows slowly. So the coefficients of phi are exchanged for the logits v of as many of its
rates, and each of those for a y that is linear in its hazard wherever the hazard is clear of zero:

    hazard = -log(phi) = scale * softplus(y)

Where two hazards trade off against each other, either may reach zero, and the ridge would turn a corner there. So
such a pair is exchanged for its weighted sum, bent as above, and the logit of the second's share of that sum.

The Jacobian is in the density, so this changes the speed and not the posterior.
"""

import numpy as np
from scipy import linalg, sparse
from scipy.special import expit

from estimation.arrays import Floats, Ints
from estimation.bayes import density
from estimation.design.predictor import SD_SHIFT, SD_SLOPE
from estimation.likelihood.packing import pack
from estimation.model.model import Model
from estimation.optimising.newton import Peak

_MOST_CANDIDATES = 2_000
# Two rates trade off, or move as one, if their correlation is stronger than this.
_STRONG = 0.6


class Target:
    """The posterior in coordinates x that make it roughly standard normal. It owns the C function's memory."""

    def __init__(self, model: Model, mode: Peak, weight: float) -> None:
        self._predictor = predictor = model.predictor
        self.size = predictor.size
        values, vectors = np.linalg.eigh(mode.hessian)
        # No direction is given more room than the prior gives it.
        root = predictor.prior_root @ vectors / np.sqrt(np.maximum(values, 1.0))
        survival = model.survival
        bent = len(survival.names)
        mix = np.eye(self.size)
        if bent:
            mix[:bent, :bent] = _best_rates(survival.matrix, root[:bent], _years_survived(model))
        self._unmix = np.linalg.inv(mix)
        self._unmix[np.abs(self._unmix) < 1e-13] = 0
        self._centre, self._whitening = (
            mix @ (predictor.prior_mean + predictor.prior_root @ mode.u),
            mix @ root,
        )

        logits = self._centre[:bent].copy()
        hazard, slope = np.logaddexp(0, -logits), expit(-logits)
        spread = np.linalg.norm(self._whitening[:bent], axis=1)
        moves = -slope[:, None] * self._whitening[:bent]
        self._pairs = whole, share = _ridges(moves)
        self._exchange = (slope * spread)[share] / (slope * spread)[whole]
        part, part_moves = hazard[share] / self._exchange, moves[share] / self._exchange[:, None]
        ratio_moves = part_moves / part[:, None] - moves[whole] / hazard[whole, None]
        ratio = np.log(part / hazard[whole])
        hazard[whole] += part
        moves[whole] += part_moves
        spread[whole] = np.linalg.norm(moves[whole], axis=1) / hazard[whole]
        # The scale is the hazard's posterior SD. For a vague rate it grows towards 1, where y is the logit again.
        self._scale = np.clip(np.linalg.norm(moves, axis=1) * (1 + 4 * spread**4), 1e-9, 1)
        self._centre[:bent] = hazard / self._scale + np.log(-np.expm1(-hazard / self._scale))
        self._whitening[:bent] = moves / (self._scale * expit(self._centre[:bent]))[:, None]
        self._scale[share], self._centre[share], self._whitening[share] = 0, ratio, ratio_moves

        matrix = predictor.matrix @ sparse.csr_array(self._unmix)
        standardise = np.linalg.solve(predictor.prior_root, self._unmix)
        self._data = ints, floats = model.packed
        address = density.kernel_address(model.kernel.loglik)
        kernel = [address, ints.ctypes.data, len(ints), floats.ctypes.data, len(floats)]
        prior = [mix @ predictor.prior_mean, standardise.T @ standardise]
        blends = [(k, a.start, b.start, b.stop - b.start) for k, a, b in predictor.correlations.blends]
        self.packed = pack(
            [kernel, matrix.indptr, matrix.indices, predictor.owner, blends, self._pairs.T],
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
                self._exchange,
            ],
        )
        self.addresses = np.array([[part.ctypes.data, len(part)] for part in self.packed], dtype=np.int64)

    def theta(self, x: Floats) -> Floats:
        v = self._centre + x @ self._whitening.T
        hazard = self._scale * np.logaddexp(0, v[..., : len(self._scale)])
        whole, share = self._pairs
        hazard[..., share] = hazard[..., whole] * expit(v[..., share]) * self._exchange
        hazard[..., whole] *= expit(-v[..., share])
        v[..., : len(self._scale)] = -hazard - np.log(-np.expm1(-hazard))
        return self._predictor.scaled(v @ self._unmix.T)


def _ridges(moves: Floats) -> Ints:
    """The first and the second of each pair of rates that trade off, where moves @ moves.T is their covariance."""
    unit = moves / (np.linalg.norm(moves, axis=1, keepdims=True) + 1e-300)
    correlation, pairs = unit @ unit.T, []
    left = correlation.copy()
    while left.min(initial=0) < -_STRONG:
        pair = list(np.unravel_index(left.argmin(), left.shape))
        with_sum = np.delete(correlation[pair].sum(axis=0), pair) / np.sqrt(2 + 2 * left.min() + 1e-12)
        # Where a third rate belongs in the sum, as round a curve through the year, these two make no ridge.
        if with_sum.min(initial=0) > -_STRONG:
            pairs.append(pair)
        left[pair] = left[:, pair] = 0
    return np.array(pairs, dtype=np.int64).reshape(-1, 2).T


def _years_survived(model: Model) -> Floats:
    """For each rate of survival. Where survival is nearly 0, that is the log-likelihood's slope."""
    eta, cells = model.predictor.offset.copy(), model.predictor.cells[model.survival.name]
    eta[cells], gradient = -30, np.empty_like(eta)
    model.kernel.loglik(eta, *model.packed, gradient)
    return np.nan_to_num(gradient[cells], posinf=0).clip(0)


def _best_rates(matrix: sparse.csr_array, root: Floats, years: Floats) -> Floats:
    """As many rows of the design as it has columns: far from dependent, and the best known of those.

    A rate that moves with an earlier one, as with and without an added effect, gives way to their difference.
    """
    count, size = matrix.shape
    some = slice(None, None, -(-count // _MOST_CANDIDATES))
    rows = matrix[some].toarray()
    unit = rows / np.maximum(np.linalg.norm(rows @ root, axis=1, keepdims=True), 1e-9)
    order = linalg.qr((unit * (1 + years[some, None]) ** 0.25).T, mode="r", pivoting=True)[1][:size]
    if len(order) < size or not np.linalg.cond(rows[order]) < 1e6:
        return np.eye(size)
    correlation = np.tril(unit[order] @ root @ (unit[order] @ root).T, -1)
    return (
        rows[order]
        - (correlation.max(axis=1, keepdims=True) > _STRONG) * rows[order[correlation.argmax(axis=1)]]
    )
