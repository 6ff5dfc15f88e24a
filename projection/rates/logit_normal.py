"""A probability that is normal on the logit scale: its mean, and the posterior of its SD."""

import numpy as np
from scipy.special import expit, logit

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(20)
_CELLS = 64


def mean_of(centre: np.ndarray, offsets: np.ndarray, sd: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """E expit(centre + offset + sd z) over each draw's `offsets` and a normal z, and its slope in `centre`."""
    mean, square = np.zeros((2, len(centre)))
    rule = zip(_NODES, _WEIGHTS / _WEIGHTS.sum(), strict=True) if sd.any() else [(0.0, 1.0)]
    for z, weight in rule:
        values = expit((centre + sd * z)[:, None] + offsets)
        mean += weight * values.mean(axis=1)
        square += weight * np.einsum("nt,nt->n", values, values) / offsets.shape[1]
    return mean, mean - square


def centre_for(mean: np.ndarray, offsets: np.ndarray, sd: np.ndarray) -> np.ndarray:
    """The centre at which `mean_of` is `mean`, by Newton's method within a bracket."""
    plain = logit(np.clip(mean, 1e-15, 1 - 1e-15))
    reach = np.abs(offsets).max(axis=1) + sd * _NODES[-1]
    low, high = plain - reach, plain + reach
    centre = np.clip(plain * np.sqrt(1 + 0.346 * (sd**2 + offsets.var(axis=1))), low, high)
    rows = np.arange(len(mean))
    for _ in range(80):
        found, slope = mean_of(centre[rows], offsets[rows], sd[rows])
        off = np.abs(gap := found - mean[rows]) > 1e-13
        if not (rows := rows[off]).size:
            break
        now, gap = centre[rows], gap[off]
        low[rows], high[rows] = np.where(gap < 0, now, low[rows]), np.where(gap > 0, now, high[rows])
        step = now - gap / np.maximum(slope[off], 1e-300)
        centre[rows] = np.where((low[rows] < step) & (step < high[rows]), step, (low[rows] + high[rows]) / 2)
    return centre


def sd_quantile(squares: np.ndarray, years: int, prior: float, share: np.ndarray) -> np.ndarray:
    """Quantiles of the SD of a normal, given the sum of `squares` of `years` values about their mean.

    With a flat prior on the mean and a half-normal of scale `prior` on the SD, u = log SD has the log density
    -(years - 2) u - squares exp(-2 u) / 2 - exp(2 u) / (2 prior^2). It is concave, and is inverted on a grid.
    Values that are all equal put all its weight at an SD of 0.
    """
    varies, k = squares > 0, years - 2
    squares = np.where(varies, squares, 1.0)[:, None]

    def density(u: np.ndarray) -> np.ndarray:
        variance = np.exp(2 * u)
        return -k * u - squares / (2 * variance) - variance / (2 * prior**2)

    mode = np.log(2 * squares / (k + np.sqrt(k**2 + 4 * squares / prior**2))) / 2
    top, reach = density(mode), np.tile([-0.02, 0.02], (len(mode), 1))
    while (short := density(mode + reach) > top - 12).any():
        reach[short] *= 1.4
    start, width = mode + reach[:, :1], np.diff(reach) / _CELLS
    weights = np.exp(density(start + width * (np.arange(_CELLS) + 0.5)) - top)
    below = np.cumsum(weights, axis=1)
    wanted = share[:, None] * below[:, -1:]
    cells = np.clip((wanted - below + weights) / np.maximum(weights, 1e-300), 0, 1).sum(axis=1)
    return np.where(varies, np.exp(start[:, 0] + width[:, 0] * cells), 0)
