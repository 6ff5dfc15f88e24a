"""Occasions: when the birds were looked for."""

import datetime
from dataclasses import dataclass

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.limits import FIRST_YEAR, LAST_YEAR, MOST_OCCASIONS
from estimation.messages import InputError, Notice
from estimation.records import Log
from estimation.timeline.clock import (
    DAY,
    INSTANT,
    date_of,
    fraction_of,
    months_after,
    repeated,
    time_of,
    year_of,
)
from estimation.timeline.schedule import Schedule

# Half-years and quarters differ by up to this much, because months do.
SLACK = 3.5 * DAY


@dataclass(frozen=True, eq=False)
class Occasions:
    """Times are in years. A pooled occasion lies at the centre of its window, `opens` to `closes`."""

    time: Floats
    opens: Floats
    closes: Floats
    labels: tuple[str, ...]
    dated: bool = True
    """False where the calendar year is unknown, and times count from 1."""
    split: bool = False
    """Whether an interval that crosses the edge of a season, period or age class takes a share of each side."""
    lead: int = 0
    """So many windows at the start hold no record, and are there for birds that were marked between windows."""

    def __len__(self) -> int:
        return len(self.time)

    @property
    def intervals(self) -> Floats:
        return np.diff(self.time)

    @property
    def slack(self) -> float:
        """By how much an occasion may miss the New Year or the birthday that it was meant to fall on.

        Half a year after 1 July is 31 December, but the interval that starts then belongs to the next year.
        """
        return 0.0 if self.split else _slack(self.time)

    @property
    def years(self) -> Ints:
        return year_of(self.time + self.slack)

    def index_of(self, time: Floats) -> Ints:
        """The window in which each time falls, or -1."""
        index = np.searchsorted(self.opens, time + INSTANT) - 1
        return np.where(time + INSTANT < self.closes[index], index, -1)


def windows_of(
    log: Log, schedule: Schedule, time: Floats, *, from_marking: bool = False
) -> tuple[Occasions, list[Notice]]:
    """The pooling windows, from the first that holds one of the log's records (at `time`) to the last.

    With `from_marking`, they start before the first record even if that lies between two.
    """
    options, notices = schedule.occasions, []
    for key in ("start", "intervals", "dates"):
        if getattr(options, key) is not None:
            raise InputError(
                f"{log.source} is a dated log, so its dates set the occasions. Remove {key} from "
                "[occasions], and pool the log with windows or every."
            )
    first, last, every = time.min(), time.max(), options.every
    centres = None
    if options.windows:
        starts, lengths = options.spans().T
        opens = repeated(starts, first, last)
        closes = opens + np.resize(lengths, len(opens))
    else:
        if isinstance(every, int):
            step = np.timedelta64(every, "D")
            edges = time_of(np.arange(log.day.min(), log.day.max() + 2 * step, step))
        elif every is None and schedule.seasons and (between := _between_seasons(schedule)) is not None:
            edges = repeated(between, first, last)
            centres = repeated(schedule.season_starts(), edges[0], edges[-1])
            centres = centres[(edges[0] < centres) & (centres < edges[-1])]
        else:
            if every is None and schedule.seasons:
                every = "month"
                message = "The seasons differ in length, so the log is pooled by month."
                notices.append(Notice("pooled-by-month", message))
            months = range(1, 13) if every == "month" else [1]
            edges = repeated([fraction_of(f"{month:02d}-01") for month in months], first, last)
        opens, closes = edges[:-1], edges[1:]
    centres = (opens + closes) / 2 if centres is None else centres
    used = Occasions(centres, opens, closes, ()).index_of(time)
    used = used[used >= 0]
    if not used.size:
        raise InputError(f"{log.source}: no record falls in a window. Check windows under [occasions].")
    lead = used.min() - (np.searchsorted(opens, first + INSTANT) - 1) if from_marking else 0
    keep = slice(used.min() - lead, used.max() + 1)
    if keep.stop - keep.start > MOST_OCCASIONS:
        raise InputError(
            f"{log.source}: pooling {log.day.min()} to {log.day.max()} gives {keep.stop - keep.start:,} "
            f"occasions, and the limit is {MOST_OCCASIONS:,}. Check those dates, or pool into longer windows."
        )
    labels = _labels(centres[keep], monthly=every == "month")
    split = every is not None
    return Occasions(centres[keep], opens[keep], closes[keep], labels, split=split, lead=int(lead)), notices


