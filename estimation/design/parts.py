"""What every kind of model is assembled from."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.arrays import Ints
from estimation.design.cells import Context, Grid, tabulate
from estimation.design.formula import parse
from estimation.design.linear import linear_model
from estimation.design.options import DesignOptions, PriorOptions
from estimation.design.parameter import Parameter
from estimation.design.pins import Pins
from estimation.design.predictor import Predictor
from estimation.design.spans import exposure
from estimation.design.variables import Moments, Variables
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
    """The formulas, and the classes of animals that they tell apart. `flow` is the data in the order analysed.

    A kind tabulates the cells of each of its parameters, and then asks for the `predictor`.
    """

    def __init__(
        self,
        flow: Encounters,
        variables: Variables,
        options: DesignOptions,
        formulas: Mapping[Parameter, str],
        held: Mapping[str, list[dict[str, Any]]],
    ) -> None:
        self.flow, self.variables, self.options, self.states = flow, variables, options, flow.states
        self.survival = next(iter(formulas))
        self.formulas, self.pins = {}, {}
        self.tables: dict[Parameter, pd.DataFrame] = {}
        for parameter, text in formulas.items():
            rules = [*held.get(parameter.key, []), *options.fixed.get(parameter.key, [])]
            self.pins[parameter] = Pins(rules, () if parameter.link == "logit" else self.states)
            with blaming(parameter.name, text):
                self.formulas[parameter] = parse(text)
                for name in self.names(parameter):
                    variables.check(name, parameter.name)
                if self.formulas[parameter].per_animal:
                    self._check_per_animal(parameter, formulas)
        self.classes = variables.classes(flow, [name for each in formulas for name in self.names(each)])
        self.grid = Grid.of(
            self.classes, flow.occasions, max(1, len(self.states)) ** 2, reverse=variables.backwards
        )

    def names(self, parameter: Parameter) -> tuple[str, ...]:
        return tuple(dict.fromkeys([*self.formulas[parameter].variables, *self.pins[parameter].variables]))

    def _check_per_animal(self, parameter: Parameter, parameters: Iterable[Parameter]) -> None:
        if not parameter.per_animal:
            able = " or ".join(each.key for each in parameters if each.per_animal) or "other kinds of model"
            raise InputError(f"(1|id) can only be used in {able}. For transients, add tsm to phi.")
        if self.states or any(rule["value"] for rule in self.pins[parameter].rules):
            raise InputError(
                f"(1|id) needs a model with one state, and no {parameter.key} fixed above 0. Leave it out."
            )

    def about(self, parameter: Parameter) -> AbstractContextManager[None]:
        return blaming(parameter.name, self.formulas[parameter].text)

    def over_intervals(
        self, variants: int = 1, context: Context | None = None
    ) -> tuple[sparse.csr_array, Ints]:
        """Tabulates survival. Returns the years that each step spends in each cell, and the steps as variants by
        points of the grid.
        """
        grid, time, names = self.grid, self.variables.encounters.occasions.time, self.names(self.survival)
        interval, member = np.tile(grid.real_interval, variants), np.tile(grid.member, variants)
        spans, variant = (member, time[interval], time[interval + 1]), np.arange(len(member)) // len(grid)
        with self.about(self.survival):
            table, years, step = exposure(self.variables, names, self.classes, *spans, variant, context)
        self.tables[self.survival] = table
        return years, step.reshape(variants, -1)

    def on_occasions(
        self,
        parameter: Parameter,
        variants: int = 1,
        context: Context | None = None,
        possible: np.ndarray | bool = True,
    ) -> Ints:
        """Tabulates a parameter. Returns the cell that ends each interval, as variants by points of the grid:
        -1 where nobody looked.
        """
        encounters, grid, unsampled = self.variables.encounters, self.grid, self.classes.unsampled
        occasion = grid.real_interval + (not self.variables.backwards)
        looked = encounters.sampled[occasion]
        if unsampled is not None:
            looked &= ~unsampled[grid.member, grid.interval + 1]
        variant, point = np.nonzero(np.tile(looked, (variants, 1)) & possible)
        time = encounters.occasions.time[occasion]
        at, cell = (
            Moments(occasion, grid.real_interval, time, time)[point],
            np.full((variants, len(grid)), -1),
        )
        cell[variant, point] = self.at(
            parameter, grid.member[point], at, context(variant, at) if context else None
        )
        return cell

    def at(
        self,
        parameter: Parameter,
        member: Ints,
        at: Moments,
        given: Mapping[str, pd.Categorical] | None = None,
    ) -> Ints:
        """Tabulates a parameter. Returns the cell of class `member[i]` at moment `i`; for moves, their run."""
        names, pins = self.names(parameter), self.pins[parameter]
        own = tuple(name for name in names if not (pins.states and name == "to"))
        with self.about(parameter):
            table, cell = tabulate(self.variables, own, self.classes, member, at, given)
        self.tables[parameter] = pins.with_every_destination(table)[list(names)] if pins.states else table
        return cell

    def predictor(self) -> Predictor:
        linears = {}
        for parameter, formula in self.formulas.items():
            table, pins = self.tables[parameter], self.pins[parameter]
            with self.about(parameter):
                pins.check(table)
                prior = self.options.priors.get(parameter.key, PriorOptions())
                ties = self.options.tie if parameter == self.survival else ()
                linears[parameter.name] = linear_model(parameter, formula, table, prior, ties, pins)
        if not any(linear.names for linear in linears.values()):
            raise InputError("every rate is fixed, so there is nothing to estimate. Free one.")
        return Predictor(linears)
