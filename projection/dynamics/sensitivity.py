"""Exact derivatives of lambda with respect to matrix entries and named rates."""

from typing import NamedTuple

import numpy as np

from projection.dynamics.eigen import Dominant
from projection.dynamics.perron import CHUNK
from projection.life_cycles.life_cycle import LifeCycle
from projection.rates.draws import Rates


class Response(NamedTuple):
    """One value for each draw; NaN where the derivative does not exist."""

    sensitivity: np.ndarray
    elasticity: np.ndarray


def entry_sensitivities(root: Dominant, part: slice = slice(None)) -> np.ndarray:
    """d lambda / d A[i, j] = v[i] w[j], shaped (draws, stages, stages)."""
    return (root.reproductive_value[part].T[:, None] * root.structure[part].T).transpose(2, 0, 1)


def responses(life: LifeCycle, rates: Rates, root: Dominant, names: list[str]) -> dict[str, Response]:
    """Sensitivity v' (dA/dx) w and elasticity (x / lambda) v' (dA/dx) w (Caswell 2001, chapter 9).

    `names` are rates, derived rates or seasonal entries. Both measures are averaged over fitted years. They
    are then the response of the mean matrix's lambda to adding the same amount to the rate in every year, and
    to scaling it alike in every year.
    """
    added, scaled = both = np.zeros((2, len(names), rates.draws))
    with np.errstate(all="ignore"):
        for start in range(0, rates.draws, CHUNK):
            part = slice(start, start + CHUNK)
            weights = entry_sensitivities(root, part) / max(len(rates.years), 1)
            for year in rates.fitted_years():
                values = life.complete({name: value[part] for name, value in year.items()})
                slopes = life.gradient(values, weights)
                for k, name in enumerate(names):
                    slope = slopes.get(name, 0.0)
                    added[k, part] += slope
                    scaled[k, part] += slope * values[name]
        scaled /= root.value
    both[~np.isfinite(both)] = np.nan
    return {name: Response(added[k], scaled[k]) for k, name in enumerate(names)}
