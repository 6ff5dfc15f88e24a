"""The multistate model: an animal survives at its state's rate, then moves, then may be seen."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import Field
from scipy import sparse

from estimation.arrays import Floats, Ints, distinct
from estimation.design.cells import each_interval
from estimation.design.parameter import Parameter
from estimation.design.parts import Parts
from estimation.design.predictor import Predictor
from estimation.design.variables import Moments, Variable
from estimation.kinds.kind import PHI, Kind, P
from estimation.likelihood.multistate import Multistate
from estimation.likelihood.multistate_kernel import FIXED
from estimation.likelihood.nodes import Nodes, Segments
from estimation.messages import InputError, Notice, listing, plural
from estimation.timeline.encounters import Encounters
from estimation.timeline.schedule import Label

MOST_STATES = 30


PSI = Parameter(
    name="psi",
    title="Movement",
    axis="Probability of moving (per interval)",
    formula="~ state * to",
    link="multinomial logit",
    effect_sd=2.5,  # Some moves are a hundred times rarer than others.
    moments=each_interval,
    heading="The probability of moving (psi), per interval",
    meaning="psi is per interval, for a bird that survives it.",
    per_interval="moving",
)


class ManyStates(Kind):
    title = "Multistate model"
    estimates = (
        "apparent survival (phi), resighting probability (p) and movement between states (psi) "
        "with a multistate capture-recapture model"
    )
    parameters = PHI, P, PSI
    variables = Variable("state"), Variable("to", only=(PSI.name,))
    reads_states = True

    states: list[Label] | None = None
    unobservable: list[Label] = Field(default_factory=list)

    def prepare(self, encounters: Encounters, notices: list[Notice]) -> Encounters:
        """With the states numbered as the model has them, unobservable ones included."""
        records = encounters.records
        states = tuple(dict.fromkeys([*(self.states or records.states), *self.unobservable]))
        if unknown := [state for state in records.states if state not in states]:
            raise InputError(
                f"{records.source} has the states {listing(unknown)}, which states does not list. Add them."
            )
        if not 1 <= len(states) <= MOST_STATES:
            raise InputError(
                f"{records.source} has {len(states)} states, and the limit is {MOST_STATES}. Merge some."
            )
        if len(states) == 1:
            message = (
                f"{records.source} has only one state. For a log, name the column of states with state under "
                "[data]."
            )
            notices.append(Notice("one-state", message))
        state = np.array([0, *(states.index(code) + 1 for code in records.states)], np.int16)[
            encounters.state
        ]
        if (hidden := np.isin(state, [states.index(code) + 1 for code in self.unobservable])).any():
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
                "The intervals differ in length, and psi is per interval: it cannot be scaled as survival is. Keep "
                "missed occasions in the data, as dots or under missed, or let psi depend on time."
            )
            notices.append(Notice("unequal-transitions", message))
        return replace(encounters, state=state, states=states)

    def held(self) -> dict[str, list[dict[str, Any]]]:
        return {P.key: [{"state": self.unobservable, "value": 0}]} if self.unobservable else {}

    def assemble(self, parts: Parts) -> tuple[Predictor, Multistate]:
        size, grid = len(parts.states), parts.grid

        def context(variant: Ints, _: Moments) -> dict[str, pd.Categorical]:
            return {"state": pd.Categorical.from_codes(variant, parts.states)}

        exposure, step = parts.over_intervals(size, context)
        p_cell = parts.on_occasions(P, size, context)
        at = each_interval(parts.variables)[0][np.tile(grid.interval, size)]
        row = parts.at(
            PSI, np.tile(grid.member, size), at, context(np.repeat(np.arange(size), len(grid)), at)
        )
        predictor = parts.predictor()
        fixed = parts.pins[PSI].values(parts.tables[PSI]).reshape(-1, size)
        cell = np.where(
            np.isnan(fixed), predictor.place(PSI.name, np.arange(fixed.size).reshape(fixed.shape)), FIXED
        )
        share = np.where(np.isnan(fixed), 1 - np.nansum(fixed, axis=1, keepdims=True), fixed)
        steps, moves = np.repeat(step, size, axis=0), (row.reshape(size, -1), cell, share)
        return predictor, likelihood(parts, predictor, exposure, steps, p_cell, moves)

    def methods(self) -> Iterator[str]:
        if self.unobservable:
            yield f"Resighting probability was 0 in the unobservable states ({', '.join(self.unobservable)})."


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
    p_cell = predictor.place(P.name, p_cell)
    nodes = Nodes.of(parts.grid, distinct([*step, *p_cell, *row], len(parts.grid))[0])
    segments = Segments.of(parts.flow.releases, parts.classes, parts.grid, nodes, states=True)
    step, p_cell, row = (values[:, nodes.example].T for values in (step, p_cell, row))
    return Multistate(nodes, segments, predictor.widened(exposure), step, p_cell, row, cell, share)
