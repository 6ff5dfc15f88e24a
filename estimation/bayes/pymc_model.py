"""The survival model as an ordinary PyMC model, with the kernel as an Op."""

from collections.abc import Callable, Mapping
from pkgutil import resolve_name
from typing import Any

import numba
import numpy as np

from estimation.bayes import compat
from estimation.design.correlation import Correlations
from estimation.design.linear import Linear
from estimation.design.predictor import SD_SHIFT, SD_SLOPE
from estimation.likelihood.compiling import source_digest
from estimation.messages import InputError, listing
from estimation.model.model import Model

pm = compat.load("pymc")
pt = compat.load("pytensor.tensor")
_graph = compat.load("pytensor.graph")
_gradient = compat.load("pytensor.gradient")
_dispatch = compat.load("pytensor.link.numba.dispatch.basic")
compat.look_for_blas()

PriorMaker = Callable[..., Any]


class LogLikelihood(_graph.Op):  # type: ignore[name-defined]
    """(eta, ints, floats) to the log-likelihood and its gradient, from the kernel in the named module."""

    __props__ = ("kernel", "version")

    def __init__(self, kernel: str) -> None:
        self.kernel = kernel
        # PyTensor's cache on disk is keyed on these properties, and must not outlive the kernels' source.
        self.version = source_digest(kernel.partition(":")[0]) + source_digest(__name__)

    def make_node(self, *inputs: Any) -> Any:
        tensors = [pt.as_tensor_variable(value) for value in inputs]
        return _graph.Apply(self, tensors, [pt.dscalar(), pt.dvector()])

    def perform(self, _node: Any, inputs: Any, outputs: Any) -> None:
        eta, ints, floats = map(np.ascontiguousarray, inputs)
        gradient = np.empty_like(eta)
        outputs[0][0] = np.asarray(resolve_name(self.kernel).loglik(eta, ints, floats, gradient))
        outputs[1][0] = gradient


def _pull_back(op: LogLikelihood, inputs: Any, outputs: Any, cotangents: Any) -> list[Any]:
    if not isinstance(cotangents[1].type, _gradient.DisconnectedType):
        return [_gradient.grad_not_implemented(op, k, value) for k, value in enumerate(inputs)]
    return [cotangents[0] * outputs[1], *(_gradient.grad_undefined(op, k, inputs[k]) for k in (1, 2))]


setattr(LogLikelihood, compat.gradient_method(), _pull_back)


@_dispatch.register_funcify_default_op_cache_key(LogLikelihood)
def _in_numba(op: LogLikelihood, **_: Any) -> Any:
    loglik = resolve_name(op.kernel).loglik

    @numba.njit
    def evaluate(eta: Any, ints: Any, floats: Any) -> Any:
        gradient = np.empty(len(eta))
        whole, real = np.ascontiguousarray(ints), np.ascontiguousarray(floats)
        return np.asarray(loglik(np.ascontiguousarray(eta), whole, real, gradient)), gradient

    return evaluate


def _times(matrix: Any, vector: Any) -> Any:
    """matrix @ vector. PyTensor's own makes Numba warn of slow strides, which at this size do not matter."""
    return (pt.as_tensor(matrix) * vector).sum(axis=1)


def _rates(linear: Linear, eta: Any) -> Any:
    if not linear.pins.states:
        return pt.sigmoid(eta)
    fixed = linear.pins.values(linear.table).reshape(-1, len(linear.pins.states))
    shares = pt.special.softmax(eta.reshape(fixed.shape) - 1e30 * ~np.isnan(fixed), axis=1)
    return (
        shares * np.isnan(fixed) * (1 - np.nansum(fixed, axis=1, keepdims=True)) + np.nan_to_num(fixed)
    ).ravel()


def _correlated(correlations: Correlations, effects: Any) -> tuple[Any, Any]:
    """The mixed effects, and each pair's correlation."""
    angle = correlations.slope * pm.Normal("random_correlation_z", dims="random_pair")
    rho, rest = pt.tanh(angle), 1 / pt.cosh(angle)
    rows = [pt.as_tensor(row) for row in np.eye(len(correlations.places))]
    for k, source, target in correlations.blends:
        effects = pt.set_subtensor(effects[target], rho[k] * effects[source] + rest[k] * effects[target])
        j, i = correlations.pairs[k]
        rows[i] = rho[k] * rows[j] + rest[k] * rows[i]
    return effects, pt.stack([(rows[j] * rows[i]).sum() for j, i in correlations.pairs])


def pymc_model(model: Model, priors: Mapping[str, PriorMaker]) -> Any:
    """`priors[parameter](name, dims=...)` makes the variable that replaces a parameter's coefficients."""
    predictor = model.predictor
    if unknown := [name for name in priors if name not in predictor.linears]:
        raise InputError(
            f"priors names {listing(unknown)}, but the parameters are {listing(predictor.linears)}."
        )
    with pm.Model() as built:
        built.add_coords({block.dimension: block.labels for block in predictor.blocks()})
        parts = []
        for name, linear in predictor.linears.items():
            terms, own = f"{name}_term", predictor.coefficients[name]
            if not linear.names:
                continue
            if name in priors:
                parts.append(
                    _times(np.linalg.inv(linear.to_natural), priors[name](f"{name}_coefficient", dims=terms))
                )
            else:
                standard = pm.Normal(f"{name}_z", dims=terms)
                parts.append(predictor.prior_mean[own] + _times(predictor.prior_root[own, own], standard))
                pm.Deterministic(f"{name}_coefficient", _times(linear.to_natural, parts[-1]), dims=terms)
        if predictor.groups:
            sd = predictor.sd_scale * pt.softplus(
                SD_SLOPE * pm.Normal("random_sd_z", dims="random_term") + SD_SHIFT
            )
            if len(predictor.owner):
                effects, correlations = pm.Normal("random_effect_z", dims="random_level"), []
                if predictor.correlations:
                    effects, values = _correlated(predictor.correlations, effects)
                    correlations = [pm.Deterministic("random_correlation", values, dims="random_pair")]
                effects = effects * sd[predictor.owner - predictor.sds.start]
                parts += [pm.Deterministic("random_effect", effects, dims="random_level"), *correlations]
            parts.append(pm.Deterministic("random_sd", sd, dims="random_term"))
        design = predictor.matrix.tocoo()
        terms = pm.Data("design", design.data) * pt.concatenate(parts)[design.col]
        eta = pt.inc_subtensor(pt.as_tensor(predictor.offset)[design.row], terms)
        for name, cells in predictor.cells.items():
            built.add_coords({f"{name}_cell": predictor.labels(name)})
            pm.Deterministic(name, _rates(predictor.linears[name], eta[cells]), dims=f"{name}_cell")
        # pm.Data would narrow the integers, and the kernel is compiled for 64 bits.
        ints = pt.constant(model.packed[0], dtype="int64")
        value, _ = LogLikelihood(model.kernel.__name__)(eta, ints, pm.Data("counts", model.packed[1]))
        pm.Potential("encounters", value)
    built.resight_model = model
    return built
