"""Reasons to read the baseline's lambda with care: stages that are cut off, cycles, and what is undefined."""

from collections.abc import Mapping

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from projection.dynamics.eigen import Dominant, block
from projection.dynamics.sensitivity import Response
from projection.life_cycles.breeding import top_row_notes
from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import Note, ProjectionError
from projection.plans.outcome import Outcome

# The long run holds little, but this many steps take minutes.
MAX_STEPS = 2_000_000_000


def add_cautions(outcome: Outcome, notes: list[Note]) -> None:
    life, rates, own, options = outcome.life, outcome.rates, outcome.matrix_rates, outcome.options
    if own.vary and rates.draws * options.stochastic_years > MAX_STEPS:
        raise ProjectionError(
            f"{rates.draws:,} draws times {options.stochastic_years:,} stochastic_years is over the limit of "
            f"{MAX_STEPS:,}. Use fewer of either."
        )
    notes += _structure(life, outcome.matrices, outcome.root)
    notes += top_row_notes(life, rates.means, {name for name, rate in rates.by_name.items() if rate.span})
    notes += _undefined(outcome.root, outcome.responses)
    # What was said of the fitted years is not said again of a simulated one.
    notes += [(code, message) for code, message in outcome.projected[1] if code not in dict(notes)]
    stochastic = outcome.stochastic
    # Noise of a third of the total SD widens an interval by 6%; under 0.0005 it is not printed.
    if stochastic and own.uncertain and stochastic.error > max(stochastic.value.std() / 3, 0.0005):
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


def _structure(life: LifeCycle, matrices: np.ndarray, root: Dominant) -> list[Note]:
    """Say so if the life cycle's graph is reducible or periodic, where lambda needs care in reading."""
    stages = life.lambda_stages
    # SciPy's shortest paths need rows that are adjacent in memory.
    links = np.ascontiguousarray(block(matrices, life.renewing).max(axis=0).T > 0)
    count, component = connected_components(links, connection="strong")
    notes = []
    if life.renewing:
        others = ", ".join(stage for stage in life.stages if stage not in stages)
        outlast = (
            " They can outlast the breeders, so the total may fall more slowly than lambda says, and the stable "
            "structure leaves them out: give initial by stage to start with some."
        )
        message = (
            f"Lambda and its sensitivities are those of the breeders ({', '.join(stages)}), because nothing "
            f"leads back to them from {others}. That is right for males, or for animals past breeding; "
            "otherwise an entry is missing. Projected numbers and thresholds count these animals too."
        )
        notes.append(("reducible", message + outlast * root.outlasted))
    if count > 1:
        source, target = np.argwhere(np.isinf(shortest_path(links, unweighted=True)))[-1]
        message = (
            f"The matrix is reducible: nothing leads from {stages[source]} to {stages[target]}. "
            "Lambda is that of the fastest-growing group of stages, which need not be the breeders, and "
            "growth can depend on the starting stages. Check that no survival or reproduction is missing."
        )
        if life.fecundity is None:
            message += (
                " If some stages are males or past breeding, list the rates that count offspring, as in "
                'fecundity = ["F"], and lambda will be that of the breeders.'
            )
        notes.append(("reducible", message))
    period = max(_period(links[np.ix_(component == c, component == c)]) for c in range(count))
    if period > 1:
        message = (
            f"The stage structure cycles every {period} years and never settles. Lambda is the average "
            "growth over a cycle, not that of each year. If adults can live on, give the last stage a "
            "survival."
        )
        notes.append(("cyclic", message))
    return notes


def _period(links: np.ndarray) -> int:
    """The greatest common divisor of the loops' lengths, in a strongly connected graph."""
    steps = shortest_path(np.ascontiguousarray(links), unweighted=True, indices=0).astype(int)
    source, target = np.nonzero(links)
    return int(np.gcd.reduce(steps[source] + 1 - steps[target]))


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
