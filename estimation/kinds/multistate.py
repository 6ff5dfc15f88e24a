"""The multistate model: an animal survives at its state's rate, then moves, then may be seen."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.arrays import distinct
from estimation.design.cells import Moments, detection_cells, pieces, tabulate
from estimation.design.options import Structure
from estimation.design.predictor import Predictor
from estimation.design.spans import survival_cells
from estimation.kinds.parts import Parts, p_index, widened
from estimation.likelihood.multistate import Multistate
from estimation.likelihood.multistate_kernel import FIXED
from estimation.likelihood.nodes import Nodes, Segments
from estimation.likelihood.packing import Floats, Ints
from estimation.messages import InputError, Notice, listing, plural
from estimation.timeline.encounters import Encounters

MOST_STATES = 30


def in_states(encounters: Encounters, structure: Structure, notices: list[Notice]) -> Encounters:
    """With the states numbered as the model has them, unobservable ones included."""
    records = encounters.records
    states = tuple(dict.fromkeys([*(structure.states or records.states), *structure.unobservable]))
    if unknown := [state for state in records.states if state not in states]:
        raise InputError(
            f"{records.source} has the states {listing(unknown)}, which states does not list. Add them."
        )
    if not 1 <= len(states) <= MOST_STATES:
        raise InputError(
            f"{records.source} has {len(states)} states, and the limit is {MOST_STATES}. Merge some."
        )
    if len(states) == 1:
        message = f"{records.source} has only one state. For a log, name the column of states with state under [data]."
        notices.append(Notice("one-state", message))
    state = np.array([0, *(states.index(code) + 1 for code in records.states)], np.int16)[encounters.state]
    if (hidden := np.isin(state, [states.index(code) + 1 for code in structure.unobservable])).any():
        k = int(hidden.argmax())
        raise InputError(
            f'{records.source}: {records.names[encounters.row[k]]} was seen in state "{states[state[k] - 1]}", '
            "which unobservable lists. Correct the record, or the list."
        )
    if encounters.conflicts:
        message = (
            f"In {plural(encounters.conflicts, 'case')} a bird was seen in two states within one occasion, and its "
            "first state was used. Shorter occasions would tell them apart."
        )
        notices.append(Notice("state-conflicts", message))
    if np.ptp(encounters.occasions.intervals) > 0.12 * encounters.occasions.intervals.max():
        message = (
            "The intervals differ in length, and psi is per interval: it cannot be scaled as survival is. Keep missed "
            "occasions in the data, as dots or under missed, or let psi depend on time."
        )
        notices.append(Notice("unequal-transitions", message))
    return replace(encounters, state=state, states=states)


def assemble(parts: Parts) -> tuple[Predictor, Multistate]:
    size, grid, occasions = len(parts.states), parts.grid, parts.flow.occasions

    def context(variant: Ints, _: Moments) -> dict[str, pd.Categorical]:
        return {"state": pd.Categorical.from_codes(variant, parts.states)}

    shared = parts.classes, grid, size, context
    with parts.about("phi"):
        parts.tables["phi"], exposure, step = survival_cells(parts.variables, parts.names("phi"), *shared)
    with parts.about("p"):
        parts.tables["p"], p_cell = detection_cells(parts.variables, parts.names("p"), *shared)
    with parts.about("psi"):
        names, pins = parts.names("psi"), parts.pins["psi"]
        at = pieces(occasions, np.empty(0))[0][np.tile(grid.interval, size)]
        given = context(np.repeat(np.arange(size), len(grid)), at)
        sets, row = tabulate(
            parts.variables,
            tuple(n for n in names if n != "to"),
            parts.classes,
            np.tile(grid.member, size),
            at,
            given,
        )
        parts.tables["psi"] = table = pins.with_every_destination(sets)[list(names)]
    predictor = parts.predictor()
    fixed = pins.values(table).reshape(-1, size)
    cell = np.where(
        np.isnan(fixed), predictor.cells["psi"].start + np.arange(fixed.size).reshape(fixed.shape), FIXED
    )
    share = np.where(np.isnan(fixed), 1 - np.nansum(fixed, axis=1, keepdims=True), fixed)
    steps = np.repeat(step, size, axis=0)
    return predictor, likelihood(
        parts, predictor, exposure, steps, p_cell, (row.reshape(size, -1), cell, share)
    )


def likelihood(
    parts: Parts,
    predictor: Predictor,
    exposure: sparse.csr_array,
    step: Ints,
    p_cell: Ints,
    moves: tuple[Ints, Ints, Floats],
) -> Multistate:
    """For each grid point (the last axis): the step of each pair of states, and the p and the psi row of each state."""
    row, cell, share = moves
    p_cell = p_index(p_cell, predictor)
    nodes = Nodes.of(parts.grid, distinct([*step, *p_cell, *row], len(parts.grid))[0])
    segments = Segments.of(parts.flow.releases, parts.classes, parts.grid, nodes, states=True)
    step, p_cell, row = (values[:, nodes.example].T for values in (step, p_cell, row))
    return Multistate(nodes, segments, widened(exposure, predictor), step, p_cell, row, cell, share)
