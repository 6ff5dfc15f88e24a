"""Dates in any usual spelling. The order of day and month is settled by the whole column, or by the user."""

import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date, timedelta

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation.arrays import distinct
from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.messages import InputError
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.logs.sightings import Days
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table
from estimation.spelling import is_year, key, month_number
from estimation.timeline.clock import spoken

_EPOCHS = {1900: date(1899, 12, 30), 1904: date(1904, 1, 1)}
_MID_YEAR = "07-01"
_YEAR = r"(18|19|20|21)[0-9]{2}([.,]0+)?"
_TIME = r"(?i)(t|,?\s+)[0-9]{1,2}:[0-9]{2}[0-9:.,]*\s*([ap]\.?m\.?)?\s*([a-z]{1,5})?\s*([-+][0-9:]{2,5})?$"
_ISO = re.compile("[0-9]{4}-[0-9]{2}-[0-9]{2}")
_FILLER = re.compile(
    r"(?<=[0-9])(st|nd|rd|th|er)\b|\b(of|de)\b|^(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?\b"
)
_Reader = Callable[[str], dict[str, date]]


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


def readings(text: str, stated: str | None = None, system: int = 1900) -> dict[str, date]:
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
        found["any"] = _EPOCHS[system] + timedelta(int(serial[1]))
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


def _sample(column: Column, options: DataOptions) -> list[str]:
    present = column.values.filter(~column.missing(options))[:200]
    return without_times(Column.of(present)).texts.tolist() if len(present) else []


def are_years(column: Column) -> bool:
    return bool(column.rows(column.like(_YEAR)).mean() > 0.5)


def lacks_years(column: Column, options: DataOptions) -> bool:
    """Whether most of its values are a day and a month, as "12 May" is. 12.5 is more likely a number."""
    sample = _sample(column, options)
    short = [text for text in sample if not re.fullmatch("[0-9]+[.,]?[0-9]*", text) and not readings(text)]
    return sum(bool(readings(f"{text} 2000")) for text in short) > len(sample) / 2


def are_parts(columns: list[Column], options: DataOptions) -> bool:
    """Whether these columns make one date between them. Otherwise each has dates, or years, of its own."""
    samples = [_sample(column, options) for column in columns]
    return any(2 * sum(is_year(t) or bool(readings(t)) for t in sample) < len(sample) for sample in samples)


def days_of(table: Table, dated: list[str], options: DataOptions, ledger: Ledger) -> Days:
    """From a column of dates, or from their parts with the year first. No row may lack one."""
    column, days = _parsed(table, dated, options, ledger, strict=True)
    return days[column.codes]


def iso_dates(table: Table, dated: list[str], options: DataOptions, ledger: Ledger) -> Column:
    """As in 2015-04-23, or blank. What is no date stays, to be refused unless its row is set aside."""
    undated = np.logical_or.reduce(
        [c.rows(c.missing(options)) for c in map(table.columns.__getitem__, dated)]
    )
    if undated.all():
        return Column.filled("", len(table))
    parts = replace(table, columns={name: table.columns[name] for name in dated}).take(~undated)
    column, days = _parsed(parts, dated, options, ledger, strict=False)
    # Joined to other files' dates, the parts of an impossible one must not be tried in another order.
    faults = column.texts if len(dated) == 1 else column.texts + f" (as {', '.join(dated)})"
    column = column.respelt(pa.array(np.where(np.isnat(days), faults, days.astype(str)), pa.string()))
    rows = np.where(undated, len(parts), np.cumsum(~undated) - 1)
    return Column.stacked([column, Column.filled("", 1)]).take(rows)


def _parsed(
    table: Table, dated: list[str], options: DataOptions, ledger: Ledger, *, strict: bool
) -> tuple[Column, Days]:
    """The dates as written, and the day of each distinct one."""
    stated = options.date_order
    if len(dated) == 1:
        column = without_times(table.columns[dated[0]])
        column = column.respelt(pc.replace_substring_regex(column.values, r"^([0-9]{4,5})[.,]0+$", r"\1"))
        column = column.respelt(pc.replace_substring_regex(column.values, r"^([0-9]{5})[.,][0-9]+$", r"\1"))
        read = _whole_reader(table, dated[0], column, options, ledger)
    else:
        column = _joined([without_times(table.columns[name]) for name in dated])
        read = _three_parts if len(dated) == 3 else _two_part_reader(table, dated[1], options, ledger)
        stated = "mdy" if stated == "ymd" else stated
    parsed = []
    for index, text in enumerate(column.texts):
        parsed.append(read(text))
        if strict and not parsed[-1]:
            row = column.first(np.arange(len(column.values)) == index)
            raise _not_a_date(table, row, "/".join(table.columns[name][row] for name in dated))
    order = _order(table, column, [found or {"any": date.min} for found in parsed], stated)
    return column, np.array([found.get("any") or found.get(order) for found in parsed], "datetime64[D]")


