"""How the model was fitted: convergence, coefficients and priors."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from estimation.bayes.mixing import LEAST_ESS, MOST_RHAT, mixing
from estimation.messages import plural
from resight.report.page.sections import Section
from resight.report.page.text import Block
from resight.report.survival.groups import errors
from resight.results.fit import Fit


def sections(fit: Fit, seniority: Fit | None) -> list[Section]:
    """Convergence, and for a Bayesian fit the priors."""
    checks: list[Block] = []
    priors: list[Block] = []
    for each in filter(None, (fit, seniority)):
        model, statistics = each.headline()
        checks += [f"{model} {statistics}", _checks(each)]
        checks += [
            "Coefficients (MARK's betas), on the logit, against each factor's first level:",
            _coefficients(each),
        ]
        priors += [model, each.priors]
    if fit.method == "ml":
        return [Section("Convergence", blocks=checks)]
    meaning = (
        "R-hat is near 1 when independent chains agree. The effective sample size (ESS) is what the draws are "
        "worth as independent ones, for means (bulk) and for interval limits (tail). A divergent step means "
        "that the sampler may have missed part of the posterior."
    )
    scale = (
        "What was assumed before the data, on the logit, for the intercept and for each level's effect or "
        "standardised slope. A mean of 0 with a total SD of 1.6 is close to uniform on the probability."
    )
    return [Section("Convergence", [meaning], {}, checks), Section("Priors", [scale], {}, priors)]


def _coefficients(fit: Fit) -> pd.DataFrame:
    table, result = errors(fit.coefficients, fit), fit.engine
    if fit.method == "ml":
        return table
    predictor = result.model.predictor
    draws = np.delete(result.theta @ predictor.to_natural.T, predictor.effects, axis=2)
    moved = np.ptp(draws, axis=(0, 1)) > 0
    rhat, bulk, _ = mixing(draws[..., moved])
    sizes = [f"{size:,.0f}" for size in bulk]
    return table.join(pd.DataFrame({"R-hat": rhat, "Bulk ESS": sizes}, np.flatnonzero(moved)))


def _checks(fit: Fit) -> pd.DataFrame:
    found = fit.engine.statistics
    if fit.method == "ml":
        rows = [
            ("The search reached a maximum", "yes" if found["converged"] else "no", "yes", found["converged"])
        ]
    else:
        rhat, steps = found["max_rhat"], found["divergences"]
        rows = [("Largest R-hat", f"{rhat:.3f}", f"{MOST_RHAT} or less", rhat <= MOST_RHAT)]
        for part in ("bulk", "tail"):
            size = found[f"min_ess_{part}"]
            rows.append((f"Smallest {part} ESS", f"{size:,.0f}", f"{LEAST_ESS} or more", size >= LEAST_ESS))
        rows.append(("Divergent steps", f"{steps:,}", "0", not steps))
    return pd.DataFrame(rows, columns=["Check", "Found", "Wanted", "Passed"])


def methods(fit: Fit) -> Iterator[str]:
    return _sampling(fit) if fit.method == "bayes" else _maximising(fit)


def _maximising(fit: Fit) -> Iterator[str]:
    result = fit.engine
    laplace = ", integrating over group effects by Laplace's method" * bool(len(result.model.predictor.owner))
    source = (
        "the normal approximation to the estimates"
        if result.normal_draws
        else "the likelihood, weighted by a weak normal measure on the logit that was centred near the estimates"
    )
    yield (
        f"The model was fitted by maximum likelihood{laplace} "
        f"({plural(result.statistics['parameters'], 'estimable parameter')}). Standard errors came from the "
        "Hessian by the delta method, and 95% confidence intervals were made on the logit scale. Derived "
        f"quantities used draws from {source}."
    )
    if result.method.c_hat > 1:
        yield f"Variances were multiplied by {_c_hat(fit)}."
    if not result.statistics["converged"]:
        yield "The search for the maximum did not converge."


def _c_hat(fit: Fit) -> str:
    origin = dict(fit.notices).get("c-hat", "").partition(" ")[0]
    name = {"Median": "the median c-hat,", "Fletcher": "Fletcher's c-hat,"}.get(origin, "c-hat =")
    return f"{name} {fit.engine.method.c_hat:.3g}"


def _sampling(fit: Fit) -> Iterator[str]:
    method, figures, parts = fit.engine.method, fit.engine.statistics, []
    for name, rows in fit.priors.groupby("parameter", sort=False):
        terms = [
            f"{row['term']} approximately half-normal with scale {row['sd']:.3g}"
            if row["prior"] == "half-normal"
            else f"{row['term']} approximately uniform over correlation matrices"
            if row["prior"] == "uniform"
            else f"intercept mean {row['mean']:.3g} and SD {row['sd']:.3g}"
            if row["term"] == "Intercept"
            else f"{row['term']} SD {row['sd']:.3g}"
            for row in rows.to_dict("records")
        ]
        parts.append(f"for {name}, {', '.join(terms)}")
    yield (
        "Priors were normal on the logit scale, with a zero-mean effect for every level of a factor and for "
        f"the slope of any standardised, decorrelated covariate: {'; '.join(parts)}."
    )
    if method.c_hat > 1:
        yield f"The log-likelihood was divided by {_c_hat(fit)}, giving a quasi-posterior."
    yield (
        f"We sampled the posterior with the No-U-Turn sampler in nutpie: {method.chains} chains of "
        f"{method.draws:,} draws each, after warm-up. The largest R-hat was {figures['max_rhat']:.3f}, the "
        f"smallest effective sample sizes were {figures['min_ess_bulk']:,.0f} (bulk) and "
        f"{figures['min_ess_tail']:,.0f} (tail), and the sampler had "
        f"{plural(figures['divergences'], 'divergent transition')}"
        f"{'' if figures['converged'] else '. The fit failed its convergence checks'}. We report "
        "posterior means and equal-tailed 95% credible intervals."
    )
