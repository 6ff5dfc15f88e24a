"""Dates in any usual spelling. The order of day and month is settled by the whole column, or by the user."""

import re
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.messages import InputError
from estimation.reading.logs.sightings import Days
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table
from estimation.spelling import month_number

_SPREADSHEET_EPOCH = date(1899, 12, 30)
_TIME = r"(?i)(t|,?\s+)[0-9]{1,2}:[0-9]{2}[0-9:.,]*\s*([ap]\.?m\.?)?\s*([a-z]{1,5})?\s*([-+][0-9:]{2,5})?$"
_ISO = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_FILLER = re.compile(
    r"(?<=[0-9])(st|nd|rd|th|er)\b|\b(of|de)\b|^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b"
)


def _date(year: str, month: str, day: str) -> date | None:
    number = month_number(month)
    if not (number and re.fullmatch("[0-9]{2}|[0-9]{4}", year) and re.fullmatch("[0-9]{1,2}", day)):
        return None
    full = int(year)
    if len(year) == 2:
        full += 2000 if 2000 + full <= date.today().year else 1900
    try:
        return date(full, number, int(day)) if FIRST_YEAR <= full <= LAST_YEAR else None
    except ValueError:
        return None


def readings(text: str, stated: str | None = None) -> dict[str, date]:
    """The date under each order of its parts that gives one; under "any" if the order is not in doubt."""
    if _ISO.fullmatch(text):  # Even a small log has thousands of dates, nearly always spelt so.
        try:
            day = date.fromisoformat(text)
        except ValueError:
            return {}
        return {"any": day} if FIRST_YEAR <= day.year <= LAST_YEAR else {}
    found: dict[str, date | None] = {}
    parts = re.findall(r"[0-9]+|[^\W\d_]+", _FILLER.sub(" ", text.lower()))
    if serial := re.fullmatch(r"([1-6][0-9]{4})([.,][0-9]+)?", text):
        found["any"] = _SPREADSHEET_EPOCH + timedelta(int(serial[1]))
    elif re.fullmatch("[0-9]{8}", text):
        found["any"] = _date(text[:4], text[4:6], text[6:])
        if not found["any"]:
            found = {"dmy": _date(text[4:], text[2:4], text[:2]), "mdy": _date(text[4:], text[:2], text[2:4])}
    elif len(parts) == 3:
        a, b, c = parts
        if not a.isdecimal():
            found["any"] = _date(c, a, b)
        elif len(a) == 4:
            found["any"] = _date(a, b, c)
        elif not b.isdecimal():
            found["any"] = _date(a, b, c) if stated == "ymd" and len(c) < 4 else _date(c, b, a)
        else:
            found = {"dmy": _date(c, b, a), "mdy": _date(c, a, b), "ymd": _date(a, b, c)}
    return {order: day for order, day in found.items() if day}


def without_times(column: Column) -> Column:
    """The day is taken as written, whatever the time zone: it is the observer's day."""
    return column.respelt(pc.replace_substring_regex(column.values, _TIME, ""))


def column_days(table: Table, name: str, options: DataOptions) -> Days:
    column = without_times(table.columns[name])
    column = column.respelt(pc.replace_substring_regex(column.values, r"^([0-9]{5})[.,][0-9]+$", r"\1"))
    parsed = []
    for index, text in enumerate(column.texts):
        parsed.append(readings(text, options.date_order))
        if not parsed[-1]:
            row = column.first(np.arange(len(column.values)) == index)
            raise _not_a_date(table, row, table.columns[name][row])
    order = _order(table, column, parsed, options.date_order)
    return np.array([found.get("any") or found[order] for found in parsed], "datetime64[D]")[column.codes]


def _not_a_date(table: Table, row: int, text: str) -> InputError:
    return InputError(
        f'{table.place(row)}: "{text}" is not a whole date between {FIRST_YEAR} and {LAST_YEAR}. Write it as '
        "in 2015-04-23, or list it in missing_values under [data] to set such rows aside."
    )


def _order(table: Table, column: Column, parsed: list[dict[str, date]], stated: str | None) -> str:
    if all("any" in found for found in parsed):
        return "any"
    fails = {
        order: np.array(["any" not in found and order not in found for found in parsed])
        for order in ([stated] if stated else ["dmy", "mdy", "ymd"])
    }
    fits = [order for order, failed in fails.items() if not failed.any()]
    if not fits:
        best = min(fails, key=lambda order: fails[order][column.codes].sum())
        row = column.first(fails[best])
        why = "date_order under [data] says" if stated else "other dates in the column are"
        raise InputError(
            f'{table.place(row)}: "{column[row]}" cannot be in the order "{best}", as {why}. '
            "Days and months may have been swapped in some rows. Write the dates as in 2015-04-23."
        )
    if len(fits) > 1 and "ymd" in fits:
        # Read as years, the days of a month would scatter a study over the last century and this one.
        years = [found["ymd"].year for found in parsed if "ymd" in found]
        if years and max(years) - min(years) > 60:
            fits.remove("ymd")
    differs = np.array([len({found.get(order) for order in fits}) > 1 for found in parsed])
    if differs.any():
        row = column.first(differs)
        found = parsed[column.codes[row]]
        choices = " or ".join(f'date_order = "{order}" for {found[order]:%d %B %Y}' for order in fits)
        raise InputError(
            f'{table.place(row)}: "{column[row]}" can be read in more than one way, and no other date '
            f"settles it. Under [data], set {choices}."
        )
    return fits[0]


def three_column_days(table: Table, names: list[str]) -> Days:
    """From columns of years, months and days."""
    parts = [table.columns[name] for name in names]
    texts = [pc.replace_substring_regex(part.values, r"[.,]0+$", "").take(part.codes) for part in parts]
    column = Column.of(pc.binary_join_element_wise(*texts, pa.scalar("/")))
    days = [_date(*text.split("/", 2)) for text in column.texts]
    if (wrong := np.array([day is None for day in days])).any():
        row = column.first(wrong)
        raise _not_a_date(table, row, column[row])
    return np.array(days, "datetime64[D]")[column.codes]
