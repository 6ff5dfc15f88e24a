"""The opening of the report: the result in plain words, and the reasons to doubt it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from estimation.messages import InputError, plural
from resight.report.page.numbers import probability

if TYPE_CHECKING:
    from resight.results.fit import Fit

_MOST_LISTED = 4
# The numbers may be wrong; they may not mean what they seem to; the model misfits; the data are in
# doubt; some rates are unknown.
_GRAVEST_FIRST = (
    "not-converged rhat divergences unconverged-rate ess quadrature",
    "codes-as-seen frequency-ignored dates-ignored possibly-dead average-used",
    "survival-above-one parent-survival reducible",
    "season-swapped season-mismatch survival-span psi-interval tuned-out-of-range tuned fit-unused",
    "refit-would-differ seasonal-absence incomplete-occasion birds-differ seasons-unsupported",
    "lost-between-windows transients-shared pooled-states before-marking",
    "patchy-effort aicc-selection reverse-resightings changeover-unset predictive overdispersion test",
    "shared-code unreadable-id never-marked similar-ids doubtful-id age-fixed age-unused",
    "month-disagrees year-disagrees stray-dates future-dates",
    "model-unconverged slice-unconverged choice-unconverged confounded boundary prior imprecise",
    "pooled-season seasons-chosen extrapolation paper-convention",
)
_RANK = {code: rank for rank, codes in enumerate(_GRAVEST_FIRST) for code in codes.split()}


def gravest_first(notices: Iterable[tuple[str, str]]) -> list[str]:
    def rank(notice: tuple[str, str]) -> int:
        return _RANK.get("test" if notice[0].startswith("test-") else notice[0], len(_GRAVEST_FIRST))

    return [message for _, message in sorted(notices, key=rank)]


def _label(group: dict[str, Any]) -> str:
    from resight.figures.rates import label_of

    return label_of(group)


def _flagged(fit: "Fit") -> bool:
    return len(fit.estimates.query("parameter in ('phi', 'seniority') and flag not in ('', 'fixed')")) > 0


def survival_answer(fit: "Fit") -> list[str]:
    """The rates themselves if they are few, or else their range."""
    model = fit.engine.model
    parameter = model.structure.survival
    names, table = list(model.predictor.linears[parameter].table), fit._yearly_tables.get("annual")
    subject = "Apparent survival per year" if parameter == "phi" else "Seniority per year"
    # The annual table has no flags, so it would pass off a product of doubtful rates as a sound one.
    if table is None or table.empty or _flagged(fit):
        table = fit.estimates[lambda rows: rows["parameter"] == parameter]
    else:
        names, table = list(table.columns[:-4]), table.assign(flag="")
        subject = subject.replace("per year", "over a whole year")
    if len(table) > _MOST_LISTED and "tsm" in names and (table["tsm"] == "later").any():
        table, names = table[table["tsm"] == "later"], [name for name in names if name != "tsm"]
        subject += ", leaving out newly marked birds,"
    if "tsm" in names:
        table = table.sort_values("tsm", ascending=False, kind="stable")
    sound = table[table["flag"] == ""]
    if sound.empty:
        return [f"{subject} is not determined by these data: every rate is flagged or fixed.", fit.units]

    def told(row: dict[Any, Any]) -> str:
        label = _label({name: row[name] for name in names})
        text = f"{row['estimate']:.3f} (95% interval {row['lower']:.3f} to {row['upper']:.3f})"
        return f"{text} for {label.replace('marked earlier', 'birds marked earlier')}" if label else text

    if len(sound) <= _MOST_LISTED:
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


def _means_over_years(fit: "Fit") -> list[str]:
    """For each of a few groups of birds marked earlier; empty unless survival varies by year."""
    from estimation.fitting.annual import groups_of
    from estimation.fitting.result import summarise
    from estimation.fitting.selection import VARIATION
    from resight.results.posterior import per_year

    groups = list(groups_of(fit.engine))
    groups = [each for each in groups if each[0].get("tsm") == "later"] or groups
    parts = []
    for group, observed in groups if len(groups) <= _MOST_LISTED else ():
        try:
            draws = fit.draws(fit.engine.model.structure.survival, group | observed | {VARIATION: "total"})
        except InputError:
            return []
        if "year" not in draws.dims:
            return []
        mean, _, lower, upper = summarise(per_year(draws)[None])[0]
        label = _label({name: value for name, value in group.items() if name != "tsm"})
        parts.append(f"{mean:.3f} (95% interval {lower:.3f} to {upper:.3f})" + f" for {label}" * bool(label))
    return parts


def hardest_season(fit: "Fit") -> str:
    """For each group of birds, the season of lowest survival, judged draw by draw. Empty without seasons."""
    from estimation.fitting.annual import groups_of
    from estimation.fitting.selection import VARIATION
    from resight.results.posterior import per_year

    model = fit.engine.model
    seasons, linear = list(model.encounters.schedule.seasons), model.predictor.linears.get("phi")
    if linear is None or "season" not in linear.table or "phase" in linear.table:
        return ""
    if "seasonal-absence" in dict(fit.notices):
        return "This model cannot say: many birds are away for part of the year, which looks like seasonal deaths."
    groups = list(groups_of(fit.engine))
    later = [each for each in groups if each[0].get("tsm") == "later"]
    parts, clear = [], False
    for group, observed in (later or groups)[:_MOST_LISTED]:
        where = group | observed | {VARIATION: "total"}
        try:
            draws = np.array([per_year(fit.draws("phi", where | {"season": name})) for name in seasons])
        except InputError:
            continue
        worst = int(draws.mean(axis=1).argmin())
        chance = float(np.mean(draws[worst] < np.delete(draws, worst, axis=0).min(axis=0)))
        rates = ", ".join(
            f"{mean:.3f} in {name}" for name, mean in zip(seasons, draws.mean(axis=1), strict=True)
        )
        clear |= chance >= 0.95
        label = _label({name: value for name, value in group.items() if name != "tsm"})
        lowest = f"the probability that {seasons[worst]} is lowest is {probability(chance)}"
        parts.append(f"{f'For {label}:' if label else 'It is'} {rates}; {lowest}.")
    if not parts:
        return ""
    doubt = " Some survival rates are flagged as doubtful, so treat this with caution." * _flagged(fit)
    shown = f" This covers {len(parts)} of {len(later or groups)} groups." * (
        len(parts) < len(later or groups)
    )
    return (
        f"{'' if clear else 'No season is clearly the hardest. '}Apparent survival"
        f"{' of birds marked earlier' * bool(later)} is given here as a rate per year. "
        f"{' '.join(parts)}{shown}{doubt} A year's survival is the product of its seasons, so it gains equally "
        "from a 1% rise in survival over any one of them."
    )


def without_lambda(fit: "Fit") -> str:
    if fit.engine.model.structure.kind == "reverse":
        return "Survival and fecundity. Seniority alone cannot say whether the population is growing."
    text = (
        "Fecundity and the survival of young. With those under [projection], survival gives lambda; alone, "
        "it cannot say whether the population is growing or declining."
    )
    if _flagged(fit):
        text += " The survival rates that are flagged cannot be estimated by this model from these data."
    return text
