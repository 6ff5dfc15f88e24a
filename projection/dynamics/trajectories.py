"""Numbers stepped through the years, with immigration and, as an option, the luck of individuals."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice

import numpy as np

from projection.dynamics.individuals import Chances, advance, whole_numbers
from projection.life_cycles.breeding import Step, steps
from projection.life_cycles.expressions import Values
from projection.life_cycles.immigration import IMMIGRATION, Immigration
from projection.life_cycles.life_cycle import LifeCycle
from projection.life_cycles.validity import check_survival, checked_matrices
from projection.messages import Note, ProjectionError, at
from projection.rates.draws import Rates, stream

# Beyond this, floating point no longer counts whole animals.
MOST_ANIMALS = 1e15


@dataclass(frozen=True, eq=False)
class Population:
    """`demographic` follows whole animals through each step of the year, and makes immigrants Poisson."""

    life: LifeCycle
    rates: Rates
    immigration: Immigration | None = None
    demographic: bool = False

    def sizes(self, start: np.ndarray, years: int, seed: int) -> tuple[np.ndarray, list[Note]]:
        """Total size, shaped (draws, years + 1), from n(t + 1) = A(t) n(t) + immigrants; and any doubts."""
        sizes, notes = np.empty((self.rates.draws, years + 1)), list[Note]()
        source = islice(self.rates.random_years(seed, "trajectory"), years)
        for year, numbers in enumerate(self.numbers(start, source, seed, notes, self.rates.vary)):
            sizes[:, year] = numbers.sum(axis=1)
        return sizes, notes

    def numbers(
        self, start: np.ndarray, years: Iterable[Values], seed: int, notes: list[Note], vary: bool = True
    ) -> Iterator[np.ndarray]:
        """Numbers by stage at the start, and after each of `years`."""
        life, rng = self.life, stream(seed, "individuals")
        numbers, limit = start, MOST_ANIMALS if self.demographic else 1e250
        order = steps(life) if self.demographic else []
        if self.demographic:
            numbers = whole_numbers(start, rng)
        yield numbers
        # A user who lets probabilities pass 1 has been told so.
        check = self.demographic or all(rate.bounded for rate in self.rates.by_name.values())
        doubts: list[Note] = []
        for year, values in enumerate(years, 1):
            if vary or year == 1:
                with at(self.rates.simulated_year):
                    matrices = checked_matrices(life, values)
                    found = check_survival(life, values, self.rates.probabilities) if check else []
                doubts = doubts or found
            after = np.einsum("nij,nj->ni", matrices, numbers)
            _check_size(after, limit, year)
            if self.demographic:
                after = self._individuals(order, values, numbers, year, rng)
            if self.immigration:
                arrivals = self.immigration.arrivals(values[IMMIGRATION], numbers, after)
                _check_size(arrivals, limit, year)
                after[:, self.immigration.into] += rng.poisson(arrivals) if self.demographic else arrivals
            numbers = after
            yield numbers
        notes.extend(doubts)

    def _individuals(
        self, order: list[Step], values: Values, numbers: np.ndarray, year: int, rng: np.random.Generator
    ) -> np.ndarray:
        barren, values = self.life.complete(self.life.barren(values)), self.life.complete(values)
        for step in order:
            chances = Chances.of(step, values, barren, len(numbers))
            _check_size(np.einsum("nij,nj->ni", chances.offspring, numbers), MOST_ANIMALS, year)
            numbers = advance(step, chances, numbers, rng)
        return numbers

    def calendar(self, years: range, known: Mapping[str, Mapping[int, float]], seed: int) -> Iterator[Values]:
        """Random years, but with the values that were fitted for each year or are `known` for it."""
        rates = self.rates
        for year, values in zip(years, rates.random_years(seed, "hindcast"), strict=False):
            if year in rates.years:
                t = rates.years.index(year)
                values |= {name: rate.fitted[:, t] for name, rate in rates.by_name.items() if rate.by_year}
            yield values | {name: np.full(rates.draws, by[year]) for name, by in known.items() if year in by}


def _check_size(numbers: np.ndarray, limit: float, year: int) -> None:
    if not numbers.max() <= limit:
        shown = f"{limit:g}".replace("+", "")
        raise ProjectionError(
            f"the population passes {shown} in year {year}. Check the rates, or project fewer years."
        )
