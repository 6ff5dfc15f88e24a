"""What the report says about each part of a run."""

from typing import TYPE_CHECKING

from resight.output.display import Block
from resight.output.sections import Section

if TYPE_CHECKING:
    from resight.growth import Projection
    from resight.survival.data import Encounters
    from resight.survival.fitted import Fit


def data_section(encounters: "Encounters") -> Section:
    lead, *blocks = encounters.blocks()
    return Section("The data as read", [str(lead)], {}, blocks)


def survival_section(fit: "Fit") -> Section:
    from resight.figures.survival import survival_figures

    lead = [
        *fit.headline(),
        "Survival (phi) is apparent, so permanent emigration counts as death. It is per year.",
    ]
    table = fit.estimates
    blocks: list[Block] = [rows for _, rows in table.groupby("parameter", sort=False)]
    return Section("Survival", lead, survival_figures(fit), blocks)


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
