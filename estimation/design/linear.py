"""The linear model on the logit of one parameter: its design matrix, its coefficients and their prior.

Coefficients are reported as R and RMark code them: against the first level, per unit of a covariate.
They are fitted on standardised covariates, which is the same model, better conditioned.

The prior is not put on those coefficients, because it would then depend on which level comes first.
It gives every level of every term an independent effect, and takes the normal distribution that this implies.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.arrays import Flags, Floats
from estimation.design.formula import Factor, Formula, term_name
from estimation.design.groups import Group, groups_of
from estimation.design.options import PriorOptions
from estimation.design.parameter import Parameter
from estimation.design.pins import Pins
from estimation.design.ties import Cell, check_ties, tied_matrix, tied_sets
from estimation.messages import InputError, listing

MOST_COLUMNS = 5_000
# A normal with this SD on the logit is close to uniform on the probability.
UNIFORM_SD = 1.6
INTERACTION_SHARE = 0.7


class _Column(NamedTuple):
    term: int
    name: str
    references: int
    """How many of its factors are at their first level."""


@dataclass(frozen=True, eq=False)
class _Coding:
    """Makes a column for every combination of levels in every term."""

    terms: tuple[tuple[Factor, ...], ...]
    levels: dict[Factor, pd.Index]
    centre: dict[Factor, float]
    scale: dict[Factor, float]
    ties: list[list[Cell]]

    def columns(self) -> list[_Column]:
        columns = []
        for t, term in enumerate(self.terms):
            choices = [
                [(f"{f.label}[{level}]", k == 0) for k, level in enumerate(self.levels[f])]
                if f in self.levels
                else [(f.label, False)]
                for f in term
            ]
            for parts in itertools.product(*choices):
                name = ":".join(label for label, _ in parts) or "Intercept"
                columns.append(_Column(t, name, sum(first for _, first in parts)))
        return columns

    def width(self, term: tuple[Factor, ...]) -> int:
        return math.prod(len(self.levels[factor]) for factor in term if factor in self.levels)

    def matrix(self, table: pd.DataFrame) -> sparse.csr_array:
        return tied_matrix(self._untied, table, self.ties)

    def _untied(self, table: pd.DataFrame) -> sparse.csr_array:
        blocks, rows = [], np.arange(len(table))
        for term in self.terms:
            column, value = np.zeros(len(table), dtype=np.int64), np.ones(len(table))
            for factor in term:
                values = factor.values(table)
                if factor in self.levels:
                    levels = self.levels[factor]
                    codes = levels.get_indexer(values.cat.categories)[values.cat.codes]
                    if (codes < 0).any():
                        raise InputError(f"{factor.label} has only the levels {listing(levels)}.")
                    column = column * len(levels) + codes
                else:
                    value = value * (values.to_numpy(float) - self.centre.get(factor, 0)) / self.scale[factor]
            blocks.append(sparse.csr_array((value, (rows, column)), shape=(len(table), self.width(term))))
        return sparse.hstack(blocks, format="csr")


@dataclass(frozen=True, eq=False)
class Linear:
    parameter: Parameter
    formula: Formula
    table: pd.DataFrame
    """The cells: a row for each distinct rate."""
    names: tuple[str, ...]
    matrix: sparse.csr_array
    to_natural: Floats
    """Turns fitted coefficients into reported ones."""
    prior_mean: Floats
    prior_covariance: Floats
    prior_terms: dict[str, float]
    """The SD that the prior gives each term's effects."""
    median: float
    pins: Pins
    groups: tuple[Group, ...]
    random_sd: float
    """The scale of the half-normal prior on each group's SD."""
    default_prior: dict[str, Any]
    """The fields that state the prior, as they would be had the user stated none."""
    _coding: _Coding
    _kept: list[int]

    @property
    def name(self) -> str:
        return self.parameter.name

    @property
    def factors(self) -> list[str]:
        """The variables that have levels, and so cannot take a value that the data lack."""
        coded = {*self.formula.as_levels, *self.pins.variables}
        return [name for name in self.table if name in coded or self.table[name].dtype == "category"]

    @property
    def idle_terms(self) -> list[str]:
        """Terms that got no coefficient."""
        columns = self._coding.columns()
        used = {columns[j].term for j in self._kept}
        return [
            term_name(term)
            for t, term in enumerate(self._coding.terms)
            if term and t not in used and not (self._coding.ties or self.pins.variables or self.pins.rules)
        ]

    def rows(self, table: pd.DataFrame) -> sparse.csr_array:
        """The design matrix for other values of the variables."""
        return sparse.csr_array(sparse.diags_array(self.pins.free(table) * 1.0) @ self._coding.matrix(table))[
            :, self._kept
        ]


