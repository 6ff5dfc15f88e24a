"""Vital rates as draws. Uncertainty (one value a draw) is kept apart from variation between years."""

import hashlib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import iadd

import numpy as np
from scipy.special import expit

from projection.options import Kind
from projection.rates.copula import Pairs, correlation_matrix, scores
from projection.rates.variation import Variation


def stream(seed: int, *labels: str) -> np.random.Generator:
    """Random numbers that depend on the seed and the labels alone, so one rate never shifts another's."""
    digest = hashlib.sha256("\0".join(labels).encode()).digest()
    return np.random.default_rng([seed, int.from_bytes(digest[:16], "little")])


@dataclass(frozen=True, eq=False)
class Process:
    """New years of a rate that was fitted by year: expit(centre + tied[t] + free'w), for a normal w.

    Each array has a row for each draw. `free` has a column for each fitted year, so the rates that share w
    keep their correlation. `tied` is the part that follows the rates whose years t are resampled, and is one
    column of 0 if there are none. `fitted` holds the fitted years' own values.
    """

    fitted: np.ndarray
    centre: np.ndarray
    tied: np.ndarray
    free: np.ndarray

    def value(self, score: np.ndarray, year: np.ndarray) -> np.ndarray:
        tied = self.tied[np.arange(len(year)), year] if self.tied.shape[1] > 1 else 0
        return expit(self.centre + tied + score)


@dataclass(frozen=True, eq=False)
class Rate:
    """`values` is shaped (draws,), or (draws, fitted years). `mean` is exact where the mean was stated.

    `span` is the time in years that a fitted survival covers, and `covers` says which time in words. `kind` is
    None where it is not known. `bounded` is false if the user lets its yearly values leave the range of its kind.

    `year_sd_prior` marks fitted years as a sample from a process. Once the rate has that `process`, `values`
    are the fitted years moved to its mean and SD, so that an average over them is one over the process.
    The years that a `process` or `variation` gives are multiplied by `factor`, which `values` already hold.
    """

    values: np.ndarray
    mean: float
    source: str
    kind: Kind | None = None
    variation: Variation | None = None
    span: float | None = None
    bounded: bool = True
    covers: str = ""
    several_classes: bool = False
    """Whether that time passes through more than one age class."""
    fitted_survival: bool = False
    year_sd_prior: float | None = None
    process: Process | None = None
    factor: float = 1.0

    @property
    def fitted(self) -> np.ndarray:
        """`values`, with each fitted year as it was."""
        return self.process.fitted if self.process else self.values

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
        if self.variation is None:
            return self.average
        return self.factor * self.variation.expectation(self.values / self.factor)


@dataclass(frozen=True, eq=False)
class Rates:
    """Joint draws: row i of every rate belongs to one draw, and column t to the year `years[t]`.

    `correlation` is between the yearly values of rates that have a `variation`.
    """

    draws: int
    by_name: Mapping[str, Rate] = field(default_factory=dict)
    years: tuple[int, ...] = ()
    correlation: Pairs = field(default_factory=dict)

    @property
    def vary(self) -> bool:
        """Whether anything varies between years."""
        return len(self.years) > 1 or any(rate.variation for rate in self.by_name.values())

    @property
    def uncertain(self) -> bool:
        """Whether any draw differs from another."""
        return any(rate.uncertain for rate in self.by_name.values())

    @property
    def means(self) -> dict[str, float]:
        return {name: rate.mean for name, rate in self.by_name.items()}

    @property
    def probabilities(self) -> set[str]:
        return {name for name, rate in self.by_name.items() if rate.kind == "probability"}

    @property
    def processes(self) -> dict[str, Process]:
        return {name: rate.process for name, rate in self.by_name.items() if rate.process}

    @property
    def correlated(self) -> list[str]:
        """The rates that vary with a stated correlation. A scenario may hold one of a pair still."""
        varying = {name for name, rate in self.by_name.items() if rate.variation}
        return sorted(set().union(*(pair for pair in self.correlation if pair <= varying)))

    @property
    def simulated_year(self) -> str:
        """How an error opens that arises in one."""
        remedy = ' (future_years = "resampled" would keep to the fitted ones)'
        return "in a simulated year" + remedy * bool(self.processes)

    def as_fitted(self) -> "Rates":
        """With the fitted years' own values, and no process."""
        own = {name: replace(rate, values=rate.fitted, process=None) for name, rate in self.by_name.items()}
        return replace(self, by_name=own)

    def with_rate(self, name: str, rate: Rate) -> "Rates":
        return replace(self, by_name={**self.by_name, name: rate})

    def only(self, names: tuple[str, ...]) -> "Rates":
        kept = {name: rate for name, rate in self.by_name.items() if name in names}
        years = self.years if any(rate.by_year for rate in kept.values()) else ()
        return replace(self, by_name=kept, years=years)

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

    def mean_over_years(self, of: Callable[[dict[str, np.ndarray]], np.ndarray]) -> np.ndarray:
        """The mean over the fitted years of the new array that `of` makes from each year's values."""
        return reduce(iadd, map(of, self.fitted_years())) / max(len(self.years), 1)

    def random_years(self, seed: int, purpose: str) -> Iterator[dict[str, np.ndarray]]:
        """Independent years without end. Each draw picks one fitted year for all its resampled rates together."""
        picker = stream(seed, purpose)
        streams = {name: stream(seed, purpose, name) for name in self.by_name}
        rows, processes, correlated = np.arange(self.draws), self.processes, self.correlated
        varying = {
            name: (r.variation, r.values / r.factor) for name, r in self.by_name.items() if r.variation
        }
        scorers = {name: how.scorer(centre) for name, (how, centre) in varying.items() if name in correlated}
        copulas = []
        if correlated:
            covariance = correlation_matrix(self.correlation, correlated)[None]
            copulas.append(scores(covariance, {name: streams[name] for name in correlated}, self.draws))
        if processes:
            free = np.stack([process.free for process in processes.values()], axis=1)
            covariance = free @ free.swapaxes(1, 2)
            copulas.append(scores(covariance, {name: streams[name] for name in processes}, self.draws))
        while True:
            picked = picker.integers(max(len(self.years), 1), size=self.draws)
            score = {name: z for copula in copulas for name, z in next(copula).items()}
            values = {}
            for name, rate in self.by_name.items():
                if rate.process:
                    values[name] = rate.factor * rate.process.value(score[name], picked)
                elif name in scorers:
                    values[name] = rate.factor * scorers[name](score[name])
                elif rate.variation:
                    values[name] = rate.factor * rate.variation.sample(varying[name][1], streams[name])
                else:
                    values[name] = rate.values[rows, picked] if rate.by_year else rate.values
            yield values
