"""Cuts spans of birds' lives wherever survival may change, and adds up the years that each spends at each rate."""

import numpy as np
import pandas as pd
from scipy import sparse

from estimation.arrays import Floats, Ints, distinct, fingerprint, runs
from estimation.design.cells import Context, edges_of, tabulate
from estimation.design.variables import Classes, Moments, Variables
from estimation.timeline.clock import INSTANT

Exposure = tuple[pd.DataFrame, sparse.csr_array, Ints]
"""The cells of phi; the years that each distinct step spends in each cell; and the step of each span."""


def exposure(
    variables: Variables,
    names: tuple[str, ...],
    classes: Classes,
    member: Ints,
    start: Floats,
    end: Floats,
    variant: Ints | None = None,
    context: Context | None = None,
) -> Exposure:
    """For class `member[i]` from `start[i]` to `end[i]`."""
    occasions, ages = variables.encounters.occasions, variables.encounters.schedule.ages
    calendar = [occasions.time[1:-1], edges_of(variables, names) if variables.on_the_day else np.empty(0)]
    cuts = [(np.zeros(len(classes)), np.concatenate(calendar), INSTANT)]
    if "age" in names and ages and (variables.in_lives or occasions.split):
        cuts.append((classes.hatched, np.array(list(ages.classes.values())), variables.leeway))
    if "tsm" in names and variables.in_lives:
        cuts.append((classes.settled, np.zeros(1), INSTANT))
    span = np.arange(len(member))
    for origin, edges, leeway in cuts:
        part, start, end = _cut(start, end, origin[member[span]], edges, leeway)
        span = span[part]
    middle = (start + end) / 2
    interval = np.searchsorted(occasions.time[1:-1], middle)
    time = start
    if not variables.on_the_day:  # The interval keeps the period of its start, and the season of its middle.
        time, middle = occasions.time[interval], (occasions.time[:-1] + occasions.intervals / 2)[interval]
    at = Moments(interval, interval, time, middle, (start + end) / 2 if variables.in_lives else None)
    given = context(variant[span], at) if context and variant is not None else None
    table, cell = tabulate(variables, names, classes, member[span], at, given)
    years = sparse.csr_array((end - start, (span, cell)), shape=(len(member), len(table)))
    rounded = sparse.csr_array((np.round(years.data * 1e9), years.indices, years.indptr), years.shape)
    step, example = distinct([fingerprint(rounded)], len(member))
    return table, years[example], step


def _cut(
    start: Floats, end: Floats, origin: Floats, edges: Floats, leeway: float
) -> tuple[Ints, Floats, Floats]:
    """The parts of spans that are cut at `origin + edges`, but not within `leeway` of their ends."""
    edges = np.sort(edges)
    edges = np.append(edges[np.diff(edges, prepend=-np.inf) > INSTANT], np.inf)
    first, stop = (
        np.searchsorted(edges, start - origin + leeway),
        np.searchsorted(edges, end - origin - leeway),
    )
    count = np.maximum(stop - first, 0)
    span, place = runs(count + 1)
    edge = first[span] + place
    return (
        span,
        np.where(place == 0, start[span], origin[span] + edges[edge - 1]),
        np.where(place == count[span], end[span], origin[span] + edges[edge]),
    )
