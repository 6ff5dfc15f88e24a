"""The Cormack-Jolly-Seber log-likelihood with a normal effect of each animal on p's logit, integrated out.

With odds o = exp(eta + sd * z), a history's chance is the product of its survivals, times

    exp(sum of eta where seen) * integral of exp(n * sd * z) * product(1 - p(z)) * chi(z) over z

The integral depends only on the occasions from marking to the last sighting and on the number of sightings n,
so animals still collapse into groups. `missing[node]` is the sum of log(1 - p) from a node to the end, and a
group's product is a difference of two of those.
"""

import math

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import compiled
from estimation.likelihood.elementary import exp
from estimation.likelihood.packing import TINY, float_part, int_part, total_of
from estimation.likelihood.steps_kernel import back_to_cells, logistic, over_steps
from estimation.likelihood.unknown_kernel import with_unknown_classes


@compiled
def evaluate(eta: Floats, ints: Ints, floats: Floats, gradient: Floats, each: Floats) -> float:
    """As `loglik`. Each group's log integral goes into `each`, unless that is empty."""
    node_step, node_p, node_next = int_part(ints, 2), int_part(ints, 3), int_part(ints, 4)
    term_start, term_node, term_sign = int_part(ints, 5), int_part(ints, 6), float_part(ints, floats, 2)
    group_rest, sightings, count = int_part(ints, 7), float_part(ints, floats, 3), float_part(ints, floats, 4)
    first_p, yes = int_part(ints, 8)[0], float_part(ints, floats, 1)
    z, log_weight = float_part(ints, floats, 5), float_part(ints, floats, 6)
    cells, nodes, size = len(eta) - 1, len(node_next), len(z)
    sd = eta[cells]

    total, d_sd = 0.0, 0.0
    log_phi, not_phi = np.empty(first_p), np.empty(first_p)
    for c in range(first_p):
        log_phi[c] = logistic(eta[c])[2]
        not_phi[c] = -math.expm1(log_phi[c])
        total += yes[c] * log_phi[c]
        gradient[c] = yes[c] * not_phi[c]
    lives, dies, d_lives = over_steps(ints, floats, log_phi)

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
            chi[n, q] = dies[s] + lives[s] * unseen[c, q] * chi[after, q] + TINY

    d_missing, d_chi = np.zeros((nodes, size)), np.zeros((nodes, size))
    for g in range(len(count)):
        rest, slope = group_rest[g], sightings[g] * sd
        for q in range(size):
            term[q] = log_weight[q] + slope * z[q]
        for j in range(term_start[g], term_start[g + 1]):
            n, sign = term_node[j], term_sign[j]
            for q in range(size):
                term[q] += sign * missing[n, q]
        top, integral, moment = term[0], TINY, 0.0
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
    back_to_cells(ints, floats, lives, d_lives, not_phi, gradient)
    gradient[cells] = d_sd
    return total


loglik = total_of(evaluate)
with_unknown, COUNTS = with_unknown_classes(evaluate), 4
