"""What the figures of a fit share: which groups to draw, their rates, labels and small print."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from estimation.fitting.estimability import CONFOUNDED
from estimation.messages import InputError, listing
from resight.report.page import style

if TYPE_CHECKING:
    from resight.results.fit import Fit

LABELS = {
    "phi": "Apparent survival (per year)",
    "p": "Resighting probability (per occasion)",
    "psi": "Probability of moving (per interval)",
    "stay": "Probability of staying the summer",
    "seniority": "Seniority (per year)",
}
_TSM = {"first": "newly marked", "later": "marked earlier"}


def cells(fit: "Fit", parameter: str) -> pd.DataFrame:
    linears = fit.engine.model.predictor.linears
    if parameter not in linears:
        raise InputError(f'This fit has no parameter "{parameter}". Use {listing(linears)}.')
    return linears[parameter].table


def series(
    fit: "Fit", parameter: str, names: list[str], notes: list[str]
) -> Iterator[tuple[str, dict[str, Any]]]:
    """A label and values for each combination of the named variables; a covariate is held at its median."""
    table = cells(fit, parameter)
    levelled = fit.engine.model.predictor.linears[parameter].factors
    factors = [name for name in names if name in levelled or table[name].nunique() <= 2]
    held = {name: float(table[name].median()) for name in names if name not in factors}
    notes += [f"At {name} = {value:.4g}." for name, value in held.items()]
    combinations = (
        table[factors].drop_duplicates().sort_values(factors) if factors else pd.DataFrame(index=[0])
    )
    if "tsm" in factors:  # The class that matters gets the first colour.
        combinations = combinations.sort_values("tsm", ascending=False, kind="stable")
    if len(combinations) > len(style.COLOURS):
        notes.append(
            f"The first {len(style.COLOURS)} of {len(combinations)} groups; the estimates have them all."
        )
    for row in combinations.head(len(style.COLOURS)).to_dict("index").values():
        yield label_of(row), row | held


def label_of(values: dict[str, Any]) -> str:
    plain = ("season", "period", "age", "phase")
    return ", ".join(
        _TSM[value]
        if name == "tsm"
        else str(value)
        if name in plain
        else f"{name} {value:g}"
        if isinstance(value, float)
        else f"{name} {value}"
        for name, value in values.items()
    )


def finish(ax: Axes, fit: "Fit", title: str, notes: list[str]) -> Axes:
    kind = "Posterior means and 95% credible" if fit.method == "bayes" else "Estimates and 95% confidence"
    style.title(ax, title, simulated=fit.simulated)
    style.footnote(ax, " ".join(dict.fromkeys([f"{kind} intervals.", *notes])))
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax)
    return ax


def rates_at(fit: "Fit", parameter: str, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    result = fit.engine
    rates = result.summary(result.model.predictor.rates(parameter, table))
    if (hidden := rates["flag"] == CONFOUNDED).any():
        notes.append("Rates that cannot be estimated are left out.")
        rates.loc[hidden, ["estimate", "lower", "upper"]] = np.nan
    return rates


def points(ax: Axes, x: Any, rates: pd.DataFrame, k: int, label: str, size: float = 5) -> None:
    ax.vlines(x, rates["lower"], rates["upper"], color=style.COLOURS[k], linewidth=size / 4)
    ax.plot(
        x,
        rates["estimate"],
        style.MARKERS[k],
        color=style.COLOURS[k],
        markersize=size,
        label=style.wrapped(label),
    )


def limit(ax: Axes) -> None:
    low, high = ax.get_ylim()
    ax.set_ylim(max(min(low, high - 0.2), 0), min(max(high, low + 0.2), 1.005))
