"""Rates given as a range, a set or a list by year, and rates that a scenario scales."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import ndtr

from projection.life_cycle import RANGES, Kind
from projection.messages import Note, ProjectionError
from projection.process import scaled_process
from projection.rates import Rate, Scatter, Scorer, Variation, stream
from projection.stated import check_range


@dataclass(frozen=True)
class Pick:
    """One of `values`, all equally likely, or if `uniform` any number between the two of them.

    It is picked once for each draw, or if `yearly` anew each year.
    """

    values: tuple[float, ...]
    uniform: bool
    yearly: bool
    kind: Kind | None

    def sample(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.uniform:
            return rng.uniform(self.values[0], self.values[1], len(centre))
        return rng.choice(self.values, len(centre))

    def scorer(self, centre: np.ndarray) -> Scorer:
        method: Any = "linear" if self.uniform else "inverted_cdf"
        return lambda z: np.quantile(self.values, ndtr(z), method=method)

    def expectation(self, centre: np.ndarray) -> np.ndarray:
        return centre

    def draw(self, name: str, draws: int, seed: int, notes: list[Note]) -> Rate:
        check_range(np.array(self.values), self.kind)
        mean, shown = float(np.mean(self.values)), [f"{value:g}" for value in self.values]
        source = f"uniform from {' to '.join(shown)}" if self.uniform else f"one of {', '.join(shown)}"
        centre = np.full(draws, mean)
        if self.yearly:
            return Rate(centre, mean, f"each year {source}", self.kind, self)
        return Rate(self.sample(centre, stream(seed, "uncertainty", name)), mean, source, self.kind)


@dataclass(frozen=True)
class ByYear:
    """Values that are known for given years."""

    values: Mapping[int, float]
    kind: Kind | None


@dataclass(frozen=True)
class Spread:
    """Each year the value times U(1 - r, 1 + r), held at or below `top`.

    With h = (1 + r) x, the cap lowers the mean by (h - top)^2 / (4 r x).
    """

    r: float
    top: float

    def sample(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.minimum(centre * rng.uniform(1 - self.r, 1 + self.r, len(centre)), self.top)

    def scorer(self, centre: np.ndarray) -> Scorer:
        return lambda z: np.minimum(centre * (1 + self.r * (2 * ndtr(z) - 1)), self.top)

    def expectation(self, centre: np.ndarray) -> np.ndarray:
        over = np.maximum((1 + self.r) * centre - self.top, 0)
        return centre - over**2 / np.where(over > 0, 4 * self.r * centre, 1)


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


@dataclass(frozen=True)
class Scaled:
    """The same years as `inner` gives, times a factor."""

    inner: Variation
    factor: float

    def sample(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.factor * self.inner.sample(centre / self.factor, rng)

    def scorer(self, centre: np.ndarray) -> Scorer:
        inner = self.inner.scorer(centre / self.factor)
        return lambda z: self.factor * inner(z)

    def expectation(self, centre: np.ndarray) -> np.ndarray:
        return self.factor * self.inner.expectation(centre / self.factor)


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