def linear_model(
    parameter: Parameter,
    formula: Formula,
    table: pd.DataFrame,
    prior: PriorOptions,
    ties: Sequence[Any],
    pins: Pins,
) -> Linear:
    # The intercept is always coded, so that "~ 0 + sex" gets the same prior as "~ sex".
    terms = ((), *(term for term in formula.terms if term))
    values = {factor: factor.values(table) for term in terms for factor in term}
    levels = {f: v.cat.categories for f, v in values.items() if isinstance(v.dtype, pd.CategoricalDtype)}
    numbers = {f: v.to_numpy(float) for f, v in values.items() if f not in levels}
    varies = {f: np.ptp(v) > 1e-12 * np.abs(v).max() and not f.harmonic for f, v in numbers.items()}
    # Waves are left as they are, so that the prior favours no day of the year, but faster ones count for less.
    scale = {f: f.harmonic or math.sqrt(np.mean(v**2)) or 1.0 for f, v in numbers.items()}
    coding = _Coding(terms, levels, {}, scale, tied_sets(ties, table))
    check_ties(
        coding.ties,
        table,
        {name for group in formula.groups for name in group},
        ~np.isnan(pins.values(table)),
    )
    if (width := sum(map(coding.width, terms))) > MOST_COLUMNS:
        raise InputError(
            f"this formula needs {width:,} columns, and the limit is {MOST_COLUMNS:,}. Cross fewer factors, "
            "and check that no column of numbers was read as text."
        )
    columns = coding.columns()
    moving = {f: v for f, v in numbers.items() if varies[f]}
    centres, sds = ({f: float(measure(v)) for f, v in moving.items()} for measure in (np.mean, np.std))
    centred = _Coding(terms, levels, centres, scale | sds, coding.ties)
    free = sparse.diags_array(pins.free(table) * 1.0)
    full, moved = (sparse.csr_array(free @ each.matrix(table)) for each in (coding, centred))
    root = _root(sparse.hstack([full, moved], format="csr") if moving else full)
    plain, shifted = root[:, :width], root[:, -width:]
    order = sorted(
        range(() not in formula.terms, width), key=lambda j: (columns[j].term, columns[j].references)
    )
    kept = sorted(_independent(plain, order))
    if not kept and free.sum():
        raise InputError('every term of this formula is zero. A constant rate is "~ 1".')
    units = np.array([math.prod(scale.get(f, 1.0) for f in terms[columns[j].term]) for j in kept])
    to_natural = np.diag(1 / units)
    # Centring is only a change of coordinates if the lower terms are there to absorb it: not in "~ sex:mass".
    change, fits = _express(plain[:, kept], shifted)
    if moving and fits[order].all() and len(_independent(shifted, kept)) == len(kept):
        coding, full, plain, to_natural = centred, moved, shifted, to_natural @ change[:, kept]
    effects, fits = _express(plain[:, kept], plain)
    effects[:, ~fits] = 0
    slopes = [j for j, c in enumerate(columns) if len(terms[c.term]) == 1 and varies.get(terms[c.term][0])]

    def stated(options: PriorOptions) -> dict[str, Any]:
        spreads = _spreads(parameter, terms, levels, options)
        covariance = np.diag([spreads[term_name(terms[column.term])] ** 2 for column in columns])
        if len(slopes) > 1 and coding is centred:
            # Without this, mass and its square could only bend the curve with slopes that the prior rules out.
            correlation = np.corrcoef([numbers[terms[columns[j].term][0]] for j in slopes])
            sd = np.sqrt(covariance[slopes, slopes])
            covariance[np.ix_(slopes, slopes)] = np.linalg.pinv(correlation, 1e-12, True) * np.outer(sd, sd)
        return {
            "prior_mean": effects[:, 0] * math.log(options.median / (1 - options.median)),
            "prior_covariance": effects @ covariance @ effects.T,
            "prior_terms": spreads if fits[0] else {k: sd for k, sd in spreads.items() if k != "Intercept"},
            "median": options.median,
            "random_sd": options.random_sd,
        }

    own = stated(prior)
    return Linear(
        parameter=parameter,
        formula=formula,
        table=table,
        names=tuple(columns[j].name for j in kept),
        matrix=full[:, kept],
        to_natural=to_natural,
        **own,
        default_prior=own if prior == PriorOptions() else stated(PriorOptions()),
        pins=pins,
        groups=groups_of(formula, table, pins.free(table)),
        _coding=coding,
        _kept=kept,
    )


