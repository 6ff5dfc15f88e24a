"""The multistate log-likelihood over the m-array, by the forward algorithm, and its exact gradient.

In the interval of node n, an animal in state i ends alive in state j with chance move[n, i, j] = psi * S,
where survival S may depend on both. Each distinct release is carried forward once, as far as its last
resighting. The chance of never being seen again, chi, is shared by all releases, as in the single-state kernel.
"""

import math

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import compiled
from estimation.likelihood.packing import TINY, float_part, int_part, total_of
from estimation.likelihood.steps_kernel import back_to_cells, logistic, over_steps
from estimation.likelihood.unknown_kernel import with_unknown_classes

# In place of a cell, for a transition whose logit is 0, and for one that is fixed.
REFERENCE, FIXED = -1, -2


@compiled
def evaluate(eta: Floats, ints: Ints, floats: Floats, gradient: Floats, each: Floats) -> float:
    """As `loglik`. Each segment's log chance goes into `each`, unless that is empty."""
    states, longest, node_next = int_part(ints, 2)[0], int_part(ints, 2)[1], int_part(ints, 3)
    # A place is a node and a state, numbered node * states + state.
    pair_step, place_p, place_psi = int_part(ints, 4), int_part(ints, 5), int_part(ints, 6)
    psi_cell, psi_share = int_part(ints, 7), float_part(ints, floats, 1)
    release_place, release_start, segment_end = int_part(ints, 8), int_part(ints, 9), int_part(ints, 10)
    count, cells, places = float_part(ints, floats, 2), len(eta), len(place_p)

    rate, rest, log_rate = np.empty(cells), np.empty(cells), np.empty(cells)
    for c in range(cells):
        rate[c], rest[c], log_rate[c], _ = logistic(eta[c])
        gradient[c] = 0.0
    lives, dies, d_lives = over_steps(ints, floats, log_rate)
    psi, d_psi = np.empty(len(psi_cell)), np.zeros(len(psi_cell))
    for row in range(0, len(psi_cell), states):
        top, total = -1e300, TINY
        for k in range(row, row + states):
            psi[k] = eta[psi_cell[k]] if psi_cell[k] >= 0 else 0.0 if psi_cell[k] == REFERENCE else -1e300
            top = max(top, psi[k])
        for k in range(row, row + states):
            psi[k] = 0.0 if psi_cell[k] == FIXED else math.exp(psi[k] - top)
            total += psi[k]
        for k in range(row, row + states):
            psi[k] = psi_share[k] if psi_cell[k] == FIXED else psi_share[k] * psi[k] / total

    move, d_move = np.empty(places * states), np.zeros(places * states)
    unseen, d_unseen, chi, d_chi = np.empty(places), np.zeros(places), np.ones(places), np.zeros(places)
    for n in range(1, len(node_next)):
        here, after = n * states, node_next[n] * states
        for j in range(states):
            unseen[here + j] = rest[place_p[here + j]]
        for i in range(here, here + states):
            value = TINY
            for j in range(states):
                s, share = pair_step[i * states + j], psi[place_psi[i] + j]
                move[i * states + j] = share * lives[s]
                value += share * dies[s] + move[i * states + j] * unseen[here + j] * chi[after + j]
            chi[i] = value

    total = 0.0
    path = np.empty(longest, np.int64)
    # Before each interval, and at its end before anyone looks; then their derivatives.
    before, arrived = np.empty((longest + 1) * states), np.empty(longest * states)
    d_before, d_arrived = np.empty(states), np.empty(longest * states)
    for r in range(len(release_place)):
        start, k, stop = release_place[r], release_start[r], release_start[r + 1]
        if segment_end[k] < states:  # Never seen again. The others follow in order of time.
            total += count[k] * math.log(chi[start])
            d_chi[start] += count[k] / chi[start]
            if len(each):
                each[k] = math.log(chi[start])
            k += 1
        n, length = start // states, 0
        for i in range(states):
            before[i], d_before[i] = 0.0, 0.0
        before[start - n * states] = 1.0
        while k < stop:
            here, now = n * states, length * states
            for j in range(states):
                value = 0.0
                for i in range(states):
                    value += before[now + i] * move[(here + i) * states + j]
                arrived[now + j], d_arrived[now + j] = value, 0.0
                before[now + states + j] = value * unseen[here + j]
            while k < stop and segment_end[k] >= here:
                j, c = now + segment_end[k] - here, place_p[segment_end[k]]
                value = math.log(arrived[j] + TINY) + log_rate[c]
                total += count[k] * value
                d_arrived[j] += count[k] / (arrived[j] + TINY)
                gradient[c] += count[k] * rest[c]
                if len(each):
                    each[k] = value
                k += 1
            path[length], n, length = here, node_next[n], length + 1
        for t in range(length - 1, -1, -1):
            here, now = path[t], t * states
            for j in range(states):
                d_unseen[here + j] += d_before[j] * arrived[now + j]
                d_arrived[now + j] += d_before[j] * unseen[here + j]
            for i in range(states):
                value = 0.0
                for j in range(states):
                    d_move[(here + i) * states + j] += before[now + i] * d_arrived[now + j]
                    value += move[(here + i) * states + j] * d_arrived[now + j]
                d_before[i] = value

    for n in range(len(node_next) - 1, 0, -1):
        here, after = n * states, node_next[n] * states
        for i in range(here, here + states):
            for j in range(states):
                k, s, row = i * states + j, pair_step[i * states + j], place_psi[i] + j
                d_chi[after + j] += d_chi[i] * move[k] * unseen[here + j]
                d_unseen[here + j] += d_chi[i] * move[k] * chi[after + j]
                pull = d_move[k] + d_chi[i] * unseen[here + j] * chi[after + j]
                d_psi[row] += pull * lives[s] + d_chi[i] * dies[s]
                d_lives[s] += (pull - d_chi[i]) * psi[row]
        for j in range(here, here + states):
            gradient[place_p[j]] -= d_unseen[j] * rate[place_p[j]] * unseen[j]
    for row in range(0, len(psi_cell), states):
        mean = 0.0
        for k in range(row, row + states):
            if psi_cell[k] != FIXED:
                mean += d_psi[k] * psi[k] / psi_share[k]
        for k in range(row, row + states):
            if psi_cell[k] >= 0:
                gradient[psi_cell[k]] += psi[k] * (d_psi[k] - mean)
    back_to_cells(ints, floats, lives, d_lives, rest, gradient)
    return total


loglik = total_of(evaluate)
with_unknown, COUNTS = with_unknown_classes(evaluate), 2
