"""What matters most to lambda, and what to measure next. A sentence is empty if it cannot be said."""

import numpy as np

from estimation.messages import listing
from resight.report.growth import parts
from resight.report.page import style
from resight.report.page.numbers import probability
from resight.report.page.sections import Figures
from resight.report.page.style import Axes
from resight.report.page.text import Block
from resight.results.projection import Projection


def leading_rate(projection: Projection) -> str:
    if not (found := _elasticities(projection)):
        return ""
    sizes = {name: abs(float(values.mean())) for name, values in found.items()}
    top, *tied = (name for name, size in sizes.items() if size >= max(sizes.values()) - 1e-9)
    if tied:
        return (
            f"Lambda is equally sensitive to {listing([top, *tied])}: a 1% rise in any one changes it by "
            f"about {sizes[top]:.2g}%."
        )
    effect = f"{'raises' if found[top].mean() > 0 else 'lowers'} lambda by about {sizes[top]:.2g}%"
    text = f"{_named(projection, top)}. A 1% rise in it {effect}"
    if others := [name for name in found if name != top]:
        second = max(others, key=sizes.__getitem__)
        next_ones = listing(_named(projection, x) for x in others if sizes[x] >= sizes[second] - 1e-9)
        text += f"; the next largest effect is {sizes[second]:.2g}%, for {next_ones}"
        chance = float(np.mean(np.abs(found[top]) >= np.abs([found[name] for name in others]).max(axis=0)))
        if chance < 0.95:
            text += f". The probability that {top} really comes first is {probability(chance)}"
    if sizes[top] > 1:
        text += ". A rate that applies many times a year, such as a daily one, has its effect compounded"
    return f"{text}. This says nothing of how easily a rate can be changed."


def leading_season(projection: Projection) -> str:
    """By the survival rates of each season. Whole seasonal matrices would not do: each one's sum is 1."""
    life, totals = projection.engine.life, dict[str, float]()
    for name, values in _elasticities(projection).items():
        if season := life.role(name).season:
            totals[season] = totals.get(season, 0.0) + float(values.mean())
    if len(totals) < 2:
        return ""
    ranked = sorted(totals, key=totals.__getitem__, reverse=True)
    lead = ranked[0].capitalize() if totals[ranked[0]] - totals[ranked[1]] > 0.01 else "None stands out"
    effects = " and ".join(f"{totals[season]:.2f}% for {season}" for season in ranked)
    return f"{lead}. A 1% rise in all of a season's survival rates raises lambda by about {effects}."


def next_measurement(projection: Projection) -> str:
    if projection.tuning:
        rate = _named(projection, projection.tuning.rate)
        return f"{rate}. It was tuned, and until it is measured lambda is an assumption."
    table = projection.tables().get("uncertainty")
    if table is None:
        if projection.engine.rates.uncertain:
            return ""
        return "This cannot be ranked until the rates are given their uncertainty, as an sd or an interval."
    top, *rest = table.sort_values("share", ascending=False).to_dict("records")
    baseline, group = projection.engine, top["rates"].split(", ")
    if len(group) == 1:
        text = f"{_named(projection, group[0])}."
    else:
        # Correlated rates have no shares of their own, but each can still be set against lambda.
        ties = {x: np.corrcoef(baseline.rates.by_name[x].average, baseline.root.value)[0, 1] for x in group}
        closest = max(ties, key=lambda name: abs(ties[name]))
        text = (
            f"The group {top['rates']}, whose estimates are correlated. Of these, lambda follows "
            f"{_named(projection, closest)} most closely (correlation {ties[closest]:.2f})."
        )
    if not rest:
        return f"{text} No other rate was given any uncertainty, so no other could be ranked."
    return (
        f"{text} Knowing {'it' if len(group) == 1 else 'the group'} exactly would remove about "
        f"{top['share']:.0%} of the variance of lambda, against {rest[0]['share']:.0%} for "
        f"{_named(projection, rest[0]['rates'])}."
    )


def _named(projection: Projection, rate: str) -> str:
    life, given = projection.engine.life, projection.engine.rates.by_name.get(rate)
    meaning = life.role(rate).meaning
    if not meaning and rate in (life.fecundity or ()):
        meaning = "fecundity"
    elif not meaning and given and given.fitted_survival:
        meaning = "apparent survival"
    return f"{rate} ({meaning})" if meaning else rate


def _elasticities(projection: Projection) -> dict[str, np.ndarray]:
    """Of the rates that were given. A derived rate's would count its parts twice."""
    baseline = projection.engine
    found = {
        name: each.elasticity for name, each in baseline.responses.items() if name in baseline.life.rates
    }
    return found if all(np.isfinite(values).all() for values in found.values()) else {}


def blocks(projection: Projection) -> list[Block]:
    return parts.led(
        projection.tables(),
        sensitivity="Sensitivity is the change in lambda for each unit of a rate. Elasticity is the "
        "percentage change for a 1% rise:",
        uncertainty="The share of lambda's variance that knowing each rate, or group of correlated "
        "rates, would remove. The interval is simulation error:",
        entries="How lambda responds to each matrix entry:",
    )


def figures(projection: Projection) -> Figures:
    found = {}
    if projection.engine.responses:
        caption = "The proportional effect on lambda of a small proportional rise in each rate."
        found["elasticity"] = parts.captioned(projection, caption, plot_elasticity, baseline=True)
    if len(projection.tables().get("uncertainty", ())) > 1:
        caption = "Better estimates of the top rates would narrow lambda most."
        found["uncertainty"] = parts.captioned(projection, caption, plot_uncertainty)
    return found


@style.styled
def plot_elasticity(projection: Projection, ax: Axes | None = None) -> Axes:
    """The elasticity of lambda to each rate, largest first, with 95% intervals."""
    ax = style.axes(ax)
    whole = projection.tables()["sensitivity"]
    whole = whole[~whole["derived"].astype(bool)]
    table = whole.sort_values("elasticity", key=abs, ascending=False, kind="stable").head(parts.MOST_ROWS)
    rows = np.arange(len(table))
    ax.barh(rows, table["elasticity"].fillna(0), height=0.6, color=style.COLOURS[0], alpha=0.55)
    if projection.uncertain:
        ax.hlines(rows, table["elasticity_lower"], table["elasticity_upper"], color="black", linewidth=1.2)
    for row in rows[table["elasticity"].isna()]:
        ax.annotate("undefined", (0, row), (4, 0), textcoords="offset points", va="center", color=style.GREY)
    ax.axvline(0, color=style.GREY, linewidth=0.8)
    style.rows(ax, table["rate"])
    ax.set_xlabel("Elasticity: % change in λ for a 1% rise in the rate")
    notes = ["Bars and lines: mean and 95% interval."] * projection.uncertain
    notes += [f"The {len(table)} largest of {len(whole)} are shown."] * (len(whole) > len(table))
    return parts.finish(ax, projection, "Elasticity of λ to each rate", " ".join(notes), baseline=True)


@style.styled
def plot_uncertainty(projection: Projection, ax: Axes | None = None) -> Axes:
    """The share of lambda's variance that knowing each rate, or group of correlated rates, would remove."""
    table, ax = parts.needed(projection, "uncertainty", "an uncertain rate"), style.axes(ax)
    parts.bars(ax, table["rates"], 100 * table[["share", "lower", "upper"]])
    ax.set_xlabel("Share of the variance of λ (%)")
    note = "Lines: 95% simulation error. Correlated rates share a bar."
    return parts.finish(ax, projection, "Where the uncertainty of λ comes from", note, len(table))
