"""What the report says about each part of a run."""

from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from resight.output.display import Block
from resight.output.sections import Figures, Section

if TYPE_CHECKING:
    from resight.growth import Projection
    from resight.survival.comparison import Comparison
    from resight.survival.data import Encounters
    from resight.survival.fitted import Fit
    from resight.survival.windows import Rolling


def data_section(encounters: "Encounters") -> Section:
    lead, *blocks = encounters.blocks()
    return Section("The data as read", [str(lead)], {}, blocks)


def survival_section(fit: "Fit") -> Section:
    from resight.figures.survival import survival_figures

    lead = [*fit.headline(), fit.units]
    table = fit.estimates
    blocks: list[Block] = [rows for _, rows in table.groupby("parameter", sort=False)]
    if (annual := fit.tables().get("annual")) is not None:
        blocks = ["Over a whole year, as the product of the seasons:", annual, "Each rate:", *blocks]
    if (variation := fit.tables().get("variation")) is not None:
        blocks += ["The SD between years, free of sampling error:", variation]
    return Section(
        "Seniority" if fit.summary()["kind"] == "reverse" else "Survival", lead, survival_figures(fit), blocks
    )


def rolling_section(rolling: "Rolling", fit: "Fit | None") -> Section:
    from resight.figures.seasons import rolling_figures
    from resight.survival.windows import AICC_WARNING

    note = f"Each slice's own aicc is the published ranking. {AICC_WARNING} common_aicc is on one monthly data set."
    return Section(
        "Rolling windows", rolling.headline(), rolling_figures(rolling, fit), [note, rolling.boundaries]
    )


def comparison_section(number: int, name: str, comparison: "Comparison") -> Section:
    from resight.figures.seasons import plot_weights

    figures: Figures = {
        f"models_{number}": ("The weight of each candidate.", partial(plot_weights, comparison))
    }
    blocks: list[Block] = [comparison.table]
    if len(comparison.evidence):
        blocks += [
            "The mean weight of the models with each effect, over that of those without:",
            comparison.evidence,
        ]
    if len(comparison.tests):
        blocks += ["Likelihood-ratio tests:", comparison.tests]
    blocks += ["Survival averaged over the models:", comparison.estimates.query("parameter != 'p'")]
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
    lead = "Each is the first rate less the second, per year. p_lower is the probability that it is negative."
    return Section("Contrasts", [lead], {}, [contrasts])


def growth_section(projection: "Projection") -> Section:
    from resight.figures.growth import growth_figures
    from resight.growth.wording import report_tables

    blocks: list[Block] = [*report_tables(projection.tables())]
    return Section("Population growth", projection.headline(), growth_figures(projection), blocks)


def fitting_section(fit: "Fit") -> Section:
    blocks: list[Block] = ["Coefficients, on the logit:", fit.coefficients]
    if fit.method == "bayes":
        blocks += ["Priors, on the logit, for each level's effect or each standardised slope:", fit.priors]
    return Section(
        "Convergence and priors" if fit.method == "bayes" else "Coefficients", fit.headline()[1:], {}, blocks
    )
