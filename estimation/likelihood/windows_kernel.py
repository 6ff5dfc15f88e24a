"""How histories end when birds can die within a window: the part that both dated kernels share.

A node runs from the close of one window to the close of the next, in steps. A bird that is alive at its start
dies in step k with chance fall[k], and lives through it with chance S. Sightings come at the rate u * mu a
window, where mu = -log(1 - p) and u is the bird's own visibility. If G[k] of the effort has been spent by step k,
and G by the end:

    U = sum(fall[k] * exp(-u mu G[k]))        it dies unseen
    Q = exp(-u mu G)                          it is missed, if it lives
    never[n] = U + S Q never[next[n]]
    last[n]  = (1 - S - U) + S (1 - Q) never[after_sighting[n]]

Marking has a node of its own, from that day to the window's close, with G = 0. Node 0 has never = 1, and
follows a loss on capture. The last axis of an array is the points at which u is taken.
"""

from typing import Any

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import inlined
from estimation.likelihood.elementary import exp_all, softplus
from estimation.likelihood.packing import TINY, float_part, index_part

# So many of a dated kernel's integer and floating-point parts are read here.
INTS, FLOATS = 10, 3


@inlined
def forward(eta: Floats, ints: Ints, floats: Floats, u: Floats, size: int) -> tuple[Any, ...]:
    """The log of the survival that is certain; the chance of each ending; mu and p; and what `backward` needs."""
    step_of, step_cell = index_part(ints, 0), index_part(ints, 1)
    node_start, node_step, node_look = index_part(ints, 2), index_part(ints, 3), index_part(ints, 4)
    node_next, look_cell = index_part(ints, 5), index_part(ints, 6)
    end_node, end_after = index_part(ints, 7), index_part(ints, 8)
    first_p, cells, steps, unseen_ends = index_part(ints, 9)
    step_years, survived = float_part(ints, floats, 0), float_part(ints, floats, 1)
    look_share = float_part(ints, floats, 2)
    nodes = len(node_next)

    # For phi, `hazard` is -log(phi); for p, it is mu. `slope` is its derivative by the logit.
    total, logit = 0.0, eta[:cells].copy()
    for c in range(first_p):
        logit[c] = -logit[c]
    both = softplus(logit)
    hazard, slope = both[0], both[1]
    for c in range(first_p):
        total -= survived[c] * hazard[c]
        slope[c] = -slope[c]

    lives = np.zeros(steps)
    for j in range(len(step_years)):
        lives[step_of[j]] -= step_years[j] * hazard[step_cell[j]]
    exp_all(lives)

    unseen = np.empty((len(look_cell), size))
    for k in range(len(look_cell)):
        rate = hazard[look_cell[k]] * look_share[k]
        for q in range(size):
            unseen[k, q] = -rate * u[q]
    exp_all(unseen.reshape(-1))

    # `alive[j]` is the chance of living to the end of a node's step j.
    alive, dead, never = np.empty(len(node_step)), np.zeros((nodes, size)), np.ones((nodes, size))
    for n in range(1, nodes):
        living, k, after = 1.0, node_look[n], node_next[n]
        for j in range(node_start[n], node_start[n + 1]):
            alive[j] = living * lives[node_step[j]]
            fall, living = living - alive[j], alive[j]
            for q in range(size):
                dead[n, q] += fall * unseen[k, q]
            k += np.uint64(1)
        for q in range(size):
            never[n, q] = dead[n, q] + living * unseen[k, q] * never[after, q]

    ending = np.empty((len(end_node), size))
    for e in range(unseen_ends):
        for q in range(size):
            value = never[end_node[e], q]
            ending[e, q] = value if value > TINY else TINY
    for e in range(unseen_ends, np.uint64(len(end_node))):
        n, after = end_node[e], end_after[e]
        stop = node_start[n + np.uint64(1)]
        living, k = alive[stop - np.uint64(1)], node_look[n] + stop - node_start[n]
        for q in range(size):
            value = 1 - living - dead[n, q] + living * (1 - unseen[k, q]) * never[after, q]
            ending[e, q] = value if value > TINY else TINY
    by_step = step_of, step_cell, step_years, steps, survived, first_p
    by_node = node_start, node_step, node_look, node_next, alive, never
    by_look, by_ending = (look_cell, look_share, unseen), (end_node, end_after, unseen_ends)
    return total, ending, hazard, slope, (by_step, by_node, by_look, by_ending)


