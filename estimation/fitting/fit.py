"""Fits a model by maximum likelihood or by sampling."""

import sys
import time
from dataclasses import replace
from typing import Any

import numpy as np

from estimation import progress
from estimation.bayes import diagnostics, sample
from estimation.fitting.estimability import FLAT, determinacy
from estimation.fitting.likelihood_draws import Draws
from estimation.fitting.peaks import likelihood_peak, posterior_mode
from estimation.fitting.result import Result
from estimation.machine import one_blas_thread
from estimation.messages import InputError
from estimation.model.model import Model
from estimation.model.options import Method

MOST_NUMBERS = 200_000_000


def check_draws(model: Model, method: Method) -> None:
    if (numbers := method.chains * method.draws * model.predictor.size) > MOST_NUMBERS:
        raise InputError(
            f"{method.chains} chains of {method.draws:,} draws would hold {numbers:,} numbers, and the limit is "
            f"{MOST_NUMBERS:,}. Lower draws under [model]."
        )


def fit(model: Model, method: Method, seed: int, pymc_model: Any = None) -> Result:
    check_draws(model, method)
    with one_blas_thread():
        if method.method == "bayes":
            return _bayes(model, method, seed, pymc_model)
        if pymc_model is not None:
            raise InputError('A PyMC model can only be sampled. Use method="bayes".')
        return _maximum_likelihood(model, method, seed)


def prepare(model: Model, method: Method) -> None:
    """Import and compile what a fit needs: before it is timed, and before threads compete to do it."""
    if method.method == "bayes":
        if "nutpie" not in sys.modules:
            progress.say("Loading the sampler (the first run also compiles it)")
        sample.prepare(model)
    model.loglik(model.predictor.theta_at(np.zeros(model.predictor.size)))


def aicc(neg2loglik: float, parameters: int, sample_size: int) -> float | None:
    """As in MARK. None where there are too few releases for the correction to exist."""
    spare = sample_size - parameters - 1
    return neg2loglik + 2 * parameters + 2 * parameters * (parameters + 1) / spare if spare > 0 else None


def _maximum_likelihood(model: Model, method: Method, seed: int) -> Result:
    progress.say("Maximising the likelihood")
    # The search, and what counts as flat, are scaled by the prior. That must not be one that the user stated.
    plain = (
        replace(model, predictor=model.predictor.with_default_priors()) if model.structure.priors else model
    )
    weight = 1 / method.c_hat
    peak = likelihood_peak(plain, posterior_mode(plain, weight).u, weight=weight)
    known = determinacy(plain, peak)
    values, vectors = np.linalg.eigh(peak.hessian)
    curved = values >= FLAT
    curved[: known.redundant.shape[1]] = False
    neg2loglik = 2 * peak.value * method.c_hat
    statistics = {
        "parameters": known.rank,
        "neg2loglik": neg2loglik,
        "aicc": aicc(neg2loglik, known.rank, model.sample_size),
        "qaicc": aicc(2 * peak.value, known.rank, model.sample_size),
        "sample_size": model.sample_size,
        "converged": peak.converged,
    }
    return Result(
        model=model,
        method=method,
        seed=seed,
        determinacy=known,
        statistics=statistics,
        covariance_root=plain.predictor.jacobian(peak.u) @ vectors[:, curved] / np.sqrt(values[curved]),
    )


def _bayes(model: Model, method: Method, seed: int, pymc_model: Any) -> Result:
    prepare(model, method)
    began = time.perf_counter()
    mode = posterior_mode(model, 1 / method.c_hat)
    searching = time.perf_counter() - began
    if pymc_model is None:
        drawn = sample.sample(model, mode, method, seed)
    else:
        drawn = sample.sample_pymc(model, pymc_model, method, seed)
    peak = likelihood_peak(model, mode.u, restarts=0, weight=1 / method.c_hat)
    known = determinacy(model, peak)
    statistics = {
        "parameters": known.rank,
        "aicc_at_maximum": aicc(2 * peak.value, known.rank, model.sample_size),
        **diagnostics.convergence(model.predictor, drawn),
        "sampling_seconds": searching + drawn.seconds,
        "cores": drawn.cores,
    }
    return Result(
        model=model,
        method=method,
        seed=seed,
        draws=Draws(drawn.theta),
        determinacy=known,
        statistics=statistics,
        sample_statistics=drawn.statistics,
        extra=drawn.extra,
    )
