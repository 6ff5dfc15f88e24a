"""The age classes, and the classes of time since marking, that a bird passes through in the time that a rate covers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from estimation.arrays import Floats
from estimation.messages import InputError, Notice
from estimation.model.model import Model
from estimation.timeline.ages import ages_at_entry, hatching_times, marking_times
from estimation.timeline.occasions import SLACK
from estimation.timeline.timing import entry_times

LASTING = "lasting"
# A rate that starts this many years before the birds are marked rests on an assumption worth stating.
_UNWATCHED = 0.15


class Stage(NamedTuple):
    """A part of a life in which age class and time since marking stay the same. Times are from the life's start."""

    start: float
    end: float
    levels: dict[str, str]

    def __str__(self) -> str:
        tsm = {"first": "newly marked", "later": "marked earlier"}.get(self.levels.get("tsm", ""), "")
        if "age" not in self.levels:
            return tsm and f"for birds {tsm}"
        return f"as {self.levels['age']}" + f", {tsm}" * bool(tsm)


@dataclass(frozen=True, eq=False)
class Life:
    stages: list[Stage]
    origin: str = ""
    """When it starts, in words."""
    days: Floats = field(default_factory=lambda: np.zeros(1))
    """The times of year at which it starts for different birds."""
    birds: Floats = field(default_factory=lambda: np.ones(1))
    """The share of the birds that start on each."""
    notices: tuple[Notice, ...] = ()

    def share(self, stage: Stage, start: Floats, end: Floats) -> Floats:
        """Of each stretch of the calendar, the share that birds spend in the stage. The year's end joins its start."""
        length = stage.end - stage.start

        def spent(time: Floats) -> Floats:
            years, rest = np.divmod(time[:, None] - self.days - stage.start, 1)
            return (years * length + np.minimum(rest, length)) @ self.birds

        return (spent(end) - spent(start)) / (end - start)


def life_of(model: Model, parameter: str, where: Mapping[str, Any]) -> Life:
    """A year from the start of the age class asked for, or from marking; with `lasting = "class"`, to the class's end.

    Young birds are followed from their marking, with their time as newly marked birds. Only in the oldest class is
    that time left out, since there it stands for birds that were passing through.
    """
    encounters, ages = model.variables.encounters, model.encounters.schedule.ages
    names, tsm, age = list(model.predictor.linears[parameter].table), where.get("tsm"), where.get("age")
    lasting = where.get(LASTING, "year") if LASTING not in model.variables.names else "year"
    starts = dict(sorted(ages.classes.items(), key=lambda item: item[1])) if ages else {}
    young = isinstance(age, str) and age in list(starts)[:-1]
    followed = model.variables.in_lives and model.predictor.linears[parameter].parameter.per_year
    if lasting != "year" and (lasting != "class" or not young or not followed):
        raise InputError(
            f'{LASTING} can be "year", or "class" for survival in an age class that ends, and a fit that was not '
            "saved in format 1."
        )
    one_moment = "time" in where or "day" in where
    in_part = one_moment or "season" in where or "window" in where or bool(model.variables.phases(where))
    if not followed or not (young or (tsm == "first" and "tsm" in names and not in_part)):
        return Life([Stage(0, 1, {})])

    rows = np.unique(encounters.releases.row)
    entry, origin, notices = entry_times(encounters)[rows], "marking", []
    marked = entry - (encounters.marked[rows] - marking_times(encounters, rows))
    begins, first_age, span = marked, 0.0, 1.0
    if young:
        completed = np.floor(ages_at_entry(encounters, rows))
        # The youngest; and of those, the ones that were followed from their marking, if any were.
        rank = 2 * completed + encounters.records.entered_later[rows]
        rows, entry, marked = (each[rank == rank.min()] for each in (rows, entry, marked))
        first_age = starts[str(age)]
        begins = hatching_times(encounters, rows, entry) + first_age
        if lasting == "class":
            span = min(start for start in starts.values() if start > first_age) - first_age
    count = encounters.records.count[rows]

    def typical(values: Floats, share: float = 0.5) -> float:
        return float(np.quantile(values, share, weights=count, method="inverted_cdf"))

    waited = typical(marked - begins)
    if abs(waited) > SLACK:
        origin = f"age {first_age:g}"
    if (unwatched := typical(entry - begins, 0.1)) > _UNWATCHED and young:
        event, remedy = (
            (
                "entered the study",
                "For a class that is found out later, use unknown under [model] in place of keep.",
            )
            if encounters.records.entered_later[rows].all()
            else (
                "were marked",
                "To start at marking, remove birthday from [ages], and count the young as they are then.",
            )
        )
        message = (
            f'The rate for "{age}" starts at {origin}, but few of these birds {event} for another '
            f"{_months(unwatched)}. It assumes that they were no more at risk before that, which is too hopeful for "
            f"chicks. {remedy}"
        )
        notices.append(Notice("before-marking", message))
    newly = typical(model.variables.settled(encounters.first[rows], entry) - entry)
    since = max(waited, 0) if tsm == "first" else waited
    until = since + newly
    if young and model.structure.transients and "age" in names:
        until = min(until, max(starts.values()) - first_age)
    # The time before marking is like that of birds marked earlier, if the class has any.
    cells = model.predictor.linears[parameter].table
    if (
        tsm == "first"
        or not young
        or "tsm" not in names
        or "later" not in set(cells["tsm"][cells["age"] == age] if "age" in names else cells["tsm"])
    ):
        since = min(since, 0)
    edges = [0.0]
    for edge in [
        *(start - first_age for start in starts.values() if young),
        since,
        until,
        *range(1, int(span) + 1),
    ]:
        if 0 < edge < span and np.abs(np.array([*edges, span]) - edge).min() > SLACK:
            edges.append(edge)
    stages: list[Stage] = []
    for start, end in pairwise([*sorted(edges), span]):
        middle, levels = (start + end) / 2, {}
        if young and "age" in names:
            levels["age"] = [name for name, at in starts.items() if at <= first_age + middle][-1]
        if "tsm" in names:
            levels["tsm"] = (
                tsm if tsm not in (None, "first") else "first" if since < middle < until else "later"
            )
        if stages and stages[-1].levels == levels and end - stages[-1].start <= 1:
            start = stages.pop().start
        stages.append(Stage(start, end, levels))
    if one_moment:
        stages = [Stage(0, 1, stages[0].levels)]
    days, which = np.unique(np.round(begins % 1, 9), return_inverse=True)
    return Life(stages, origin, days, np.bincount(which, count) / count.sum(), tuple(notices))


def in_words(life: Life, spent: list[float], where: Mapping[str, Any], names: list[str]) -> str:
    """What a rate covers, given the years that it spends in each stage."""
    usual = {key: str(where.get(key, "later")) for key in ("age", "tsm") if key in names}
    parts = [
        (Stage(0, 1, usual | s.levels), years) for s, years in zip(life.stages, spent, strict=True) if years
    ]
    named = where.get("season") or " to ".join(map(str, where.get("window", ())))
    whole = _months(sum(spent)) + f" ({named})" * bool(named)
    whole += f" from {life.origin}" * bool(life.origin and not named)
    if len(parts) == 1:
        return ", ".join(filter(None, [whole, str(parts[0][0])]))
    return f"{whole}: " + "; then ".join(f"{_months(years)} {stage}" for stage, years in parts)


def _months(years: float) -> str:
    months = round(12 * years, 1)
    return "a year" if months == 12 else "1 month" if months == 1 else f"{months:g} months"
