"""Fits many models side by side. One that fails does not stop the others."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor, as_completed

import numpy as np
from threadpoolctl import threadpool_limits

from estimation import progress
from estimation.design.options import Method
from estimation.fitting.fit import fit, prepare
from estimation.fitting.result import Result
from estimation.machine import available_cores
from estimation.messages import InputError
from estimation.model import Model


def fit_many(models: Mapping[str, Model], method: Method, seed: int, noun: str) -> dict[str, Result | str]:
    """Each model's result, or why it failed. A model's draws depend on the seed and its name alone."""
    workers = min(method.cores or available_cores(), len(models))
    each = method.model_copy(update={"cores": max(1, (method.cores or available_cores()) // workers)})
    for model in {type(model.likelihood): model for model in models.values()}.values():
        prepare(model, method)
    outcomes: dict[str, Result | str] = {}
    # Threads are enough: the sampler and the kernels release the interpreter's lock.
    executor = ThreadPoolExecutor(workers)
    try:
        with threadpool_limits(1, "blas"), progress.counting(f"Fitting {noun}", len(models)) as advance:
            futures = {
                executor.submit(attempt, model, each, seed_for(seed, name)): name
                for name, model in models.items()
            }
            for future in as_completed(futures):
                outcomes[futures[future]] = future.result()
                advance()
    finally:
        executor.shutdown(wait=False, cancel_futures=True)
    return {name: outcomes[name] for name in models}


def seed_for(seed: int, name: str) -> int:
    return int(np.random.SeedSequence([seed, *name.encode()]).generate_state(1)[0])


def attempt(model: Model, method: Method, seed: int) -> Result | str:
    try:
        return fit(model, method, seed)
    except (InputError, ArithmeticError, RuntimeError, np.linalg.LinAlgError) as error:
        return str(error)
