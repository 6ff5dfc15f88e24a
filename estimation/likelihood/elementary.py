"""exp and log for the kernels' inner loops. Unlike the library's, a loop of these is vectorised."""

import math
from typing import Any

from numba import extending, types

from estimation.likelihood.packing import compiled

_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_LOG_SERIES = tuple(2 / k for k in range(21, 0, -2))
_LN2, _LN2_HIGH, _LN2_LOW = math.log(2), 0.693147180369123816490, 1.90821492927058770002e-10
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
    power = math.floor(held / _LN2 + 0.5)
    r, value = held - power * _LN2_HIGH - power * _LN2_LOW, 0.0
    for coefficient in _EXP_SERIES:
        value = value * r + coefficient
    return value * _recast((power + 1023) << 52) if x > -700 else 0.0


@compiled
def log(x: float) -> float:
    """For x from 1e-300 up. With x = m 2^k and m near 1, log m = 2 atanh((m - 1) / (m + 1))."""
    bits = _recast(x)
    power = (bits - _ROOT_HALF) >> 52
    near_one = _recast(bits - (power << 52))
    s, value = (near_one - 1) / (near_one + 1), 0.0
    for coefficient in _LOG_SERIES:
        value = value * s * s + coefficient
    return power * _LN2 + s * value
