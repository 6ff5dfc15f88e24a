"""Whether the chains can be trusted."""

from typing import Any

import numpy as np

from estimation.bayes.mixing import LEAST_ESS, MOST_RHAT, mixing
from estimation.bayes.sample import Sample
from estimation.design.predictor import Predictor

# The rates are linear in the coefficients, all of which are checked, so a spread of them is enough.
_MOST_RATES = 60


def convergence(predictor: Predictor, drawn: Sample) -> dict[str, Any]:
    """The worst figures over the coefficients, the rates, and any variables that the user added."""
    chains, draws, size = drawn.theta.shape
    theta = drawn.theta.reshape(-1, size)
    cells = np.concatenate(
        [
            np.unique(np.linspace(own.start, own.stop - 1, _MOST_RATES).astype(int))
            for own in predictor.cells.values()
        ]
    )
    parts = [theta @ predictor.to_natural.T, (predictor.matrix[cells] @ theta.T).T]
    parts += [values.to_numpy().reshape(chains * draws, -1) for values in drawn.extra.values()]
    quantities = np.concatenate(parts, axis=1)
    # A constant has no R-hat. Chains that never moved still differ from each other, and are caught.
    quantities = quantities[:, np.ptp(quantities, axis=0) > 0]
    rhat, bulk, tail = mixing(quantities.reshape(chains, draws, -1))
    statistics = {
        "max_rhat": float(np.nan_to_num(rhat, nan=1e9, posinf=1e9).max()),
        "min_ess_bulk": float(np.nan_to_num(bulk).min()),
        "min_ess_tail": float(np.nan_to_num(tail).min()),
        "divergences": int(drawn.statistics["diverging"].sum()),
    }
    enough = min(statistics["min_ess_bulk"], statistics["min_ess_tail"]) >= LEAST_ESS
    return statistics | {
        "converged": enough and statistics["max_rhat"] <= MOST_RHAT and not statistics["divergences"]
    }
