"""The SD of survival between years, free of sampling error."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimation.fitting.rates import by_year, rate_draws
from estimation.fitting.result import Result, summarise
from estimation.messages import InputError


def link_nichols(estimates: ArrayLike, covariance: ArrayLike) -> float:
    """The SD between years, from yearly estimates and their sampling covariance, both as probabilities.

        tau^2 = sample variance - mean sampling variance + mean sampling covariance

    (Link and Nichols 1994, Oikos 69:539). It is 0 if sampling error explains all of the variation.
    """
    values, errors = np.asarray(estimates, dtype=float), np.asarray(covariance, dtype=float)
    size = values.size
    if size < 2 or errors.shape != (size, size) or not np.allclose(errors, errors.T):
        raise InputError(
            "Give two or more estimates, and a symmetric matrix with a row and a column for each."
        )
    sampling = (size * np.trace(errors) - errors.sum()) / (size * (size - 1))
    return float(np.sqrt(max(values.var(ddof=1) - sampling, 0)))


def process_sd(result: Result, where: Mapping[str, Any]) -> dict[str, Any]:
    """`process_sd` with its interval, on the scale of the survival itself, and the `method` that suited the fit."""
    predictor, survival = result.model.predictor, result.model.structure.survival
    linear, parts = predictor.linears[survival], by_year(result, survival, where).parts
    if len(parts) < 2:
        raise InputError(
            f"{survival} does not vary between years in this fit. Add (1|year) or year to its formula."
        )
    yearly = [
        k
        for k, (name, g) in enumerate(predictor.groups)
        if name == survival and {"year", "time"} & set(g.variables)
    ]
    separate = {"year", "time"} & set(linear.formula.fixed_variables)
    one_a_year = np.ptp(result.model.encounters.occasions.years) + 1 >= len(result.model.encounters.occasions)
    labels = [predictor.groups[k][1].label for k in yearly]
    if not separate and (labels == ["year"] or (labels == ["time"] and one_a_year)):
        method, part = f"(1|{labels[0]})", list(parts.values())[len(parts) // 2]
        if result.covariance_root is not None:
            return _at_the_peak(result, part, yearly[0]) | {"years": len(parts), "method": method}
        draws = _from_hyperparameter(result, part, yearly[0], result.flat_theta.copy())
    elif separate and result.covariance_root is not None:
        peak = result.determinacy.peak
        values = np.array([np.exp(years @ rates.logs(peak[None]))[0] for rates, years in parts.values()])
        slopes = [
            (years * (1 - rates.values(peak[None])[:, 0])) @ rates.rows for rates, years in parts.values()
        ]
        root = values[:, None] * np.array(slopes) @ result.covariance_root
        figures = {"process_sd": link_nichols(values, root @ root.T), "lower": np.nan, "upper": np.nan}
        return figures | {"years": len(parts), "method": "Link and Nichols"}
    else:
        method, draws = (
            "the years' true values",
            rate_draws(result, survival, where).std("year", ddof=1).to_numpy().ravel(),
        )
    mean, _, lower, upper = map(float, summarise(draws[None])[0])
    return {"process_sd": mean, "lower": lower, "upper": upper, "years": len(parts), "method": method}


def _at_the_peak(result: Result, part: Any, group: int) -> dict[str, Any]:
    """The maximum-likelihood SD and its limits, as probabilities. Near zero, Wald's limits mean nothing."""
    predictor = result.model.predictor
    row = result.coefficients.iloc[group - len(predictor.groups)]
    theta = np.tile(result.determinacy.peak, (3, 1))
    theta[:, predictor.sds.start + group] = np.nan_to_num(row[["estimate", "lower", "upper"]].to_numpy(float))
    value, *limits = map(float, _from_hyperparameter(result, part, group, theta))
    lower, upper = limits if row["sd"] < row["estimate"] else (np.nan, np.nan)
    return {"process_sd": value, "lower": lower, "upper": upper}


def _from_hyperparameter(result: Result, part: Any, group: int, theta: np.ndarray) -> np.ndarray:
    """For each theta, which is overwritten, the SD of a year's survival over the distribution of year effects."""
    predictor, (rates, years) = result.model.predictor, part
    sd = predictor.sds.start + group
    z, weights = np.polynomial.hermite_e.hermegauss(21)
    values = []
    for point in z:
        theta[:, predictor.effects.start + np.flatnonzero(predictor.owner == sd)] = point * theta[:, [sd]]
        values.append(np.exp(years @ rates.logs(theta)))
    mean = np.average(values, axis=0, weights=weights)
    return np.sqrt(np.average((values - mean) ** 2, axis=0, weights=weights))
