"""Builds a model: settles its timing, lets its kind assemble it, and gathers the doubts about it."""

from dataclasses import replace
from functools import partial

import numpy as np

from estimation.design.doubts import doubts
from estimation.design.parts import Parts
from estimation.design.unknown import guesses, unknown_levels
from estimation.design.variables import Variables
from estimation.kinds.options import Structure
from estimation.likelihood.unknown import Unknown
from estimation.machine import one_blas_thread
from estimation.messages import InputError, Notice, listing
from estimation.model import dates
from estimation.model.model import FORMAT, Model
from estimation.optimising.newton import descend
from estimation.timeline import unsearched
from estimation.timeline.encounters import NEVER, Encounters
from estimation.timeline.timing import by_centres, by_dates

# A gain in log-likelihood that is more than the error of a quick search.
_CLEARLY = 0.1


@one_blas_thread()
def build(given: Encounters, structure: Structure, *, format: int = FORMAT) -> Model:
    structure = dates.settled(structure, given.records)
    encounters = by_dates(given) if structure.timing == "dates" else by_centres(given)
    model = _built(given, encounters, structure, format)
    if structure.timing == "dates" and structure.transients is None and "tsm" in model.survival.table:
        # Transients leave at once, and birds that marking or youth puts at risk die over time. The dates say which.
        gradual = replace(model, structure=structure.model_copy(update={"transients": False}))
        at_once = _built(given, encounters, structure.model_copy(update={"transients": True}), format)
        return at_once if _misfit(at_once) < _misfit(gradual) - _CLEARLY else gradual
    return model


def without_dates(model: Model) -> Model:
    """The same birds and formulas, with each record at its occasion."""
    occasions = replace(model.encounters.occasions, split=True)
    encounters = replace(model.encounters, occasions=occasions, effort=None)
    return _built(
        model.given, encounters, model.structure.model_copy(update={"timing": "centres"}), model.format
    )


def _misfit(model: Model) -> float:
    """Minus the log-likelihood, near its top."""
    u = descend(model.objective(prior=1.0), np.zeros(model.predictor.size), 1e-8)[0]
    return -model.loglik(model.predictor.theta_at(u))[0]


def _built(given: Encounters, encounters: Encounters, structure: Structure, format: int) -> Model:
    kind, records = structure.as_kind(), given.records
    notices: list[Notice] = []
    encounters = kind.prepare(encounters, notices)
    guessed = guesses(encounters, structure.unknown) if structure.unknown else None
    filled = guessed.encounters if guessed else encounters
    flow = filled.backwards() if kind.backwards else filled
    if not len(flow.row) or (flow.releases.end == NEVER).all():
        raise InputError(
            f"{records.source}: no animal was seen again after the occasion of its marking, so survival cannot "
            "be estimated. Check that the file holds the resightings too, under the same identifiers."
        )
    variables = Variables(filled, structure, kind.variables, backwards=kind.backwards, format=format)
    formulas = structure.formulas() | (guessed.shares(variables) if guessed else {})
    predictor, likelihood = kind.assemble(Parts(flow, variables, structure, formulas, kind.held()))
    model = Model(
        given, encounters, flow, structure, kind, variables, predictor, likelihood, None, (), format
    )
    if guessed:
        if not hasattr(likelihood, "terms"):
            raise InputError(
                f'a model of kind "{structure.kind}" cannot have birds of unknown class. Remove unknown.'
            )
        model = replace(model, unknown=Unknown.of(guessed, predictor, model.plain.segments.by_row))
        notices += guessed.notices
    linears = {name: predictor.linears[name] for name in model.formulas}
    notices += doubts(variables, linears) + dates.doubts(model)
    notices += unknown_levels(variables, [name for linear in linears.values() for name in linear.factors])
    notices += unsearched.doubts(encounters, partial(_allows_for, model))
    if len(records.states) > 1 and not kind.reads_states:
        message = (
            f"{records.source} has the codes {listing(records.states)}. This model takes each of them as "
            '"seen", whether it is a count or a state.'
        )
        counts = len(records.states) > 4 and all(code.isdecimal() for code in records.states)
        notices.append(Notice("codes-as-seen", message).having(0 if counts else None))
    if structure.fixed:
        _check_possible(model)
    return replace(model, notices=tuple(notices))


def _allows_for(model: Model, column: str) -> bool:
    """Whether p can be 0 for some of a column's birds on some occasions: by a term, or because cells are fixed."""
    if (p := model.detection) is None:
        return True
    names = {column, *(name for name, own in model.variables.columns.items() if own == column)}
    terms = [{name for factor in term for name in factor.variables} for term in p.formula.terms]
    timed = {*model.variables.of_time, *model.variables.by_occasion}
    return bool(model.variables.by_occasion.keys() & set(p.table)) or any(
        names & set(term) and timed & set(term) for term in (*terms, *p.pins.rules)
    )


def _check_possible(model: Model) -> None:
    """Name any history that the fixed rates rule out. MARK would add a penalty for it and go on."""
    offset = model.predictor.offset
    chances = model.plain.by_segment(np.where(np.abs(offset) > 100, 1e3 * offset, offset)[:, None])[:, 0]
    possible = model.plain.segments.by_row @ (chances < -680) == 0
    rows = np.flatnonzero(
        np.bincount(model.unknown.guesses.source, possible) == 0 if model.unknown else ~possible
    )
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
