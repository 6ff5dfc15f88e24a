"""A survival model, built and ready to fit: data, designs and likelihood."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from estimation.design.doubts import doubts
from estimation.design.options import Structure
from estimation.design.predictor import Predictor
from estimation.design.variables import Variables
from estimation.fitting.newton import descend
from estimation.kinds import dated, multistate, over_summering, single_state, timing
from estimation.kinds.parts import Parts
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.dated import Dated
from estimation.likelihood.mixture import Mixture
from estimation.likelihood.multistate import Multistate
from estimation.likelihood.packing import Floats, Ints
from estimation.machine import one_blas_thread
from estimation.messages import InputError, Notice, listing
from estimation.timeline.encounters import NEVER, Encounters
from estimation.timeline.timing import by_centres, by_dates

_NAMES = {
    "cjs": "Cormack-Jolly-Seber model",
    "reverse": "Reverse-time Cormack-Jolly-Seber model",
    "multistate": "Multistate model",
    "over-summering": "Over-summering model",
}
# A gain in log-likelihood that is more than the error of a quick search.
_CLEARLY = 0.1
_PREPARE = {
    "reverse": single_state.marked_as_adults,
    "multistate": multistate.in_states,
    "over-summering": over_summering.at_the_site,
}


@dataclass(frozen=True, eq=False)
class Model:
    given: Encounters
    encounters: Encounters
    """Those that the model uses."""
    flow: Encounters
    """The same, in the order analysed: backwards for seniority."""
    structure: Structure
    variables: Variables
    predictor: Predictor
    likelihood: Cjs | Dated | Mixture | Multistate
    notices: tuple[Notice, ...]
    legacy: bool
    """Whether it keeps the rules of format 1, in which it was saved, so that its numbers stay as they were."""

    @cached_property
    def packed(self) -> tuple[Ints, Floats]:
        return self.likelihood.packed()

    @property
    def plain(self) -> Cjs | Dated | Multistate:
        """The likelihood if animals did not differ."""
        return self.likelihood.plain if isinstance(self.likelihood, Mixture) else self.likelihood

    @property
    def sample_size(self) -> int:
        """MARK's n: releases before the last occasion, re-releases included."""
        return int(self.flow.releases.count.sum())

    def describe(self) -> str:
        formulas = (
            f"{name} ~ {text.strip().removeprefix('~').strip()}"
            for name, text in self.structure.formulas().items()
        )
        return f"{_NAMES[self.structure.kind]}: {'; '.join(formulas)}."

    def loglik(self, theta: Floats) -> tuple[float, Floats]:
        """The log-likelihood, without the multinomial constant, and its gradient."""
        eta = self.predictor.eta(theta)
        gradient = np.empty_like(eta)
        value = self.likelihood.kernel.loglik(eta, *self.packed, gradient)
        return value, self.predictor.pull_back(gradient)


@one_blas_thread()
def build(given: Encounters, structure: Structure, *, legacy: bool = False) -> Model:
    structure = timing.settled(structure, given.records)
    encounters = by_dates(given) if structure.timing == "dates" else by_centres(given)
    model = _built(given, encounters, structure, legacy)
    if (
        structure.timing == "dates"
        and structure.transients is None
        and "tsm" in model.predictor.linears["phi"].table
    ):
        # Transients leave at once, and birds that marking or youth puts at risk die over time. The dates say which.
        gradual = replace(model, structure=structure.model_copy(update={"transients": False}))
        at_once = _built(given, encounters, structure.model_copy(update={"transients": True}), legacy)
        return at_once if _misfit(at_once) < _misfit(gradual) - _CLEARLY else gradual
    return model


def without_dates(model: Model) -> Model:
    """The same birds and formulas, with each record at its occasion."""
    occasions = replace(model.encounters.occasions, split=True)
    encounters = replace(model.encounters, occasions=occasions, effort=None)
    return _built(model.given, encounters, model.structure.model_copy(update={"timing": "centres"}), False)


def _misfit(model: Model) -> float:
    """Minus the log-likelihood, near its top."""
    predictor = model.predictor

    def function(u: Floats) -> tuple[float, Floats]:
        value, gradient = model.loglik(theta := predictor.theta_at(u))
        return float(u @ u) / 2 - value, u - predictor.to_u(u, theta, gradient)

    return -model.loglik(predictor.theta_at(descend(function, np.zeros(predictor.size), 1e-8)[0]))[0]


def _built(given: Encounters, encounters: Encounters, structure: Structure, legacy: bool) -> Model:
    kind, records = structure.kind, given.records
    notices: list[Notice] = []
    encounters = _PREPARE[kind](encounters, structure, notices) if kind in _PREPARE else encounters
    flow = single_state.reversed_in_time(encounters) if kind == "reverse" else encounters
    if not len(flow.row) or (flow.releases.end == NEVER).all():
        raise InputError(
            f"{records.source}: no animal was seen again after the occasion of its marking, so survival cannot "
            "be estimated. Check that the file holds the resightings too, under the same identifiers."
        )
    parts = Parts(encounters, flow, structure, legacy=legacy)
    assemble = {"multistate": multistate.assemble, "over-summering": over_summering.assemble}.get(
        kind, dated.assemble if structure.timing == "dates" else single_state.assemble
    )
    predictor, likelihood = assemble(parts)
    notices += doubts(parts.variables, predictor.linears)
    notices += timing.doubts(encounters, structure, predictor.linears)
    if len(records.states) > 1 and kind != "multistate":
        message = (
            f"{records.source} has the codes {listing(records.states)}. This model takes each of them as "
            '"seen", whether it is a count or a state.'
        )
        notices.append(Notice("codes-as-seen", message))
    model = Model(
        given, encounters, flow, structure, parts.variables, predictor, likelihood, tuple(notices), legacy
    )
    if structure.fixed:
        _check_possible(model)
    return model


def _check_possible(model: Model) -> None:
    """Name any history that the fixed rates rule out. MARK would add a penalty for it and go on."""
    offset = model.predictor.offset
    chances = model.plain.by_segment(np.where(np.abs(offset) > 100, 1e3 * offset, offset)[:, None])[:, 0]
    rows = np.flatnonzero(model.plain.segments.by_row @ (chances < -680))
    if len(rows):
        records, symbols = (
            model.encounters.records,
            ["0", *(model.encounters.states or model.encounters.records.states), "."],
        )
        gap = " " * (max(map(len, symbols)) > 1)
        named = [
            f'{records.names[row]} ("{gap.join(symbols[cell] for cell in cells)}")'
            for row, cells in zip(rows[:5], model.encounters.cells()[rows[:5]], strict=True)
        ]
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        raise InputError(
            f"{records.source}: the fixed rates make these histories impossible: {', '.join(named)}{more}. "
            "Correct the records, or free a rate."
        )
