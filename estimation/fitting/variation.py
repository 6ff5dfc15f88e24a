"""Variation in survival between years, free of sampling error."""

import numpy as np
from scipy.special import expit, logit

from estimation.likelihood.packing import Floats

# The SD between years on the logit, tau, gets a half-normal prior of scale 1, on this grid.
_TAUS = np.arange(0.005, 3, 0.01)


def without_sampling_error(draws: Floats, prior: Floats | None, span: float, seed: int) -> Floats:
    """Draws (by years) of a survival over `span` years, with their spread between years cut to the real one.

    Separate estimates for each year differ by sampling error too. This treats their logits as normal around
    a mean with an unknown SD, draws the true values from that model, and rescales each draw's deviations to
    those values' SD. Each draw keeps its mean and its pattern of good and bad years, so rates stay joint.

    `prior` holds draws of the same quantities from the prior, which has already shrunk the years a little
    and is divided out. It is None after maximum likelihood.
    """
    if (fixed := np.ptp(draws, axis=0) < 1e-12).any() and not fixed.all():
        result = draws.copy()
        result[:, ~fixed] = without_sampling_error(
            draws[:, ~fixed], None if prior is None else prior[:, ~fixed], span, seed
        )
        return result
    logits = _annual_logits(draws, span)
    # The years of one long interval are copies, and one on a boundary has no spread to judge by.
    usable = np.sort(np.unique(logits[0].round(9), return_index=True)[1])
    usable = usable[np.abs(logits[:, usable].mean(axis=0)) < 7]
    if len(usable) < 2 or fixed.all():
        return draws
    precision, pull = _information(logits[:, usable])
    if prior is not None:
        mean = logits[:, usable].mean(axis=0)
        prior_precision, prior_pull = _information(_annual_logits(prior[:, usable], span))
        values, vectors = np.linalg.eigh(precision - prior_precision)
        # The gradient of the log-likelihood at the posterior mean is kept where the curvature is floored.
        slope = prior_precision @ mean - prior_pull
        precision = vectors * np.maximum(values, 0.05) @ vectors.T
        pull = precision @ mean + slope
    size = len(usable)
    joint = precision + (np.eye(size) - 1 / size) / _TAUS[:, None, None] ** 2
    roots = np.linalg.cholesky(np.linalg.inv(joint))
    centres = np.linalg.solve(joint, pull[:, None])[..., 0]
    log_weight = (
        centres @ pull / 2 - np.linalg.slogdet(joint)[1] / 2 - (size - 1) * np.log(_TAUS) - _TAUS**2 / 2
    )
    shares = np.cumsum(np.exp(log_weight - log_weight.max()))
    # The same seed for every rate, so that a draw with much variation in one has much in the others.
    rng = np.random.default_rng(seed)
    chosen = np.searchsorted(shares / shares[-1], rng.random(len(draws)))
    true = rng.standard_normal((len(draws), size))
    for k in np.unique(chosen):
        true[chosen == k] = centres[k] + true[chosen == k] @ roots[k].T
    centre = draws.mean(axis=1, keepdims=True)
    deviation = draws - centre
    with np.errstate(divide="ignore"):
        room = np.where(deviation > 0, 1 - centre, centre) / np.abs(deviation)
    wanted = (expit(true) ** span).std(axis=1) / np.maximum(deviation.std(axis=1), 1e-300)
    return centre + deviation * np.minimum(wanted, 0.999 * room.min(axis=1))[:, None]


def _annual_logits(draws: Floats, span: float) -> Floats:
    return logit(np.clip(draws ** (1 / span), 1e-12, 1 - 1e-12))


def _information(logits: Floats) -> tuple[Floats, Floats]:
    """The precision of a normal fitted to these draws, and that times their mean."""
    precision = np.linalg.inv(np.cov(logits.T) + 1e-8 * np.eye(logits.shape[1])).astype(float)
    return precision, precision @ logits.mean(axis=0)
