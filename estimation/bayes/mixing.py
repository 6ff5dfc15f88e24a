"""Rank-normalised R-hat and effective sample sizes (Vehtari and others 2021), for many quantities at once.

ArviZ gives the same numbers, and a test holds these to it. It takes one quantity at a time, which costs more
than the sampling does.
"""

import numpy as np
from scipy import fft
from scipy.special import ndtri

from estimation.arrays import Floats

# What a sample must meet to be trusted (the same paper, Bayesian Analysis 16:667).
MOST_RHAT, LEAST_ESS = 1.01, 400
_NUMBERS = 500_000


def mixing(draws: Floats) -> tuple[Floats, Floats, Floats]:
    """R-hat, bulk ESS and tail ESS of draws that are chains by draws by quantities."""
    blocks = np.array_split(np.moveaxis(draws, -1, 0), min(draws.shape[-1], -(-draws.size // _NUMBERS)))
    with np.errstate(all="ignore"):
        rhat, bulk, tail = np.hstack([_block(block) for block in blocks])
    return rhat, bulk, tail


def _block(values: Floats) -> Floats:
    half = values.shape[2] // 2
    limits = np.quantile(values, [0.05, 0.95], axis=(1, 2), keepdims=True)
    split = np.concatenate([values[..., :half], values[..., -half:]], axis=1)
    scores = _normal_scores(split)
    folded = _normal_scores(np.abs(split - np.median(split, axis=(1, 2), keepdims=True)))
    tails = [_ess((split <= limit) * 1.0) for limit in limits]
    return np.array([np.maximum(_rhat(scores), _rhat(folded)), _ess(scores), np.minimum(*tails)])


def _normal_scores(values: Floats) -> Floats:
    flat = values.reshape(len(values), -1)
    size, order = flat.shape[1], flat.argsort(axis=1)
    ordered, place = np.take_along_axis(flat, order, axis=1), np.arange(size)
    # A sampler that stays put repeats a value. Those share their mean rank, which is a multiple of a half.
    first = np.maximum.accumulate(np.where(np.diff(ordered, prepend=np.nan) != 0, place, 0), axis=1)
    last = np.minimum.accumulate(
        np.where(np.diff(ordered, append=np.nan) != 0, place, size)[:, ::-1], axis=1
    )[:, ::-1]
    scores = np.empty_like(flat)
    np.put_along_axis(
        scores, order, ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))[first + last], axis=1
    )
    return scores.reshape(values.shape)


def _rhat(values: Floats) -> Floats:
    size = values.shape[2]
    return np.sqrt(
        values.mean(axis=2).var(axis=1, ddof=1) / values.var(axis=2, ddof=1).mean(axis=1) + (size - 1) / size
    )


def _ess(values: Floats) -> Floats:
    count, chains, size = values.shape
    means, length = values.mean(axis=2, keepdims=True), fft.next_fast_len(2 * size, real=True)
    spectrum = fft.rfft(values - means, length)
    covariance = fft.irfft((spectrum.real**2 + spectrum.imag**2).mean(axis=1), length)[:, :size] / size
    within = covariance[:, :1] * size / (size - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1
    # Geyer's rule: add the lags in pairs while the pairs are positive, and let no pair exceed the one before.
    most = (size - 1) // 2
    pairs = correlation[:, : 2 * most].reshape(count, most, 2).sum(axis=2)
    stop = np.minimum(np.append(pairs <= 0, np.ones((count, 1), bool), axis=1).argmax(axis=1), most - 1)
    total = (np.minimum.accumulate(pairs, axis=1) * (np.arange(most) < stop[:, None])).sum(axis=1)
    time = -1 + 2 * total + np.maximum(correlation[np.arange(count), 2 * stop], 0)
    return chains * size / np.maximum(time, 1 / np.log10(chains * size))
