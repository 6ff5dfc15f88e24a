"""The Cormack-Jolly-Seber model."""

import numpy as np
import pandas as pd

from estimation.arrays import Ints, distinct
from estimation.design.cells import Context
from estimation.design.parts import Parts
from estimation.design.predictor import Predictor
from estimation.design.variables import Variable
from estimation.kinds import cjs_by_dates
from estimation.kinds.kind import PHI, Kind, P
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.mixture import CjsMixture, Mixture
from estimation.likelihood.nodes import Nodes, Segments
from estimation.likelihood.protocol import Likelihood

_PREVIOUS = Variable("previous", ("missed", "seen"), only=(P.name,))


class CormackJollySeber(Kind):
    title = "Cormack-Jolly-Seber model"
    estimates = "apparent survival (phi) and resighting probability (p) with a Cormack-Jolly-Seber model"
    parameters = PHI, P
    variables = (_PREVIOUS,)
    by_dates = True
    tested = True

    def assemble(self, parts: Parts) -> tuple[Predictor, Likelihood | Mixture]:
        cell = parts.on_occasions(P, *(_trap_dependence(parts) if "previous" in parts.names(P) else ()))
        return (cjs_by_dates.assemble if parts.options.timing == "dates" else by_centres)(parts, cell)


def by_centres(parts: Parts, cell: Ints) -> tuple[Predictor, Cjs | Mixture]:
    """`cell` is that of p, as variants by points of the grid."""
    exposure, step = parts.over_intervals()
    predictor = parts.predictor()
    cell, step = predictor.place(P.name, cell).ravel(), np.tile(step[0], len(cell))
    nodes = Nodes.of(parts.grid, distinct([step, cell], len(cell))[0])
    segments = Segments.of(parts.flow.releases, parts.classes, parts.grid, nodes, states=False)
    plain = Cjs(nodes, segments, predictor.widened(exposure), step[nodes.example], cell[nodes.example])
    if parts.formulas[P].per_animal:
        first_p = predictor.cells[P.name].start
        return predictor, CjsMixture.of(plain, parts.flow, first_p, parts.options.quadrature)
    return predictor, plain


def _trap_dependence(parts: Parts) -> tuple[int, Context, np.ndarray]:
    """Two variants of each interval: for a bird that was missed at its start, and for one that was seen."""
    grid, classes = parts.grid, parts.classes
    could_be_seen = parts.flow.sampled[grid.interval]
    if classes.unsampled is not None:
        could_be_seen &= ~classes.unsampled[grid.member, grid.interval]
    just_marked = grid.interval == classes.first[grid.member]
    possible = np.array([~just_marked, could_be_seen | just_marked])
    return (
        2,
        lambda variant, _: {"previous": pd.Categorical.from_codes(variant, _PREVIOUS.levels)},
        possible,
    )
