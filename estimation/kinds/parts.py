"""What every kind of model is assembled from."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.design.cells import Grid
from estimation.design.formula import parse
from estimation.design.linear import linear_model
from estimation.design.options import PriorOptions, Structure
from estimation.design.pins import Pins
from estimation.design.predictor import Predictor
from estimation.design.variables import Variables
from estimation.likelihood.packing import Ints
from estimation.messages import InputError
from estimation.timeline.encounters import Encounters


@contextmanager
def blaming(parameter: str, text: str) -> Iterator[None]:
    """Open an error's message with the formula that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f'{parameter} = "{text[:200]}": {error}') from None


class Parts:
    """The formulas, and the classes of animals that they tell apart. `flow` is the data in the order analysed."""

    def __init__(
        self, encounters: Encounters, flow: Encounters, structure: Structure, *, legacy: bool
    ) -> None:
        states = encounters.states
        self.structure, self.flow, self.states = structure, flow, states
        self.variables = Variables(encounters, structure, legacy=legacy)
        self.formulas, self.pins = {}, {}
        self.tables: dict[str, pd.DataFrame] = {}
        for parameter, text in structure.formulas().items():
            rules = structure.fixed.get(structure.key(parameter), [])
            if parameter == "p" and structure.unobservable:
                rules = [{"state": list(structure.unobservable), "value": 0}, *rules]
            self.pins[parameter] = Pins(rules, states if parameter == "psi" else ())
            with blaming(parameter, text):
                self.formulas[parameter] = parse(text)
                for name in self.names(parameter):
                    self.variables.check(name, parameter)
                if self.formulas[parameter].per_animal:
                    self._check_per_animal(parameter)
        self.classes = self.variables.classes(
            flow, [name for each in self.formulas for name in self.names(each)]
        )
        self.grid = Grid.of(
            self.classes, encounters.occasions, max(1, len(states)) ** 2, reverse=structure.kind == "reverse"
        )

    def names(self, parameter: str) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.formulas[parameter].variables, *self.pins[parameter].variables]))

    def _check_per_animal(self, parameter: str) -> None:
        if parameter != "p":
            raise InputError("(1|id) can only be used in p. For transients, add tsm to phi.")
        if self.states or any(rule["value"] for rule in self.pins["p"].rules):
            raise InputError("(1|id) needs a model with one state, and no p fixed above 0. Leave it out.")

    def about(self, parameter: str) -> AbstractContextManager[None]:
        return blaming(parameter, self.formulas[parameter].text)

    def predictor(self) -> Predictor:
        """Once `tables` holds every parameter's cells."""
        linears = {}
        for k, (parameter, formula) in enumerate(self.formulas.items()):
            with self.about(parameter):
                self.pins[parameter].check(self.tables[parameter])
                prior = self.structure.priors.get(self.structure.key(parameter), PriorOptions())
                ties = () if k else self.structure.tie
                linears[parameter] = linear_model(
                    parameter, formula, self.tables[parameter], prior, ties, self.pins[parameter]
                )
        if not any(linear.names for linear in linears.values()):
            raise InputError("every rate is fixed, so there is nothing to estimate. Free one.")
        return Predictor(linears)


def widened(exposure: sparse.csr_array, predictor: Predictor) -> sparse.csr_array:
    """With a column for every element of eta up to `zero`; survival's cells come first."""
    return sparse.csr_array(
        (exposure.data, exposure.indices, exposure.indptr), (exposure.shape[0], predictor.zero + 1)
    )


def p_index(cell: Ints, predictor: Predictor) -> Ints:
    return np.where(cell < 0, predictor.zero, predictor.cells["p"].start + cell)


def keeping(encounters: Encounters, keep: np.ndarray, **changes: Any) -> Encounters:
    """With only these detections."""
    return replace(
        encounters,
        row=encounters.row[keep],
        occasion=encounters.occasion[keep],
        state=encounters.state[keep],
        **changes,
    )
