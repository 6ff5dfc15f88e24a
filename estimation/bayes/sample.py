"""Runs nutpie, on the compiled density or on a PyMC model."""

import sys
import time
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from estimation import jobs, progress
from estimation.arrays import Floats
from estimation.bayes import compat, density
from estimation.bayes.target import Target
from estimation.likelihood.compiling import c_function
from estimation.machine import available_cores
from estimation.messages import InputError
from estimation.model.model import Model
from estimation.model.options import Method
from estimation.optimising.newton import Peak

_STATISTICS = ["diverging", "energy", "logp", "n_steps", "depth", "step_size"]
_HEARTBEAT_SECONDS = 15


@dataclass(frozen=True, eq=False)
class Sample:
    theta: Floats
    """Chains by draws by coefficients."""
    statistics: xr.Dataset
    seconds: float
    cores: int
    extra: xr.Dataset
    """The variables that a user added to the PyMC model."""


def prepare(model: Model) -> None:
    compat.load("nutpie")
    density.kernel_address(model.kernel.loglik)
    c_function(density.logp, density.LOGP)
    c_function(density.expand, density.EXPAND)


def sample(model: Model, mode: Peak, method: Method, seed: int, tolerated: float = 0.0) -> Sample:
    """`tolerated` is the share of steps that may diverge before the sampler starts again with smaller ones."""
    target = Target(model, mode, 1 / method.c_hat)

    def start(chain_seed: int) -> Floats:
        # Wider than the posterior, or R-hat could not notice chains that stay where they began.
        return np.random.default_rng(chain_seed).uniform(-2.5, 2.5, target.size)

    functions = c_function(density.logp, density.LOGP), c_function(density.expand, density.EXPAND)
    compiled = compat.nutpie_model(*functions, target.addresses, target.size, start)
    # The whitening has done most of what tuning is for.
    tune, acceptance = (400, 0.93) if len(model.predictor.owner) else (200, 0.85)
    trace, seconds, cores = _run(
        compiled, method, method.tune or tune, method.target_accept or acceptance, seed
    )
    if method.target_accept is None and _statistics(trace)["diverging"].mean() > tolerated:
        progress.say("Some steps diverged, so the sampler starts again with smaller ones")
        trace, more, cores = _run(compiled, method, method.tune or 600, 0.98, seed)
        seconds += more
    theta = target.theta(trace["posterior"]["x"].to_numpy())
    return Sample(theta, _statistics(trace), seconds, cores, xr.Dataset())


def sample_pymc(model: Model, pymc_model: Any, method: Method, seed: int) -> Sample:
    predictor = model.predictor
    if getattr(pymc_model, "resight_model", None) is not model:
        raise InputError("Pass the PyMC model that this model's own pymc() returned, with your additions.")
    if method.c_hat > 1:
        raise InputError(
            "c_hat cannot be applied to a PyMC model. Leave it out, and model the extra variation."
        )
    progress.say("Compiling the PyMC model")
    compiled = compat.load("nutpie").compile_pymc_model(pymc_model)
    trace, seconds, cores = _run(compiled, method, method.tune or 1000, method.target_accept or 0.9, seed)
    posterior = trace["posterior"].to_dataset()
    own = [name + suffix for name in predictor.linears for suffix in ("", "_z", "_coefficient")]
    own += [f"random_{part}{suffix}" for part in ("effect", "correlation", "sd") for suffix in ("", "_z")]
    extra = posterior[[name for name in posterior if name not in own and not str(name).endswith("__")]]
    return Sample(predictor.theta_of(posterior), _statistics(trace), seconds, cores, extra)


def _run(
    compiled: Any, method: Method, tune: int, acceptance: float, seed: int
) -> tuple[xr.DataTree, float, int]:
    cores = min(method.cores or available_cores(), method.chains)
    progress.say(f"Sampling {method.chains} chains of {method.draws:,} draws")
    bars = progress.is_shown() and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    began = time.perf_counter()
    # Not blocking, because nutpie would then answer Ctrl-C with a part of a trace as if it were the whole.
    sampler = compat.load("nutpie").sample(
        compiled,
        draws=method.draws,
        tune=tune,
        chains=method.chains,
        cores=cores,
        seed=seed,
        target_accept=acceptance,
        save_warmup=False,
        progress_bar=bars,
        blocking=False,
    )
    reported = began
    while True:
        try:
            jobs.stop_if_abandoned()
            trace = sampler.wait(timeout=0.5)
        except TimeoutError:
            if not bars and (now := time.perf_counter()) - reported > _HEARTBEAT_SECONDS:
                progress.say(f"Still sampling after {now - began:.0f} s")
                reported = now
        except KeyboardInterrupt:
            sampler.cancel()
            raise
        else:
            return compat.as_tree(trace), time.perf_counter() - began, cores


def _statistics(trace: xr.DataTree) -> xr.Dataset:
    names = {"logp": "lp", "depth": "tree_depth"}  # ArviZ's names for them
    return trace["sample_stats"].to_dataset()[_STATISTICS].rename(names).drop_attrs()
