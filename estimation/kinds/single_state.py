"""The Cormack-Jolly-Seber model, forwards or in reverse time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation.arrays import distinct
from estimation.design.cells import Context, detection_cells
from estimation.design.options import Structure
from estimation.design.predictor import Predictor
from estimation.design.spans import survival_cells
from estimation.kinds.parts import Parts, keeping, p_index, widened
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.mixture import CjsMixture
from estimation.likelihood.nodes import Nodes, Segments
from estimation.messages import InputError, Notice, plural
from estimation.timeline.ages import completed_years
from estimation.timeline.encounters import Encounters


def assemble(parts: Parts) -> tuple[Predictor, Cjs | CjsMixture]:
    survival, grid = parts.structure.survival, parts.grid
    with parts.about(survival):
        parts.tables[survival], exposure, step = survival_cells(
            parts.variables, parts.names(survival), parts.classes, grid
        )
    cell = resighting_cells(parts)
    predictor = parts.predictor()
    cell, step = p_index(cell, predictor).ravel(), np.tile(step[0], len(cell))
    nodes = Nodes.of(grid, distinct([step, cell], len(cell))[0])
    segments = Segments.of(parts.flow.releases, parts.classes, grid, nodes, states=False)
    plain = Cjs(nodes, segments, widened(exposure, predictor), step[nodes.example], cell[nodes.example])
    if parts.formulas["p"].per_animal:
        return predictor, CjsMixture.of(
            plain, parts.flow, predictor.cells["p"].start, parts.structure.quadrature
        )
    return predictor, plain


def resighting_cells(parts: Parts) -> np.ndarray:
    """Tabulates p. Returns the cell that ends each interval, as variants by points: -1 where nobody looked."""
    with parts.about("p"):
        trap = _trap_dependence(parts) if "previous" in parts.names("p") else ()
        parts.tables["p"], cell = detection_cells(
            parts.variables, parts.names("p"), parts.classes, parts.grid, *trap
        )
    return cell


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
        lambda variant, _: {"previous": pd.Categorical.from_codes(variant, ["missed", "seen"])},
        possible,
    )


def marked_as_adults(encounters: Encounters, structure: Structure, notices: list[Notice]) -> Encounters:
    """The birds that seniority is estimated from. Local recruits are the matrix's to make, not newcomers."""
    ages, count = encounters.schedule.ages, encounters.records.count
    if not structure.recaptures:
        message = (
            "Seniority assumes that marked and unmarked birds are equally easy to find. With resightings they are "
            "not, since an unmarked bird must be caught to be recorded, and the share of newcomers can be far out. "
            "If every record is a capture, set recaptures = true."
        )
        notices.append(Notice("reverse-resightings", message))
    if ages is None:
        message = (
            "Seniority takes every bird as marked when adult. If some were young, add an [ages] section."
        )
        notices.append(Notice("reverse-ages", message))
        return encounters
    adult = completed_years(encounters, np.arange(len(count))) >= max(ages.classes.values())
    if not adult[encounters.row].any():
        raise InputError("no bird was marked in the oldest class of [ages], and seniority uses only those.")
    if not adult.all():
        message = (
            f"Seniority leaves out {plural(int(count[~adult].sum()), 'bird')} marked before the oldest age class. "
            "A local recruit that was not marked young still counts as a newcomer, and the matrix makes it too."
        )
        notices.append(Notice("reverse-adults", message))
    return keeping(encounters, adult[encounters.row])


def reversed_in_time(encounters: Encounters) -> Encounters:
    """Each history from its last sighting back to its first. A loss on capture then changes nothing."""
    last, order = len(encounters.occasions) - 1, np.lexsort((-encounters.occasion, encounters.row))
    return replace(
        encounters,
        records=replace(encounters.records, lost=np.zeros_like(encounters.records.lost)),
        occasion=last - encounters.occasion[order],
        state=encounters.state[order],
        dots=None if encounters.dots is None else encounters.dots[:, ::-1],
    )
