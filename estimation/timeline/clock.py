"""Time in fractions of the calendar year, so that the same day next year is exactly 1 later.

Every year has 365 days. 29 February lies half-way through the 28th.
"""

import calendar
import datetime
import re
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from estimation.arrays import Floats, Ints

DAY = 1 / 365
# Far less than a day, and far more than the rounding error in a sum of intervals.
INSTANT = 1e-6
DAY_STEPS = 36
MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_PLAIN_YEAR = datetime.date(2001, 1, 1)


def time_of(days: Any) -> Floats:
    """The time at which each date begins."""
    dates = np.asarray(days, dtype="datetime64[D]")
    if dates.size > 50_000:  # Calendar arithmetic is slow, and a long log repeats its days.
        first = dates.min()
        span = np.arange(first, dates.max() + np.timedelta64(1, "D"))
        if span.size < dates.size:
            return time_of(span)[(dates - first).astype(np.int64)]
    years = dates.astype("datetime64[Y]")
    year = years.astype(np.int64) + 1970
    day = (dates - years).astype(np.int64)
    leap = (year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0))
    return year + (day - leap * np.where(day == 59, 0.5, day > 59)) * DAY


def year_of(time: ArrayLike) -> Ints:
    return np.floor(np.asarray(time) + INSTANT).astype(np.int64)


def fraction_of(month_day: str) -> float:
    """How far through the year a day such as "10-01" begins."""
    found = re.fullmatch(r"(\d\d)-(\d\d)", month_day)
    try:
        date = datetime.date(_PLAIN_YEAR.year, *map(int, found.groups())) if found else None
    except ValueError:
        date = None
    if date is None:
        raise ValueError(
            f'"{month_day}" is not a day that every year has. Write the month and then the day, '
            'as in "10-01" for 1 October.'
        )
    return (date - _PLAIN_YEAR).days * DAY


def month_day(time: float) -> str:
    """The day, as "MM-DD", in which a time falls."""
    day = int((time + INSTANT) % 1 * 365)
    return (_PLAIN_YEAR + datetime.timedelta(day)).strftime("%m-%d")


def date_of(time: float) -> str:
    return f"{int(year_of(time)):04d}-{month_day(time)}"


def month_of(days: NDArray[np.datetime64]) -> Ints:
    """0 for January."""
    return days.astype("datetime64[M]").astype(np.int64) % 12


def repeated(fractions: ArrayLike, start: float, end: float) -> Floats:
    """The times, in order, at which these days of the year fall, from well before `start` to after `end`."""
    years = np.arange(np.floor(start) - 2, np.ceil(end) + 2)
    return np.sort(np.add.outer(years, np.asarray(fractions, dtype=float)).ravel())


def day_at(time: Floats) -> Floats:
    """The day of the year, to the middle of one of DAY_STEPS equal steps, over which a smooth curve is constant."""
    return np.round((np.floor(time % 1 * DAY_STEPS) + 0.5) * 365 / DAY_STEPS, 2)


def months_after(day: str, months: int) -> str:
    """The same day of a later month, or that month's last if it is shorter."""
    month = (int(day[:2]) + months - 1) % 12 + 1
    return f"{month:02d}-{min(int(day[3:]), calendar.monthrange(_PLAIN_YEAR.year, month)[1]):02d}"


def spoken(day: str) -> str:
    return f"{int(day[3:])} {MONTHS[int(day[:2]) - 1]}"
