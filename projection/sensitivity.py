"""Exact derivatives of lambda with respect to named rates."""

from typing import NamedTuple

import numpy as np

from projection.eigen import Dominant
from projection.life_cycle import LifeCycle
from projection.rates import Rates


class Response(NamedTuple):
    """One value for each draw; NaN where the derivative does not exist."""

    sensitivity: np.ndarray
    elasticity: np.ndarray


def response(life: LifeCycle, rates: Rates, root: Dominant, name: str) -> Response:
    """Sensitivity v' (dA/dx) w and elasticity (x / lambda) v' (dA/dx) w (Caswell 2001, chapter 9).

    Both are averaged over fitted years. They are then the response of the mean matrix's lambda
    to adding the same amount to the rate in every year, and to scaling it alike in every year.
    """
    added, scaled = np.zeros(rates.draws), np.zeros(rates.draws)
    years = max(len(rates.years), 1)
    with np.errstate(all="ignore"):
        for values in rates.fitted_years():
            slope = np.einsum(
                "ni,nij,nj->n", root.reproductive_value, life.derivative(values, name), root.structure
            )
            added += slope / years
            scaled += slope * values[name] / root.value / years
    return Response(*(np.where(np.isfinite(x), x, np.nan) for x in (added, scaled)))