def _between_seasons(schedule: Schedule) -> Floats | None:
    """The days half-way between the starts of seasons of equal length; None if the seasons are unequal."""
    lengths = np.array(list(schedule.season_lengths().values()))
    if np.ptp(lengths) > SLACK:
        return None
    days = list(schedule.seasons.values())
    if 6 % len(days) == 0 and len({day[3:] for day in days}) == 1 and int(days[0][3:]) <= 28:
        # In whole months, as a person would: seasons from 1 April and 1 October pool from 1 January and 1 July.
        return np.array([fraction_of(months_after(day, 6 // len(days))) for day in days])
    return np.round((schedule.season_starts() + lengths / 2) * 365) % 365 * DAY


def _slack(time: Floats) -> float:
    return SLACK if len(time) > 1 and np.median(np.diff(time)) > 0.2 else 0.0


def _labels(time: Floats, *, monthly: bool = False) -> tuple[str, ...]:
    years = year_of(time + _slack(time))
    if not monthly and len(set(years)) == len(years):
        return tuple(map(str, years))
    dates = tuple(date_of(moment)[: 7 if monthly else 10] for moment in time)
    return dates if len(set(dates)) == len(dates) else tuple(str(k + 1) for k in range(len(time)))


def columns_of(
    source: str, count: int, years: tuple[int, ...] | None, schedule: Schedule
) -> tuple[Occasions, list[Notice]]:
    """The occasions that the columns of encounter histories stand for. `years` are those in their header."""
    options, notices = schedule.occasions, []
    start = options.start
    if options.windows is not None:
        raise InputError(
            f"{source} holds encounter histories, which are already pooled. Remove windows from [occasions], "
            "and give start and intervals."
        )
    for key, values, wanted in (("dates", options.dates, count), ("intervals", options.intervals, count - 1)):
        if isinstance(values, list) and len(values) != wanted:
            raise InputError(
                f"{source} has {count} occasions, so {key} under [occasions] needs {wanted} values, "
                f"not {len(values)}."
            )
    if options.dates is not None:
        time = time_of(options.dates)
    elif options.every is not None:
        time = _regular(start, options.every, count, source)
    else:
        steps = np.broadcast_to(np.asarray(options.intervals or 1.0, dtype=float), count - 1)
        if years and options.intervals is None:
            steps = np.diff(years).astype(float)
            if (steps != 1).any():
                message = f"{source}: the header skips some years, so the intervals are taken from it."
                notices.append(Notice("intervals-from-header", message))
        start = start or (years[0] if years else None)
        origin = float(time_of(start)) if isinstance(start, datetime.date) else float(start or 1)
        time = origin + np.append(0, np.cumsum(steps))
    if options.dates and (gaps := np.diff(time)).max() > max(10, 5 * gaps.min()):
        earlier, later = options.dates[gaps.argmax() :][:2]
        message = f"dates under [occasions] has over ten years from {earlier} to {later}. Check for a mistyped year."
        notices.append(Notice("stray-dates", message))
    elif (options.dates or start) and not FIRST_YEAR <= time[0] < LAST_YEAR + 1:
        message = f"By [occasions], the study starts in the year {int(time[0])}. Check for a mistyped year."
        notices.append(Notice("stray-dates", message))
    if schedule.seasons and not (options.dates or isinstance(start, datetime.date)):
        raise InputError(
            f"{source}: seasons need the day of the first occasion. Set start under [occasions] to a date, "
            "such as 1981-05-15."
        )
    dated = bool(start or options.dates)
    if schedule.periods and not dated:
        raise InputError(
            f"{source}: periods need the year of the first occasion. Set start under [occasions]."
        )
    if options.dates or isinstance(start, datetime.date):
        labels = _labels(time + DAY / 2, monthly=options.every == "month")  # To the nearest day.
    else:
        labels = tuple(f"{moment:.8g}" for moment in (time if dated else np.arange(1, count + 1)))
    return Occasions(time, time, time, labels, dated, split=options.every is not None), notices


def _regular(start: int | datetime.date | None, every: str | int, count: int, source: str) -> Floats:
    if not isinstance(start, datetime.date):
        raise InputError(f"{source}: with every, set start under [occasions] to the first occasion's date.")
    first, steps = np.datetime64(start, "D"), np.arange(count)
    if isinstance(every, int):
        return time_of(first + steps * np.timedelta64(every, "D"))
    months = first.astype("datetime64[M]") + steps * np.timedelta64(1 if every == "month" else 12, "M")
    return time_of(months.astype("datetime64[D]") + np.timedelta64(min(start.day, 28) - 1, "D"))
