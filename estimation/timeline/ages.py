"""True age, from the age at marking."""

import datetime

import numpy as np
import pandas as pd

from estimation.arrays import Floats, Ints
from estimation.messages import InputError, listing, plural, suggestion
from estimation.records import Log
from estimation.timeline import calendar_ages
from estimation.timeline.clock import INSTANT, fraction_of
from estimation.timeline.encounters import Encounters


def birth_times(encounters: Encounters, rows: Ints) -> Floats:
    """When each of these rows turned 0, so that its age at any time is a difference."""
    ages = encounters.schedule.ages
    assert ages is not None
    completed = ages_at_entry(encounters, rows)
    if completed.min() < (youngest := min(ages.classes.values())):
        raise InputError(
            f"classes under [ages] start at {youngest:g}, but {encounters.records.source} has birds marked at "
            f"age {completed.min():g}. Add a class for them."
        )
    born = _births(encounters, rows)
    if (later := encounters.records.entered_later[rows]).any():
        born[later] = _earlier_births(encounters, rows[later])
    return born


def _earlier_births(encounters: Encounters, rows: Ints) -> Floats:
    """Of birds that were marked before they entered: as if the occasions went back to their marking."""
    ages, occasions = encounters.schedule.ages, encounters.occasions
    assert ages is not None
    marked, completed = marking_times(encounters, rows), _years_lived(encounters, rows)
    years = np.ceil(occasions.opens[0] - marked - INSTANT)
    window = occasions.index_of(marked + years)
    centre = np.where(window >= 0, occasions.time[window] - years, np.floor(marked * 12 + INSTANT) / 12)
    if not isinstance(encounters.records, Log):
        centre = marked
    if ages.birthday is None:
        return centre - completed
    return np.minimum(_last_birthday(marked, ages.birthday), centre) - completed


def marking_times(encounters: Encounters, rows: Ints) -> Floats:
    earlier = encounters.records.marked_earlier
    return encounters.marked[rows] - (0 if earlier is None else earlier[rows])


def _last_birthday(time: Floats, birthday: str) -> Floats:
    return np.floor(time - fraction_of(birthday) + INSTANT) + fraction_of(birthday)


def _births(encounters: Encounters, rows: Ints) -> Floats:
    """Of birds that enter when they are marked."""
    ages, completed = encounters.schedule.ages, _years_lived(encounters, rows)
    assert ages is not None
    marked, occasions = encounters.marked[rows], encounters.occasions
    entry = occasions.time[encounters.first[rows]]
    if encounters.effort is not None:  # A bird that was marked between two windows is aged at the next one.
        between = occasions.index_of(marked) < 0
        entry[between] = occasions.time[encounters.first[rows][between] + 1]
        if ages.birthday is None:
            return np.where(between, np.floor(marked * 12) / 12, entry) - completed
    if ages.birthday is not None:
        # A birthday between the window's centre and the marking must not make the bird younger than it was.
        return np.minimum(_last_birthday(marked, ages.birthday), entry) - completed
    # A bird marked between windows enters at its first sighting, which may be years after its marking.
    waited = np.where(marked + INSTANT < occasions.opens[encounters.first[rows]], np.round(entry - marked), 0)
    return entry - waited - completed


def hatching_times(encounters: Encounters, rows: Ints, entry: Floats) -> Floats:
    """As `birth_times`, for survival that changes on the day, and rows that enter at these times."""
    ages, hatched = encounters.schedule.ages, _hatchings(encounters, rows, entry)
    assert ages is not None
    in_years = all(start % 1 == 0 for start in ages.classes.values())
    if in_years and encounters.effort is None and not encounters.occasions.split and ages.birthday is None:
        # As in MARK, a bird that was marked at half a year old changes its class on an occasion.
        fractional = ages_at_marking(encounters, rows) % 1 > 0
        return np.where(fractional, _on_next_occasion(encounters, hatched, entry), hatched)
    return hatched


