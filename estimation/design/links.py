"""Some rates as functions of theta: on the logit, or for transitions on the multinomial logit."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.special import expit, log_expit, logit, softmax

from estimation.arrays import Flags, Floats, Ints


@dataclass(frozen=True, eq=False)
class RateSet:
    rows: sparse.csr_array
    """Of the design. For transitions, a run for each rate: all those out of the same state."""
    fixed: Floats
    """For each row, its value if that is fixed, or NaN."""
    pick: Ints | None = None
    """For transitions, each rate's place in its run."""

    def __len__(self) -> int:
        return len(self.fixed if self.pick is None else self.pick)

    @property
    def _width(self) -> int:
        return len(self.fixed) // len(self)

    @property
    def _own(self) -> Ints:
        return np.arange(len(self)) * self._width + (0 if self.pick is None else self.pick)

    @property
    def is_fixed(self) -> Flags:
        """A transition is fixed too if it is the only one that is not."""
        alone = np.isnan(self.fixed).reshape(len(self), -1).sum(axis=1) == 1
        return ~np.isnan(self.fixed[self._own]) | (alone & (self.pick is not None))

    def blocks(self, size: int) -> list["RateSet"]:
        width = self._width
        return [
            RateSet(
                self.rows[k * width : (k + size) * width],
                self.fixed[k * width : (k + size) * width],
                None if self.pick is None else self.pick[k : k + size],
            )
            for k in range(0, len(self), size)
        ]

    def values(self, theta: Floats) -> Floats:
        """Rates by draws, for theta as draws by coefficients."""
        eta = self.rows @ theta.T
        values = (
            expit(eta)
            if self.pick is None
            else (self._shares(eta) * self._left[:, None, None]).reshape(eta.shape)
        )
        pinned = ~np.isnan(self.fixed)
        values[pinned] = self.fixed[pinned, None]
        return values if self.pick is None else values[self._own]

    def logs(self, theta: Floats) -> Floats:
        if self.pick is None and np.isnan(self.fixed).all():
            return log_expit(self.rows @ theta.T)
        return np.log(np.maximum(self.values(theta), 1e-300))

    def logits(self, theta: Floats) -> Floats:
        """At one theta."""
        return logit(self.values(theta[None])[:, 0].clip(1e-15, 1 - 1e-15))

    def slopes(self, theta: Floats) -> sparse.csr_array:
        """The gradient of each rate's logit at one theta."""
        if self.pick is None:
            return self.rows
        others = self._shares((self.rows @ theta)[:, None]).reshape(len(self), -1)
        others[np.arange(len(self)), self.pick] = 0
        # Summed from the others, so that it keeps its digits when the rate is nearly 1.
        rest = 1 - self._left + self._left * others.sum(axis=1)
        weights = -others * (np.isnan(self.fixed[self._own]) / np.maximum(rest, 1e-300))[:, None]
        weights[np.arange(len(self)), self.pick] = -weights.sum(axis=1)
        starts = np.arange(len(self) + 1) * self._width
        return sparse.csr_array((weights.ravel(), np.arange(weights.size), starts)) @ self.rows

    @property
    def _left(self) -> Floats:
        return np.maximum(1 - np.nansum(self.fixed.reshape(len(self), -1), axis=1), 0)

    def _shares(self, eta: Floats) -> Floats:
        """How each run's free transitions divide what the fixed ones leave."""
        masked = np.where(np.isnan(self.fixed)[:, None], eta, -1e30)
        return softmax(masked.reshape(len(self), self._width, -1), axis=1)
