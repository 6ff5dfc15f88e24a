"""From logits to survival over each step, and back: the part that the kernels by centres share.

A step spends so many years at each of some rates. A kernel's first two integer parts and its first
floating-point part are that sparse matrix, of steps by cells.
"""

import math

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.compiling import inlined
from estimation.likelihood.packing import float_part, int_part


@inlined
def logistic(logit: float) -> tuple[float, float, float, float]:
    """The rate, 1 less the rate, and the log of each."""
    small = math.exp(-abs(logit))
    large, log_large = 1 / (1 + small), -math.log1p(small)
    rate, rest = (large, small * large) if logit >= 0 else (small * large, large)
    return rate, rest, log_large + min(logit, 0.0), log_large - max(logit, 0.0)


@inlined
def over_steps(ints: Ints, floats: Floats, log_rate: Floats) -> tuple[Floats, Floats, Floats]:
    """The chances of living through each step and of dying in it, and zeros for the derivatives by the first."""
    start, cell, years = int_part(ints, 0), int_part(ints, 1), float_part(ints, floats, 0)
    steps = len(start) - 1
    # Views of one array would keep the mixture kernel from being vectorised, which halves its speed.
    lives, dies, d_lives = np.empty(steps), np.empty(steps), np.zeros(steps)
    for s in range(steps):
        log_lives = 0.0
        for j in range(start[s], start[s + 1]):
            log_lives += years[j] * log_rate[cell[j]]
        lives[s], dies[s] = math.exp(log_lives), -math.expm1(log_lives)
    return lives, dies, d_lives


@inlined
def back_to_cells(
    ints: Ints, floats: Floats, lives: Floats, d_lives: Floats, rest: Floats, gradient: Floats
) -> None:
    """Adds to the derivative by each logit what comes to it through the steps."""
    start, cell, years = int_part(ints, 0), int_part(ints, 1), float_part(ints, floats, 0)
    for s in range(len(lives)):
        for j in range(start[s], start[s + 1]):
            gradient[cell[j]] += d_lives[s] * lives[s] * years[j] * rest[cell[j]]
