"""What the mean matrix says besides lambda: damping, lifetime reproduction and generation time."""

from typing import NamedTuple

import numpy as np

from projection.eigen import Dominant, growth_rate, mean_matrices
from projection.life_cycle import LifeCycle
from projection.rates import Rates


class Measure(NamedTuple):
    """A value for each draw, and the reason for any that is NaN."""

    values: np.ndarray
    definition: str
    reason: str


def demography(life: LifeCycle, rates: Rates, root: Dominant) -> dict[str, Measure]:
    """With A = U + F, survival plus reproduction (Caswell 2001, sections 4.7 and 5.3).

    R0 is the dominant eigenvalue of F (I - U)^-1. The mean age of parents is lambda / v' F w, which is also
    the limit of log R0 / log lambda at lambda = 1.
    """
    matrices, size = mean_matrices(life, rates), len(life.stages)
    missing = np.full(rates.draws, np.nan)
    damping = r0 = time = age = missing
    reason = (
        'offspring cannot be told from survivors: list the rates that count them, as in fecundity = ["F"]'
    )
    with np.errstate(all="ignore"):
        if size > 1:
            second = np.sort(np.abs(np.linalg.eigvals(matrices)), axis=1)[:, -2]
            # Rounding turns a repeated root of 0 into one of about 1e-8.
            damping = np.where(second > 1e-6 * root.value, root.value / second, np.nan)
        if life.fecundity is not None:
            reason = "some animals never die, none reproduce, or lambda is a repeated eigenvalue"
            total = sum(life.survival(values) for values in rates.fitted_years()) / max(len(rates.years), 1)
            survival = np.asarray(np.clip(np.nan_to_num(total), 0, matrices))
            offspring, mortal, r0 = matrices - survival, growth_rate(survival) < 1 - 1e-9, missing.copy()
            lifetime = np.linalg.inv(np.eye(size) - survival[mortal])
            r0[mortal] = growth_rate(np.maximum(offspring[mortal] @ lifetime, 0))
            flow = np.einsum("ni,nij,nj->n", root.reproductive_value, offspring, root.structure)
            age = np.where(flow > 1e-12, root.value / flow, np.nan)
            time = np.where(np.abs(root.value - 1) < 1e-7, age, np.log(r0) / np.log(root.value))
            time = np.where(np.isfinite(time) & (r0 > 0), time, np.nan)
    return {
        "damping_ratio": Measure(
            damping,
            "lambda over the modulus of the second eigenvalue",
            "there is no second eigenvalue above 0",
        ),
        "R0": Measure(r0, "offspring in a lifetime, both counted at the census", reason),
        "generation_time": Measure(time, "years to grow by a factor of R0: log R0 / log lambda", reason),
        "parent_age": Measure(age, "mean years between parent and offspring at the stable structure", reason),
    }
