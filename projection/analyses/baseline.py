"""Lambda, its derivatives and the projected numbers at the study's own rates. Most tables start from these."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from projection.dynamics.eigen import Dominant, dominant, mean_matrices, open_growth
from projection.dynamics.long_run import StochasticGrowth, defined_growth, stochastic_growth
from projection.dynamics.quantities import derived_values
from projection.dynamics.sensitivity import Response, responses
from projection.dynamics.structure import structure_notes
from projection.dynamics.trajectories import Population
from projection.life_cycles.breeding import top_row_notes
from projection.life_cycles.immigration import Immigration
from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import Note, ProjectionError
from projection.options import ProjectionOptions
from projection.plans.checks import check_matrices
from projection.plans.drawing import Drawn, Tuning
from projection.rates.draws import Rates

# The long run holds little, but this many steps take minutes.
MAX_STEPS = 2_000_000_000


@dataclass(frozen=True, eq=False)
class Baseline:
    """For each draw: `growth` is lambda as the study defines it, and `root` that of the mean matrix."""

    options: ProjectionOptions
    seed: int
    life: LifeCycle
    rates: Rates
    tuning: Tuning | None
    immigration: Immigration | None
    root: Dominant
    responses: Mapping[str, Response]
    stochastic: StochasticGrowth | None
    sizes: np.ndarray
    growth: np.ndarray
    with_immigration: np.ndarray | None

    @cached_property
    def derived(self) -> dict[str, np.ndarray]:
        return derived_values(self.life, self.rates, self.growth)


def analyse(options: ProjectionOptions, drawn: Drawn, seed: int, notes: list[Note]) -> Baseline:
    plan, rates, tuning = drawn
    life, own, long_run = plan.life, rates.only(plan.life.rates), options.stochastic_years
    if own.vary and rates.draws * long_run > MAX_STEPS:
        raise ProjectionError(
            f"{rates.draws:,} draws times {long_run:,} stochastic_years is over the limit of "
            f"{MAX_STEPS:,}. Use fewer of either."
        )
    doubts = check_matrices(life, rates)
    matrices = mean_matrices(life, rates)
    root = dominant(matrices, life.renewing)
    notes.extend(structure_notes(life, matrices, root))
    notes.extend(
        top_row_notes(life, rates.means, {name for name, rate in rates.by_name.items() if rate.span})
    )
    found = responses(life, rates, root, [*own.by_name, *life.named[len(life.rates) :]])
    notes.extend(_undefined(root, found))
    population = Population(life, rates, plan.immigration, options.demographic)
    sizes = population.sizes(population.start(plan.initial, root), plan.years, seed, doubts)
    notes.extend(doubts[:1])
    growth, stochastic = root.value, None
    if plan.definition != "mean-matrix":
        growth = defined_growth(life, rates, plan.definition, plan.years, seed)
    if own.vary and long_run:
        slopes = {name: each.sensitivity for name, each in found.items()}
        stochastic = stochastic_growth(life, own, root, slopes, seed, long_run)
        # Noise of a third of the total SD widens an interval by 6%; under 0.0005 it is not printed.
        if own.uncertain and stochastic.error > max(stochastic.value.std() / 3, 0.0005):
            message = (
                "Rates vary so much between years that each draw of stochastic lambda has a simulation "
                f"error of about {stochastic.error:.2g}. Its mean is sound, but read its interval as too "
                "wide, or raise stochastic_years."
            )
            notes.append(("stochastic-noise", message))
    if options.top_row == "weiser-2020":
        message = (
            'top_row = "weiser-2020" leaves the parents\' survival out of reproduction, so offspring arrive a '
            "year late. It reproduces that paper; remove it for a study of your own."
        )
        notes.append(("paper-convention", message))
    opened = open_growth(life, rates, plan.immigration)
    return Baseline(
        options, seed, life, rates, tuning, plan.immigration, root, found, stochastic, sizes, growth, opened
    )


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
