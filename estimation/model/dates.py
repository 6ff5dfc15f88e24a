"""Which timing a model has, and what the pooling of its log may cost it."""

import numpy as np

from estimation.design.linear import Linear
from estimation.kinds.options import Structure
from estimation.messages import InputError, Notice, plural
from estimation.model.model import Model
from estimation.records import Log, Records
from estimation.timeline.clock import month_day, month_of, spoken, time_of
from estimation.timeline.effort import effort_of
from estimation.timeline.encounters import Encounters

# Windows longer than this, in years, blur the seasons and the first interval enough to matter.
WIDE_WINDOW = 0.2
# A last occasion is incomplete if the log covers less than this share of its usual effort.
COMPLETE = 0.85
# With more than this share of the sightings in three months, the rest of the year is hardly watched.
PATCHY = 2 / 3
_COST = (
    "Every record counts as made at its window's centre. That can put the survival of young or newly marked birds "
    'out by 0.1 or more, and flattens the seasons. Shorter windows cost less: set every = "month" under [occasions].'
)


def settled(structure: Structure, records: Records) -> Structure:
    """With its timing stated."""
    is_log, able = isinstance(records, Log), structure.as_kind().by_dates
    if structure.timing == "dates" and not is_log:
        raise InputError(
            f'timing = "dates" needs a dated log, and {records.source} holds encounter histories. Remove timing.'
        )
    if structure.timing == "dates" and not able:
        raise InputError(
            f'a model of kind "{structure.kind}" cannot be timed by dates. Remove timing. {_COST}'
        )
    default = "dates" if is_log and able else "centres"
    return structure.model_copy(update={"timing": structure.timing or default})


def has_wide_windows(encounters: Encounters) -> bool:
    return bool(np.median(encounters.occasions.closes - encounters.occasions.opens) > WIDE_WINDOW)


def doubts(model: Model) -> list[Notice]:
    encounters = model.encounters
    if not isinstance(encounters.records, Log) or model.kind.backwards:
        return []
    by_time = model.detection is None or "time" in model.detection.formula.variables
    notices = [] if by_time else _incomplete(encounters, encounters.records)
    notices += _lost_between_windows(encounters, encounters.records)
    if (
        encounters.states
        and has_wide_windows(encounters)
        and _spread(encounters, encounters.records) > WIDE_WINDOW
    ):
        notices.append(Notice("pooled-states", f"A model with states cannot use the dates of a log. {_COST}"))
    if encounters.effort and "season" in model.survival.table:
        notices += _unwatched_seasons(encounters, encounters.records)
    if model.structure.transients:
        notices += _shared_with_young(encounters, model.survival)
    return notices


def _spread(encounters: Encounters, log: Log) -> float:
    """The length of the part of the windows that holds nine records in ten. A short field season loses nothing."""
    time = time_of(log.day)
    window = encounters.occasions.index_of(time)
    return float(np.ptp(np.quantile((time - encounters.occasions.time[window])[window >= 0], [0.05, 0.95])))


def busiest_quarter(log: Log) -> float:
    """The largest share of the sightings, markings apart, that three months of the year hold."""
    by_month = np.bincount(month_of(log.day[1:][log.animal[1:] == log.animal[:-1]]), minlength=12)
    return float(np.convolve(np.tile(by_month, 2), np.ones(3), "valid").max() / max(by_month.sum(), 1))


def _lost_between_windows(encounters: Encounters, log: Log) -> list[Notice]:
    if not log.lost.any():
        return []
    last = time_of(log.day[np.append(log.animal[1:] != log.animal[:-1], True)])
    between = (encounters.occasions.index_of(last) < 0) & (last > encounters.marked)
    if not (count := int(np.count_nonzero(log.lost & between))):
        return []
    message = (
        f"The last record of {plural(count, 'bird')} is a loss on capture between the windows. Each counts as lost at "
        "its last sighting in a window. Only birds that lived can be lost later, so that makes survival too low, by "
        "about 0.02 if a tenth of all captures end so. Widen the windows under [occasions] to take in those days."
    )
    return [Notice("lost-between-windows", message)]


def _unwatched_seasons(encounters: Encounters, log: Log) -> list[Notice]:
    if (busiest := busiest_quarter(log)) > PATCHY:
        cause, remedy = (
            f"{busiest:.0%} of the sightings fall in three months of the year",
            "Leave season out of phi",
        )
    elif np.median(encounters.occasions.intervals) > 1.5 * max(encounters.schedule.season_lengths().values()):
        cause, remedy = "The windows are longer than the seasons", "Remove windows and every from [occasions]"
    else:
        return []
    message = (
        f"{cause}, so little shows in which season a bird died. The seasons' rates rest on the dates of marking "
        f"and on the model's assumptions, and the survival of young birds may suffer too. {remedy}."
    )
    return [Notice("seasons-unsupported", message)]


def _shared_with_young(encounters: Encounters, phi: Linear) -> list[Notice]:
    ages, terms = (
        encounters.schedule.ages,
        [{v for f in term for v in f.variables} for term in phi.formula.terms],
    )
    if not ages or not {"age", "tsm"} <= set(phi.table) or any({"age", "tsm"} <= term for term in terms):
        return []
    young = phi.table[phi.table["age"] != max(ages.classes, key=ages.classes.__getitem__)]
    if (young.groupby("age", observed=True)["tsm"].nunique() < 2).all():
        return []
    message = (
        "Some grown birds leave as soon as they are marked, and this formula puts the same loss on newly marked "
        "young, which can make their survival far too low. Write age * tsm in phi."
    )
    return [Notice("transients-shared", message)]


def _incomplete(encounters: Encounters, log: Log) -> list[Notice]:
    occasions, notices = encounters.occasions, []
    effort = encounters.effort or effort_of(log, occasions)
    # Where records are few, the last of them may come early by chance.
    seen = np.count_nonzero(encounters.releases.end == len(occasions) - 1)
    if effort.last_share < COMPLETE and (not seen or effort.last_share**seen < 0.01):
        remedy = (
            "The fit allows for that, and p is that of a whole occasion. If fieldwork was unusual in other ways too, "
            "give the occasion its own p, by adding time to p."
            if encounters.effort
            else "Birds that were not yet seen look dead, so recent survival is too low. Leave that occasion's "
            "records out, or give it its own p, by adding time to p."
        )
        message = (
            f"The last occasion, {occasions.labels[-1]}, is incomplete: the sightings of {log.source} end on "
            f"{spoken(month_day(effort.last_sighting))}, after {effort.last_share:.0%} of the usual fieldwork. "
        )
        notices.append(Notice("incomplete-occasion", message + remedy))
    return notices
