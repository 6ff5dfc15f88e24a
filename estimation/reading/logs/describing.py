"""One row for each bird of a log: its columns as they stood at marking, and what later rows add."""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.reading import headings
from estimation.reading.filters import Filter, unknown_values
from estimation.reading.logs.bearers import places, relabelled
from estimation.reading.logs.sightings import Sightings
from estimation.reading.logs.traits import NEVER, Birds, describes_bird, stated_kind
from estimation.reading.options import DataOptions
from estimation.reading.table import Mask
from estimation.spelling import key
from estimation.timeline.clock import time_of


class Described(NamedTuple):
    """In the order of the distinct ids. The other fields are those of `Records`."""

    markings: Sightings
    changing: dict[str, int]
    filled_later: dict[str, int]
    marked_earlier: Floats | None = None


def describe(chosen: Sightings, whole: Sightings, filters: list[Filter], options: DataOptions) -> Described:
    """`whole` also has the rows from before a bird entered by `filters`, and so its real marking."""
    described = _at_marking(chosen, options)
    if chosen is whole:
        return described
    entry, bird = described.markings, places(described.markings.ids, whole.ids.values)
    late = entry.day.view(np.int64) > Birds(whole).earliest()[bird]
    if not late.any():
        return described
    marked = _at_marking(whole, options).markings.take(bird)
    # A bird that was chosen by its age has the age at which it entered. Any other has aged since its marking.
    chosen_by = {each.column for each in filters}
    by_age = any(key(name) in headings.AGE for name in chosen_by)
    columns = {}
    for name in entry.others.keys() - chosen_by:
        rows = late & ~marked.columns[name].rows(unknown_values(marked, name, options))
        if by_age:
            rows &= entry.columns[name].rows(entry.columns[name].missing(options))
        if name not in entry.called(headings.MARKING_DATE):
            columns[name] = relabelled(entry.columns[name], rows, marked.columns[name].take(rows))
    marked_earlier = None if by_age else time_of(entry.day) - time_of(marked.day)
    return described._replace(
        markings=replace(entry, columns=entry.columns | columns), marked_earlier=marked_earlier
    )


def _at_marking(seen: Sightings, options: DataOptions) -> Described:
    birds, size = Birds(seen), len(seen)
    # By day, with a marking before the other rows of its day, and then as in the file.
    rank = (2 * (birds.day - birds.day.min()) + ~seen.marking) * size + np.arange(size)

    def first(rows: Mask) -> Ints:
        """Each bird's first among these rows, or -1."""
        least = np.full(len(birds), NEVER)
        np.minimum.at(least, birds.of_row[rows], rank[rows])
        return np.where(least < NEVER, least % size, -1)

    marking = first(birds.opening)
    same_day = birds.opening & birds.in_first_file
    # A bird had to outlive the range of dates to get a value after it.
    in_time = seen.day <= np.datetime64(options.between[1]) if options.between else True
    columns, changing, filled_later = {}, {}, {}
    for name, column in seen.others.items():
        known = ~column.rows(unknown_values(seen, name, options))
        if count := int(birds.varying(column, known).sum()):
            changing[name] = count
        if known[marking].all():
            continue
        rows = first(known & same_day)
        # An age on a later row is not the age at marking.
        if not headings.AGE & {key(name), *map(key, re.split(r"[\W_]+", name))}:
            later = first(known & in_time & (birds.in_first_file | bool(stated_kind(name, options))))
            if (gaps := (rows < 0) & (later >= 0)).any() and describes_bird(birds, name, options):
                rows = np.where(gaps, later, rows)
                filled_later[name] = int(gaps.sum())
        if (rows < 0).any():  # A word such as "unknown" says more than a blank.
            rows = np.where(rows < 0, first(same_day & ~column.rows(column.missing(options))), rows)
        columns[name] = column.take(np.where(rows < 0, marking, rows))
    markings = seen.take(marking)
    return Described(
        replace(markings, columns=markings.columns | columns, in_second=None), changing, filled_later
    )