def _joined(parts: list[Column]) -> Column:
    group, first = distinct([part.codes for part in parts], len(parts[0].codes))
    texts = [
        pc.replace_substring_regex(p.values, r"^([0-9]+)[.,]0+$", r"\1").take(p.codes[first]) for p in parts
    ]
    return Column.of(pc.binary_join_element_wise(*texts, pa.scalar("/"))).take(group)


def _known(day: date | None) -> dict[str, date]:
    return {"any": day} if day else {}


def _whole_reader(table: Table, name: str, column: Column, options: DataOptions, ledger: Ledger) -> _Reader:
    day, system = options.assume_day, options.date_system or table.date_system or 1900
    # Under any other name, such numbers may be what a spreadsheet left of whole dates.
    called_years = any(word in key(name) for word in headings.YEAR)
    if day is None and called_years and column.like(_YEAR).all():
        day = _MID_YEAR
        ledger.note(
            "day-assumed",
            f'{table.source}: column "{name}" has only years, and each was read as {spoken(day)}. Seasons, and '
            f"the time at risk of a newly marked bird, rest on that day. Set the usual one under [data], as in "
            f'assume_day = "{day}", or set date if another column has whole dates.',
        )

    def read(text: str) -> dict[str, date]:
        if day and is_year(text):
            return _known(_date(text, *day.split("-")))
        return readings(text, options.date_order, system)

    return read


def _three_parts(text: str) -> dict[str, date]:
    return _known(_date(*text.split("/", 2)))


def _two_part_reader(table: Table, name: str, options: DataOptions, ledger: Ledger) -> _Reader:
    """After the year comes a day and month, a day of the year, or a month."""
    column = table.columns[name]
    if (
        lacks_years(column, options)
        or column.rows(column.like("[0-9]{1,2}[.][0-9]*[1-9][0-9]*")).mean() > 0.5
    ):
        return _day_and_month
    numbers = column.like("[0-9]{1,3}([.,]0+)?")
    if key(name) in headings.MONTH or column.rows(numbers).mean() < 0.5:
        ledger.note(
            "day-assumed",
            f'{table.source}: column "{name}" gives a month but no day, and each was read as the 15th. If a '
            'column has the days, name all three under [data], as in date = ["year", "month", "day"].',
        )
        return lambda text: _three_parts(f"{text}/15")
    if (
        key(name) not in headings.DAY_OF_YEAR
        and column.like("0?0?([12]?[0-9]|3[01])([.,]0+)?")[numbers].all()
    ):
        raise InputError(
            f'{table.source}: column "{name}" could hold months, days of the month or days of the year. Under '
            f'[data], set rename = {{ "{name}" = "month" }} or "day_of_year", or name three columns in date.'
        )
    return _day_of_year


def _day_and_month(text: str) -> dict[str, date]:
    year, rest = text.split("/", 1)
    return {order: day for order, day in readings(f"{rest} {year}").items() if order != "ymd"}


def _day_of_year(text: str) -> dict[str, date]:
    """1 January is day 1."""
    year, number = text.split("/", 1)
    if not (start := _date(year, "1", "1")) or not re.fullmatch("[0-9]{1,3}", number):
        return {}
    day = start + timedelta(int(number) - 1)
    return _known(day if day.year == start.year else None)


def _not_a_date(table: Table, row: int, text: str) -> InputError:
    remedy = ' For a bare year, set a day under [data], as in assume_day = "06-01".' * is_year(text)
    return InputError(
        f'{table.place(row)}: "{text}" is not a whole date between {FIRST_YEAR} and {LAST_YEAR}. Write it as '
        "in 2015-04-23, or list it in missing_values under [data] to set such rows aside." + remedy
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
