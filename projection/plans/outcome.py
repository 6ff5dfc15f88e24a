"""What follows from one plan and the draws of its rates. Every analysis starts from it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from projection.dynamics.eigen import Dominant, dominant, growth_rate, mean_matrices
from projection.dynamics.individuals import MOST_ANIMALS, check_numbers, live_a_year, whole_numbers
from projection.dynamics.long_run import StochasticGrowth, stochastic_growth, yearly_growth
from projection.dynamics.sensitivity import Response, responses
from projection.life_cycles.breeding import steps
from projection.life_cycles.expressions import Values
from projection.life_cycles.immigration import IMMIGRATION
from projection.life_cycles.life_cycle import LAMBDA, LifeCycle
from projection.life_cycles.validity import check_survival, checked_matrices
from projection.messages import Note, at
from projection.options import ProjectionOptions
from projection.plans.plan import Plan
from projection.rates.draws import Rates, stream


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
        if self.plan.definition != "mean-matrix" and self.rates.vary:
            return yearly_growth(self.life, self.rates, self.plan.definition, self.plan.years, self.seed)
        # The eigenvectors bring lambda with them, but are not worth working out for its sake.
        return self.root.value if "root" in vars(self) else growth_rate(self.matrices, self.life.renewing)

    @cached_property
    def matrices(self) -> np.ndarray:
        return mean_matrices(self.life, self.rates)

    @cached_property
    def root(self) -> Dominant:
        return dominant(self.matrices, self.life.renewing)

    @cached_property
    def responses(self) -> dict[str, Response]:
        names = [*self.matrix_rates.by_name, *self.life.derived_rates]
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
        """Total size, shaped (draws, years + 1), and any doubts."""
        sizes, notes = np.empty((self.rates.draws, self.plan.years + 1)), list[Note]()
        years = islice(self.rates.random_years(self.seed, "trajectory"), self.plan.years)
        start = self.start(self.plan.initial)
        for t, numbers in enumerate(self.numbers(start, years, notes, self.rates.vary)):
            sizes[:, t] = numbers.sum(axis=1)
        return sizes, notes

    @property
    def sizes(self) -> np.ndarray:
        return self.projected[0]

    def numbers(
        self, start: np.ndarray, years: Iterable[Values], notes: list[Note], vary: bool = True
    ) -> Iterator[np.ndarray]:
        """Numbers by stage at the start, and after each of `years`: n(t + 1) = A(t) n(t) + immigrants.

        `demographic` follows whole animals through each step of the year, and makes immigrants Poisson.
        """
        life, rates, immigration = self.life, self.rates, self.plan.immigration
        demographic, rng = self.options.demographic, stream(self.seed, "individuals")
        numbers, limit = start, MOST_ANIMALS if demographic else 1e250
        order = steps(life) if demographic else []
        if demographic:
            numbers = whole_numbers(start, rng)
        yield numbers
        # A user who lets probabilities pass 1 has been told so.
        check = demographic or all(rate.bounded for rate in rates.by_name.values())
        doubts: list[Note] = []
        for year, values in enumerate(years, 1):
            if vary or year == 1:
                with at(rates.simulated_year):
                    matrices = checked_matrices(life, values)
                    found = check_survival(life, values, rates.probabilities) if check else []
                doubts = doubts or found
            after = np.einsum("nij,nj->ni", matrices, numbers)
            check_numbers(after, limit, year)
            if demographic:
                after = live_a_year(life, order, values, numbers, year, rng)
            if immigration:
                arrivals = immigration.arrivals(values[IMMIGRATION], numbers, after)
                check_numbers(arrivals, limit, year)
                after[:, immigration.into] += rng.poisson(arrivals) if demographic else arrivals
            numbers = after
            yield numbers
        notes.extend(doubts)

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
        values = self.averages([*rates.by_name, *life.derived_rates]) | {LAMBDA: self.growth}
        for name, node in life.reported.items():
            values[name] = np.broadcast_to(node.value(values), rates.draws)
        return {
            name: np.where(np.isfinite(values[name]), values[name], np.nan)
            for name in (*life.reported, *life.derived_rates)
        }
