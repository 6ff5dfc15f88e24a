"""Fits many models side by side."""

import json
from collections.abc import Mapping
from copy import deepcopy
from dataclasses import replace
from functools import partial

import numpy as np
import xarray as xr

from estimation import jobs
from estimation.fitting.estimability import ARRAYS, Determinacy
from estimation.fitting.fit import fit, prepare
from estimation.fitting.likelihood_draws import Draws
from estimation.fitting.result import Result
from estimation.machine import available_cores
from estimation.model.model import Model
from estimation.model.options import Method


def fit_many(models: Mapping[str, Model], method: Method, seed: int, noun: str) -> dict[str, Result | str]:
    """Each model's result, or why it failed. A model's draws depend on the seed and its name alone."""
    cores = method.cores or available_cores()
    threads = min(cores, len(models))
    each = method.model_copy(update={"cores": cores // threads})
    if jobs.setting().executor is None:
        for model in {model.kernel.__name__: model for model in models.values()}.values():
            prepare(model, method)
    arguments = {name: (model, each, jobs.seed_for(seed, name)) for name, model in models.items()}
    todo = {name: jobs.Job(given, partial(_key, *given)) for name, given in arguments.items()}
    outcomes = jobs.run_jobs(_fitted, todo, f"Fitting {noun}", threads)
    return {
        name: found if isinstance(found, str) else _result(found, *arguments[name])
        for name, found in outcomes.items()
    }


def model_digest(model: Model) -> str:
    predictor = model.predictor
    design = predictor.matrix.data, predictor.matrix.indices, predictor.matrix.indptr, predictor.offset
    prior = predictor.prior_mean, predictor.prior_root, predictor.sd_scale, predictor.owner
    return jobs.digest(*model.packed, *design, *prior, predictor.correlations.pairs, model.structure)


def _key(model: Model, method: Method, seed: int) -> str:
    return jobs.digest(model_digest(model), method.model_dump(exclude={"cores"}), seed)


def _fitted(model: Model, method: Method, seed: int) -> jobs.Outcome:
    # Arrays that crossed a network may lie unaligned in memory, and sums of those round differently.
    model = replace(model, predictor=deepcopy(model.predictor), likelihood=deepcopy(model.likelihood))
    result = fit(model, method, seed)
    arrays = {name: getattr(result.determinacy, name) for name in ARRAYS}
    arrays |= {"statistics": np.array(json.dumps(result.statistics))}
    if result.covariance_root is None:
        arrays["theta"] = result.theta
    else:
        arrays["covariance_root"] = result.covariance_root
    return arrays | {
        f"sampler {name}": values.to_numpy() for name, values in (result.sample_statistics or {}).items()
    }


def _result(arrays: dict[str, np.ndarray], model: Model, method: Method, seed: int) -> Result:
    statistics = json.loads(arrays["statistics"].item())
    sampler = {
        name.removeprefix("sampler "): (("chain", "draw"), v)
        for name, v in arrays.items()
        if "sampler" in name
    }
    return Result(
        model=model,
        method=method,
        seed=seed,
        draws=Draws(arrays["theta"]) if method.method == "bayes" else None,
        determinacy=Determinacy(statistics["parameters"], *(arrays[name] for name in ARRAYS)),
        statistics=statistics,
        covariance_root=arrays.get("covariance_root"),
        sample_statistics=xr.Dataset(sampler) if sampler else None,
    )
