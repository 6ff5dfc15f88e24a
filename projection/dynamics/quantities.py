"""The values of derived rates, and of quantities that are only reported."""

from collections.abc import Sequence

import numpy as np

from projection.life_cycles.life_cycle import LAMBDA, LifeCycle
from projection.rates.draws import Rates


def averages(life: LifeCycle, rates: Rates, names: Sequence[str]) -> dict[str, np.ndarray]:
    """Rates, derived rates or seasonal entries, averaged over any fitted years."""
    totals = {name: np.zeros(rates.draws) for name in names}
    for values in map(life.complete, rates.fitted_years()):
        for name in names:
            totals[name] += values[name] / max(len(rates.years), 1)
    return {name: rates.by_name[name].average if name in rates.by_name else totals[name] for name in names}


def derived_values(life: LifeCycle, rates: Rates, growth: np.ndarray) -> dict[str, np.ndarray]:
    """Every derived quantity in each draw; NaN where it is undefined or infinite.

    One that is only reported is worked out from the rates' means over the years. A life spans many years, so
    its expectancy follows from mean survival, and is not a mean of what each year alone would give.
    """
    used = life.named[len(life.rates) :]
    values = averages(life, rates, [*rates.by_name, *used]) | {LAMBDA: growth}
    for name, node in life.reported.items():
        values[name] = np.broadcast_to(node.value(values), rates.draws)
    return {
        name: np.where(np.isfinite(values[name]), values[name], np.nan) for name in (*life.reported, *used)
    }
