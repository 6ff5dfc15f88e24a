"""The Cormack-Jolly-Seber log-likelihood and its exact gradient.

    log L = sum(survived * log S) + sum(seen * log p + missed * log(1 - p)) + sum(last * log chi)
    chi[n] = 1 - S[n] + S[n] * (1 - p[n]) * chi[next[n]]

chi is the chance of never being seen again. One pass over the nodes gives it, and one back its gradient.
"""

import math

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import compiled
from estimation.likelihood.packing import TINY, float_part, int_part
from estimation.likelihood.steps_kernel import back_to_cells, logistic, over_steps
from estimation.likelihood.unknown_kernel import with_unknown_classes


@compiled
def loglik(eta: Floats, ints: Ints, floats: Floats, gradient: Floats) -> float:
    step_start, step_cell, step_years = int_part(ints, 0), int_part(ints, 1), float_part(ints, floats, 0)
    node_step, node_p, node_next = int_part(ints, 2), int_part(ints, 3), int_part(ints, 4)
    last = float_part(ints, floats, 1)
    # For a cell of phi, `yes` is the years known to have been survived in it; for one of p, the sightings.
    yes, no = float_part(ints, floats, 2), float_part(ints, floats, 3)
    cells, steps, nodes = len(eta), len(step_start) - 1, len(last)
    # This kernel takes microseconds, so it allocates once, and spares the exponential that `over_steps` takes.
    work, k = np.empty(3 * cells + 3 * steps + 2 * nodes), 3 * cells + 2 * nodes
    rate, rest, log_rate = work[:cells], work[cells : 2 * cells], work[2 * cells : 3 * cells]
    chi, d_chi = work[3 * cells : k - nodes], work[k - nodes : k]
    lives, dies, d_lives = work[k : k + steps], work[k + steps : k + 2 * steps], work[k + 2 * steps :]

    total = 0.0
    for c in range(cells):
        rate[c], rest[c], log_rate[c], log_rest = logistic(eta[c])
        total += yes[c] * log_rate[c] + no[c] * log_rest
        gradient[c] = yes[c] * rest[c] - no[c] * rate[c]

    for s in range(steps):
        log_lives = 0.0
        for j in range(step_start[s], step_start[s + 1]):
            log_lives += step_years[j] * log_rate[step_cell[j]]
        dies[s], d_lives[s] = -math.expm1(log_lives), 0.0
        lives[s] = 1 - dies[s] if dies[s] < 0.5 else math.exp(log_lives)

    chi[0], d_chi[0] = 1.0, 0.0
    for n in range(1, nodes):
        s = node_step[n]
        chi[n] = dies[s] + lives[s] * rest[node_p[n]] * chi[node_next[n]] + TINY
        d_chi[n] = last[n] / chi[n]
        if last[n] != 0:
            total += last[n] * math.log(chi[n])

    for n in range(nodes - 1, 0, -1):
        s, c, after = node_step[n], node_p[n], node_next[n]
        unseen = d_chi[n] * lives[s] * rest[c]
        d_chi[after] += unseen
        gradient[c] -= unseen * chi[after] * rate[c]
        d_lives[s] += d_chi[n] * (rest[c] * chi[after] - 1)
    back_to_cells(ints, floats, lives, d_lives, rest, gradient)
    return total


@compiled
def evaluate(eta: Floats, ints: Ints, floats: Floats, gradient: Floats, each: Floats) -> float:
    """As `loglik`; or, unless `each` is empty, only log chi for each node, which goes there."""
    if not len(each):
        return loglik(eta, ints, floats, gradient)
    node_step, node_p, node_next = int_part(ints, 2), int_part(ints, 3), int_part(ints, 4)
    rest, log_rate, chi = np.empty(len(eta)), np.empty(len(eta)), np.ones(len(each))
    for c in range(len(eta)):
        _, rest[c], log_rate[c], _ = logistic(eta[c])
    lives, dies, _ = over_steps(ints, floats, log_rate)
    for n in range(1, len(each)):
        chi[n] = dies[node_step[n]] + lives[node_step[n]] * rest[node_p[n]] * chi[node_next[n]] + TINY
        each[n] = math.log(chi[n])
    return 0.0


with_unknown, COUNTS = with_unknown_classes(evaluate), 1
