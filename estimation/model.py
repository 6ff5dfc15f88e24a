"""A survival model, built and ready to fit: data, designs and likelihood."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from estimation.arrays import distinct
from estimation.design.cells import Grid, detection_cells, survival_cells
from estimation.design.doubts import doubts
from estimation.design.formula import Formula, parse
from estimation.design.linear import linear_model
from estimation.design.options import PriorOptions, Structure
from estimation.design.predictor import Predictor
from estimation.design.variables import Classes, Variables
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.mixture import Mixture
from estimation.likelihood.nodes import Nodes, Segments
from estimation.likelihood.packing import Floats, Ints
from estimation.messages import InputError, Notice, listing
from estimation.timeline.encounters import NEVER, Encounters


@dataclass(frozen=True, eq=False)
class Model:
    encounters: Encounters
    structure: Structure
    variables: Variables
    classes: Classes
    grid: Grid
    predictor: Predictor
    likelihood: Cjs | Mixture
    notices: tuple[Notice, ...]

    @cached_property
    def packed(self) -> tuple[Ints, Floats]:
        return self.likelihood.packed()

    @property
    def plain(self) -> Cjs:
        """The likelihood if animals did not differ."""
        return self.likelihood.plain if isinstance(self.likelihood, Mixture) else self.likelihood

    @property
    def sample_size(self) -> int:
        """MARK's n: releases before the last occasion, re-releases included."""
        return int(self.encounters.releases.count.sum())

    def describe(self) -> str:
        formulas = (
            f"{name} ~ {text.strip().removeprefix('~').strip()}"
            for name, text in self.structure.formulas().items()
        )
        return f"Cormack-Jolly-Seber model: {'; '.join(formulas)}."

    def loglik(self, theta: Floats) -> tuple[float, Floats]:
        """The log-likelihood, without the multinomial constant, and its gradient."""
        eta = self.predictor.eta(theta)
        gradient = np.empty_like(eta)
        value = self.likelihood.kernel.loglik(eta, *self.packed, gradient)
        return value, self.predictor.pull_back(gradient)


@contextmanager
def blaming(parameter: str, text: str) -> Iterator[None]:
    """Open an error's message with the formula that caused it."""
    try:
        yield
    except InputError as error:
        raise InputError(f'{parameter} = "{text[:200]}": {error}') from None


def parse_formulas(structure: Structure, variables: Variables) -> dict[str, Formula]:
    formulas = {}
    for parameter, text in structure.formulas().items():
        with blaming(parameter, text):
            formulas[parameter] = parse(text)
            for name in formulas[parameter].variables:
                variables.check(name)
            if formulas[parameter].per_animal and parameter != "p":
                raise InputError("(1|id) can only be used in p. For transients, add tsm to phi.")
    return formulas


def build(encounters: Encounters, structure: Structure) -> Model:
    variables, records = Variables(encounters, structure), encounters.records
    formulas = parse_formulas(structure, variables)
    if (encounters.releases.end == NEVER).all():
        raise InputError(
            f"{records.source}: no animal was seen again after the occasion of its marking, so survival cannot "
            "be estimated. Check that the file holds the resightings too, under the same identifiers."
        )
    used = list(dict.fromkeys(name for formula in formulas.values() for name in formula.variables))
    classes = variables.classes(used)
    grid = Grid.of(classes, encounters.occasions)
    tables = {}
    with blaming("phi", structure.phi):
        tables["phi"], exposure, step = survival_cells(variables, formulas["phi"].variables, classes, grid)
    with blaming("p", structure.p):
        tables["p"], p_cell = detection_cells(variables, formulas["p"].variables, classes, grid)
    linears = {}
    for parameter, formula in formulas.items():
        with blaming(parameter, formula.text):
            prior = structure.priors.get(parameter, PriorOptions())  # type: ignore[call-overload]
            linears[parameter] = linear_model(
                parameter, formula, tables[parameter], prior, structure.tie if parameter == "phi" else ()
            )
    predictor = Predictor(linears)

    p_cell = np.where(p_cell < 0, predictor.zero, predictor.cells["p"].start + p_cell)
    nodes = Nodes.of(grid, distinct([step, p_cell], len(grid))[0])
    exposure = sparse.csr_array(
        (exposure.data, exposure.indices, exposure.indptr), (exposure.shape[0], predictor.zero + 1)
    )
    segments = Segments.of(encounters.releases, classes, grid, nodes, states=False)
    plain = Cjs(nodes, segments, exposure, step[nodes.example], p_cell[nodes.example])
    likelihood: Cjs | Mixture = plain
    if formulas["p"].per_animal:
        likelihood = Mixture.of(plain, encounters, predictor.cells["p"].start, structure.quadrature)

    notices = doubts(variables, formulas.values())
    for name, linear in linears.items():
        if linear.idle_terms:
            message = (
                f"In {name}, {listing(linear.idle_terms)} is constant or repeats other terms, and adds nothing. "
                "If it is a power of a covariate, subtract the covariate's mean first."
            )
            notices.append(Notice("idle-term", message))
    if len(records.states) > 1:
        message = (
            f"{records.source} has the codes {listing(records.states)}. This model takes each of them as "
            '"seen", whether it is a count or a state.'
        )
        notices.append(Notice("codes-as-seen", message))
    return Model(encounters, structure, variables, classes, grid, predictor, likelihood, tuple(notices))
