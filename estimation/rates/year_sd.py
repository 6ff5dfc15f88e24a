"""The SD of survival between years, free of sampling error."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from estimation.arrays import Floats
from estimation.design.predictor import Predictor
from estimation.fitting.estimability import BOUNDARY, IMPRECISE
from estimation.fitting.result import Result, summarise
from estimation.messages import InputError, listing
from estimation.rates.draws import Part, by_year, rate_draws
from estimation.rates.requests import OBSERVED
from estimation.rates.shrinkage import vague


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
    """`process_sd` with its interval, on the scale of the survival itself, and the `method` that suited the fit.

    Whatever differs between the years of the rate counts, as it does in a projection: a trend or a covariate too.
    """
    model, survival = result.model, result.model.survival.name
    predictor, legacy = model.predictor, model.legacy
    formula, parts = model.survival.formula, list(by_year(result, survival, where)[0].values())
    if len(parts) < 2:
        raise InputError(
            f"{survival} does not vary between years in this fit. Add (1|year) or year to its formula."
        )
    yearly = [
        k
        for k, (name, g) in enumerate(predictor.groups)
        if name == survival and {"year", "time"} & set(g.term.variables)
    ]
    terms = list(dict.fromkeys(predictor.groups[k][1].term for k in yearly))
    separate = {"year", "time"} & set(formula.fixed_variables)
    one_a_year = np.ptp(model.encounters.occasions.years) + 1 >= len(model.encounters.occasions)
    observed = [name for name in formula.variables if where.get(name) == OBSERVED and not legacy]
    rule = f", counting the changes in {listing(observed)}" * bool(observed)

    def row(figures: Iterable[float], method: str) -> dict[str, Any]:
        found = dict(zip(["process_sd", "lower", "upper"], map(float, figures), strict=True))
        return found | {"years": len(parts), "method": method + rule}

    if not separate and len(terms) == 1 and terms[0].grouping in [("year",), *[("time",)] * int(one_a_year)]:
        # Only what is observed makes one year's distribution differ from another's.
        chosen = parts if observed else [parts[len(parts) // 2]]
        return row(_of_a_random_term(result, chosen, yearly, legacy), str(terms[0]))
    if separate and result.covariance_root is not None:
        peak = result.determinacy.peak
        values = np.array([np.exp(years @ rates.logs(peak[None]))[0] for rates, years in parts])
        slopes = [(years * (1 - rates.values(peak[None])[:, 0])) @ rates.rows for rates, years in parts]
        root = values[:, None] * np.array(slopes) @ result.covariance_root
        # The method trusts each year's standard error, and one that is huge or missing would decide its answer.
        errors = np.linalg.norm(root, axis=1)
        flagged = any({BOUNDARY, IMPRECISE} & set(result.flags(rates)) for rates, _ in parts)
        if legacy or not (flagged or vague(errors).any()):
            return row([link_nichols(values, root @ root.T), np.nan, np.nan], "Link and Nichols")
    draws = rate_draws(result, survival, where).std("year", ddof=1).to_numpy().ravel()
    return row(summarise(draws[None])[0, [0, 2, 3]], "the years' true values")


def _of_a_random_term(result: Result, parts: list[Part], groups: list[int], legacy: bool) -> list[float]:
    """The estimate and its limits. After maximum likelihood the estimate is the SD at the peak."""
    predictor, peak = result.model.predictor, result.determinacy.peak
    if result.method.method == "ml" and len(parts) == len(groups) == 1:
        sd = result.coefficients.iloc[groups[0] - len(predictor.groups)]
        theta = np.tile(peak, (3, 1))
        theta[:, predictor.sds.start + groups[0]] = np.nan_to_num(
            sd[["estimate", "lower", "upper"]].to_numpy(float)
        )
        value, lower, upper = _spread(predictor, parts, groups, theta)
        if sd["sd"] < sd["estimate"]:  # Nearer to zero, Wald's limits mean nothing.
            return [value, lower, upper]
        if legacy:
            return [value, np.nan, np.nan]
    value, _, lower, upper = summarise(_spread(predictor, parts, groups, result.flat_theta)[None])[0]
    if result.method.method == "ml":
        value = _spread(predictor, parts, groups, peak[None])[0]
    return [value, min(lower, value), max(upper, value)]


def _spread(predictor: Predictor, parts: list[Part], groups: list[int], theta: Floats) -> Floats:
    """For each theta, the SD of a year's survival: over the distribution of year effects, and between the parts.

    A year that draws on several effects, such as two seasons', is integrated along the one direction of the
    effects that moves it. With one effect that is exact.
    """
    own = np.isin(predictor.owner, predictor.sds.start + np.array(groups))
    average = theta.copy()
    average[:, predictor.effects] *= ~own
    z, weights = np.polynomial.hermite_e.hermegauss(21)
    means, variances = [], []
    for rates, years in parts:
        slopes = own * ((1 - rates.values(average)).T * years @ rates.rows[:, predictor.effects].toarray())
        along, direction = predictor.covariance_times(theta, slopes), np.zeros_like(theta)
        size = np.sqrt(np.maximum((slopes * along).sum(axis=1, keepdims=True), 1e-300))
        direction[:, predictor.effects] = along / size
        values = np.array([np.exp(years @ rates.logs(average + point * direction)) for point in z])
        means.append(np.average(values, axis=0, weights=weights))
        variances.append(np.average((values - means[-1]) ** 2, axis=0, weights=weights))
    return np.sqrt(np.mean(variances, axis=0) + np.var(means, axis=0, ddof=min(1, len(parts) - 1)))
