"""Every difference between PyMC 5 with ArviZ 0 (Python 3.11) and PyMC 6 with ArviZ 1, and nutpie's internals."""

import dataclasses
import importlib
import sys
import threading
import warnings
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
import xarray as xr

from estimation.arrays import Floats, Ints

_importing = threading.RLock()


def load(name: str) -> ModuleType:
    """Import a library that imports ArviZ, whose 0.23 announces its successor and trips Matplotlib's warnings."""
    if name in sys.modules:  # Changing the warning filters is not safe among threads.
        return importlib.import_module(name)
    with _importing, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return importlib.import_module(name)


def as_tree(trace: Any) -> xr.DataTree:
    if isinstance(trace, xr.DataTree):
        return trace
    return xr.DataTree.from_dict({group: trace[group] for group in trace.groups()})


def smoothed_weights(loglik: Floats) -> tuple[Floats, Floats]:
    """Pareto-smoothed log weights for leaving out each row (rows by draws), and each row's k."""
    arviz = load("arviz")
    with np.errstate(all="ignore"):
        if arviz.__version__.startswith("0."):
            return arviz.psislw(-loglik)
        return load("arviz_stats.base").array_stats.psislw(loglik, axis=-1)


def look_for_blas() -> None:
    """PyTensor warns when it first fails to find a BLAS for its C code, which the Numba backend does not use."""
    with warnings.catch_warnings(action="ignore"):
        getattr(load("pytensor").config, "blas__ldflags", None)


def gradient_method() -> str:
    """The name under which PyTensor looks for an Op's gradient."""
    return "pullback" if hasattr(load("pytensor.graph.op").Op, "pullback") else "L_op"


def nutpie_model(logp: Any, expand: Any, data: Ints, size: int, start: Callable[[int], Floats]) -> Any:
    """A model for nutpie from C functions. `compile_pymc_model` makes the same object, in seconds."""
    kind = load("nutpie.compile_pymc").CompiledPyMCModel
    values = {
        "compiled_logp_func": logp,
        "compiled_expand_func": expand,
        "initial_point_func": start,
        "user_data": data,
        "n_expanded": size,
        "shape_info": (["x"], [slice(0, size)], [(size,)]),
        "dims": {},
        "_n_dim": size,
        "_shapes": {"x": (size,)},
        "_coords": {},
    }
    return kind(**{field.name: values.get(field.name) for field in dataclasses.fields(kind)})
