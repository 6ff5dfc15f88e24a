"""What the mean matrix says besides lambda: stable structure, damping, lifetime reproduction and generation time."""

import numpy as np
import pandas as pd

from projection.analyses.summaries import columns, measure_row
from projection.dynamics.eigen import block, growth_rate
from projection.plans.outcome import Outcome


def stage_table(outcome: Outcome) -> pd.DataFrame:
    life, root = outcome.life, outcome.root
    table = pd.DataFrame(
        {"stage": stage} | columns("stable_share", w) | columns("reproductive_value", v)
        for stage, w, v in zip(life.stages, root.structure.T, root.reproductive_value.T, strict=True)
    )
    if life.fecundity is None:
        return table
    # The censuses at which an animal can expect to be alive, this one included, are the column sums of
    # (I - U)^-1 (Caswell 2001, section 5.3.1).
    lives = _fundamental(_survival(outcome)).sum(axis=1)
    return table.join(pd.DataFrame(columns("life_expectancy", each) for each in lives.T))


def measure_table(outcome: Outcome) -> pd.DataFrame:
    """With A = U + F, survival plus reproduction (Caswell 2001, sections 4.7 and 5.3).

    R0 is the dominant eigenvalue of F (I - U)^-1. The mean age of parents is lambda / v' F w, which is also
    the limit of log R0 / log lambda at lambda = 1.
    """
    life, matrices, root = outcome.life, outcome.matrices, outcome.root
    settling = block(matrices, life.renewing) if root.outlasted else matrices
    missing = np.full(len(matrices), np.nan)
    damping = r0 = time = age = missing
    reason = (
        'offspring cannot be told from survivors: list the rates that count them, as in fecundity = ["F"]'
    )
    with np.errstate(all="ignore"):
        if settling.shape[1] > 1:
            second = np.sort(np.abs(np.linalg.eigvals(settling)), axis=1)[:, -2]
            # Rounding turns a repeated root of 0 into one of about 1e-8.
            damping = np.where(second > 1e-6 * root.value, root.value / second, np.nan)
        if life.fecundity is not None:
            reason = "some animals never die, none reproduce, or lambda is a repeated eigenvalue"
            survival = _survival(outcome)
            offspring, lifetime, r0 = matrices - survival, _fundamental(survival), missing.copy()
            mortal = ~np.isnan(lifetime[:, 0, 0])
            r0[mortal] = growth_rate(np.maximum(offspring[mortal] @ lifetime[mortal], 0))
            flow = np.einsum("ni,nij,nj->n", root.reproductive_value, offspring, root.structure)
            age = np.where(flow > 1e-12, root.value / flow, np.nan)
            time = np.where(np.abs(root.value - 1) < 1e-7, age, np.log(r0) / np.log(root.value))
            time = np.where(np.isfinite(time) & (r0 > 0), time, np.nan)
    ratio = "lambda over the modulus of the second eigenvalue"
    rows = [
        ("damping_ratio", damping, ratio, "there is no second eigenvalue above 0"),
        ("R0", r0, "offspring in a lifetime, both counted at the census", reason),
        ("generation_time", time, "years to grow by a factor of R0: log R0 / log lambda", reason),
        ("parent_age", age, "mean years between parent and offspring at the stable structure", reason),
    ]
    return pd.DataFrame(measure_row(*row) for row in rows)


def _survival(outcome: Outcome) -> np.ndarray:
    """U, the mean matrix with the `fecundity` rates at 0."""
    life = outcome.life
    mean = outcome.rates.mean_over_years(lambda values: life.matrices(life.barren(values), partial=True))
    return np.asarray(np.clip(np.nan_to_num(mean), 0, outcome.matrices))


def _fundamental(survival: np.ndarray) -> np.ndarray:
    """(I - U)^-1; NaN in a draw where some animals never die."""
    mortal, lifetime = growth_rate(survival) < 1 - 1e-9, np.full(survival.shape, np.nan)
    lifetime[mortal] = np.linalg.inv(np.eye(survival.shape[1]) - survival[mortal])
    return lifetime
