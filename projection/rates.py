"""Vital rates as draws. Uncertainty (one value a draw) is kept apart from variation between years."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from projection.distributions import Family, Moments, clipped_normal
from projection.life_cycle import Kind


def stream(seed: int, *labels: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels alone, so one rate never shifts another's."""
    digest = hashlib.sha256("\0".join(labels).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "little")])


class Variation(Protocol):
    """How a rate varies between years, around each draw's own value."""

    def sample(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray: ...

    def expectation(self, centre: np.ndarray) -> np.ndarray: ...


@dataclass(frozen=True)
class Scatter:
    """Independent years with a given SD. A normal's values are held within `bounds`."""

    family: Family
    sd: float
    bounds: tuple[float, float]

    def sample(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.clip(Moments(self.family, centre, self.sd).sample(rng, len(centre)), *self.bounds)

    def expectation(self, centre: np.ndarray) -> np.ndarray:
        return clipped_normal(centre, self.sd, self.bounds)[1] if self.family == "normal" else centre


@dataclass(frozen=True, eq=False)
class Rate:
    """`values` is shaped (draws,), or (draws, fitted years). `mean` is exact where the mean was stated.

    `span` is the time in years that a fitted survival covers. `kind` is None where it is not known.
    `bounded` is false if the user lets its yearly values leave the range of its kind.
    """

    values: np.ndarray
    mean: float
    source: str
    kind: Kind | None = None
    variation: Variation | None = None
    span: float | None = None
    bounded: bool = True

    @property
    def by_year(self) -> bool:
        return self.values.ndim == 2

    @property
    def uncertain(self) -> bool:
        return bool(np.any(self.values != self.values[0]))

    @property
    def average(self) -> np.ndarray:
        """Each draw's value, averaged over any fitted years."""
        return self.values.mean(axis=1) if self.by_year else self.values

    @property
    def expectation(self) -> np.ndarray:
        """Each draw's expected value in a simulated year."""
        return self.variation.expectation(self.values) if self.variation else self.average


@dataclass(frozen=True, eq=False)
class Rates:
    """Joint draws: row i of every rate belongs to one draw, and column t to the year `years[t]`."""

    draws: int
    by_name: Mapping[str, Rate] = field(default_factory=dict)
    years: tuple[int, ...] = ()

    @property
    def vary(self) -> bool:
        """Whether anything varies between years."""
        return len(self.years) > 1 or any(rate.variation for rate in self.by_name.values())

    @property
    def uncertain(self) -> bool:
        """Whether any draw differs from another."""
        return any(rate.uncertain for rate in self.by_name.values())

    def with_rate(self, name: str, rate: Rate) -> "Rates":
        return replace(self, by_name={**self.by_name, name: rate})

    def only(self, names: tuple[str, ...]) -> "Rates":
        kept = {name: rate for name, rate in self.by_name.items() if name in names}
        return Rates(self.draws, kept, self.years if any(rate.by_year for rate in kept.values()) else ())

    def at_means(self) -> "Rates":
        """A single draw, with each rate at its mean (in each fitted year)."""
        means = {
            name: replace(
                rate, values=rate.values.mean(0, keepdims=True) if rate.by_year else np.array([rate.mean])
            )
            for name, rate in self.by_name.items()
        }
        return Rates(1, means, self.years)

    def fitted_years(self) -> Iterator[dict[str, np.ndarray]]:
        """The values in each fitted year, or once if there are none. Scatter is left out."""
        for t in range(max(len(self.years), 1)):
            yield {name: r.values[:, t] if r.by_year else r.values for name, r in self.by_name.items()}

    def random_years(self, seed: int, purpose: str) -> Iterator[dict[str, np.ndarray]]:
        """Independent years without end. Each draw picks one fitted year for all its rates together."""
        picker = stream(seed, purpose)
        streams = {name: stream(seed, purpose, name) for name in self.by_name}
        rows = np.arange(self.draws)
        while True:
            picked = picker.integers(max(len(self.years), 1), size=self.draws)
            values = {}
            for name, rate in self.by_name.items():
                centre = rate.values[rows, picked] if rate.by_year else rate.values
                values[name] = rate.variation.sample(centre, streams[name]) if rate.variation else centre
            yield values
