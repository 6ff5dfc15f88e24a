"""The opening of a report that has no lambda: survival in plain words."""

from typing import Any

from estimation.fitting.result import summarise
from estimation.messages import InputError, plural
from estimation.rates import by_group
from estimation.rates.contrasts import per_year
from resight.report.survival.groups import MOST_LISTED, flagged, label_of, marked_earlier
from resight.results.fit import Fit


def survival_answer(fit: Fit) -> list[str]:
    """The rates themselves if they are few, or else their range."""
    model = fit.engine.model
    names, table = list(model.survival.table), fit.annual if by_group.by_season(model) else None
    subject = f"{model.survival.parameter.noun} per year"
    # The annual table has no flags, so it would pass off a product of doubtful rates as a sound one.
    if table is None or table.empty or flagged(fit):
        table = fit.estimates[lambda rows: rows["parameter"] == model.survival.name]
    else:
        names, table = list(table.columns[:-4]), table.assign(flag="")
        subject = subject.replace("per year", "over a whole year")
    if len(table) > MOST_LISTED and "tsm" in names and (table["tsm"] == "later").any():
        table, names = table[table["tsm"] == "later"], [name for name in names if name != "tsm"]
        subject += ", leaving out newly marked birds,"
    if "tsm" in names:
        table = table.sort_values("tsm", ascending=False, kind="stable")
    sound = table[table["flag"] == ""]
    if sound.empty:
        return [f"{subject} is not determined by these data: every rate is flagged or fixed.", fit.units]

    def told(row: dict[Any, Any]) -> str:
        label = label_of({name: row[name] for name in names})
        text = f"{row['estimate']:.3f} (95% interval {row['lower']:.3f} to {row['upper']:.3f})"
        return f"{text} for {label.replace('marked earlier', 'birds marked earlier')}" if label else text

    if len(sound) <= MOST_LISTED:
        parts = [told(row).replace("newly marked", "newly marked birds") for row in sound.to_dict("records")]
        lines = [f"{subject} is {'; '.join(parts)}."]
    elif means := _means_over_years(fit):
        lines = [
            f"{subject}{'' if subject.endswith(',') else ','} averaged over the years, is {'; '.join(means)}."
        ]
        low, high = sound["estimate"].agg(["min", "max"])
        lines.append(
            f"Its separate estimates run from {low:.3f} to {high:.3f}; sampling error adds to that spread."
        )
    else:
        low, high = sound.sort_values("estimate").iloc[[0, -1]].to_dict("records")
        lines = [
            f"{subject} runs from {told(low)} to {told(high)}.",
            f"Those are the extremes of {len(sound):,} estimates, so sampling error adds to their spread.",
        ]
    if left := len(table) - len(sound):
        lines.append(
            f"The single estimates quoted leave out {plural(left, 'rate')} flagged as doubtful or fixed."
        )
    return [*lines, fit.units]


def _means_over_years(fit: Fit) -> list[str]:
    """For each of a few groups of birds marked earlier; empty unless survival varies by year."""
    groups, parts = marked_earlier(fit), []
    for group, where in groups if len(groups) <= MOST_LISTED else ():
        try:
            draws = fit.draws(fit.engine.model.survival.name, where)
        except InputError:
            return []
        if "year" not in draws.dims:
            return []
        mean, _, lower, upper = summarise(per_year(draws)[None])[0]
        label = label_of({name: value for name, value in group.items() if name != "tsm"})
        parts.append(f"{mean:.3f} (95% interval {lower:.3f} to {upper:.3f})" + f" for {label}" * bool(label))
    return parts


def without_lambda(fit: Fit) -> str:
    if not (rate := fit.engine.model.survival.parameter).is_survival:
        return f"Survival and fecundity. {rate.noun} alone cannot say whether the population is growing."
    text = (
        "Fecundity and the survival of young. With those under [projection], survival gives lambda; alone, "
        "it cannot say whether the population is growing or declining."
    )
    if flagged(fit):
        text += " The survival rates that are flagged cannot be estimated by this model from these data."
    return text
