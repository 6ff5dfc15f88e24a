"""Signs that a log's dates are not what they seem."""

import json
import re

import numpy as np

from estimation.messages import listing, plural
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.logs import dates
from estimation.reading.logs.sightings import Days, Sightings
from estimation.reading.table import Table
from estimation.spelling import is_year, key, month_number
from estimation.timeline.clock import month_of

LONG_GAP_DAYS = 3653


def note_other_months(table: Table, days: Days, ledger: Ledger) -> None:
    for name in table.called(headings.MONTH - {"mm"}):
        column = table.columns[name]
        stated = np.array([month_number(text) or 0 for text in column.texts])[column.codes]
        rows = np.flatnonzero((stated > 0) & (stated != month_of(days) + 1))
        if rows.size:
            ledger.note(
                "month-disagrees",
                f'{table.source}: column "{name}" disagrees with the date in {plural(len(rows), "row")} '
                f"({table.places(rows)}). The dates were used. If days and months were swapped, birds are "
                "in the wrong seasons: correct the dates, or check date_order under [data].",
                len(rows) / len(table),
            )


def note_other_years(table: Table, days: Days, ledger: Ledger) -> None:
    """A winter may go by its later year, and an earlier one may be that of hatching or marking."""
    for name in table.called(headings.YEAR):
        column = table.columns[name]
        stated = np.array([int(text) if is_year(text) else np.nan for text in column.texts])
        ahead = stated[column.codes] - (1970 + days.view(np.int64) / 365.2425)
        rows = np.flatnonzero(ahead > 1.01)
        if rows.size:
            remedy = "correct them, or check date_order"
            if (np.abs(ahead[rows] - 3.5) < 0.52).all():
                remedy = "as serial dates from an old Mac would be by four years, set date_system = 1904"
            ledger.note(
                "year-disagrees",
                f'{table.source}: column "{name}" is over a year after the date in {plural(len(rows), "row")} '
                f"({table.places(rows)}). The dates were used. If they are wrong, {remedy} under [data].",
                len(rows) / len(table),
            )


def note_stray_dates(table: Sightings, ledger: Ledger) -> None:
    day = table.day.view(np.int64)
    used = np.unique(day)
    gaps = np.diff(used)
    if gaps.max(initial=0) > LONG_GAP_DAYS:
        before = day <= used[gaps.argmax()]
        rows = np.flatnonzero(before if before.mean() < 0.5 else ~before)
        ledger.note(
            "stray-dates",
            f"{table.source}: more than ten years separate {plural(len(rows), 'row')} from the rest "
            f"({table.places(rows)}; the first is dated {table.day[rows[0]]}). Check for a mistyped year.",
        )


def note_earlier_markings(markings: Sightings, ledger: Ledger) -> None:
    """A list of resightings that carries each bird's ringing date lacks the birds never seen again."""
    for name in markings.called(headings.MARKING_DATE):
        if name in markings.dated:
            continue
        column = dates.without_times(markings.columns[name])
        latest = [max(dates.readings(text).values(), default=None) for text in column.texts]
        rows = np.flatnonzero(np.array(latest, "datetime64[D]")[column.codes] < markings.day)
        if rows.size:
            ledger.note(
                "marked-earlier",
                f'{markings.source}: column "{name}" is earlier than the first row of '
                f"{plural(len(rows), 'animal')} ({markings.places(rows)}), but that row was used as the "
                "marking. Give every marking a row of its own, also for animals never seen again.",
                len(rows) / len(markings),
            )


def note_future_dates(table: Sightings, ledger: Ledger) -> None:
    tomorrow = np.datetime64("today") + np.timedelta64(1, "D")  # It may already be, where the birds are.
    rows = np.flatnonzero(table.day > tomorrow)
    if rows.size:
        ledger.note(
            "future-dates",
            f"{table.source}: the date is in the future in {plural(len(rows), 'row')} ({table.places(rows)}; "
            f"the first is {table.day[rows[0]]}). Check for a mistyped year.",
        )


def note_numbered_dates(table: Sightings, ledger: Ledger) -> None:
    """A row for each bird, with its sightings in date2, date3 and so on, passes for a log of markings."""
    numbered = r"(date|datum|fecha|sighting|seen)[0-9]+|re(sight(ing|ed)?|captured?|trap)(date)?[0-9]*"
    others = [n for n in table.columns if re.fullmatch(numbered, key(n)) or key(n) in headings.FINDING_DATE]
    others = [name for name in others if name not in table.dated]
    if others := [
        n for n in others if any(map(dates.readings, dates.without_times(table.columns[n]).texts[:50]))
    ]:
        ledger.note(
            "dates-ignored",
            f"{table.source}: the dates in {listing(others)} were not read as sightings. If they are, "
            f"set date = {json.dumps([*table.dated[:1], *others], ensure_ascii=False)} under [data].",
        )
