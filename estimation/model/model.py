"""A model, built and ready to fit: data, designs and likelihood."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from estimation import jobs
from estimation.arrays import Floats, Ints
from estimation.design.linear import Linear
from estimation.design.predictor import Predictor
from estimation.design.variables import Variables
from estimation.kinds.kind import Kind
from estimation.kinds.options import Structure
from estimation.likelihood.mixture import Mixture
from estimation.likelihood.protocol import Likelihood
from estimation.messages import Notice
from estimation.optimising.newton import Objective
from estimation.timeline.encounters import Encounters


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
    notices: tuple[Notice, ...]
    legacy: bool
    """Whether it keeps the rules of format 1, in which it was saved, so that its numbers stay as they were."""

    @cached_property
    def packed(self) -> tuple[Ints, Floats]:
        return self.likelihood.packed()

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
        return next((each for each in self.predictor.linears.values() if not each.parameter.vital), None)

    @property
    def vital(self) -> list[Linear]:
        return [linear for linear in self.predictor.linears.values() if linear.parameter.vital]

    @property
    def sample_size(self) -> int:
        """MARK's n: releases before the last occasion, re-releases included."""
        return int(self.flow.releases.count.sum())

    @property
    def formulas(self) -> dict[str, str]:
        return {name: linear.formula.text for name, linear in self.predictor.linears.items()}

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
        value = self.likelihood.kernel.loglik(eta, *self.packed, gradient)
        return value, self.predictor.pull_back(gradient)

    def pointwise(self, eta: Floats, rows: Ints) -> Floats:
        """The log-likelihood of one animal of each of these rows (rows by draws), for eta as cells by draws."""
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
