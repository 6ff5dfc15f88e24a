"""What the words and figures of a fit share: which groups of birds to show, their rates, labels and small print."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from estimation.design.linear import Linear
from estimation.fitting.estimability import CONFOUNDED, FIXED
from estimation.messages import InputError, listing
from estimation.rates.by_group import groups_of
from estimation.rates.requests import VARIATION
from resight.report.page import style
from resight.report.page.style import Axes
from resight.results.fit import Fit

MOST_LISTED = 4
_TSM = {"first": "newly marked", "later": "marked earlier"}


def linear_of(fit: Fit, parameter: str) -> Linear:
    linears = fit.engine.model.predictor.linears
    if parameter not in linears:
        raise InputError(f'This fit has no parameter "{parameter}". Use {listing(linears)}.')
    return linears[parameter]


def series(linear: Linear, names: list[str], notes: list[str]) -> Iterator[tuple[str, dict[str, Any]]]:
    """A label and values for each combination of the named variables; a covariate is held at its median."""
    table, levelled = linear.table, linear.factors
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


def finish(ax: Axes, fit: Fit, title: str, notes: list[str]) -> Axes:
    kind = "Posterior means and 95% credible" if fit.method == "bayes" else "Estimates and 95% confidence"
    style.finish(ax, title, " ".join(dict.fromkeys([f"{kind} intervals.", *notes])), simulated=fit.simulated)
    if ax.get_legend_handles_labels()[0]:
        style.legend(ax)
    return ax


def rates_at(fit: Fit, linear: Linear, table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    result = fit.engine
    rates = result.summary(result.model.predictor.rates(linear.name, table))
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


def errors(table: pd.DataFrame, fit: Fit) -> pd.DataFrame:
    return table.rename(columns={"sd": "SE" if fit.method == "ml" else "Posterior SD"})


def flagged(fit: Fit) -> bool:
    """Whether any rate of survival is in doubt."""
    flags = fit.engine.estimates["flag"].head(len(fit.engine.model.survival.table))
    return not flags.isin(["", FIXED]).all()


def marked_earlier(fit: Fit) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each group of birds marked earlier, or else each group, with the request for its years' own survival."""
    groups = [(group, group | observed | {VARIATION: "total"}) for group, observed in groups_of(fit.engine)]
    return [each for each in groups if each[0].get("tsm") == "later"] or groups
