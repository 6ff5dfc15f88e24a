"""The posterior density as a C function that nutpie calls. It is compiled once for all models and data.

target.py describes its coordinates.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import c_function, compiled
from estimation.likelihood.packing import float_part, int_part

_DOUBLES, _LONGS = types.CPointer(types.float64), types.CPointer(types.int64)
_KERNEL = types.float64(_DOUBLES, types.int64, _LONGS, types.int64, _DOUBLES, types.int64, _DOUBLES)
LOGP = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, _LONGS)
EXPAND = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, _LONGS)


# An intrinsic is called without its first argument, which type checkers cannot know.
intrinsic: Any = extending.intrinsic


@intrinsic
def _pointer(_context: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(types.voidptr))

    return types.voidptr(address), generate


@intrinsic
def _call(_context: Any, address: Any, arguments: Any) -> Any:
    """Call a kernel by its address, so that one compiled density serves every kernel."""

    def generate(context: Any, builder: Any, _signature: Any, given: Any) -> Any:
        kinds = [context.get_value_type(kind) for kind in _KERNEL.args]
        function = builder.inttoptr(given[0], ir.FunctionType(ir.DoubleType(), kinds).as_pointer())
        values = [builder.extract_value(given[1], k) for k in range(len(kinds))]
        values = [
            value if value.type == kind else builder.inttoptr(value, kind)
            for value, kind in zip(values, kinds, strict=True)
        ]
        return builder.call(function, values)

    return types.float64(address, arguments), generate


@cache
def kernel_address(loglik: Any) -> int:
    """Of a kernel's `loglik` as a C function over raw pointers, which is how the density calls it."""

    def entry(
        eta: Any, cells: int, ints: Any, n_ints: int, floats: Any, n_floats: int, gradient: Any
    ) -> float:
        view = numba.carray
        return loglik(view(eta, cells), view(ints, n_ints), view(floats, n_floats), view(gradient, cells))

    return c_function(entry, _KERNEL).address


