"""Distributions for a rate, from the numbers that papers report: a mean, with an SD or a 95% interval."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special
from scipy.optimize import brentq, minimize_scalar

from projection.messages import ProjectionError
from projection.options import Family

TAILS = np.array([0.025, 0.975])
Z95 = float(special.ndtri(0.975))
# A beta needs sd^2 < mean (1 - mean). Where a drawn mean leaves less room, this share of it is used.
BETA_ROOM = 0.99


@dataclass(frozen=True)
class Moments:
    """The member of a family with this mean (a number, or one for each draw) and this SD.

    beta: a = mean k and b = (1 - mean) k, with k = mean (1 - mean) / sd^2 - 1.
    gamma: shape = (mean / sd)^2. lognormal: sigma^2 = log(1 + (sd / mean)^2).
    A mean on the edge of the family's range cannot vary, and is returned as it is.
    """

    family: Family
    mean: Any
    sd: float

    def check(self) -> None:
        """Refuse a stated mean and SD that no member of the family has."""
        if self.family == "beta":
            if not 0 <= self.mean <= 1:
                raise ProjectionError(
                    f"a beta distribution lies between 0 and 1, but the mean is {self.mean:g}."
                )
            largest = np.sqrt(self.mean * (1 - self.mean))
            if self.sd > 0 and self.sd >= largest * (1 - 1e-12):
                raise ProjectionError(
                    f"no probability with mean {self.mean:g} has an SD of {self.sd:g}: the largest SD "
                    f"possible is {largest:.3g}. Give a smaller one."
                )
        elif self.family != "normal" and self.sd > 0 and self.mean <= 0:
            raise ProjectionError(
                f"a {self.family} distribution needs a mean above 0, not {self.mean:g}. "
                "Correct the mean, or give the rate as a constant."
            )

    def sample(self, rng: np.random.Generator, size: int) -> np.ndarray:
        if self.sd == 0:
            return np.broadcast_to(self.mean, size).astype(float)
        if self.family == "normal":
            return rng.normal(self.mean, self.sd, size)
        draw: Any = {"beta": rng.beta, "gamma": rng.gamma, "lognormal": rng.lognormal}[self.family]
        inside = self._inside
        return np.where(inside, draw(*self._parameters(np.where(inside, self.mean, 0.5)), size), self.mean)

    def interval(self) -> np.ndarray:
        """The equal-tailed 95% interval."""
        return self.quantile(TAILS)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        if self.family == "normal":
            return self.mean + self.sd * special.ndtri(share)
        a, b = self._parameters(np.where(self._inside, self.mean, 0.5))
        if self.family == "beta":
            found = special.betaincinv(a, b, share)
        elif self.family == "gamma":
            found = special.gammaincinv(a, share) * b
        else:
            found = np.exp(a + b * special.ndtri(share))
        return np.where(self._inside, found, self.mean)

    @property
    def _inside(self) -> Any:
        return (self.mean > 1e-100) & ((self.mean < 1) | (self.family != "beta"))

    def _parameters(self, mean: Any) -> tuple[Any, Any]:
        variance = max(self.sd**2, 1e-200)
        if self.family == "beta":
            k = np.maximum(mean * (1 - mean) / variance, 1 / BETA_ROOM) - 1
            return mean * k, (1 - mean) * k
        if self.family == "gamma":
            return mean**2 / variance, variance / mean
        sigma2 = np.log1p(variance / mean**2)
        return np.log(mean) - sigma2 / 2, np.sqrt(sigma2)


def closest(family: Family, mean: float, lower: float, upper: float) -> Moments:
    """The member of a family with this mean whose 95% limits are nearest to these, by least squares."""
    Moments(family, mean, 1e-9).check()
    widest = upper - lower
    if family == "beta":
        widest = min(widest, np.sqrt(BETA_ROOM * mean * (1 - mean)))

    def miss(share: float) -> float:
        return float(np.sum((Moments(family, mean, share * widest).interval() - [lower, upper]) ** 2))

    return Moments(family, mean, widest * minimize_scalar(miss, bounds=(1e-3, 1), method="bounded").x)


def two_piece(
    mean: float, lower: float, upper: float, probability: bool
) -> Callable[[np.ndarray], np.ndarray] | None:
    """From a normal score to a value that is normal on the logit or log scale, with two spreads about its median.

    Its three parameters meet a mean and both 95% limits, which a two-parameter family cannot.
    None if a limit is on the edge of the range, or the mean is too near a limit.
    """
    if lower <= 0 or (probability and upper >= 1):
        return None
    link, inverse = (special.logit, special.expit) if probability else (np.log, np.exp)
    (low, high), scores = link([lower, upper]), np.linspace(-10, 10, 4001)
    weights = np.exp(-(scores**2) / 2)

    def value(median: float, z: np.ndarray) -> np.ndarray:
        return inverse(median + z / Z95 * np.where(z < 0, median - low, high - median))

    def excess(median: float) -> float:
        return float(np.average(value(median, scores), weights=weights) - mean)

    ends = low + 0.1 * (high - low), high - 0.1 * (high - low)
    if high - low > 20 or excess(ends[0]) * excess(ends[1]) > 0:
        return None
    return partial(value, brentq(excess, *ends))


def clipped_normal(mean: Any, sd: float, bounds: tuple[float, float]) -> tuple[Any, Any]:
    """The share of a normal outside `bounds`, and its mean once those values are moved to the bounds.

    E (X - b)+ = sd (phi(z) - z Phi(-z)) with z = (b - mean) / sd, and likewise below.
    """
    share, moved = 0.0, mean
    for bound, side in zip(bounds, (-1, 1), strict=True):
        if np.isfinite(bound):
            z = np.clip(side * (bound - mean) / sd, None, 40)
            share = share + special.ndtr(-z)
            moved = moved - side * sd * (np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) - z * special.ndtr(-z))
    return share, moved
