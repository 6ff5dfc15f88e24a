"""Lambda through time."""

import numpy as np

from projection.eigen import growth_rate
from projection.life_cycle import LifeCycle
from projection.rates import Rates
from projection.validity import checked_matrices


def growth_by_year(life: LifeCycle, rates: Rates) -> dict[int, np.ndarray]:
    """For each fitted year, each draw's dominant eigenvalue of that year's own matrix; empty if none differ."""
    rates = rates.as_fitted().only(life.rates)
    if not any(np.ptp(rate.values, axis=1).any() for rate in rates.by_name.values() if rate.by_year):
        return {}
    return {
        year: growth_rate(checked_matrices(life, values), life.renewing)
        for year, values in zip(rates.years, rates.fitted_years(), strict=True)
    }
