"""The Cormack-Jolly-Seber log-likelihood by dates, and its exact gradient.

    log L = sum(survived * log phi) + sum(seen * log p - missed * mu) + sum(count * log ending)

The first two sums run to the window before a bird's last sighting. windows_kernel.py gives the endings.
"""

import math
from typing import Any

import numba
import numpy as np

from estimation.likelihood.elementary import log
from estimation.likelihood.packing import Floats, Ints, compiled, float_part, versioned
from estimation.likelihood.windows_kernel import FLOATS, TINY, backward, forward


@compiled
def evaluate(eta: Floats, ints: Ints, floats: Floats, gradient: Floats, each: Floats) -> float:
    """As `loglik`. The log chance of each ending goes into `each`, unless that is empty."""
    seen, missed = float_part(ints, floats, FLOATS), float_part(ints, floats, FLOATS + 1)
    count, u = float_part(ints, floats, FLOATS + 2), np.ones(1)
    total, ending, hazard, kept = forward(eta, ints, floats, u, 1)
    for c in range(len(seen)):
        total -= missed[c] * hazard[c]
        gradient[c] = -missed[c]
        if seen[c] != 0:  # p is odds / (1 + odds), and mu is log(1 + odds).
            total += seen[c] * (eta[c] - hazard[c])
            gradient[c] += seen[c] / (math.expm1(hazard[c]) + TINY)
    chance = ending.reshape(-1)
    for e in range(len(each)):
        each[e] = log(chance[e])
    for e in range(len(count)):
        total += count[e] * log(chance[e])
        chance[e] = count[e] / chance[e]
    backward(ints, floats, u, 1, hazard, kept, ending, np.zeros(1), gradient)
    return total


@compiled
def loglik(eta: Floats, ints: Ints, floats: Floats, gradient: Floats) -> float:
    return evaluate(eta, ints, floats, gradient, gradient[:0])


@versioned
def entry(eta: Any, cells: int, ints: Any, n_ints: int, floats: Any, n_floats: int, gradient: Any) -> float:
    view = numba.carray
    return loglik(view(eta, cells), view(ints, n_ints), view(floats, n_floats), view(gradient, cells))
