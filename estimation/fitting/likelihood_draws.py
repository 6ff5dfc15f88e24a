"""Draws of theta. After maximum likelihood they follow the likelihood itself, boundaries included.

A likelihood is not a distribution: it stays level as a logit runs to infinity. So it is weighed by a weak
reference measure, which owes nothing to the user's priors. That is the default prior, moved so that it is
centred on the mode that it gives, twice. Moved, it no longer draws strong effects or extreme rates towards the
middle, and a rate on a boundary gets an interval close to that of its profile likelihood.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import softmax

from estimation import jobs, progress
from estimation.arrays import Floats
from estimation.bayes import diagnostics, sample
from estimation.fitting.peaks import posterior_mode
from estimation.machine import one_blas_thread
from estimation.messages import Notice
from estimation.model.model import Model
from estimation.model.options import Method
from estimation.optimising.newton import Peak

# Below this share of effective draws, weighting proposals costs about as much as NUTS, and is less sure.
LEAST_EFFICIENCY = 0.4
_BATCH, _LEAST_PROPOSALS = 250, 1_000
# The chains are this long at least, so that their checks mean something however few draws are asked for.
_LEAST_CHAIN = 500
_MOST_RHAT, _LEAST_ESS, _MOST_DIVERGENT = 1.05, 100, 0.01


@dataclass(frozen=True, eq=False)
class Draws:
    theta: Floats
    """Chains by draws by coefficients."""
    centre: Floats | None = None
    """Of the reference measure, if they follow a likelihood."""
    notices: tuple[Notice, ...] = ()


@one_blas_thread()
def from_likelihood(model: Model, method: Method, seed: int) -> Draws:
    """Of the likelihood to the power 1 / c_hat. They depend on the seed, and not on the cores."""
    progress.say("Drawing from the likelihood")
    weight, plain = 1 / method.c_hat, model.predictor.with_default_priors()
    mode = posterior_mode(replace(model, predictor=plain), weight)
    # Centred on that mode, the measure would give a new one. A Newton step takes the coefficients there.
    values, vectors = np.linalg.eigh(mode.hessian)
    fixed = np.arange(plain.size) < plain.fixed
    step = vectors / np.maximum(values, 1.0) @ vectors.T @ (fixed * mode.u)
    centre = plain.prior_mean + plain.prior_root @ (mode.u + fixed * step)
    centre[plain.effects] = 0
    # Moved towards zero, an SD's measure would rule out variation that the data allow.
    centre[plain.sds] = np.maximum(centre[plain.sds], 0)
    model = replace(model, predictor=plain.centred_on(centre))
    if len(
        plain.owner
    ):  # The mode only guides the draws, and a second search by Laplace's method is not worth it.
        mode = replace(mode, u=mode.u - np.linalg.solve(plain.prior_root, centre - plain.prior_mean))
    else:
        mode = posterior_mode(model, weight)
    theta = _resampled(model, mode, weight, method.chains * method.draws, np.random.default_rng(seed))
    if theta is not None:
        return Draws(theta.reshape(method.chains, method.draws, -1), centre)
    theta, notices = _sampled(model, mode, method, seed)
    return Draws(theta, centre, notices)


def _resampled(
    model: Model, mode: Peak, weight: float, count: int, rng: np.random.Generator
) -> Floats | None:
    """By importance resampling from a t distribution at the mode, or None as soon as that proves inefficient."""
    predictor, size = model.predictor, model.predictor.size
    values, vectors = np.linalg.eigh(mode.hessian)
    root, freedom = vectors / np.sqrt(np.maximum(values, 1.0)), 2 * size + 2
    thetas, logs, gradient, effective = [], [], np.empty(len(predictor.offset)), 0.0
    while effective < max(count, _LEAST_PROPOSALS):
        jobs.stop_if_abandoned()
        x = rng.standard_normal((_BATCH // 2, size)) / np.sqrt(
            rng.chisquare(freedom, (_BATCH // 2, 1)) / freedom
        )
        x = np.vstack([x, -x])  # Mirrored pairs take most of the noise out of a mean.
        u = mode.u + x @ root.T
        thetas.append(predictor.theta_at(u))
        loglik = np.array(
            [model.kernel.loglik(predictor.eta(theta), *model.packed, gradient) for theta in thetas[-1]]
        )
        proposal = -(freedom + size) / 2 * np.log1p((x**2).sum(axis=1) / freedom)
        logs.append(np.nan_to_num(weight * loglik, nan=-np.inf) - (u**2).sum(axis=1) / 2 - proposal)
        shares = softmax(np.concatenate(logs))
        if not (effective := 1 / (shares @ shares)) >= LEAST_EFFICIENCY * len(shares):
            return None
    # Evenly spaced picks repeat far fewer proposals than independent ones do.
    picks = np.searchsorted(np.cumsum(shares)[:-1], (np.arange(count) + rng.random()) / count)
    return np.concatenate(thetas)[rng.permutation(picks)]


def _sampled(model: Model, mode: Peak, method: Method, seed: int) -> tuple[Floats, tuple[Notice, ...]]:
    length = max(method.draws, _LEAST_CHAIN)
    drawn = sample.sample(model, mode, method.model_copy(update={"draws": length}), seed, _MOST_DIVERGENT)
    found = diagnostics.convergence(model.predictor, drawn)
    theta = drawn.theta[:, np.arange(method.draws) * length // method.draws]
    least, divergent = (
        min(found["min_ess_bulk"], found["min_ess_tail"]),
        found["divergences"] / (method.chains * length),
    )
    if found["max_rhat"] <= _MOST_RHAT and least >= _LEAST_ESS and divergent <= _MOST_DIVERGENT:
        return theta, ()
    message = (
        f"The likelihood was hard to draw from: the largest R-hat is {found['max_rhat']:.2f} (at most {_MOST_RHAT} "
        f"is wanted), the smallest effective sample size {least:.0f} (at least {_LEAST_ESS}), and {divergent:.1%} of "
        f"the steps diverged (at most {_MOST_DIVERGENT:.0%}). The estimates stand, but what is derived from the "
        "draws, such as lambda, may be wrong. Raise draws or set target_accept = 0.99 under [model], or simplify "
        "the model."
    )
    return theta, (Notice("likelihood-draws", message),)
