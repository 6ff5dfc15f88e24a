"""Doubts about the shape of a life cycle: stages that are cut off, and cycles that never settle."""

import numpy as np
from scipy.sparse.csgraph import connected_components, shortest_path

from projection.dynamics.eigen import Dominant, block
from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import Note


def structure_notes(life: LifeCycle, matrices: np.ndarray, root: Dominant) -> list[Note]:
    """Say so if the life cycle's graph is reducible or periodic, where lambda needs care in reading."""
    stages = [life.stages[k] for k in life.renewing or range(len(life.stages))]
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
