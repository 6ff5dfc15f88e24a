"""The Cormack-Jolly-Seber log-likelihood with a normal effect of each animal on p's logit, integrated out.

With odds o = exp(eta + sd * z), a history's chance is the product of its survivals, times

    exp(sum of eta where seen) * integral of exp(n * sd * z) * product(1 - p(z)) * chi(z) over z

The integral depends only on the occasions from marking to the last sighting and on the number of sightings n,
so animals still collapse into groups. `missing[node]` is the sum of log(1 - p) from a node to the end, and a
group's product is a difference of two of those.
"""

import math
from typing import Any

import numba
import numpy as np

from estimation.likelihood.elementary import exp
from estimation.likelihood.packing import Floats, Ints, compiled, float_part, int_part, versioned

_TINY = 1e-300


@compiled
def evaluate(eta: Floats, ints: Ints, floats: Floats, gradient: Floats, each: Floats) -> float:
    """As `loglik`. Each group's log integral goes into `each`, unless that is empty."""
    step_start, step_cell = int_part(ints, 0), int_part(ints, 1)
    node_step, node_p, node_next = int_part(ints, 2), int_part(ints, 3), int_part(ints, 4)
    term_start, term_node, group_rest, first_p = (
        int_part(ints, 5),
        int_part(ints, 6),
        int_part(ints, 7),
        int_part(ints, 8)[0],
    )
    step_years, yes = float_part(ints, floats, 0), float_part(ints, floats, 1)
    term_sign, sightings, count = (
        float_part(ints, floats, 2),
        float_part(ints, floats, 3),
        float_part(ints, floats, 4),
    )
    z, log_weight = float_part(ints, floats, 5), float_part(ints, floats, 6)
    cells, steps, nodes, size = len(eta) - 1, len(step_start) - 1, len(node_next), len(z)
    sd = eta[cells]

    total, d_sd = 0.0, 0.0
    log_phi, not_phi = np.empty(first_p), np.empty(first_p)
    for c in range(first_p):
        log_phi[c] = min(eta[c], 0.0) - math.log1p(math.exp(-abs(eta[c])))
        not_phi[c] = -math.expm1(log_phi[c])
        total += yes[c] * log_phi[c]
        gradient[c] = yes[c] * not_phi[c]
    lives, dies, d_lives = np.empty(steps), np.empty(steps), np.zeros(steps)
    for s in range(steps):
        log_lives = 0.0
        for j in range(step_start[s], step_start[s + 1]):
            log_lives += step_years[j] * log_phi[step_cell[j]]
        lives[s], dies[s] = math.exp(log_lives), -math.expm1(log_lives)

    factor, term = np.exp(sd * z), np.empty(size)
    unseen, log_unseen = np.empty((cells - first_p, size)), np.empty((cells - first_p, size))
    for c in range(first_p, cells):
        total += yes[c] * eta[c]
        gradient[c] = yes[c]
        odds = math.exp(eta[c])
        for q in range(size):
            unseen[c - first_p, q] = 1 / (1 + odds * factor[q])
        for q in range(size):
            log_unseen[c - first_p, q] = math.log(unseen[c - first_p, q])

    missing, chi = np.empty((nodes, size)), np.empty((nodes, size))
    missing[0], chi[0] = 0.0, 1.0
    for n in range(1, nodes):
        s, c, after = node_step[n], node_p[n] - first_p, node_next[n]
        for q in range(size):
            missing[n, q] = log_unseen[c, q] + missing[after, q]
        for q in range(size):
            chi[n, q] = dies[s] + lives[s] * unseen[c, q] * chi[after, q] + _TINY

    d_missing, d_chi = np.zeros((nodes, size)), np.zeros((nodes, size))
    for g in range(len(count)):
        rest, slope = group_rest[g], sightings[g] * sd
        for q in range(size):
            term[q] = log_weight[q] + slope * z[q]
        for j in range(term_start[g], term_start[g + 1]):
            n, sign = term_node[j], term_sign[j]
            for q in range(size):
                term[q] += sign * missing[n, q]
        top, integral, moment = term[0], _TINY, 0.0
        for q in range(size):
            top = term[q] if term[q] > top else top
        for q in range(size):
            term[q] = exp(term[q] - top)
            integral += term[q] * chi[rest, q]
        value, share = top + math.log(integral), count[g] / integral
        total += count[g] * value
        if len(each):
            each[g] = value
        for q in range(size):
            d_chi[rest, q] += share * term[q]
            term[q] *= share * chi[rest, q]
            moment += term[q] * z[q]
        d_sd += sightings[g] * moment
        for j in range(term_start[g], term_start[g + 1]):
            n, sign = term_node[j], term_sign[j]
            for q in range(size):
                d_missing[n, q] += sign * term[q]

    for n in range(nodes - 1, 0, -1):
        s, c, after = node_step[n], node_p[n] - first_p, node_next[n]
        d_logit, d_step = 0.0, 0.0
        for q in range(size):
            term[q] = d_chi[n, q] * lives[s] * unseen[c, q]
            pull = (d_missing[n, q] + term[q] * chi[after, q]) * (unseen[c, q] - 1)
            d_logit += pull
            d_sd += pull * z[q]
            d_step += d_chi[n, q] * (unseen[c, q] * chi[after, q] - 1)
        for q in range(size):
            d_chi[after, q] += term[q]
            d_missing[after, q] += d_missing[n, q]
        gradient[c + first_p] += d_logit
        d_lives[s] += d_step

    for s in range(steps):
        for j in range(step_start[s], step_start[s + 1]):
            gradient[step_cell[j]] += d_lives[s] * lives[s] * step_years[j] * not_phi[step_cell[j]]
    gradient[cells] = d_sd
    return total


@compiled
def loglik(eta: Floats, ints: Ints, floats: Floats, gradient: Floats) -> float:
    return evaluate(eta, ints, floats, gradient, gradient[:0])


@versioned
def entry(eta: Any, cells: int, ints: Any, n_ints: int, floats: Any, n_floats: int, gradient: Any) -> float:
    view = numba.carray
    return loglik(view(eta, cells), view(ints, n_ints), view(floats, n_floats), view(gradient, cells))
