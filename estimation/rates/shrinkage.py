"""Variation in survival between years, free of sampling error."""

import numpy as np
from scipy.special import expit, logit

from estimation.arrays import Flags, Floats

# The SD between years on the logit, tau, gets a half-normal prior of scale 1, on this grid.
_TAUS = np.arange(0.005, 3, 0.01)
# A year whose SD is this many times the median year's would add more noise to their mean than it takes out.
VAGUE = 2.5


def without_sampling_error(
    draws: Floats,
    prior: Floats | None,
    span: float,
    seed: int,
    *,
    same_mean: bool = True,
    legacy: bool = False,
) -> Floats:
    """Draws (by years) of a survival over `span` years, as draws of the years' true values.

    Separate estimates for each year differ by sampling error too. This treats their logits as normal around
    a mean with an unknown SD, and carries each draw to the true values under that model: a year is shrunk
    as far as it is unsure. Each draw keeps its own errors, so rates stay joint.

    Shrinking logits would move the mean rate, so with `same_mean` each draw keeps its own, over all years but
    the `vague`. That mean is a little too high where years are unsure: the data fix products of years, and
    errors that cancel in a product raise a mean. Without `same_mean`, a draw keeps its own mean only in the
    share of its variation that is real, and for the rest takes the model's.

    `prior` holds draws of the same quantities from the prior, which has already shrunk the years a little
    and is divided out. It is None for a normal approximation. `legacy` is the rule of fits saved in format 1.
    """
    if (fixed := np.ptp(draws, axis=0) < 1e-12).any() and not fixed.all():
        result = draws.copy()
        result[:, ~fixed] = without_sampling_error(
            draws[:, ~fixed],
            None if prior is None else prior[:, ~fixed],
            span,
            seed,
            same_mean=same_mean,
            legacy=legacy,
        )
        return result
    logits, legacy = _annual_logits(draws, span), legacy or prior is None
    # The years of one long interval are copies.
    _, usable, copy_of = np.unique(logits[0].round(9), return_index=True, return_inverse=True)
    copy_of, usable = np.argsort(np.argsort(usable))[copy_of], np.sort(usable)
    if legacy:  # A normal draw on a boundary has no spread to judge by.
        usable = usable[np.abs(logits[:, usable].mean(axis=0)) < 7]
    if len(usable) < 2 or fixed.all():
        return draws
    logits = logits[:, usable]
    centres, covariances, shares = _by_tau(
        logits, None if prior is None else _annual_logits(prior[:, usable], span)
    )
    # The same seed for every rate, so that a draw with much variation in one has much in the others.
    rng = np.random.default_rng(seed)
    chosen = np.searchsorted(shares, rng.random(len(draws)))
    if legacy:
        true = rng.standard_normal(logits.shape)
    else:
        true = (logits - logits.mean(axis=0)) @ _power(_covariance(logits), -0.5)
    for k in np.unique(chosen):
        root = np.linalg.cholesky(covariances[k]) if legacy else _power(covariances[k], 0.5)
        true[chosen == k] = centres[k] + true[chosen == k] @ root.T
    if legacy:
        return _rescaled(draws, (expit(true) ** span).std(axis=1))
    true, known = true[:, copy_of], ~vague(draws.std(axis=0))
    own, shrunk = draws[:, known], expit(true[:, known]) ** span
    real = 1.0 if same_mean else np.minimum(shrunk.var(axis=1) / (own.var(axis=1) + 1e-300), 1)
    wanted = real * own.mean(axis=1) + (1 - real) * shrunk.mean(axis=1)
    return expit(true + _shift(true[:, known], wanted, span)) ** span


def vague(spreads: Floats) -> Flags:
    """Which years are known far worse than the others, from the SD of each one's survival."""
    return spreads > VAGUE * np.median(spreads)


def _by_tau(logits: Floats, prior: Floats | None) -> tuple[Floats, Floats, Floats]:
    """For each tau, the mean and covariance of the true logits; and tau's cumulative distribution."""
    precision, pull = _information(logits)
    if prior is not None:
        mean = logits.mean(axis=0)
        prior_precision, prior_pull = _information(prior)
        values, vectors = np.linalg.eigh(precision - prior_precision)
        # The gradient of the log-likelihood at the posterior mean is kept where the curvature is floored.
        slope = prior_precision @ mean - prior_pull
        precision = vectors * np.maximum(values, 0.05) @ vectors.T
        pull = precision @ mean + slope
    size = len(pull)
    joint = precision + (np.eye(size) - 1 / size) / _TAUS[:, None, None] ** 2
    centres = np.linalg.solve(joint, pull[:, None])[..., 0]
    log_weight = (
        centres @ pull / 2 - np.linalg.slogdet(joint)[1] / 2 - (size - 1) * np.log(_TAUS) - _TAUS**2 / 2
    )
    shares = np.cumsum(np.exp(log_weight - log_weight.max()))
    return centres.astype(float), np.linalg.inv(joint).astype(float), shares / shares[-1]


def _shift(logits: Floats, wanted: Floats, span: float) -> Floats:
    """What to add to each row of logits, for its mean survival to be the one wanted."""
    shift = np.zeros((len(logits), 1))
    for _ in range(100):
        annual = expit(logits + shift)
        excess = (annual**span).mean(axis=1) - wanted
        if np.abs(excess).max() < 1e-12:
            break
        shift[:, 0] -= np.clip(
            excess / (span * (annual**span * (1 - annual)).mean(axis=1) + 1e-300), -0.5, 0.5
        )
    return shift


def _rescaled(draws: Floats, spreads: Floats) -> Floats:
    """Each draw's deviations from its mean, scaled to the SD given as far as 0 and 1 allow."""
    centre = draws.mean(axis=1, keepdims=True)
    deviation = draws - centre
    with np.errstate(divide="ignore"):
        room = np.where(deviation > 0, 1 - centre, centre) / np.abs(deviation)
    wanted = spreads / np.maximum(deviation.std(axis=1), 1e-300)
    return centre + deviation * np.minimum(wanted, 0.999 * room.min(axis=1))[:, None]


def _annual_logits(draws: Floats, span: float) -> Floats:
    return logit(np.clip(draws ** (1 / span), 1e-12, 1 - 1e-12))


def _covariance(logits: Floats) -> Floats:
    return np.cov(logits.T) + 1e-8 * np.eye(logits.shape[1])


def _power(matrix: Floats, power: float) -> Floats:
    """The symmetric one, which keeps each year's error with that year as far as it can."""
    values, vectors = np.linalg.eigh(matrix)
    return vectors * np.maximum(values, 1e-12) ** power @ vectors.T


def _information(logits: Floats) -> tuple[Floats, Floats]:
    """The precision of a normal fitted to these draws, and that times their mean."""
    precision = np.linalg.inv(_covariance(logits)).astype(float)
    return precision, precision @ logits.mean(axis=0)
