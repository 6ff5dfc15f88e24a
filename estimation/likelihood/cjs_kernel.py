"""The Cormack-Jolly-Seber log-likelihood and its exact gradient.

    log L = sum(survived * log S) + sum(seen * log p + missed * log(1 - p)) + sum(last * log chi)
    chi[n] = 1 - S[n] + S[n] * (1 - p[n]) * chi[next[n]]

chi is the chance of never being seen again. One pass over the nodes gives it, and one back its gradient.
"""

import math
from typing import Any

import numba
import numpy as np

from estimation.likelihood.packing import Floats, Ints, compiled, float_part, int_part, versioned

_TINY = 1e-300


@compiled
def loglik(eta: Floats, ints: Ints, floats: Floats, gradient: Floats) -> float:
    step_start, step_cell = int_part(ints, 0), int_part(ints, 1)
    node_step, node_p, node_next = int_part(ints, 2), int_part(ints, 3), int_part(ints, 4)
    step_years, last = float_part(ints, floats, 0), float_part(ints, floats, 1)
    # For a cell of phi, `yes` is the years known to have been survived in it; for one of p, the sightings.
    yes, no = float_part(ints, floats, 2), float_part(ints, floats, 3)
    cells, steps, nodes = len(eta), len(step_start) - 1, len(last)
    work = np.empty(3 * cells + 3 * steps + 2 * nodes)
    rate, rest, log_rate = work[:cells], work[cells : 2 * cells], work[2 * cells : 3 * cells]
    k = 3 * cells
    lives, dies, d_lives = (
        work[k : k + steps],
        work[k + steps : k + 2 * steps],
        work[k + 2 * steps : k + 3 * steps],
    )
    k += 3 * steps
    chi, d_chi = work[k : k + nodes], work[k + nodes :]

    total = 0.0
    for c in range(cells):
        small = math.exp(-abs(eta[c]))
        large, log_large = 1 / (1 + small), -math.log1p(small)
        rate[c], rest[c] = (large, small * large) if eta[c] >= 0 else (small * large, large)
        log_rate[c] = log_large + min(eta[c], 0.0)
        total += yes[c] * log_rate[c] + no[c] * (log_large - max(eta[c], 0.0))
        gradient[c] = yes[c] * rest[c] - no[c] * rate[c]

    for s in range(steps):
        log_lives = 0.0
        for j in range(step_start[s], step_start[s + 1]):
            log_lives += step_years[j] * log_rate[step_cell[j]]
        dies[s] = -math.expm1(log_lives)
        lives[s] = 1 - dies[s] if dies[s] < 0.5 else math.exp(log_lives)
        d_lives[s] = 0.0

    chi[0], d_chi[0] = 1.0, 0.0
    for n in range(1, nodes):
        s = node_step[n]
        chi[n] = dies[s] + lives[s] * rest[node_p[n]] * chi[node_next[n]] + _TINY
        d_chi[n] = last[n] / chi[n]
        if last[n] != 0:
            total += last[n] * math.log(chi[n])

    for n in range(nodes - 1, 0, -1):
        s, c, after = node_step[n], node_p[n], node_next[n]
        unseen = d_chi[n] * lives[s] * rest[c]
        d_chi[after] += unseen
        gradient[c] -= unseen * chi[after] * rate[c]
        d_lives[s] += d_chi[n] * (rest[c] * chi[after] - 1)

    for s in range(steps):
        for j in range(step_start[s], step_start[s + 1]):
            gradient[step_cell[j]] += d_lives[s] * lives[s] * step_years[j] * rest[step_cell[j]]
    return total


@versioned
def entry(eta: Any, cells: int, ints: Any, n_ints: int, floats: Any, n_floats: int, gradient: Any) -> float:
    view = numba.carray
    return loglik(view(eta, cells), view(ints, n_ints), view(floats, n_floats), view(gradient, cells))
