"""True age, from the age at marking."""

import datetime

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints
from estimation.messages import InputError, listing, plural, suggestion
from estimation.records import Log
from estimation.timeline.clock import INSTANT, fraction_of
from estimation.timeline.encounters import Encounters


def birth_times(encounters: Encounters, rows: Ints) -> Floats:
    """When each of these rows turned 0, so that its age at any time is a difference."""
    ages = encounters.schedule.ages
    assert ages is not None
    completed = completed_years(encounters, rows)
    if completed.min() < (youngest := min(ages.classes.values())):
        raise InputError(
            f"classes under [ages] start at {youngest:g}, but {encounters.records.source} has birds marked at "
            f"age {completed.min():g}. Add a class for them."
        )
    marked, occasions = encounters.marked[rows], encounters.occasions
    entry = occasions.time[encounters.first[rows]]
    if encounters.effort is not None:  # A bird that was marked between two windows is aged at the next one.
        between = occasions.index_of(marked) < 0
        entry[between] = occasions.time[encounters.first[rows][between] + 1]
        if ages.birthday is None:
            return np.where(between, np.floor(marked * 12) / 12, entry) - completed
    if ages.birthday is not None:
        birthday = fraction_of(ages.birthday)
        # A birthday between the window's centre and the marking must not make the bird younger than it was.
        return np.minimum(np.floor(marked - birthday + INSTANT) + birthday, entry) - completed
    # A bird marked between windows enters at its first sighting, which may be years after its marking.
    waited = np.where(marked + INSTANT < occasions.opens[encounters.first[rows]], np.round(entry - marked), 0)
    return entry - waited - completed


def hatching_times(encounters: Encounters, rows: Ints, entry: Floats) -> Floats:
    """As `birth_times`, for survival that changes on the day, and rows that enter at these times."""
    ages, born = encounters.schedule.ages, birth_times(encounters, rows)
    assert ages is not None
    options = encounters.schedule.occasions
    # Where the occasions' day of the year is unknown, so is the time from them to a birthday.
    on_days = isinstance(encounters.records, Log) or options.dates or isinstance(options.start, datetime.date)
    if ages.birthday is None or not on_days:
        return born if encounters.effort is None and on_days else entry - completed_years(encounters, rows)
    occasions = encounters.occasions
    if encounters.effort is None and (occasions.split or not isinstance(encounters.records, Log)):
        return born
    if (
        encounters.effort is None
    ):  # A log's centres are for agreement with MARK, where birds age on an occasion.
        years = np.ceil(entry - born - occasions.slack)
        then = np.searchsorted(occasions.time, born + years - occasions.slack - INSTANT)
        return np.append(occasions.time, occasions.time[-1] + 1)[then] - years
    birthday = fraction_of(ages.birthday)
    return (
        np.floor(encounters.marked[rows] - birthday + INSTANT) + birthday - completed_years(encounters, rows)
    )


def age_column(encounters: Encounters) -> pd.Series | None:
    """The one that [ages] names, if the data have it."""
    ages, animals = encounters.schedule.ages, encounters.records.animals
    name = (ages and ages.column) or ""
    matches = [name] if name in animals else [c for c in animals if c.lower() == name.lower()]
    return animals[matches[0]] if len(matches) == 1 else None


def completed_years(encounters: Encounters, rows: Ints) -> Floats:
    """The age of each of these rows at marking."""
    ages = encounters.schedule.ages
    assert ages is not None
    if isinstance(ages.at_marking, int):
        return np.full(len(rows), float(ages.at_marking))
    records, name, column = encounters.records, str(ages.column), age_column(encounters)
    if column is None:
        raise InputError(
            f'column under [ages] is "{name}", which {records.source} does not have.'
            f"{suggestion(name, records.animals)} Its other columns are {listing(records.animals) or 'none'}."
        )
    values = column.iloc[rows]
    numeric = pd.api.types.is_numeric_dtype(values)
    if ages.at_marking is not None:
        labels = values.map(lambda number: f"{number:g}", na_action="ignore") if numeric else values
        years = labels.astype(object).map(ages.at_marking).to_numpy(dtype=float, na_value=np.nan)
    else:
        years = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        years = np.where((years >= 0) & (years == np.floor(years)), years, np.nan)
    if (unknown := np.isnan(years)).any():
        shown = values[unknown].astype(object).fillna("blank").unique()
        raise InputError(
            f'{records.source}: "{name}" is {listing(shown)} at marking for '
            f"{plural(int(records.count[rows][unknown].sum()), 'animal')} ("
            f"{listing(records.names[rows][unknown], 5)}). "
            "Give every code its age in completed years, as in at_marking = { J = 0, A = 1 } under [ages], "
            "and fill in any blanks."
        )
    return years
