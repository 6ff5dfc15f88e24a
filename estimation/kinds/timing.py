"""Which timing a model has, and what the pooling of its log may cost it."""

import numpy as np

from estimation.design.linear import Linear
from estimation.design.options import Structure
from estimation.messages import InputError, Notice
from estimation.records import Log, Records
from estimation.timeline.clock import DAY, month_day, spoken
from estimation.timeline.effort import effort_of
from estimation.timeline.encounters import Encounters

# Windows longer than this, in years, blur the seasons and the first interval enough to matter.
WIDE_WINDOW = 0.2
# A last occasion is incomplete if the log covers less than this share of its usual effort.
COMPLETE = 0.85
_COST = (
    "Every record counts as made at its window's centre. That can put the survival of young or newly marked birds "
    'out by 0.1 or more, and flattens the seasons. Shorter windows cost less: set every = "month" under [occasions].'
)


def settled(structure: Structure, records: Records) -> Structure:
    """With its timing stated."""
    is_log = isinstance(records, Log)
    if structure.timing == "dates" and not is_log:
        raise InputError(
            f'timing = "dates" needs a dated log, and {records.source} holds encounter histories. Remove timing.'
        )
    if structure.timing == "dates" and structure.kind != "cjs":
        raise InputError(
            f'a model of kind "{structure.kind}" cannot be timed by dates. Remove timing. {_COST}'
        )
    default = "dates" if is_log and structure.kind == "cjs" else "centres"
    return structure.model_copy(update={"timing": structure.timing or default})


def has_wide_windows(encounters: Encounters) -> bool:
    return bool(np.median(encounters.occasions.closes - encounters.occasions.opens) > WIDE_WINDOW)


def doubts(encounters: Encounters, structure: Structure, p: Linear) -> list[Notice]:
    log, occasions, notices = encounters.records, encounters.occasions, []
    if not isinstance(log, Log):
        return []
    if encounters.states and has_wide_windows(encounters):
        notices.append(Notice("pooled-states", f"A model with states cannot use the dates of a log. {_COST}"))
    if "time" in p.formula.variables or structure.kind == "reverse":
        return notices
    effort = encounters.effort or effort_of(log, occasions)
    # Where records are few, the last of them may come early by chance.
    seen = encounters.records.count[encounters.row][encounters.occasion == len(occasions) - 1].sum()
    if effort.last_share < COMPLETE and effort.last_share**seen < 0.01:
        remedy = (
            "The fit allows for that, and p is that of a whole occasion. If fieldwork was unusual in other ways too, "
            "give the occasion its own p, by adding time to p."
            if encounters.effort
            else "Birds that were not yet seen look dead, so recent survival is too low. Leave that occasion's "
            "records out, or give it its own p, by adding time to p."
        )
        message = (
            f"The last occasion, {occasions.labels[-1]}, is incomplete: {log.source} ends on "
            f"{spoken(month_day(effort.ends - DAY / 2))}, after {effort.last_share:.0%} of the usual fieldwork. "
        )
        notices.append(Notice("incomplete-occasion", message + remedy))
    return notices