def _spreads(
    parameter: Parameter,
    terms: tuple[tuple[Factor, ...], ...],
    levels: dict[Factor, pd.Index],
    prior: PriorOptions,
) -> dict[str, float]:
    base = prior.effect_sd if isinstance(prior.effect_sd, float) else parameter.effect_sd
    sets = [set(term) for term in terms[1:]]
    # An interaction is a correction to the terms below it, if there are any; "~ a:b" alone is just cells.
    depth = [len({len(lower) for lower in sets if lower < own}) for own in sets]
    spreads = {term_name(term): base * INTERACTION_SHARE**k for term, k in zip(terms[1:], depth, strict=True)}
    if isinstance(prior.effect_sd, dict):
        if unknown := [name for name in prior.effect_sd if name not in spreads]:
            raise InputError(
                f"effect_sd in its prior names {listing(unknown)}, but the terms are {listing(spreads) or 'none'}."
            )
        spreads |= prior.effect_sd
    # The intercept takes what the factors leave of a uniform prior on each rate, but never less than 1.
    used = sum(spreads[term_name(term)] ** 2 for term in terms[1:] if all(f in levels for f in term))
    return {"Intercept": prior.sd or math.sqrt(max(UNIFORM_SD**2 - used, 1.0)), **spreads}


def _root(matrix: sparse.csr_array) -> Floats:
    """A small dense matrix whose columns have the same inner products, built a block of rows at a time."""
    rows, width = matrix.shape
    if rows <= width:
        return matrix.toarray()
    root, block = np.empty((0, width)), max(2 * width, 500_000 // width)
    for start in range(0, rows, block):
        root = np.asarray(np.linalg.qr(np.vstack([root, matrix[start : start + block].toarray()]), mode="r"))
    return root


def _independent(matrix: Floats, order: list[int]) -> list[int]:
    """The columns, taken in this order, that are not combinations of those before."""
    basis = np.empty((min(matrix.shape), len(matrix)))
    kept: list[int] = []
    for j in order:
        rest, found = matrix[:, j], basis[: len(kept)]
        for _ in range(2):  # A second pass removes the first one's rounding error.
            rest = rest - found.T @ (found @ rest)
        if (size := np.linalg.norm(rest)) > 1e-9 * max(float(np.linalg.norm(matrix[:, j])), 1e-3):
            basis[len(kept)] = rest / size
            kept.append(j)
    return kept


def _express(basis: Floats, targets: Floats) -> tuple[Floats, Flags]:
    """Each target as a combination of the basis, and whether that is exact."""
    norms = np.linalg.norm(basis, axis=0)
    weights = np.linalg.lstsq(basis / norms, targets, rcond=1e-15)[0] / norms[:, None]
    error = np.linalg.norm(basis @ weights - targets, axis=0)
    return weights, error <= 1e-6 * np.maximum(np.linalg.norm(targets, axis=0), 1e-3)
