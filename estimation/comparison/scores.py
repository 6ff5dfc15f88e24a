"""Scores and weights of models that were fitted to the same data."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import minimize
from scipy.special import logsumexp, softmax

from estimation.arrays import Floats, distinct, fingerprint
from estimation.bayes import compat
from estimation.fitting.result import Result

# Above this, importance sampling for an animal is unreliable (Vehtari and others 2024, JMLR 25:72).
HIGHEST_K = 0.7
_NUMBERS = 4_000_000


def akaike_weights(scores: Floats, shares: Floats | float = 1.0) -> Floats:
    """Of AICc values. One that is NaN gets no weight."""
    return softmax(np.where(np.isnan(scores), -np.inf, np.log(shares) - scores / 2))


def evidence_ratio(weights: Mapping[str, float], having: Collection[str]) -> float:
    """The mean weight of the models with an effect, over that of the models without it."""
    sides = [[w for name, w in weights.items() if (name in having) == side] for side in (True, False)]
    with np.errstate(divide="ignore"):
        return float(np.mean(sides[0]) / np.mean(sides[1])) if all(sides) else np.nan


@dataclass(frozen=True, eq=False)
class Loo:
    """For an animal of each row of the records."""

    elpd: Floats
    in_sample: Floats
    k: Floats


def leave_one_out(result: Result) -> Loo:
    """PSIS-LOO, leaving out one animal's whole history at a time. Animals that are alike are worked out once."""
    model, theta = result.model, result.flat_theta
    predictor, by_row = model.predictor, model.plain.segments.by_row
    group, example = distinct([fingerprint(by_row)], by_row.shape[0])
    parts = []
    draws_at_once = max(1, _NUMBERS // max(len(model.packed[0]), by_row.shape[1], len(predictor.offset)))
    for rows in np.array_split(example, -(-len(example) * len(theta) // (4 * _NUMBERS))):
        etas = (
            predictor.offset[:, None] + predictor.matrix @ theta[k : k + draws_at_once].T
            for k in range(0, len(theta), draws_at_once)
        )
        loglik = np.hstack([model.pointwise(eta, rows) for eta in etas])
        varies = np.ptp(loglik, axis=1) > 1e-12  # An animal that was never released says nothing.
        part = np.vstack([loglik[:, 0], loglik[:, 0], np.zeros(len(rows))])
        if varies.any():
            weights, part[2, varies] = compat.smoothed_weights(loglik[varies])
            part[0, varies] = logsumexp(weights + loglik[varies], axis=1)
            part[1, varies] = logsumexp(loglik[varies], axis=1) - np.log(len(theta))
        parts.append(part)
    return Loo(*np.hstack(parts)[:, group])


def stacking_weights(elpd: Floats, count: Floats) -> Floats:
    """The mixture of models (columns) that best predicts left-out animals (Yao and others 2018)."""
    density, size = np.exp(elpd - elpd.max(axis=1, keepdims=True)), elpd.shape[1]

    def loss(weights: Floats) -> tuple[float, Floats]:
        # With this penalty the best non-negative weights add up to 1, so bounds are the only constraint.
        mixed = density @ weights + 1e-300
        return float(
            count.sum() * (weights.sum() - 1) - count @ np.log(mixed)
        ), count.sum() - count / mixed @ density

    options = {"ftol": 1e-15, "gtol": 1e-8, "maxiter": 5000}
    best = minimize(
        loss, np.full(size, 1 / size), jac=True, bounds=[(0, None)] * size, method="L-BFGS-B", options=options
    ).x
    return best / best.sum()


def ranking(results: Mapping[str, Result]) -> pd.DataFrame:
    """A row for each model, best first."""
    table = pd.DataFrame(
        {"model": name, **result.model.formulas, "parameters": result.statistics["parameters"]}
        for name, result in results.items()
    )
    first = next(iter(results.values()))
    if first.method.method == "ml":
        for key in ("neg2loglik", "aicc", "qaicc"):
            table[key] = np.array([result.statistics[key] for result in results.values()], dtype=float)
        table["delta"] = table["qaicc"] - table["qaicc"].min()
        table["weight"] = akaike_weights(table["delta"].to_numpy())
    else:
        # With c_hat, so many birds are worth one, in the posterior and here. Leaving one of those out takes a
        # whole bird's log-likelihood from the posterior, so only the counts change.
        animals = first.model.encounters.records.count
        count = animals / first.method.c_hat
        scores = [leave_one_out(result) for result in results.values()]
        elpd = np.column_stack([score.elpd for score in scores])
        behind = elpd[:, [int((count @ elpd).argmax())]] - elpd

        def error(values: Floats) -> Floats:
            return np.sqrt(count @ (values - count @ values / count.sum()) ** 2)

        table = table.assign(
            elpd_loo=count @ elpd,
            elpd_se=error(elpd),
            p_loo=[count @ (score.in_sample - score.elpd) for score in scores],
            high_k=[int(animals[score.k > HIGHEST_K].sum()) for score in scores],
            delta=count @ behind,
            delta_se=error(behind),
            weight=stacking_weights(elpd, count),
        )
    table["converged"] = [result.statistics["converged"] for result in results.values()]
    return table.sort_values("delta", kind="stable", ignore_index=True)
