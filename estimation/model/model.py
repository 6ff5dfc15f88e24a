"""A model, built and ready to fit: data, designs and likelihood."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from estimation import jobs
from estimation.arrays import Floats, Ints, fingerprint
from estimation.design.linear import Linear
from estimation.design.predictor import Predictor
from estimation.design.variables import Variables
from estimation.kinds.kind import Kind
from estimation.kinds.options import Structure
from estimation.likelihood.mixture import Mixture
from estimation.likelihood.protocol import Likelihood
from estimation.likelihood.unknown import Unknown
from estimation.messages import Notice
from estimation.optimising.newton import Objective
from estimation.timeline.encounters import Encounters

# Of saved fits. 2 brought dates, and classes that change on their own days. 3 brought tests of fit by age, and
# let an occasion miss the start of its season.
FORMAT = 3


@dataclass(frozen=True, eq=False)
class Model:
    given: Encounters
    encounters: Encounters
    """Those that the model uses."""
    flow: Encounters
    """The same, in the order analysed: backwards for seniority."""
    structure: Structure
    kind: Kind
    variables: Variables
    predictor: Predictor
    likelihood: Likelihood | Mixture
    """With `unknown`, it and `flow` have a row for each class that a bird could be in."""
    unknown: Unknown | None
    notices: tuple[Notice, ...]
    format: int
    """That of the file which it was saved in. It keeps that format's rules, so that its numbers stay as they were."""

    @property
    def legacy(self) -> bool:
        return self.format == 1

    @cached_property
    def packed(self) -> tuple[Ints, Floats]:
        return self.unknown.packed(self.likelihood) if self.unknown else self.likelihood.packed()

    @property
    def kernel(self) -> Any:
        """The one that reads `packed`."""
        return self.likelihood.kernel.with_unknown if self.unknown else self.likelihood.kernel

    @property
    def plain(self) -> Likelihood:
        """The likelihood if animals did not differ."""
        return self.likelihood.plain if isinstance(self.likelihood, Mixture) else self.likelihood

    @property
    def survival(self) -> Linear:
        """The rate per year that the formula phi describes."""
        return next(iter(self.predictor.linears.values()))

    @property
    def detection(self) -> Linear | None:
        """How the birds are found, unless that is certain."""
        return next(
            (self.predictor.linears[each.name] for each in self.kind.parameters if not each.vital), None
        )

    @property
    def vital(self) -> list[Linear]:
        return [linear for linear in self.predictor.linears.values() if linear.parameter.vital]

    @property
    def sample_size(self) -> int:
        """MARK's n: releases before the last occasion, re-releases included."""
        return round(self.flow.releases.count.sum())

    @property
    def formulas(self) -> dict[str, str]:
        return {each.name: self.predictor.linears[each.name].formula.text for each in self.kind.parameters}

    def equations(self) -> str:
        return "; ".join(
            f"{name} ~ {text.strip().removeprefix('~').strip()}" for name, text in self.formulas.items()
        )

    def describe(self) -> str:
        return f"{self.kind.title}: {self.equations()}."

    def loglik(self, theta: Floats) -> tuple[float, Floats]:
        """The log-likelihood, without the multinomial constant, and its gradient."""
        eta = self.predictor.eta(theta)
        gradient = np.empty_like(eta)
        value = self.kernel.loglik(eta, *self.packed, gradient)
        return value, self.predictor.pull_back(gradient)

    def pointwise(self, eta: Floats, rows: Ints) -> Floats:
        """The log-likelihood of one animal of each of these rows (rows by draws), for eta as cells by draws."""
        if self.unknown is None:
            return self.by_row(eta, rows)
        rows, starts = self.unknown.rows_of(rows)
        return np.logaddexp.reduceat(self.by_row(eta, rows) + self.unknown.log_shares(eta, rows), starts[:-1])

    @property
    def alike(self) -> Ints:
        """For each row of the data, a number that it shares with those that have the same likelihood."""
        return self.unknown.alike if self.unknown else fingerprint(self.plain.segments.by_row)

    def by_row(self, eta: Floats, rows: Ints) -> Floats:
        """As `pointwise`, for rows of `flow`."""
        if isinstance(self.likelihood, Mixture):
            return self.likelihood.pointwise(eta, rows)
        return self.likelihood.segments.by_row[rows] @ self.likelihood.by_segment(eta)

    def objective(self, *, prior: float, weight: float = 1.0) -> Objective:
        """Minus the log-likelihood times `weight` and the log-prior times `prior`. Effects keep their density."""
        predictor = self.predictor
        precision = np.full(predictor.size, prior)
        precision[predictor.effects] = 1

        def function(u: Floats) -> tuple[float, Floats]:
            jobs.stop_if_abandoned()
            theta = predictor.theta_at(u)
            value, gradient = self.loglik(theta)
            pull = precision * u
            return float(pull @ u) / 2 - weight * value, pull - weight * predictor.to_u(u, theta, gradient)

        return function
