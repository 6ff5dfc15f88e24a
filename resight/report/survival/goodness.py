"""Whether the model fits."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from estimation.goodness.assessment import p_text
from estimation.messages import InputError, plural
from resight.report.page import style
from resight.report.page.sections import Figures, Section
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.fit import Fit
from resight.results.goodness import Goodness


def headline(goodness: Goodness) -> list[str]:
    total = goodness.tests.iloc[-1]
    parts = ["the data are too sparse for the U-CARE tests"]
    if df := total["df"]:
        parts = [f"the U-CARE tests total {total['statistic']:.1f} on {df} df ({p_text(total['p_value'])})"]
    parts[0] += f", without {goodness.untested:,} birds that have dots" * bool(goodness.untested)
    c_hat = "undefined" if goodness.c_hat is None else f"{goodness.c_hat:.2f} (from {goodness.c_hat_basis})"
    parts.append(f"Fletcher's c-hat is {c_hat}")
    if goodness.p_value is not None:
        parts.append(f"the Bayesian p-value is {goodness.p_value:.2f}")
    return [f"Fit: {'; '.join(parts)}."]


def blocks(goodness: Goodness) -> list[Block]:
    return [*headline(goodness), goodness.tests]


def section(fit: Fit) -> Section:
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


def methods(fit: Fit) -> Iterator[str]:
    if (goodness := fit.goodness) is None:
        yield "Goodness of fit was not tested."
        return
    if fit.engine.model.unknown:
        yield "For the checks of fit, each bird of unknown class was given one at random, by its fitted chances."
    total = goodness.tests.iloc[-1]
    if total["df"]:
        p = "P < 0.001" if total["p_value"] < 0.001 else f"P = {total['p_value']:.3f}"
        yield (
            "We tested the fit of the fully time-dependent model with the U-CARE tests 3.SR, 3.SM, 2.CT and "
            f"2.CL (total chi-squared {total['statistic']:.1f}, {total['df']} df, {p})."
        )
        if goodness.untested:
            yield f"Those tests left out {plural(goodness.untested, 'bird')} that were not looked for on some occasion."
    else:
        yield "The data were too sparse for the U-CARE tests of fit."
    if goodness.c_hat is not None:
        unused = "; no adjustment was made for overdispersion" * (fit.engine.method.c_hat == 1)
        yield f"Fletcher's c-hat for the fitted model, from {goodness.c_hat_basis}, was {goodness.c_hat:.2f}{unused}."
    if goodness.p_value is not None:
        yield (
            "A posterior predictive check of the m-array, by the Freeman-Tukey discrepancy, gave a Bayesian "
            f"p-value {'below 0.01' if goodness.p_value < 0.01 else f'of {goodness.p_value:.2f}'}."
        )


@style.styled
def plot_predictive(fit: Fit, ax: Axes | None = None) -> Axes:
    """How far the real m-array is from the model, against how far simulated ones are."""
    check = fit.goodness.engine.predictive if fit.goodness else None
    if check is None:
        raise InputError('The predictive check needs a Bayesian fit of kind "cjs", without unknown.')
    ax = style.axes(ax)
    if np.ptp(check.observed):
        ax.plot(check.observed, check.replicated, "o", color=style.COLOURS[0], markersize=3, alpha=0.5)
        ends = [min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])]
        ax.plot(ends, ends, "--", color="black", linewidth=1)
        ax.set(
            xlabel="Discrepancy of the real data",
            ylabel="Discrepancy of simulated data",
            xlim=ends,
            ylim=ends,
        )
        side = "points above the line"
    else:
        ax.hist(check.replicated, 25, color=style.COLOURS[0], alpha=0.5)
        ax.axvline(check.observed[0], linestyle="--", color="black", linewidth=1)
        ax.set(xlabel="Discrepancy of simulated data (dashed: the real data)", ylabel="Simulations")
        side = "simulations right of the line"
    return style.finish(
        ax,
        f"Predictive check: Bayesian p = {check.p_value:.2f}",
        f"Freeman-Tukey discrepancies of the m-array. p is the share of {side}; near 0, the model fits badly.",
        simulated=fit.simulated,
    )