@compiled
def log_density(x: Floats, ints: Ints, floats: Floats, gradient: Floats) -> float:
    """Up to a constant. `Target` packs the arrays."""
    kernel, row_start, column = int_part(ints, 0), int_part(ints, 1), int_part(ints, 2)
    weight, centre = float_part(ints, floats, 0)[0], float_part(ints, floats, 1)
    size = len(x)
    whitening = float_part(ints, floats, 2).reshape(size, size)
    scale, mean = float_part(ints, floats, 3), float_part(ints, floats, 4)
    precision = float_part(ints, floats, 5).reshape(size, size)
    entries, offset = float_part(ints, floats, 6), float_part(ints, floats, 7)
    owner, sd_scale, sd_shape = int_part(ints, 3), float_part(ints, floats, 8), float_part(ints, floats, 9)
    blends, slope = int_part(ints, 4).reshape(-1, 4), float_part(ints, floats, 10)
    cells, first_sd = len(offset), size - len(sd_scale)
    first_cor = first_sd - len(slope)
    first_effect = first_cor - len(owner)
    pairs, exchange = int_part(ints, 5).reshape(-1, 2), float_part(ints, floats, 11)
    turns = 3 * size + 2 * cells
    work = np.empty(turns + blends[:, 3].sum() + len(owner))
    v, d_v, theta = work[:size], work[size : 2 * size], work[2 * size : 3 * size]
    eta, d_eta = work[3 * size : 3 * size + cells], work[3 * size + cells : turns]
    mixed = work[len(work) - len(owner) :]

    total = 0.0
    for i in range(size):
        value = centre[i]
        for j in range(size):
            value += whitening[i, j] * x[j]
        v[i], d_v[i], gradient[i] = value, 0.0, 0.0
    bent = len(scale)
    hazard, rise, d_rise, steep = np.empty(bent), np.empty(bent), np.empty(bent), np.empty(bent)
    for i in range(bent):
        small = math.exp(-abs(v[i]))
        sigmoid = (1.0 if v[i] > 0 else small) / (1 + small)
        if scale[i] > 0:
            hazard[i], rise[i] = scale[i] * (max(v[i], 0.0) + math.log1p(small)), scale[i] * sigmoid
            d_rise[i] = 1 - sigmoid
        else:
            hazard[i], rise[i], d_rise[i] = sigmoid, small / (1 + small) ** 2, 1 - 2 * sigmoid
        total += math.log(rise[i])
    whole, share = hazard[pairs[:, 0]], hazard[pairs[:, 1]]
    for k in range(len(pairs)):
        i, j = pairs[k]
        hazard[i], hazard[j] = whole[k] * rise[j] / share[k], whole[k] * share[k] * exchange[k]
        total += math.log(whole[k])
    for i in range(bent):
        dies = -math.expm1(-hazard[i])
        v[i], steep[i] = -hazard[i] - math.log(dies), 1 / dies
        total += math.log(steep[i])
    for i in range(size):
        theta[i] = v[i]
    for i in range(first_sd, size):
        value = sd_shape[0] * v[i] + sd_shape[1]
        theta[i] = sd_scale[i - first_sd] * (max(value, 0.0) + math.log1p(math.exp(-abs(value))))
    for i in range(len(owner)):
        mixed[i] = v[first_effect + i]
    for b in range(len(blends)):  # As in design/correlation.py.
        k, source, target = blends[b, 0], blends[b, 1], blends[b, 2]
        rho, rest = math.tanh(slope[k] * v[first_cor + k]), 1 / math.cosh(slope[k] * v[first_cor + k])
        for i in range(blends[b, 3]):
            work[turns + i] = slope[k] * rest * (rest * mixed[source + i] - rho * mixed[target + i])
            mixed[target + i] = rho * mixed[source + i] + rest * mixed[target + i]
        turns += blends[b, 3]
    for i in range(len(owner)):
        theta[first_effect + i] = mixed[i] * theta[owner[i]]
    for c in range(cells):
        value = offset[c]
        for j in range(row_start[c], row_start[c + 1]):
            value += entries[j] * theta[column[j]]
        eta[c] = value
    total += weight * _call(
        kernel[0], (eta.ctypes.data, cells, kernel[1], kernel[2], kernel[3], kernel[4], d_eta.ctypes.data)
    )
    for c in range(cells):
        for j in range(row_start[c], row_start[c + 1]):
            d_v[column[j]] += entries[j] * d_eta[c]
    for i in range(len(owner)):
        d_v[owner[i]] += d_v[first_effect + i] * mixed[i]
        d_v[first_effect + i] *= theta[owner[i]]
    for b in range(len(blends) - 1, -1, -1):
        k, source, target = blends[b, 0], first_effect + blends[b, 1], first_effect + blends[b, 2]
        rho, rest = math.tanh(slope[k] * v[first_cor + k]), 1 / math.cosh(slope[k] * v[first_cor + k])
        turns -= blends[b, 3]
        for i in range(blends[b, 3]):
            d_v[first_cor + k] += d_v[target + i] * work[turns + i]
            d_v[source + i] += rho * d_v[target + i]
            d_v[target + i] *= rest
    for i in range(first_sd, size):
        d_v[i] *= sd_scale[i - first_sd] * sd_shape[0] / (1 + math.exp(-sd_shape[0] * v[i] - sd_shape[1]))
    for i in range(size):
        pull = 0.0
        for j in range(size):
            pull += precision[i, j] * (v[j] - mean[j])
        total -= (v[i] - mean[i]) * pull / 2
        d_v[i] = weight * d_v[i] - pull
    for i in range(bent):
        d_v[i] = 1 - steep[i] * (d_v[i] + 1)
    for k in range(len(pairs)):
        i, j = pairs[k]
        d_v[i], d_v[j] = (
            (d_v[i] * hazard[i] + d_v[j] * hazard[j] + 1) / whole[k],
            whole[k] * (d_v[j] * exchange[k] - d_v[i]),
        )
    for i in range(size):
        value = d_v[i] * rise[i] + d_rise[i] if i < bent else d_v[i]
        for j in range(size):
            gradient[j] += whitening[i, j] * value
    return total


def logp(size: int, x: Any, gradient: Any, out: Any, data: Any) -> int:
    """nutpie's contract: 0 for success, and a positive code for a point that it should step back from."""
    ints = numba.carray(_pointer(data[0]), data[1], np.int64)
    floats = numba.carray(_pointer(data[2]), data[3], np.float64)
    slope = numba.carray(gradient, size)
    out[0] = log_density(numba.carray(x, size), ints, floats, slope)
    check = out[0]
    for value in slope:
        check += value
    return 0 if np.isfinite(check) else 4


def expand(size: int, _expanded: int, x: Any, out: Any, _data: Any) -> int:
    for i in range(size):
        out[i] = x[i]
    return 0
