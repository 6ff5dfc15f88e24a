"""What the report says about each part of a run."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from estimation.bayes.limits import LEAST_ESS, MOST_RHAT
from resight.report.page.sections import Figures, Section
from resight.report.page.text import Block

if TYPE_CHECKING:
    from resight.results.comparison import Comparison
    from resight.results.encounters import Encounters
    from resight.results.fit import Fit
    from resight.results.rolling import Rolling


_RATES = {
    "phi": "Apparent survival (phi), per year:",
    "p": "Resighting probability (p), per occasion:",
    "psi": "The probability of moving (psi), per interval:",
    "stay": "The probability of staying for the summer:",
    "seniority": "Seniority, per year:",
    "newcomers": "The share of newcomers, which is 1 less seniority:",
}


def _errors(table: pd.DataFrame, fit: "Fit") -> pd.DataFrame:
    return table.rename(columns={"sd": "SE" if fit.method == "ml" else "Posterior SD"})


def data_section(encounters: "Encounters") -> Section:
    from resight.figures.effort import plot_effort

    lead, *blocks = encounters.blocks()
    blocks.insert(0, "The occasions:")
    if len(encounters.set_aside):
        reasons = "Records set aside, by reason. set_aside.csv gives the line of each:"
        blocks = [reasons, blocks[-1], *blocks[:-2]]
    else:
        lead = f"{lead} No record was set aside."
    caption = "When the birds were recorded. Rates are least sure where records are few."
    return Section(
        "The data as read", [str(lead)], {"effort": (caption, partial(plot_effort, encounters))}, blocks
    )


def survival_section(fit: "Fit") -> Section:
    from resight.figures.survival import survival_figures

    lead = [fit.headline()[0], fit.units]
    blocks: list[Block] = []
    for name, rows in fit.estimates.groupby("parameter", sort=False):
        blocks += [_RATES[str(name)], _errors(rows.drop(columns="parameter"), fit)]
    drawn = " (means of draws, not maxima)" * (fit.method == "ml")
    if (annual := fit._yearly_tables.get("annual")) is not None:
        blocks = [f"Over a whole year, as the product of the seasons{drawn}:", _errors(annual, fit), *blocks]
    if (variation := fit._yearly_tables.get("variation")) is not None:
        rule = "Whatever differs between a rate's years counts, a trend or an observed covariate included"
        if fit.engine.model.legacy:
            rule = "In this fit from an earlier version, a row for (1|year) leaves out any trend or covariate"
        blocks += [f"The SD between years, free of sampling error. {rule}:", variation]
    return Section(
        "Seniority" if fit.summary()["kind"] == "reverse" else "Survival", lead, survival_figures(fit), blocks
    )


def rolling_section(rolling: "Rolling", fit: "Fit | None") -> Section:
    from resight.figures.seasons import rolling_figures
    from resight.results.rolling import AICC_WARNING

    note = f"A slice is one way to halve the year. Its own AICc is the published ranking. {AICC_WARNING}"
    if rolling._choice is not None:
        note += " The weights come from the AICc on common data."
    return Section(
        "Rolling windows", rolling.headline(), rolling_figures(rolling, fit), [note, rolling.boundaries]
    )


def _rules(rules: object) -> str:
    """As the study file has them."""
    return str(rules).replace("'", "").replace(": ", " = ") if rules else ""


def comparison_section(number: int, name: str, comparison: "Comparison") -> Section:
    from resight.figures.seasons import plot_weights

    figures: Figures = {
        f"models_{number}": ("The weight of each candidate.", partial(plot_weights, comparison))
    }
    table = comparison.table
    if "qaicc" in table and table["qaicc"].equals(table["aicc"]):
        table = table.drop(columns="qaicc")
    formulas = [name for name in _RATES if name in table]
    # Candidates can share their formulas, and differ only in the rates that they tie or fix.
    structures = {label: fit.engine.model.structure for label, fit in comparison.fits.items()}
    forms = table[["model", *formulas]].assign(
        Tied=table["model"].map({label: _rules(each.tie) for label, each in structures.items()}),
        Fixed=table["model"].map({label: _rules(each.fixed) for label, each in structures.items()}),
    )
    blocks: list[Block] = [table.drop(columns=formulas), "The models:", forms]
    if len(comparison.evidence):
        blocks += [
            "The mean weight of the models with each effect, over that of those without:",
            comparison.evidence,
        ]
    if len(comparison.tests):
        blocks += ["Likelihood-ratio tests:", comparison.tests]
    blocks += ["Rates averaged over the models:", comparison.estimates.query("parameter != 'p'")]
    return Section(f"Model comparison: {name}", comparison.headline(), figures, blocks)


def goodness_section(fit: "Fit") -> Section:
    from resight.figures.goodness import plot_predictive

    assert fit.goodness is not None
    figures: Figures = {}
    if fit.goodness.p_value is not None:
        figures["predictive"] = (
            "The real data against data simulated from the fit.",
            partial(plot_predictive, fit),
        )
    note = (
        "These tests judge the data against a model with every rate free by time, whatever model was fitted."
    )
    return Section("Does the model fit?", fit.goodness.headline(), figures, [note, fit.goodness.tests])


def contrast_section(contrasts: pd.DataFrame) -> Section:
    lead = "Each is the first rate less the second, per year."
    return Section("Contrasts", [lead], {}, [contrasts])


def _coefficients(fit: "Fit") -> pd.DataFrame:
    table, result = _errors(fit.coefficients, fit), fit.engine
    if fit.method == "ml":
        return table
    from estimation.bayes.mixing import mixing

    predictor = result.model.predictor
    draws = np.delete(result.theta @ predictor.to_natural.T, predictor.effects, axis=2)
    moved = np.ptp(draws, axis=(0, 1)) > 0
    rhat, bulk, _ = mixing(draws[..., moved])
    sizes = [f"{size:,.0f}" for size in bulk]
    return table.join(pd.DataFrame({"R-hat": rhat, "Bulk ESS": sizes}, np.flatnonzero(moved)))


def _checks(fit: "Fit") -> pd.DataFrame:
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


def fitting_sections(fit: "Fit", seniority: "Fit | None") -> list[Section]:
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
