"""Joins the parameters' linear models: from one vector of coefficients, theta, to every logit, eta."""

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.special import logit

from estimation.design.linear import Linear
from estimation.likelihood.packing import IMPOSSIBLE

Floats = NDArray[np.float64]


def _slices(sizes: dict[str, int]) -> dict[str, slice]:
    ends = np.cumsum(list(sizes.values())).tolist()
    return {name: slice(end - size, end) for (name, size), end in zip(sizes.items(), ends, strict=True)}


class Predictor:
    """eta = offset + matrix @ theta. Its last element, `zero`, is a rate fixed at 0."""

    def __init__(self, linears: dict[str, Linear]) -> None:
        self.linears = linears
        self.cells = _slices({name: len(linear.table) for name, linear in linears.items()})
        self.coefficients = _slices({name: len(linear.names) for name, linear in linears.items()})
        matrix = sparse.block_diag([linear.matrix for linear in linears.values()], format="csr")
        self.zero, self.size = matrix.shape
        self.matrix = sparse.vstack([matrix, sparse.csr_array((1, self.size))], format="csr")
        self._transposed = self.matrix.T.tocsr()
        self.offset = np.append(np.zeros(self.zero), IMPOSSIBLE)
        self.prior_mean = np.concatenate([linear.prior_mean for linear in linears.values()])
        self.prior_root = linalg.block_diag(
            *(np.linalg.cholesky(linear.prior_covariance) for linear in linears.values())
        )
        """theta = prior_mean + prior_root @ u makes u standard normal under the prior."""
        self.to_natural = linalg.block_diag(*(linear.to_natural for linear in linears.values()))

    def eta(self, theta: Floats) -> Floats:
        return self.offset + self.matrix @ theta

    def pull_back(self, theta: Floats, gradient: Floats) -> Floats:
        """A gradient with respect to eta, as one with respect to theta."""
        return self._transposed @ gradient

    def logits(self, theta: Floats, rows: sparse.csr_array) -> Floats:
        """For draws of theta (draws by coefficients), the logits of these rows (rows by draws)."""
        return rows @ theta.T

    def rows(self, parameter: str, table: pd.DataFrame) -> sparse.csr_array:
        """Rows like those of `matrix`, for other values of a parameter's variables."""
        own = self.linears[parameter].rows(table)
        shifted = own.indices + self.coefficients[parameter].start
        return sparse.csr_array((own.data, shifted, own.indptr), shape=(len(table), self.size))

    def sample_prior(self, draws: int, rng: np.random.Generator) -> Floats:
        return self.prior_mean + rng.standard_normal((draws, self.size)) @ self.prior_root.T

    def labels(self, parameter: str) -> list[str]:
        """A name for each cell, such as "tsm=later, season=winter"."""
        table = self.linears[parameter].table
        parts = [
            [
                f"{name}={value:.12g}" if isinstance(value, float) else f"{name}={value}"
                for value in table[name]
            ]
            for name in table
        ]
        return [", ".join(row) for row in zip(*parts, strict=True)] or ["all"]

    def names(self) -> list[str]:
        return [f"{parameter}: {name}" for parameter, linear in self.linears.items() for name in linear.names]

    def theta_of(self, draws: xr.Dataset) -> Floats:
        """theta, from labelled draws of the coefficients as they are reported."""
        parts = [
            draws[f"{name}_coefficient"].sel({f"{name}_term": list(linear.names)}).to_numpy()
            for name, linear in self.linears.items()
        ]
        return np.concatenate(parts, axis=-1) @ np.linalg.inv(self.to_natural).T

    def priors(self) -> pd.DataFrame:
        rows = [
            (name, term, "normal", float(logit(linear.median)) * (term == "Intercept"), sd)
            for name, linear in self.linears.items()
            for term, sd in linear.prior_terms.items()
        ]
        return pd.DataFrame(rows, columns=["parameter", "term", "prior", "mean", "sd"])
