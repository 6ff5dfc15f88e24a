"""The ways in which a rate can be drawn anew each year, around each draw's own value, its `centre`.

Each has `sample` for an independent year, `scorer` for a year that is correlated with others, and `expectation`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from projection.options import Family
from projection.rates.distributions import Moments, clipped_normal

# From each draw's normal score to the value at the same quantile.
Scorer = Callable[[np.ndarray], np.ndarray]
_SCORES = np.linspace(-6, 6, 301)


@dataclass(frozen=True)
class Scatter:
    """Independent years with a given SD. A normal's values are held within `bounds`."""

    family: Family
    sd: float
    bounds: tuple[float, float]

    def sample(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return np.clip(Moments(self.family, centre, self.sd).sample(rng, len(centre)), *self.bounds)

    def scorer(self, centre: np.ndarray) -> Scorer:
        """Quantiles are slow, so they are interpolated in a table by centre and score, which keeps the mean."""
        from scipy.ndimage import map_coordinates

        shares = np.linspace(0, 1, 41)
        knots = np.union1d(np.quantile(centre, shares), np.quantile([centre.min(), centre.max()], shares))
        table = np.clip(Moments(self.family, knots[:, None], self.sd).quantile(ndtr(_SCORES)), *self.bounds)
        rows, step = np.interp(centre, knots, np.arange(len(knots))), _SCORES[1] - _SCORES[0]
        return lambda z: map_coordinates(table, [rows, (z - _SCORES[0]) / step], order=1, mode="nearest")

    def expectation(self, centre: np.ndarray) -> np.ndarray:
        return clipped_normal(centre, self.sd, self.bounds)[1] if self.family == "normal" else centre


@dataclass(frozen=True)
class Pick:
    """One of `values`, all equally likely, or if `uniform` any number between the two of them."""

    values: tuple[float, ...]
    uniform: bool

    def sample(self, centre: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        if self.uniform:
            return rng.uniform(self.values[0], self.values[1], len(centre))
        return rng.choice(self.values, len(centre))

    def scorer(self, centre: np.ndarray) -> Scorer:
        method: Any = "linear" if self.uniform else "inverted_cdf"
        return lambda z: np.quantile(self.values, ndtr(z), method=method)

    def expectation(self, centre: np.ndarray) -> np.ndarray:
        return centre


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


Variation = Scatter | Pick | Spread
