"""The Cormack-Jolly-Seber log-likelihood by dates, and its exact gradient.

    log L = sum(survived * log phi) + sum(seen * log p - missed * mu) + sum(count * log ending)

The first two sums run to the window before a bird's last sighting. windows_kernel.py gives the endings.
"""

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import in_order
from estimation.likelihood.elementary import log_all
from estimation.likelihood.packing import TINY, float_part, total_of
from estimation.likelihood.unknown_kernel import with_unknown_classes
from estimation.likelihood.windows_kernel import FLOATS, backward, forward


@in_order
def evaluate(eta: Floats, ints: Ints, floats: Floats, gradient: Floats, each: Floats) -> float:
    """As `loglik`. The log chance of each ending goes into `each`, unless that is empty."""
    seen, missed = float_part(ints, floats, FLOATS), float_part(ints, floats, FLOATS + 1)
    count, u = float_part(ints, floats, FLOATS + 2), np.ones(1)
    total, ending, mu, p, kept = forward(eta, ints, floats, u, 1)
    for c in range(len(seen)):  # log p is the logit less mu, and 1 - p over p is its derivative by mu.
        total += seen[c] * (eta[c] - mu[c]) - missed[c] * mu[c]
        gradient[c] = seen[c] * (1 - p[c]) / (p[c] + TINY) - missed[c]
    chance = ending.reshape(-1)
    logs = log_all(chance)
    for e in range(len(each)):
        each[e] = logs[e]
    for e in range(len(count)):
        total += count[e] * logs[e]
        chance[e] = count[e] / chance[e]
    backward(u, 1, mu, p, kept, ending, u, gradient)
    return total


loglik = total_of(evaluate)
with_unknown, COUNTS = with_unknown_classes(evaluate), FLOATS + 2
