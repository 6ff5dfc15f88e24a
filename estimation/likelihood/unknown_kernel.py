"""A mixture over the classes that a bird could be in, on top of any kernel.

    log L = sum(count * log(sum over classes of share * chance of the history))

With w the chance of each class given the history, that is sum(count * w * (log share + log chance - log w)), and its
gradient is that of the same sum with w held still. So the inner kernel runs twice: for the chances, and then with
each bird divided among its classes by w. It was packed with the birds divided equally.

A history's log chance is a sum of terms: the log of each rate, of 1 less each rate, of each share, and the values
that the inner kernel's `evaluate` gives beside its total.
"""

import math
from types import SimpleNamespace
from typing import Any

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import in_order
from estimation.likelihood.packing import float_part, int_part
from estimation.likelihood.steps_kernel import logistic


@in_order
def _divide(ints: Ints, floats: Floats, term: Floats, extra: Floats) -> float:
    """Adds to `extra` how much more of each term there is than with equal division. Returns the entropy."""
    row_start, column, group_start = int_part(ints, 1), int_part(ints, 2), int_part(ints, 3)
    entry, count = float_part(ints, floats, 1), float_part(ints, floats, 2)
    value, entropy = np.zeros(len(row_start) - 1), 0.0
    for g in range(len(count)):
        first, stop = group_start[g], group_start[g + 1]
        top, whole = -np.inf, 0.0
        for v in range(first, stop):
            for j in range(row_start[v], row_start[v + 1]):
                value[v] += entry[j] * term[column[j]]
            top = max(top, value[v])
        for v in range(first, stop):
            whole += math.exp(value[v] - top)
        for v in range(first, stop):
            log_weight = max(value[v] - top - math.log(whole), -700.0)
            weight = count[g] * math.exp(log_weight)
            entropy -= weight * log_weight
            for j in range(row_start[v], row_start[v + 1]):
                extra[column[j]] += (weight - count[g] / (stop - first)) * entry[j]
    return entropy


def with_unknown_classes(evaluate: Any) -> SimpleNamespace:
    """The kernel that a module keeps as `with_unknown`. Its COUNTS is the part that multiplies `evaluate`'s values."""

    def loglik(eta: Floats, ints: Ints, floats: Floats, gradient: Floats) -> float:
        inner_ints, inner_floats = int_part(ints, 0), float_part(ints, floats, 0).copy()
        runs, count, cells = (
            int_part(ints, 4),
            float_part(inner_ints, inner_floats, int_part(ints, 5)[0]),
            len(eta),
        )
        term, extra = np.zeros(3 * cells + len(count)), np.zeros(3 * cells + len(count))
        for c in range(cells):
            _, _, term[c], term[cells + c] = logistic(eta[c])
            extra[2 * cells + c] = float_part(ints, floats, 3)[c]
        for r in range(len(runs) - 1):
            top, whole = eta[runs[r] : runs[r + 1]].max(), 0.0
            for c in range(runs[r], runs[r + 1]):
                whole += math.exp(eta[c] - top)
            for c in range(runs[r], runs[r + 1]):
                term[2 * cells + c] = eta[c] - top - math.log(whole)

        evaluate(eta, inner_ints, inner_floats, gradient, term[3 * cells :])
        total = _divide(ints, floats, term, extra)
        for k in range(len(count)):
            count[k] = max(count[k] + extra[3 * cells + k], 0.0)
        total += evaluate(eta, inner_ints, inner_floats, gradient, gradient[:0])

        for c in range(cells):
            total += extra[c] * term[c] + extra[cells + c] * term[cells + c]
            gradient[c] += extra[c] * math.exp(term[cells + c]) - extra[cells + c] * math.exp(term[c])
        for r in range(len(runs) - 1):
            birds = extra[2 * cells + runs[r] : 2 * cells + runs[r + 1]].sum()
            for c in range(runs[r], runs[r + 1]):
                total += extra[2 * cells + c] * term[2 * cells + c]
                gradient[c] = extra[2 * cells + c] - birds * math.exp(term[2 * cells + c])
        return total

    return SimpleNamespace(__name__=f"{evaluate.__module__}:with_unknown", loglik=in_order(loglik))
