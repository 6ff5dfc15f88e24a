"""Runs the analyses of one life cycle over all draws of its rates."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from projection.breeding import top_row_notes
from projection.eigen import Dominant, dominant, mean_matrices
from projection.immigration import Immigration
from projection.life_cycle import LifeCycle
from projection.messages import Note, ProjectionError, at
from projection.quantities import derived_values
from projection.rates import Rates
from projection.sensitivity import Response, responses
from projection.simulation import Definition, StochasticGrowth, defined_growth, stochastic_growth
from projection.structure import structure_notes
from projection.trajectories import Population
from projection.validity import check_survival, checked_matrices

# Each array of this many numbers takes 160 MB.
MAX_CELLS = 20_000_000
# The long run holds little, but this many steps take minutes.
MAX_STEPS = 2_000_000_000


@dataclass(frozen=True, eq=False)
class Analysis:
    life: LifeCycle
    rates: Rates
    root: Dominant
    responses: Mapping[str, Response]
    stochastic: StochasticGrowth | None
    sizes: np.ndarray
    growth: np.ndarray
    definition: Definition
    immigration: Immigration | None

    @cached_property
    def derived(self) -> dict[str, np.ndarray]:
        return derived_values(self.life, self.rates, self.growth)


def check_size(life: LifeCycle, draws: int, years: int) -> None:
    counts = {
        "years": years,
        "matrix entries": len(life.stages) ** 2,
        "rates": len(life.rates) + len(life.derived),
    }
    for what, count in counts.items():
        if draws * count > MAX_CELLS:
            raise ProjectionError(
                f"{draws:,} draws times {count:,} {what} is over the limit of {MAX_CELLS:,}. "
                f"Use fewer draws or fewer {what}."
            )


def check_matrices(life: LifeCycle, rates: Rates) -> list[Note]:
    """Check every entry whose rates are in `rates`, in every draw and fitted year."""
    doubts: list[Note] = []
    for values in rates.as_fitted().fitted_years():
        checked_matrices(life, values, partial=True)
        found = check_survival(life, rates, values)
        doubts = doubts or found
    with at(rates.simulated_year):
        for values in rates.fitted_years() if rates.processes else ():
            checked_matrices(life, values, partial=True)
    return doubts


def analyse(
    life: LifeCycle,
    rates: Rates,
    *,
    initial: float | np.ndarray,
    years: int,
    seed: int,
    notes: list[Note],
    immigration: Immigration | None = None,
    demographic: bool = False,
    definition: Definition = "mean-matrix",
    stochastic_years: int = 480,
) -> Analysis:
    """`initial` is a number for each stage, or a total to spread over each draw's stable structure."""
    own = rates.only(life.rates)
    if own.vary and rates.draws * stochastic_years > MAX_STEPS:
        raise ProjectionError(
            f"{rates.draws:,} draws times {stochastic_years:,} stochastic_years is over the limit of "
            f"{MAX_STEPS:,}. Use fewer of either."
        )
    doubts = check_matrices(life, rates)
    matrices = mean_matrices(life, rates)
    root = dominant(matrices, life.renewing)
    notes.extend(structure_notes(life, matrices, root))
    notes.extend(top_row_notes(life, rates))
    found = responses(life, rates, root, [*own.by_name, *life.named[len(life.rates) :]])
    notes.extend(_undefined(root, found))
    population = Population(life, rates, immigration, demographic)
    sizes = population.sizes(population.start(initial, root), years, seed, doubts)
    notes.extend(doubts[:1])
    growth = (
        root.value if definition == "mean-matrix" else defined_growth(life, rates, definition, years, seed)
    )
    stochastic = None
    if own.vary and stochastic_years:
        slopes = {name: each.sensitivity for name, each in found.items()}
        stochastic = stochastic_growth(life, own, root, slopes, seed, stochastic_years)
        # Noise of a third of the total SD widens an interval by 6%; under 0.0005 it is not printed.
        if own.uncertain and stochastic.error > max(stochastic.value.std() / 3, 0.0005):
            message = (
                "Rates vary so much between years that each draw of stochastic lambda has a simulation "
                f"error of about {stochastic.error:.2g}. Its mean is sound, but read its interval as too "
                "wide, or raise stochastic_years."
            )
            notes.append(("stochastic-noise", message))
    return Analysis(life, rates, root, found, stochastic, sizes, growth, definition, immigration)


def _undefined(root: Dominant, responses: Mapping[str, Response]) -> list[Note]:
    if not root.simple.all():
        reason = (
            "no stage replaces itself" if not root.value.any() else "separate groups of stages share lambda"
        )
        message = (
            "Sensitivities, elasticities and the stable structure are undefined in "
            f"{np.mean(~root.simple):.1%} of draws, because {reason} (it is a repeated eigenvalue). Lambda "
            "itself is right. Unless initial gives each stage's number, those trajectories start with equal "
            "numbers in all stages."
        )
        return [("undefined", message)]
    if names := [name for name, each in responses.items() if np.isnan(each).any()]:
        reason = (
            "lambda is 0"
            if not root.value.all()
            else "an entry has no derivative at that value (the square root of 0, or a tie in min or max)"
        )
        return [("undefined", f"The sensitivity or elasticity of {', '.join(names)} is undefined: {reason}.")]
    return []
