"""What follows from one plan and the draws of its rates. Every analysis starts from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from projection.dynamics.eigen import Dominant, dominant, growth_rate, mean_matrices
from projection.dynamics.long_run import StochasticGrowth, defined_growth, stochastic_growth
from projection.dynamics.sensitivity import Response, responses
from projection.dynamics.trajectories import Population
from projection.life_cycles.life_cycle import LAMBDA, LifeCycle
from projection.messages import Note
from projection.options import ProjectionOptions
from projection.plans.plan import Plan
from projection.rates.draws import Rates


class Tuning(NamedTuple):
    """The rate that was solved for, its value (the mean, if each draw has its own), and the lambda it gives."""

    rate: str
    value: float
    target: float


@dataclass(frozen=True, eq=False)
class Outcome:
    """The baseline or a scenario. Each part has a value for each draw, and is worked out when first wanted."""

    options: ProjectionOptions
    plan: Plan
    rates: Rates
    seed: int
    tuning: Tuning | None = None

    @property
    def life(self) -> LifeCycle:
        return self.plan.life

    @property
    def matrix_rates(self) -> Rates:
        """Without immigration, and without the rates that only reported quantities use."""
        return self.rates.only(self.life.rates)

    @cached_property
    def growth(self) -> np.ndarray:
        """Lambda, as the plan defines it."""
        return defined_growth(self.life, self.rates, self.plan.definition, self.plan.years, self.seed)

    @cached_property
    def root(self) -> Dominant:
        return dominant(mean_matrices(self.life, self.rates), self.life.renewing)

    @cached_property
    def responses(self) -> dict[str, Response]:
        names = [*self.matrix_rates.by_name, *self.life.named[len(self.life.rates) :]]
        return responses(self.life, self.rates, self.root, names)

    @cached_property
    def stochastic(self) -> StochasticGrowth | None:
        rates, years = self.matrix_rates, self.options.stochastic_years
        if not (rates.vary and years):
            return None
        return stochastic_growth(self.life, rates, self.root, self.responses, self.seed, years)

    @cached_property
    def with_immigration(self) -> np.ndarray | None:
        """Lambda with immigrants in the mean matrix; None unless they come as a share."""
        if (immigration := self.plan.immigration) is None or immigration.form == "number":
            return None
        opened = immigration.opened(self.life)
        return growth_rate(mean_matrices(opened, self.rates), opened.renewing)

    @cached_property
    def projected(self) -> tuple[np.ndarray, list[Note]]:
        population = Population(self.life, self.rates, self.plan.immigration, self.options.demographic)
        return population.sizes(self.start(self.plan.initial), self.plan.years, self.seed)

    @property
    def sizes(self) -> np.ndarray:
        return self.projected[0]

    def start(self, initial: float | np.ndarray) -> np.ndarray:
        """Numbers by stage for each draw. A total is spread over the stable structure."""
        size = len(self.life.stages)
        if np.ndim(initial):
            return np.broadcast_to(initial, (self.rates.draws, size))
        return initial * np.nan_to_num(self.root.structure, nan=1 / size)

    def averages(self, names: Sequence[str]) -> dict[str, np.ndarray]:
        """Rates, derived rates or seasonal entries, averaged over any fitted years."""
        rates = self.rates
        totals = {name: np.zeros(rates.draws) for name in names}
        for values in map(self.life.complete, rates.fitted_years()):
            for name in names:
                totals[name] += values[name] / max(len(rates.years), 1)
        return {
            name: rates.by_name[name].average if name in rates.by_name else totals[name] for name in names
        }

    @cached_property
    def derived(self) -> dict[str, np.ndarray]:
        """Every derived quantity in each draw; NaN where it is undefined or infinite.

        One that is only reported is worked out from the rates' means over the years. A life spans many years, so
        its expectancy follows from mean survival, and is not a mean of what each year alone would give.
        """
        life, rates = self.life, self.rates
        used = life.named[len(life.rates) :]
        values = self.averages([*rates.by_name, *used]) | {LAMBDA: self.growth}
        for name, node in life.reported.items():
            values[name] = np.broadcast_to(node.value(values), rates.draws)
        return {
            name: np.where(np.isfinite(values[name]), values[name], np.nan)
            for name in (*life.reported, *used)
        }
