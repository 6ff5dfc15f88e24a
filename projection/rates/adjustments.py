"""Changes to a rate that is already drawn: a factor, and a spread between years."""

from dataclasses import replace

import numpy as np

from projection.life_cycles.life_cycle import RANGES
from projection.messages import Note, ProjectionError
from projection.rates.draws import Rate
from projection.rates.future_years import scaled_process
from projection.rates.variation import Pick, Scaled, Scatter, Spread, Variation


def scaled(rate: Rate, factor: float) -> Rate:
    """The rate times a factor, in every draw and year. Its SD between years is scaled too."""
    values, inner = rate.fitted * factor, rate.variation
    reach = np.append(values, np.multiply(inner.values, factor)) if isinstance(inner, Pick) else values
    if rate.kind == "probability" and reach.max() > 1:
        raise ProjectionError(
            f"it is a probability, but scaling by {factor:g} takes it up to {reach.max():.4g}. Use a smaller "
            "factor, or scale mortality: write the survival as 1 - m."
        )
    rate = replace(rate, source=f"{rate.source}; times {factor:g}")
    if rate.process:
        return scaled_process(rate, rate.process, factor)
    variation: Variation | None
    if inner is None or factor == 0 or isinstance(inner, Spread):
        variation = inner if factor else None
    elif isinstance(inner, Scatter) and rate.kind == "probability" and factor > 1:
        # Scaling the years themselves would take some of them above 1.
        variation = replace(inner, sd=inner.sd * factor)
    else:
        variation = Scaled(inner, factor)
    return replace(rate, values=values, mean=rate.mean * factor, variation=variation)


def spread(name: str, rate: Rate, r: float, clip: bool, notes: list[Note]) -> Rate:
    if rate.by_year or rate.variation:
        raise ProjectionError(
            "it already varies between years; year_spread would count that twice. Remove one."
        )
    top = RANGES[rate.kind][1]
    if np.any(rate.values * (1 + r) > top):
        effect = "They were moved to 1, which lowers their mean" if clip else "They were kept (clip = false)"
        notes.append(
            ("year-spread", f"With year_spread = {r:g}, some yearly probabilities exceed 1. {effect}.")
        )
    source = f"{rate.source}; between years uniform, within {r:.3g} of its value"
    return replace(rate, variation=Spread(r, top if clip else np.inf), source=source, bounded=clip)