@inlined
def backward(
    u: Floats,
    size: int,
    hazard: Floats,
    slope: Floats,
    kept: tuple[Any, ...],
    d_ending: Floats,
    d_u: Floats,
    gradient: Floats,
) -> None:
    """`gradient` comes in as the rest of the derivative by each mu, and leaves as the whole of that by each logit."""
    step_of, step_cell, step_years, steps, survived, first_p = kept[0]
    node_start, node_step, node_look, node_next, alive, never = kept[1]
    (look_cell, look_share, unseen), (end_node, end_after, unseen_ends) = kept[2], kept[3]
    nodes, one = len(node_next), np.uint64(1)

    d_never, d_dead, d_living = np.zeros((nodes, size)), np.zeros((nodes, size)), np.zeros(nodes)
    d_unseen, d_step = np.zeros((len(look_cell), size)), np.zeros(steps)
    for e in range(unseen_ends):
        for q in range(size):
            d_never[end_node[e], q] += d_ending[e, q]
    for e in range(unseen_ends, np.uint64(len(end_node))):
        n, after = end_node[e], end_after[e]
        stop = node_start[n + one]
        living, k, pull = alive[stop - one], node_look[n] + stop - node_start[n], 0.0
        for q in range(size):
            pull += d_ending[e, q] * ((1 - unseen[k, q]) * never[after, q] - 1)
            d_dead[n, q] -= d_ending[e, q]
            d_unseen[k, q] -= d_ending[e, q] * living * never[after, q]
            d_never[after, q] += d_ending[e, q] * living * (1 - unseen[k, q])
        d_living[n] += pull

    for n in range(nodes - 1, 0, -1):
        first, j, after = node_start[n], node_start[n + 1], node_next[n]
        living, k, pull = alive[j - one], node_look[n] + j - first, d_living[n]
        for q in range(size):
            pull += d_never[n, q] * unseen[k, q] * never[after, q]
            d_dead[n, q] += d_never[n, q]
            d_unseen[k, q] += d_never[n, q] * living * never[after, q]
            d_never[after, q] += d_never[n, q] * living * unseen[k, q]
        # A step's log survival scales `alive` from there on, so its derivative is a running sum from the end.
        running = 0.0
        while j > first:
            j, k, d_fall = j - one, k - one, 0.0
            fall = (alive[j - one] if j > first else 1.0) - alive[j]
            for q in range(size):
                d_fall += d_dead[n, q] * unseen[k, q]
                d_unseen[k, q] += d_dead[n, q] * fall
            running += (pull - d_fall) * alive[j]
            d_step[node_step[j]] += running
            pull = d_fall

    # Neighbouring rows mostly share their cell, and a sum is faster in a register.
    pull = 0.0
    for k in range(len(look_cell)):
        c = look_cell[k]
        for q in range(size):
            value = d_unseen[k, q] * unseen[k, q] * look_share[k]
            pull += value * u[q]
            if size > 1:
                d_u[q] -= value * hazard[c]
        if k + 1 == len(look_cell) or look_cell[k + 1] != c:
            gradient[c], pull = gradient[c] - pull, 0.0
    for c in range(first_p):
        gradient[c] = -survived[c]
    for j in range(len(step_years)):
        gradient[step_cell[j]] -= d_step[step_of[j]] * step_years[j]
    for c in range(len(slope)):
        gradient[c] *= slope[c]