def _on_next_occasion(encounters: Encounters, born: Floats, entry: Floats) -> Floats:
    """Births that are put off until the next birthday falls on an occasion."""
    occasions = encounters.occasions
    years = np.ceil(entry - born - occasions.slack)
    then = np.searchsorted(occasions.time, born + years - occasions.slack - INSTANT)
    return np.append(occasions.time, occasions.time[-1] + 1)[then] - years


def _hatchings(encounters: Encounters, rows: Ints, entry: Floats) -> Floats:
    ages, born = encounters.schedule.ages, birth_times(encounters, rows)
    assert ages is not None
    options = encounters.schedule.occasions
    # Where the occasions' day of the year is unknown, so is the time from them to a birthday.
    on_days = isinstance(encounters.records, Log) or options.dates or isinstance(options.start, datetime.date)
    if ages.birthday is None or not on_days:
        if encounters.effort is None and on_days:
            return born
        marked = entry
        if (later := encounters.records.entered_later[rows]).any():
            earlier = marking_times(encounters, rows)
            # To the month, so that a log's birds stay in few classes.
            marked = np.where(later, np.round(earlier * 12) / 12 if encounters.effort else earlier, entry)
        return marked - _years_lived(encounters, rows)
    occasions = encounters.occasions
    if encounters.effort is None and (occasions.split or not isinstance(encounters.records, Log)):
        return born
    if encounters.effort is None:
        # A log's centres are for agreement with MARK, where birds age on an occasion.
        return _on_next_occasion(encounters, born, entry)
    return _last_birthday(marking_times(encounters, rows), ages.birthday) - _years_lived(encounters, rows)


def age_column(encounters: Encounters) -> pd.Series | None:
    """The one that [ages] names, if the data have it."""
    ages, animals = encounters.schedule.ages, encounters.records.animals
    name = (ages and ages.column) or ""
    matches = [name] if name in animals else [c for c in animals if c.lower() == name.lower()]
    return animals[matches[0]] if len(matches) == 1 else None


def _years_lived(encounters: Encounters, rows: Ints) -> Floats:
    """The age at marking. With a birthday it is in whole years, and a fraction only says which birthday."""
    ages, stated = encounters.schedule.ages, ages_at_marking(encounters, rows)
    assert ages is not None
    if ages.birthday is None:
        return stated
    marked = marking_times(encounters, rows)
    nearest = np.round(stated - marked + _last_birthday(marked, ages.birthday)).clip(0)
    return np.where(stated % 1 > 0, nearest, stated)


def ages_at_entry(encounters: Encounters, rows: Ints) -> Floats:
    """The age at marking, and for a bird that entered later, the whole years since."""
    earlier = encounters.records.marked_earlier
    return ages_at_marking(encounters, rows) + (0 if earlier is None else np.round(earlier[rows]))


def ages_at_marking(encounters: Encounters, rows: Ints) -> Floats:
    """As the study states them."""
    ages = encounters.schedule.ages
    assert ages is not None
    if isinstance(ages.at_marking, int | float):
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
    elif column.name == calendar_ages.COLUMN:
        years = calendar_ages.completed_years(values, marking_times(encounters, rows), ages, records.source)
    else:
        calendar_ages.refuse_codes(name, records.animals, records.source)
        years = pd.to_numeric(values, errors="coerce").to_numpy(dtype=float, na_value=np.nan)
        years = np.where((years >= 0) & np.isfinite(years), years, np.nan)
    if (unknown := np.isnan(years)).any():
        shown = values[unknown].astype(object).fillna("blank").unique()
        raise InputError(
            f'{records.source}: "{name}" is {listing(shown)} at marking for '
            f"{plural(int(records.count[rows][unknown].sum()), 'animal')} ("
            f"{listing(records.names[rows][unknown], 5)}). "
            "Give every code its age in years, as in at_marking = { J = 0, A = 1 } under [ages], "
            "and fill in any blanks."
        )
    return years
