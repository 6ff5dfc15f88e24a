"""A survival model: built first, and then inspected, extended or fitted; and fits, opened or compared."""

from collections.abc import Callable, Collection, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.fitting.result import draws_dataset
from estimation.goodness.adjusting import fit_adjusted
from estimation.kinds.options import Structure
from estimation.messages import InputError
from estimation.model.building import build
from estimation.model.options import Method, ModelOptions
from estimation.progress import showing
from estimation.storage import fits
from resight.analyses.read import read
from resight.notices import announce
from resight.results.comparison import Comparison
from resight.results.encounters import Encounters
from resight.results.fit import Fit
from resight.results.shown import Shown
from resight.settings import settle_seed, validate


class Model(Shown):
    """A survival model with one formula for each parameter.

    Args:
        encounters: From `resight.read`.
        phi: The formula for apparent survival per year, such as "~ tsm + period * season".
        p: The formula for resighting on an occasion.
        options: The other keys of a study's [model] that define it, such as `kind`, `psi` and `priors`.
    """

    topic = "survival.model"

    def __init__(self, encounters: Encounters, phi: str = "~ 1", p: str = "~ 1", **options: Any) -> None:
        if not isinstance(encounters, Encounters):
            raise InputError(
                "Model() needs encounters. Read the file or DataFrame with resight.read() first."
            )
        self.encounters = encounters
        self.engine = build(
            encounters.engine, validate(Structure, {"phi": phi, "p": p, **options}, "Model()")
        )
        self.notices = self.engine.notices
        announce(self.notices)

    @property
    def priors(self) -> pd.DataFrame:
        """The normal prior, on the logit, of the intercept and of each level's or standardised slope's effect."""
        return self.engine.predictor.priors()

    def sample_prior(self, draws: int = 4000, seed: int | None = None) -> xr.Dataset:
        """Draws of the coefficients and the rates before any data are seen, laid out as a posterior is."""
        predictor = self.engine.predictor
        return draws_dataset(
            predictor, predictor.sample_prior(draws, np.random.default_rng(settle_seed(seed)))[None]
        )

    def pymc(self, priors: Mapping[str, Callable[..., Any]] | None = None) -> Any:
        """A new `pymc.Model`, to extend and pass to `fit`. Its rates are `model["phi"]` and `model["p"]`.

        Args:
            priors: For a parameter, a function that makes its coefficients in place of the default prior,
                such as `lambda name, dims: pm.StudentT(name, nu=4, sigma=2, dims=dims)`.
        """
        from estimation.bayes.pymc_model import pymc_model

        return pymc_model(self.engine, priors or {})

    def fit(
        self,
        method: str = "bayes",
        *,
        seed: int | None = None,
        pymc: Any = None,
        progress: bool = True,
        **options: Any,
    ) -> Fit:
        """Sample the posterior ("bayes"), or maximise the likelihood ("ml").

        Args:
            seed: Makes the fit repeatable. One is chosen and recorded if it is left out.
            pymc: The model from `pymc()`, with your additions, to sample in place of the plain one.
            progress: Whether to report on standard error.
            options: `chains`, `draws`, `tune`, `target_accept`, `cores` and `c_hat`, as under [model].
        """
        c_hat = options.pop("c_hat", 1.0)
        validate(Method, {"method": method, **options}, "fit()")
        settings = validate(ModelOptions, {"method": method, "c_hat": c_hat, **options}, "fit()")
        with showing(progress and (method == "bayes" or c_hat == "median")):
            result = Fit(fit_adjusted(self.engine, settings, settle_seed(seed), pymc))
        announce(
            notice for notice in result.notices if notice not in (*self.notices, *self.encounters.notices)
        )
        return result


def fit(
    encounters: Encounters | str | PathLike[str] | pd.DataFrame,
    phi: str = "~ 1",
    p: str = "~ 1",
    method: str = "bayes",
    **options: Any,
) -> Fit:
    """Build a `Model` and fit it. `options` are those of `Model` and of `Model.fit`."""
    structure = {key: options.pop(key) for key in Structure.allowed() if key in options}
    data = encounters if isinstance(encounters, Encounters) else read(encounters)
    return Model(data, phi, p, **structure).fit(method, **options)


def load(path: str | PathLike[str]) -> Fit:
    """Open a saved fit: a posterior.nc, or the results folder that holds one. Nothing is refitted."""
    path = Path(path)
    return Fit(fits.load(path / "posterior.nc" if path.is_dir() else path))


def compare(fits: Mapping[str, Fit], evidence: Mapping[str, Collection[str]] | None = None) -> Comparison:
    """Rank and average fits of the same encounters.

    Args:
        fits: By name.
        evidence: For each effect, the models that have it. Each gets an evidence ratio.
    """
    result = Comparison(fits, evidence)
    announce(result.notices)
    return result
