"""The Cormack-Jolly-Seber model by dates: birds enter on their day of marking, and can die within a window."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints, distinct
from estimation.design.parts import Parts
from estimation.design.predictor import Predictor
from estimation.design.spans import Exposure, exposure
from estimation.kinds.kind import PHI, P
from estimation.likelihood.dated import Dated, DatedMixture, DatedSegments
from estimation.likelihood.nodes import Nodes
from estimation.timeline.clock import INSTANT
from estimation.timeline.encounters import Encounters

# Death is placed to a month, or to this part of a longer window than a year.
_STEPS = 12


def assemble(parts: Parts, cell: Ints) -> tuple[Predictor, Dated | DatedMixture]:
    """`cell` is that of p, as variants by points of the grid."""
    encounters, grid, classes = parts.flow, parts.grid, parts.classes
    edges, shares = _steps(encounters)
    with parts.about(PHI):
        parts.tables[PHI], years, steps = _survival(parts, edges)
    predictor = parts.predictor()
    course = np.tile(distinct(steps.T, len(steps))[0][: len(grid)], len(cell))
    cell = predictor.place(P.name, cell).ravel()
    nodes = Nodes.of(grid, distinct([course, cell], len(cell))[0])

    onward = nodes.of_point[-1, grid.offset + classes.first]
    marking, example = distinct([steps[len(grid) :, 0], onward], len(classes))
    point = nodes.example % len(grid)
    node_steps = steps[np.append(point, len(grid) + example)]
    node_p = np.append(cell[nodes.example], np.full(len(example), predictor.zero))
    window = np.append(grid.interval[point] + 1, 0 * example)
    node_steps[0], node_p[0], window[0] = -1, predictor.zero, 0
    entry = np.append(len(nodes) + marking, 0)[classes.of_row]
    nodes = replace(
        nodes,
        next=np.append(nodes.next, onward[example]),
        after_sighting=np.append(nodes.after_sighting, onward[example]),
        layers=[slice(len(nodes), len(nodes) + len(example)), *nodes.layers],
    )
    segments = DatedSegments.of(encounters, nodes, entry, grid.offset[classes.of_row])
    first_p = predictor.cells[P.name].start
    plain = Dated(nodes, segments, predictor.widened(years), node_steps, node_p, window, shares, first_p)
    if parts.formulas[P].per_animal:
        return predictor, DatedMixture.of(plain, encounters, parts.options.quadrature)
    return predictor, plain


def _survival(parts: Parts, edges: Floats) -> Exposure:
    """With the steps of each point of the grid, and after them those of each class's marking.

    Transients are gone as soon as they are marked. So with `transients`, a grown bird has the survival of birds
    marked earlier from the start, and all by which its first class falls short of that is lost at marking.
    A bird that grew up after its marking is no transient, and is not in the first class from then on. Nor is
    one that entered by being seen again.
    """
    encounters, grid, classes, ages = parts.flow, parts.grid, parts.classes, parts.flow.schedule.ages
    transients = bool(parts.options.transients) and "tsm" in parts.names(PHI)
    passing, settled = np.full(len(classes), transients), classes.settled
    if transients and ages and "age" in parts.names(PHI):
        grows_up = classes.hatched + max(ages.classes.values())
        passing, settled = grows_up <= classes.entry + INSTANT, np.minimum(settled, grows_up)
    opens, closes = edges[grid.interval + 1, :-1], edges[grid.interval + 1, 1:]
    # A bird that was marked between two windows is first at risk partway through that gap.
    entered = np.maximum(classes.entry, encounters.occasions.closes[classes.first])
    point, k = np.nonzero(closes > opens)
    member, grown = grid.member[point], np.flatnonzero(passing & ~classes.entered_later)
    spans = [
        (member, np.maximum(opens[point, k], entered[member]), closes[point, k]),
        (np.arange(len(classes)), classes.entry, entered),
        *((each, classes.entry[grown], classes.settled[grown]) for each in (grown, grown + len(classes))),
    ]
    both = classes.twice(np.where(passing, classes.entry - 1, settled))
    member, start, end = map(np.concatenate, zip(*spans, strict=True))
    table, years, step = exposure(parts.variables, parts.names(PHI), both, member, start, end)
    inside, marking, later, first = np.split(step, np.cumsum([len(span[0]) for span in spans[:-1]]))
    new, example = distinct([marking[grown], later, first], len(grown))
    at_once = years[marking[grown[example]]] + years[first[example]] - years[later[example]]
    marking[grown] = years.shape[0] + new
    used, step = np.unique(np.append(inside, marking), return_inverse=True)
    steps = np.full((len(grid) + len(classes), opens.shape[1]), -1)
    steps[point, k], steps[len(grid) :, 0] = step[: len(point)], step[len(point) :]
    return table, sparse.vstack([years, at_once], format="csr")[used], steps


def _steps(encounters: Encounters) -> tuple[Floats, Floats]:
    """For each occasion but the first: the edges of its steps, any gap first, and the effort spent by each.

    The last edge is repeated to fill the row, and the effort is then that of the whole window.
    """
    occasions, effort = encounters.occasions, encounters.effort
    assert effort is not None
    rows = [np.zeros(1)]
    ends = np.minimum(occasions.closes, effort.ends)
    for before, opens, closes in zip(ends, occasions.opens[1:], ends[1:], strict=False):
        count = int(np.clip(round(_STEPS * (closes - opens)), 1, _STEPS))
        rows.append(
            np.append([before] * bool(opens - before > INSTANT), np.linspace(opens, closes, count + 1))
        )
    width = max(map(len, rows))
    edges, shares = np.empty((len(rows), width)), np.ones((len(rows), width))
    shares[0], shares[-1] = 0, effort.last_share
    for t, row in enumerate(rows):
        edges[t] = np.pad(row, (0, width - len(row)), "edge")
        shares[t, : len(row) - 1] = effort.mean_share(row[:-1], row[1:])
    return edges, shares
