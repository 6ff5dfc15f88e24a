"""Joins the parameters' linear models: from standard normal coordinates u, to coefficients theta, to logits eta.

theta holds the fixed coefficients, then the random effects, their correlations and their SDs. The effects are
non-centred: each is its u, mixed with those that it correlates with, times its SD.
An SD is a softplus of its u, chosen to be close to half-normal.
"""

import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from scipy import linalg, sparse
from scipy.special import expit, logit

from estimation.arrays import Floats, Ints
from estimation.design.correlation import Correlations
from estimation.design.linear import Linear
from estimation.design.links import RateSet
from estimation.spelling import spelt

# A logit whose probability is exactly 0 in floating point, for rates that are fixed.
IMPOSSIBLE = -1000.0
# softplus(1.8 u + 0.9) / 2 is within 0.06 of a standard half-normal's quantiles, from 2.5% to 97.5%.
SD_SLOPE, SD_SHIFT = 1.8, 0.9


class Block(NamedTuple):
    """A part of theta, and the variable and dimension that hold its draws."""

    variable: str
    dimension: str
    labels: list[str]
    place: slice


def _slices(sizes: dict[str, int]) -> dict[str, slice]:
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


class Predictor:
    """eta = offset + matrix @ theta: the cells, then `zero`, a rate fixed at 0, then any SD between animals."""

    def __init__(self, linears: dict[str, Linear]) -> None:
        self.linears = linears
        self.cells = _slices({name: len(linear.table) for name, linear in linears.items()})
        self.coefficients = _slices({name: len(linear.names) for name, linear in linears.items()})
        self.groups = [(name, group) for name, linear in linears.items() for group in linear.groups]
        sizes = [len(group.levels) for _, group in self.groups]
        self.fixed = sum(len(linear.names) for linear in linears.values())
        self.effects = slice(self.fixed, self.fixed + sum(sizes))
        self.correlations = Correlations(self.groups)
        self.cors = slice(self.effects.stop, self.effects.stop + len(self.correlations))
        self.size = self.cors.stop + len(sizes)
        self.sds = slice(self.cors.stop, self.size)
        self.parameters = self.size - sum(sizes)
        """How many there are to estimate. The effects are not among them."""
        self.owner = np.repeat(np.arange(self.sds.start, self.size), sizes)
        """Where in theta each effect's SD is."""
        self.sd_scale = np.array([linears[name].random_sd / 2 for name, _ in self.groups])

        self.zero = sum(len(linear.table) for linear in linears.values())
        integrated = [self.sds.start + k for k, size in enumerate(sizes) if not size]
        parts = [self._rows(name, linear.table, linear.matrix) for name, linear in linears.items()]
        parts += [sparse.csr_array((1, self.size)), sparse.eye_array(self.size, format="csr")[integrated]]
        self.matrix = sparse.vstack(parts, format="csr")
        self._transposed = self.matrix.T.tocsr()
        self.offset = np.where(np.arange(self.matrix.shape[0]) == self.zero, IMPOSSIBLE, 0)
        for name, linear in linears.items():
            if not linear.pins.states:  # The kernel is told of fixed transitions directly.
                values = linear.pins.values(linear.table)
                self.offset[self.cells[name]] = np.nan_to_num(
                    logit(values), posinf=-IMPOSSIBLE, neginf=IMPOSSIBLE
                )

        random = self.size - self.fixed
        self.prior_mean = np.concatenate(
            [*(linear.prior_mean for linear in linears.values()), np.zeros(random)]
        )
        roots = [np.linalg.cholesky(linear.prior_covariance) for linear in linears.values()]
        self.prior_root = linalg.block_diag(*roots, np.eye(random))
        self.to_natural = linalg.block_diag(
            *(linear.to_natural for linear in linears.values()), np.eye(random)
        )

    def with_default_priors(self) -> "Predictor":
        return Predictor(
            {name: replace(linear, **linear.default_prior) for name, linear in self.linears.items()}
        )

    def centred_on(self, mean: Floats) -> "Predictor":
        """With the prior moved, so that u is 0 where theta is `scaled(mean)`."""
        moved = copy.copy(self)
        moved.prior_mean = mean
        return moved

    def theta_at(self, u: Floats) -> Floats:
        return self.scaled(self.prior_mean + u @ self.prior_root.T)

    def scaled(self, raw: Floats) -> Floats:
        """Turn the random part of `raw` from standard normal into effects, correlations and SDs, in place."""
        if self.correlations:
            self.correlations.mix(raw[..., self.effects], raw[..., self.cors])
            raw[..., self.cors] = self.correlations.values(raw[..., self.cors])
        if self.groups:
            raw[..., self.sds] = self.sd_scale * np.logaddexp(0, SD_SLOPE * raw[..., self.sds] + SD_SHIFT)
            raw[..., self.effects] *= raw[..., self.owner]
        return raw

    def to_u(self, u: Floats, theta: Floats, gradient: Floats) -> Floats:
        """A gradient with respect to theta, as one with respect to u. No rate depends directly on a correlation."""
        result = gradient @ self.prior_root
        if self.groups:
            raw, mixed = self.prior_mean + u, u[self.effects].copy()
            result[self.effects] *= theta[self.owner]
            if self.correlations:
                result[self.cors] = self.correlations.pull_back(mixed, raw[self.cors], result[self.effects])
                self.correlations.mix(mixed, raw[self.cors])
            np.add.at(result, self.owner, gradient[self.effects] * mixed)
            result[self.sds] *= self.sd_scale * SD_SLOPE * expit(SD_SLOPE * raw[self.sds] + SD_SHIFT)
        return result

    def jacobian(self, u: Floats) -> Floats:
        """Of theta with respect to u."""
        if not self.groups:
            return self.prior_root
        theta = self.theta_at(u)
        result = np.array([self.to_u(u, theta, row) for row in np.eye(self.size)])
        steps = 1e-5 * np.eye(self.size)[self.cors]
        change = self.theta_at(u + steps) - self.theta_at(u - steps)
        result[self.cors, self.cors] = change[:, self.cors].T / 2e-5
        return result

    @property
    def prior_spread(self) -> Floats:
        """R such that R R' is the prior's covariance of the coefficients and effects."""
        scales = np.concatenate(
            [
                np.ones(self.fixed),
                2 * self.sd_scale[self.owner - self.sds.start],
                np.ones(len(self.correlations)),
                self.sd_scale,
            ]
        )
        return self.prior_root * scales

    def eta(self, theta: Floats) -> Floats:
        return self.offset + self.matrix @ theta

    def pull_back(self, gradient: Floats) -> Floats:
        """A gradient with respect to eta, as one with respect to theta."""
        return self._transposed @ gradient

    def place(self, parameter: str, cell: Ints) -> Ints:
        """Where in eta a parameter's cells are. A cell of -1 is a rate of 0."""
        return np.where(cell < 0, self.zero, self.cells[parameter].start + cell)

    def widened(self, exposure: sparse.csr_array) -> sparse.csr_array:
        """With a column for every element of eta up to `zero`; survival's cells come first."""
        return sparse.csr_array(
            (exposure.data, exposure.indices, exposure.indptr), (exposure.shape[0], self.zero + 1)
        )

    def rates(self, parameter: str, table: pd.DataFrame | None = None) -> RateSet:
        """A parameter's rates at these values of its variables, or in all of its cells."""
        linear = self.linears[parameter]
        if linear.pins.states:
            table = linear.table if table is None else table
            runs = linear.pins.with_every_destination(table)
            pick = pd.Index(linear.pins.states).get_indexer(table[linear.pins.over].astype(str))
            return RateSet(self._rows(parameter, runs), linear.pins.values(runs), pick)
        if table is None:
            return RateSet(self.matrix[self.cells[parameter]], linear.pins.values(linear.table))
        return RateSet(self._rows(parameter, table), linear.pins.values(table))

    def _rows(
        self, parameter: str, table: pd.DataFrame, fixed: sparse.csr_array | None = None
    ) -> sparse.csr_array:
        """Rows like those of `matrix`, for any values of a parameter's variables."""
        own = (self.linears[parameter].rows(table) if fixed is None else fixed).tocoo()
        parts = [(own.data, own.row, own.col + self.coefficients[parameter].start)]
        start = self.fixed
        for name, group in self.groups:
            if name == parameter and len(group.levels):
                level = group.level_of(table)
                known = np.flatnonzero((level >= 0) & self.linears[parameter].pins.free(table))
                parts.append((np.ones(len(known)), known, start + level[known]))
            start += len(group.levels)
        data, row, column = map(np.concatenate, zip(*parts, strict=True))
        return sparse.csr_array((data, (row, column)), shape=(len(table), self.size))

    def covariance_times(self, theta: Floats, weights: Floats) -> Floats:
        """For each row of theta, the covariance of the effects in the population of levels, times `weights`."""
        sd, places = theta[:, self.owner], self.correlations.places
        own = sd * weights
        result = own.copy()
        for (j, i), rho in zip(self.correlations.pairs, theta[:, self.cors].T, strict=True):
            result[:, places[i]] += rho[:, None] * own[:, places[j]]
            result[:, places[j]] += rho[:, None] * own[:, places[i]]
        return sd * result

    def sample_prior(self, draws: int, rng: np.random.Generator) -> Floats:
        return self.theta_at(rng.standard_normal((draws, self.size)))

    def labels(self, parameter: str) -> list[str]:
        """A name for each cell, such as "tsm=later, season=winter"."""
        table = self.linears[parameter].table
        parts = [[f"{name}={spelt(value)}" for value in table[name]] for name in table]
        return [", ".join(row) for row in zip(*parts, strict=True)] or ["all"]

    def terms(self) -> list[tuple[str, str]]:
        """The parameter and the name of each element of theta."""
        return [
            *((parameter, name) for parameter, linear in self.linears.items() for name in linear.names),
            *((name, effect) for name, group in self.groups for effect in group.effect_names()),
            *self.correlations.terms(),
            *((name, f"sd({group.label})") for name, group in self.groups),
        ]

    def names(self) -> list[str]:
        return [f"{parameter}: {term}" for parameter, term in self.terms()]

    def blocks(self) -> list[Block]:
        blocks = [
            Block(f"{name}_coefficient", f"{name}_term", list(linear.names), self.coefficients[name])
            for name, linear in self.linears.items()
        ]
        blocks.append(Block("random_effect", "random_level", self.names()[self.effects], self.effects))
        blocks.append(Block("random_correlation", "random_pair", self.names()[self.cors], self.cors))
        blocks.append(Block("random_sd", "random_term", self.names()[self.sds], self.sds))
        return [block for block in blocks if block.labels]

    def theta_of(self, draws: xr.Dataset) -> Floats:
        """theta, from labelled draws of the coefficients as they are reported."""
        parts = [
            draws[block.variable].sel({block.dimension: block.labels}).to_numpy() for block in self.blocks()
        ]
        return np.concatenate(parts, axis=-1) @ np.linalg.inv(self.to_natural).T

    def priors(self) -> pd.DataFrame:
        rows = [
            (name, term, "normal", float(logit(linear.median)) * (term == "Intercept"), sd)
            for name, linear in self.linears.items()
            for term, sd in linear.prior_terms.items()
            if linear.names
        ]
        # Each correlation among k classes then has the variance 1 / (k + 1).
        terms = [(name, group.term) for name, group in self.groups]
        rows += [
            (*named, "uniform", 0.0, (terms.count(terms[j]) + 1) ** -0.5)
            for named, (j, _) in zip(self.correlations.terms(), self.correlations.pairs, strict=True)
        ]
        rows += [
            (name, f"sd({g.label})", "half-normal", 0.0, self.linears[name].random_sd)
            for name, g in self.groups
        ]
        return pd.DataFrame(rows, columns=["parameter", "term", "prior", "mean", "sd"])
