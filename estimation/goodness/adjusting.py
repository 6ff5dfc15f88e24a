"""Settles the c-hat that a study asks for, and fits with it."""

from dataclasses import replace
from typing import Any

from estimation.fitting.fit import fit
from estimation.fitting.result import Result
from estimation.goodness.completing import completed
from estimation.goodness.dispersion import fletcher, median_c_hat
from estimation.goodness.outliers import ruling_histories
from estimation.messages import InputError, Notice
from estimation.model.model import Model
from estimation.model.options import Method, ModelOptions


def resolved(c_hat: float | str, model: Model, seed: int) -> tuple[float, list[Notice]]:
    """A number as it is, or the named estimate from this model's maximum-likelihood fit."""
    if not isinstance(c_hat, str):
        return c_hat, []
    if not model.kind.tested:
        raise InputError(f'c_hat = "{c_hat}" needs a model of kind "cjs". Give c_hat as a number.')
    result = completed(fit(model, Method(method="ml", draws=20), seed))
    model, known = result.model, result.determinacy
    if c_hat == "median":
        value = median_c_hat(model, known.peak, known.rank, seed)
    elif (found := fletcher(model, known.peak, known.rank)) is None:
        raise InputError(
            "Fletcher's c-hat is undefined for this model and these data. Give c_hat as a number."
        )
    else:
        value = found
    message = f"{c_hat.capitalize()} c-hat is {value:.3f} for the {model.describe()} "
    message += f"c_hat = {max(value, 1):.3f} was used."
    if value > 3:
        message += " Above 3, the model's structure is wrong, and widening its errors will not mend that."
    ruling = ruling_histories(model, known.peak, known.rank) if c_hat == "fletcher" else None
    return max(value, 1.0), [Notice("c-hat", message), *([ruling.notice] if ruling else [])]


def fit_adjusted(model: Model, options: ModelOptions, seed: int, pymc_model: Any = None) -> Result:
    """With the c-hat that the options ask for."""
    c_hat, notices = resolved(options.c_hat, model, seed)
    return replace(fit(model, options.fitting(c_hat), seed, pymc_model), notices=tuple(notices))
