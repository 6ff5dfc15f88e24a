"""Correlations between the classes of a term such as (age|year).

Independent standard normal effects are made correlated by a list of blends, each done in place:

    v[i] = rho v[j] + sqrt(1 - rho^2) v[i],    rho = tanh(slope u)

The rhos are canonical partial correlations, so any values give a valid correlation matrix (Lewandowski,
Kurowicka and Joe 2009). The slopes make a standard normal u close to their prior that is uniform over such
matrices, which does not depend on the order of the classes.
"""

import itertools
from collections.abc import Sequence

import numpy as np
from scipy.special import polygamma

from estimation.arrays import Floats
from estimation.design.groups import Group


class Correlations:
    """Of the pairs of classes that meet at some level: the data say nothing about any other pair."""

    def __init__(self, groups: Sequence[tuple[str, Group]]) -> None:
        self._groups = groups
        terms = [(parameter, group.term) for parameter, group in groups]
        self.pairs = [
            (j, i)
            for j, i in itertools.combinations(range(len(groups)), 2)
            if terms[j] == terms[i] and groups[j][1].present & groups[i][1].present
        ]
        # A partial correlation is Beta(b, b) on (-1, 1), and the variance of its artanh is trigamma(b) / 2.
        self.slope = np.sqrt([polygamma(1, terms[j:].count(terms[j]) / 2) / 2 for j, _ in self.pairs])
        ends = np.cumsum([0, *(len(group.levels) for _, group in groups)]).tolist()
        self.places = [slice(*bounds) for bounds in itertools.pairwise(ends)]
        """Of each group, among the effects."""
        self.blends = [(k, self.places[j], self.places[i]) for k, (j, i) in enumerate(self.pairs)][::-1]
        """The pair, the effects that are read and those that are changed. Last first, so what is read is unmixed."""

    def __len__(self) -> int:
        return len(self.pairs)

    def terms(self) -> list[tuple[str, str]]:
        return [
            (self._groups[j][0], f"cor({self._groups[j][1].who}, {self._groups[i][1].label})")
            for j, i in self.pairs
        ]

    def weights(self, u: Floats) -> tuple[Floats, Floats]:
        """rho, and sqrt(1 - rho^2) in a form that keeps its digits."""
        angle = np.clip(self.slope * u, -300, 300)
        return np.tanh(angle), 1 / np.cosh(angle)

    def mix(self, effects: Floats, u: Floats) -> None:
        """In place."""
        rho, rest = self.weights(u)
        for k, source, target in self.blends:
            effects[..., target] = (
                rho[..., k, None] * effects[..., source] + rest[..., k, None] * effects[..., target]
            )

    def pull_back(self, effects: Floats, u: Floats, gradient: Floats) -> Floats:
        """Turn a gradient for the mixed effects into one for the unmixed `effects`, in place. Returns that for u."""
        (rho, rest), values, turns = self.weights(u), effects.copy(), []
        for k, source, target in self.blends:
            turns.append(rest[k] * (rest[k] * values[source] - rho[k] * values[target]))
            values[target] = rho[k] * values[source] + rest[k] * values[target]
        result = np.empty(len(self))
        for k, source, target in self.blends[::-1]:
            result[k] = self.slope[k] * gradient[target] @ turns.pop()
            gradient[source] += rho[k] * gradient[target]
            gradient[target] *= rest[k]
        return result

    def values(self, u: Floats) -> Floats:
        """The plain correlation of each pair."""
        rho, rest = self.weights(u)
        unit = np.eye(len(self._groups))
        rows = list(unit)
        for k, (j, i) in list(enumerate(self.pairs))[::-1]:
            rows[i] = rho[..., k, None] * rows[j] + rest[..., k, None] * rows[i]
        return np.stack([(rows[j] * rows[i]).sum(axis=-1) for j, i in self.pairs], axis=-1)
