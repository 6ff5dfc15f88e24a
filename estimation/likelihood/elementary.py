"""exp and log for the kernels' inner loops. Unlike the library's, a loop of these is vectorised."""

import math
from typing import Any

import numpy as np
from numba import extending, types

from estimation.arrays import Floats
from estimation.likelihood.compiling import compiled

# The even and the odd terms, which can be summed side by side.
_EXP_SERIES = tuple((1 / math.factorial(k), 1 / math.factorial(k + 1)) for k in range(10, -1, -2))
_LOG_SERIES = tuple(2 / k for k in range(21, 0, -2))
_LN2 = math.log(2)
# The bits of 1 / sqrt(2).
_ROOT_HALF = 0x3FE6A09E667F3BCD

# An intrinsic is called without its first argument, which type checkers cannot know.
_intrinsic: Any = extending.intrinsic


@_intrinsic
def _recast(_context: Any, value: Any) -> Any:
    """The bits of a float as an integer, or the reverse."""
    result = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), generate


@compiled
def exp(x: float) -> float:
    """For x up to 700. It is 0 below -700, so that nothing is denormal, which is slow."""
    held = x if x > -700 else -700.0
    power = np.floor(held * (1 / _LN2) + 0.5)
    r, even, odd = held - power * _LN2, 0.0, 0.0
    for first, second in _EXP_SERIES:
        even, odd = even * (r * r) + first, odd * (r * r) + second
    return (even + r * odd) * _recast(np.int64(np.int32(power) + 1023) << 52) if x > -700 else 0.0


@compiled
def log(x: float) -> float:
    """For x from 1e-300 up. With x = m 2^k and m near 1, log m = 2 atanh((m - 1) / (m + 1))."""
    bits = _recast(x)
    power = (bits - _ROOT_HALF) >> 52
    near_one = _recast(bits - (power << 52))
    s, value = (near_one - 1) / (near_one + 1), 0.0
    for coefficient in _LOG_SERIES:
        value = value * (s * s) + coefficient
    return power * _LN2 + s * value


# The compiler vectorises these small loops, and often not the same ones within a long function.
# Each works within one array, so it takes the same path wherever that lies in memory.
@compiled
def exp_all(values: Floats) -> None:
    """In place."""
    for k in range(len(values)):
        values[k] = exp(values[k] if values[k] < 300 else 300.0)


@compiled
def log_all(values: Floats) -> Floats:
    result = values.copy()
    for k in range(len(result)):
        result[k] = log(result[k])
    return result


@compiled
def softplus(values: Floats) -> Floats:
    """Two rows: log(1 + exp(x)), and its derivative."""
    result = np.empty((2, len(values)))
    result[0] = values
    for k in range(len(values)):
        x = result[0, k]
        small = exp(-abs(x))
        extra = (
            small * (1 - small * (1 / 2 - small * (1 / 3 - small / 4))) if small < 1e-3 else log(1 + small)
        )
        result[0, k] = (x if x > 0 else 0.0) + extra
        result[1, k] = (1.0 if x > 0 else small) / (1 + small)
    return result
