"""A fitted model, by either method, and its tables."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import expit, logit

from estimation.arrays import Floats
from estimation.design.links import RateSet
from estimation.design.predictor import Predictor
from estimation.fitting.estimability import BOUNDARY, CONFOUNDED, IMPRECISE, PRIOR, Determinacy
from estimation.fitting.likelihood_draws import Draws, from_likelihood
from estimation.messages import Notice
from estimation.model.model import Model
from estimation.model.options import Method

Z95 = 1.959963984540054
SUMMARY = ["estimate", "sd", "lower", "upper"]
# With a covariate for each animal there is a rate for each, and their draws would run to gigabytes.
MOST_STORED_CELLS, MOST_STORED_NUMBERS = 2_000, 50_000_000
# The prior decides a rate if the data have not even halved its variance.
PRIOR_SHARE = 0.5
# A logit's 95% interval this wide covers nearly all of 0 to 1.
WIDEST_SE = 2.0


def summarise(draws: Floats) -> Floats:
    """The mean, the SD and the equal-tailed 95% interval of each row, as columns."""
    ordered = np.sort(draws, axis=1)  # Sorting is vectorised, and faster than np.quantile's selection.
    place = np.array([0.025, 0.975]) * (draws.shape[1] - 1)
    below, above = ordered[:, np.floor(place).astype(int)], ordered[:, np.ceil(place).astype(int)]
    return np.column_stack(
        [draws.mean(axis=1), draws.std(axis=1, ddof=1), below + (above - below) * (place % 1)]
    )


def cell_table(predictor: Predictor) -> pd.DataFrame:
    """A row for each distinct rate, with a column for each variable of any formula."""
    tables = [
        linear.table.astype(dict.fromkeys(linear.table.select_dtypes("category"), object)).assign(
            parameter=name
        )
        for name, linear in predictor.linears.items()
    ]
    table = pd.concat(tables, ignore_index=True)
    return table[["parameter", *table.columns.drop("parameter")]]


def draws_dataset(predictor: Predictor, theta: Floats, *, rates: bool = True) -> xr.Dataset:
    """Draws of theta (chains by draws by coefficients) as labelled coefficients and rates."""
    chains, draws, size = theta.shape
    data = xr.Dataset(coords={"chain": np.arange(chains), "draw": np.arange(draws)})
    natural = theta @ predictor.to_natural.T
    for block in predictor.blocks():
        data.coords[block.dimension] = block.labels
        data[block.variable] = ("chain", "draw", block.dimension), natural[..., block.place]
    for name, linear in predictor.linears.items():
        if rates and len(linear.table) <= min(MOST_STORED_CELLS, MOST_STORED_NUMBERS // (chains * draws)):
            cell = f"{name}_cell"
            values = predictor.rates(name).values(theta.reshape(-1, size))
            data.coords[cell] = predictor.labels(name)
            data[name] = ("chain", "draw", cell), values.T.reshape(chains, draws, -1)
    return data


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    model: Model
    method: Method
    seed: int
    draws: Draws | None = None
    """After maximum likelihood, None until something needs them. Read `drawn` or `theta`."""
    determinacy: Determinacy
    statistics: dict[str, Any]
    covariance_root: Floats | None = None
    """Maximum likelihood only: R such that R R' is the covariance of theta."""
    sample_statistics: xr.Dataset | None = None
    extra: xr.Dataset = field(default_factory=xr.Dataset)
    notices: tuple[Notice, ...] = ()
    """Of how it was made. Those about the fit itself are found again from it."""

    @property
    def drawn(self) -> Draws:
        # Not a cached_property, whose lock in Python 3.11 would make fits in other threads wait for this one.
        draws = self.draws or from_likelihood(self.model, self.method, self.seed)
        object.__setattr__(self, "draws", draws)
        return draws

    @property
    def theta(self) -> Floats:
        """Chains by draws by coefficients: from the posterior, or after maximum likelihood from the likelihood."""
        return self.drawn.theta

    @property
    def shape(self) -> tuple[int, int]:
        """The chains and the draws, without drawing."""
        return (self.method.chains, self.method.draws) if self.draws is None else self.theta.shape[:2]

    @property
    def normal_draws(self) -> bool:
        """Whether the draws are a normal approximation on the logit, as in a maximum-likelihood fit of format 1."""
        return self.method.method == "ml" and self.draws is not None and self.draws.centre is None

    @property
    def prior(self) -> Predictor | None:
        """Has as its prior whatever weighed the likelihood in the draws. None for normal draws."""
        if self.method.method == "bayes":
            return self.model.predictor
        centre = self.drawn.centre
        return None if centre is None else self.model.predictor.with_default_priors().centred_on(centre)

    @property
    def point(self) -> Floats:
        """The estimate of theta."""
        return self.determinacy.peak if self.method.method == "ml" else self.flat_theta.mean(axis=0)

    @property
    def flat_theta(self) -> Floats:
        return self.theta.reshape(-1, self.theta.shape[-1])

    @cached_property
    def _posterior_root(self) -> Floats:
        values, vectors = np.linalg.eigh(np.atleast_2d(np.cov(self.flat_theta.T)))
        return vectors * np.sqrt(np.maximum(values, 0))

    def flags(self, rates: RateSet) -> NDArray[np.object_]:
        """For each rate, why it is not to be trusted, or ""."""
        if self.covariance_root is not None:
            flags, flag = self.determinacy.flags(rates), IMPRECISE
            vague = _norms(rates.slopes(self.determinacy.peak), self.covariance_root) > WIDEST_SE
        else:
            slopes = rates.slopes(self.point)
            share = (
                _norms(slopes, self._posterior_root)
                / (_norms(slopes, self.model.predictor.prior_spread) + 1e-150)
            ) ** 2
            flags, flag, vague = (
                self.determinacy.flags(rates, share < PRIOR_SHARE / 2),
                PRIOR,
                share > PRIOR_SHARE,
            )
        flags[vague & (flags == "")] = flag
        return flags

    def summary(self, rates: RateSet) -> pd.DataFrame:
        """The estimate, SD, interval and flag of each rate."""
        flags, peak = self.flags(rates), self.determinacy.peak
        if self.covariance_root is None:
            blocks = rates.blocks(max(1, 1_000_000 // len(self.flat_theta)))
            values = np.concatenate([summarise(block.values(self.flat_theta)) for block in blocks])
        else:
            # As in MARK: the delta method for the standard error, and an interval made on the logit.
            rate, error = rates.values(peak[None])[:, 0], _norms(rates.slopes(peak), self.covariance_root)
            error[np.isin(flags, [CONFOUNDED, BOUNDARY])] = np.nan
            limits = (expit(logit(rate) + sign * Z95 * error) for sign in (-1, 1))
            values = np.column_stack([rate, rate * (1 - rate) * error, *limits])
        return pd.DataFrame(values, columns=SUMMARY).assign(flag=flags)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        predictor = self.model.predictor
        rates = pd.concat(
            [self.summary(predictor.rates(name)) for name in predictor.linears], ignore_index=True
        )
        return cell_table(predictor).join(rates)

    def with_complements(self) -> pd.DataFrame:
        """The estimates, and after them one less each rate that has a name for that."""
        parts = [table := self.estimates]
        for name, linear in self.model.predictor.linears.items():
            if complement := linear.parameter.complement:
                own = table[table["parameter"] == name]
                flipped = {
                    "estimate": 1 - own["estimate"],
                    "lower": 1 - own["upper"],
                    "upper": 1 - own["lower"],
                }
                parts.append(own.assign(parameter=complement.name, **flipped))
        return pd.concat(parts, ignore_index=True)

    @cached_property
    def coefficients(self) -> pd.DataFrame:
        predictor = self.model.predictor
        natural = predictor.to_natural
        if self.covariance_root is None:
            values = summarise(natural @ self.flat_theta.T)
        else:
            value = natural @ self.determinacy.peak
            unit_rows = sparse.csr_array(natural / np.linalg.norm(natural, axis=1, keepdims=True))
            known = self.determinacy.flags(RateSet(unit_rows, np.full(len(value), np.nan))) == ""
            error = np.where(known, np.linalg.norm(natural @ self.covariance_root, axis=1), np.nan)
            values = np.column_stack([value, error, value - Z95 * error, value + Z95 * error])
            for row in values[predictor.sds]:  # An SD's interval is made on the log, and it has none at zero.
                row[1] = row[1] if row[0] > 0.01 else np.nan
                row[2:] = row[0] * np.exp(np.clip(np.array([-Z95, Z95]) * row[1] / row[0], -50, 50))
            for row, pair in zip(values[predictor.cors], predictor.correlations.pairs, strict=True):
                # A correlation's is made on Fisher's z. It has none at 1 or -1, and no value where an SD is zero.
                row[0] = row[0] if value[predictor.sds][list(pair)].min() > 0.01 else np.nan
                row[1] = row[1] if abs(row[0]) < 0.999 else np.nan
                rho = np.clip(row[0], -0.999, 0.999)
                row[2:] = np.tanh(np.arctanh(rho) + np.array([-Z95, Z95]) * row[1] / (1 - rho**2))
        table = pd.DataFrame(predictor.terms(), columns=["parameter", "term"])
        return (
            table.join(pd.DataFrame(values, columns=SUMMARY))
            .drop(range(predictor.size)[predictor.effects])
            .reset_index(drop=True)
        )

    @cached_property
    def posterior(self) -> xr.Dataset:
        return draws_dataset(self.model.predictor, self.theta).merge(
            self.extra, compat="override", join="outer"
        )


def _norms(rows: sparse.csr_array, root: Floats) -> Floats:
    """The SD of each row's logit, if theta's covariance is root @ root.T."""
    size = max(1, 2_000_000 // max(1, root.shape[1]))
    blocks = [np.linalg.norm(rows[k : k + size] @ root, axis=1) for k in range(0, rows.shape[0], size)]
    return np.concatenate(blocks)
