"""Finds the distinct rates (cells) of a parameter, and which of them each class of animals meets."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints, distinct, runs
from estimation.design.variables import Classes, Moments, Variables
from estimation.messages import InputError
from estimation.timeline.clock import DAY_STEPS, INSTANT, repeated
from estimation.timeline.occasions import Occasions

MOST_CLASS_INTERVALS = 50_000_000

Context = Callable[[Ints, Moments], Mapping[str, pd.Categorical]]
"""Gives the variables that depend on an animal's state, for each variant (a state, or a pair) at each moment."""


@dataclass(frozen=True, eq=False)
class Grid:
    """Every interval that each class could live through, class by class."""

    member: Ints
    interval: Ints
    offset: Ints
    """Class c in interval t is point `offset[c] + t`."""
    real_interval: Ints
    """The interval of the calendar, which in reverse time is not `interval`."""

    @classmethod
    def of(cls, classes: Classes, occasions: Occasions, variants: int, *, reverse: bool) -> "Grid":
        lengths = len(occasions) - 1 - classes.first
        if lengths.sum() * variants > MOST_CLASS_INTERVALS:
            raise InputError(
                f"The model tells apart {len(classes):,} kinds of animal over {len(occasions):,} occasions, "
                f"past the limit of {MOST_CLASS_INTERVALS:,} combinations. Round the covariates, or pool "
                "into fewer occasions."
            )
        member, place = runs(lengths)
        interval, offset = classes.first[member] + place, np.cumsum(lengths) - lengths - classes.first
        return cls(member, interval, offset, len(occasions) - 2 - interval if reverse else interval)

    def __len__(self) -> int:
        return len(self.member)


def pieces(occasions: Occasions, edges: Floats) -> tuple[Moments, Floats]:
    """The intervals cut at these times, and the length of each piece."""
    time = occasions.time
    edges = np.unique(np.round(edges[(time[0] < edges) & (edges < time[-1])], 9))
    nearest = np.searchsorted(time, edges)
    edges = edges[np.minimum(time[nearest] - edges, edges - time[nearest - 1]) > INSTANT]
    cuts = np.sort(np.concatenate([time, edges]))
    interval = np.searchsorted(time, cuts[:-1], side="right") - 1
    return Moments(interval, interval, cuts[:-1], (cuts[:-1] + cuts[1:]) / 2), np.diff(cuts)


def edges_of(variables: Variables, names: tuple[str, ...]) -> Floats:
    """The times at which the season, the period or the day changes, if it is among `names`."""
    schedule, time = variables.encounters.schedule, variables.encounters.occasions.time
    edges = [np.empty(0)]
    if "season" in names or variables.phases(names):
        edges.append(repeated(schedule.season_starts(), time[0], time[-1]))
    if "day" in names:
        edges.append(repeated(np.arange(DAY_STEPS) / DAY_STEPS, time[0], time[-1]))
    if "period" in names:
        edges.append(np.array([[first, last + 1.0] for first, last in schedule.periods.values()]).ravel())
    return np.concatenate(edges)


def tabulate(
    variables: Variables,
    names: tuple[str, ...],
    classes: Classes,
    member: Ints,
    at: Moments,
    given: Mapping[str, pd.Categorical] | None = None,
) -> tuple[pd.DataFrame, Ints]:
    """The distinct combinations of the named variables at these points, and each point's combination."""
    given = given or {}
    columns = {
        name: given[name] if name in given else variables.of_animals(name, classes, member, at)
        for name in names
    }
    cell, example = distinct((getattr(values, "codes", values) for values in columns.values()), len(member))
    table = pd.DataFrame(
        {name: values[example] for name, values in columns.items()}, index=range(len(example))
    )
    for name in table.select_dtypes("category"):
        table[name] = table[name].cat.remove_unused_categories()
    return table, cell


def when_looked_for(variables: Variables) -> tuple[Moments, Floats]:
    """The occasions on which a marked bird could be seen again."""
    encounters, forward = variables.encounters, not variables.backwards
    index = np.flatnonzero(encounters.sampled[1:] if forward else encounters.sampled[:-1]) + forward
    time = encounters.occasions.time[index]
    return Moments(index, index - forward, time, time), np.ones(len(index))


def each_interval(variables: Variables) -> tuple[Moments, Floats]:
    return pieces(variables.encounters.occasions, np.empty(0))
