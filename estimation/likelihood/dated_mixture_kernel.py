"""The log-likelihood by dates, with a normal effect of each animal on its log rate of sightings, integrated out.

With u = exp(sd * z), a history's chance is the product of its certain survivals, times

    integral of exp(-u * sum(mu where missed)) * product(1 - exp(-u * mu) where seen) * ending(u) over z

The sum and the product stop before the last sighting. `missing[node]` is the sum of mu from a node to the end,
so the windows that were missed between two sightings are a difference of two of those.
"""

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import compiled
from estimation.likelihood.elementary import exp_all, log, log_all
from estimation.likelihood.packing import TINY, float_part, index_part, total_of
from estimation.likelihood.unknown_kernel import with_unknown_classes
from estimation.likelihood.windows_kernel import FLOATS, INTS, backward, forward


@compiled
def evaluate(eta: Floats, ints: Ints, floats: Floats, gradient: Floats, each: Floats) -> float:
    """As `loglik`. Each group's log integral goes into `each`, unless that is empty."""
    node_next, first_p = index_part(ints, 5), np.int64(index_part(ints, 9)[0])
    node_p, group_ending = index_part(ints, INTS), index_part(ints, INTS + 1)
    run_from, run_to = index_part(ints, INTS + 3), index_part(ints, INTS + 4)
    run_start, seen_start = index_part(ints, INTS + 2), index_part(ints, INTS + 5)
    seen_cell = index_part(ints, INTS + 6)
    count, z = float_part(ints, floats, FLOATS), float_part(ints, floats, FLOATS + 1)
    log_weight = float_part(ints, floats, FLOATS + 2)
    cells, nodes, size = len(eta) - 1, len(node_next), len(z)
    u = np.exp(np.minimum(eta[cells] * z, 100.0))
    total, ending, mu, p, kept = forward(eta, ints, floats, u, size)

    # Rows are the cells of p alone.
    rate = np.outer(mu[first_p:], u).reshape(-1)
    against, chance = -rate, np.empty(len(rate))
    exp_all(against)
    for k in range(len(rate)):
        chance[k] = (rate[k] * (1 - rate[k] / 2) if rate[k] < 1e-5 else 1 - against[k]) + 1e-150
        against[k] /= chance[k]
    log_p, odds_against = log_all(chance).reshape(-1, size), against.reshape(-1, size)
    missing = np.zeros(nodes)
    for n in range(1, nodes):
        missing[n] = mu[node_p[n]] + missing[node_next[n]]

    d_ending, d_log_p, d_missing = np.zeros_like(ending), np.zeros_like(log_p), np.zeros(nodes)
    term, d_u = np.empty(size), np.zeros(size)
    for g in range(len(count)):
        e, missed = group_ending[g], 0.0
        for j in range(run_start[g], run_start[g + 1]):
            missed += missing[run_from[j]] - missing[run_to[j]]
        for q in range(size):
            term[q] = log_weight[q] - missed * u[q]
        for j in range(seen_start[g], seen_start[g + 1]):
            cell = seen_cell[j]
            for q in range(size):
                term[q] += log_p[cell, q]
        # The terms are concave in z, so a few of them show near enough where the top is.
        top, integral, d_missed = term[0], TINY, 0.0
        for q in range(0, size, 4):
            top = term[q] if term[q] > top else top
        for q in range(size):
            term[q] -= top
        exp_all(term)
        for q in range(size):
            integral += term[q] * ending[e, q]
        value, share = top + log(integral), count[g] / integral
        total += count[g] * value
        if len(each):
            each[g] = value
        for q in range(size):
            d_ending[e, q] += share * term[q]
            term[q] *= share * ending[e, q]
            d_missed -= term[q] * u[q]
            d_u[q] -= term[q] * missed
        for j in range(seen_start[g], seen_start[g + 1]):
            cell = seen_cell[j]
            for q in range(size):
                d_log_p[cell, q] += term[q]
        for j in range(run_start[g], run_start[g + 1]):
            d_missing[run_from[j]] += d_missed
            d_missing[run_to[j]] -= d_missed

    gradient[:] = 0.0
    for n in range(nodes - 1, 0, -1):
        gradient[node_p[n]] += d_missing[n]
        d_missing[node_next[n]] += d_missing[n]
    for c in range(cells - first_p):
        pull = 0.0
        for q in range(size):
            value = d_log_p[c, q] * odds_against[c, q]
            pull += value * u[q]
            d_u[q] += value * mu[first_p + c]
        gradient[first_p + c] += pull
    backward(u, size, mu, p, kept, d_ending, d_u, gradient)
    for q in range(size):
        gradient[cells] += d_u[q] * u[q] * z[q]
    return total


loglik = total_of(evaluate)
with_unknown, COUNTS = with_unknown_classes(evaluate), FLOATS
