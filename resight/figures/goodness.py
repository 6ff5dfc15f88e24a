"""The posterior predictive check."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from estimation.messages import InputError
from resight.report.page import style

if TYPE_CHECKING:
    from resight.results.fit import Fit


@style.styled
def plot_predictive(fit: "Fit", ax: Axes | None = None) -> Axes:
    """How far the real m-array is from the model, against how far simulated ones are."""
    check = fit.goodness._predictive if fit.goodness else None
    if check is None:
        raise InputError('The predictive check needs a Bayesian fit of kind "cjs".')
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
    style.title(ax, f"Predictive check: Bayesian p = {check.p_value:.2f}", simulated=fit.simulated)
    style.footnote(
        ax,
        f"Freeman-Tukey discrepancies of the m-array. p is the share of {side}; near 0, the model fits badly.",
    )
    return ax
