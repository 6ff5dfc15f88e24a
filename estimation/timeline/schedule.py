"""A study's calendar: its [occasions], [seasons], [periods] and [ages]."""

import datetime
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, field_validator, model_validator

from estimation.arrays import Floats, Ints
from estimation.options import Options
from estimation.timeline.clock import DAY, INSTANT, fraction_of, year_of


def _valid_day(text: str) -> str:
    fraction_of(text)
    return text


def _year_or_date(value: Any) -> int | datetime.date:
    text = str(value)
    if text.isdigit() and len(text) == 4 and text[0] != "0":
        return int(text)
    try:
        return datetime.date.fromisoformat(text[:10] if "-" in text else "")
    except ValueError:
        raise ValueError(f"{text} is neither a year nor a date. Write 1981, or 1981-05-15.") from None


def _step(value: Any) -> Any:
    if value in ("year", "month") or (type(value) is int and 1 <= value <= 3660):
        return value
    raise ValueError(f'{value!r} will not do. Use "year", "month" or a whole number of days.')


MonthDay = Annotated[str, AfterValidator(_valid_day)]
Label = Annotated[str, BeforeValidator(str)]
Years = Annotated[float, Field(gt=0, le=100)]


class OccasionOptions(Options):
    windows: list[MonthDay] | list[tuple[MonthDay, MonthDay]] | None = None
    every: Annotated[Literal["year", "month"] | int, BeforeValidator(_step)] | None = None
    start: Annotated[int | datetime.date, BeforeValidator(_year_or_date)] | None = None
    intervals: Years | list[Years] | None = None
    dates: list[datetime.date] | None = None
    missed: list[Label] = Field(default_factory=list)
    empty: Literal["missed", "sampled"] | None = None
    covariates: dict[str, list[float] | list[str] | dict[Label, float] | dict[Label, str]] = Field(
        default_factory=dict
    )

    @model_validator(mode="after")
    def _agree(self) -> Self:
        given = [key for key in ("windows", "every", "intervals", "dates") if getattr(self, key) is not None]
        if self.dates is not None and self.start is not None:
            given.append("start")
        if len(given) > 1:
            raise ValueError(f"{given[0]} and {given[1]} both set the occasions. Keep one of them.")
        if self.dates is not None and any(a >= b for a, b in pairwise(self.dates)):
            raise ValueError("dates must run from earliest to latest, with none repeated.")
        for earlier, later in pairwise(self.dates or ()):
            if later.year - earlier.year > 100:
                raise ValueError(f"dates has over 100 years from {earlier} to {later}. Correct the year.")
        if self.windows is not None:
            spans = self.spans()
            ends, starts = spans.sum(axis=1), np.append(spans[1:, 0], spans[:1, 0] + 1)
            if not len(spans) or (ends > starts + INSTANT).any() or (spans[:, 1] < INSTANT).any():
                raise ValueError("windows must list at least one window, and no two may share a day.")
        return self

    def spans(self) -> Floats:
        """The start and the length of each window, in years, in order from 1 January."""
        windows = self.windows or []
        pairs = sorted((fraction_of(w[0]), fraction_of(w[1])) for w in windows if isinstance(w, tuple))
        if pairs:
            return np.array([(first, (last - first) % 1 + DAY) for first, last in pairs])
        starts = np.sort([fraction_of(w) for w in windows if isinstance(w, str)])
        return np.column_stack([starts, np.diff(np.append(starts, starts[:1] + 1))])


# Whole numbers stay whole, as they are in saved fits.
_Age = Annotated[int | float, Field(ge=0)]


class AgeOptions(Options):
    column: str | None = None
    at_marking: dict[Label, _Age] | _Age | None = None
    classes: dict[str, Annotated[float, Field(ge=0)]]
    birthday: MonthDay | None = None

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if (self.column is None) != isinstance(self.at_marking, int | float):
            raise ValueError(
                "give either column, the one that holds the age at marking, or at_marking as one number "
                "if every bird was marked at the same age."
            )
        if not self.classes or len(set(self.classes.values())) < len(self.classes):
            raise ValueError(
                "classes must give each class its own starting age, as in { young = 0, old = 1 }."
            )
        return self


class Schedule(Options):
    occasions: OccasionOptions = Field(default_factory=OccasionOptions)
    seasons: dict[str, MonthDay] = Field(default_factory=dict)
    periods: dict[str, tuple[int, int]] = Field(default_factory=dict)
    ages: AgeOptions | None = None

    @field_validator("seasons")
    @classmethod
    def _distinct(cls, seasons: dict[str, str]) -> dict[str, str]:
        if len(seasons) == 1 or len(set(seasons.values())) < len(seasons):
            raise ValueError("name at least two seasons, each starting on a day of its own.")
        return seasons

    @field_validator("periods")
    @classmethod
    def _apart(cls, periods: dict[str, tuple[int, int]]) -> dict[str, tuple[int, int]]:
        ordered = sorted(periods.items(), key=lambda item: item[1])
        for name, (first, last) in ordered:
            if first > last:
                raise ValueError(f"{name} ends before it starts. Give the first year, then the last.")
        for (earlier, (_, last)), (later, (first, _)) in pairwise(ordered):
            if first <= last:
                raise ValueError(f"{earlier} and {later} both include {first}. Give each year to one period.")
        return dict(ordered)

    def season_starts(self) -> Floats:
        return np.array([fraction_of(day) for day in self.seasons.values()])

    def season_lengths(self) -> dict[str, float]:
        starts = self.season_starts()
        ahead = (starts - starts[:, None] - INSTANT) % 1 + INSTANT
        return {
            name: round(float(row.min()) * 365) * DAY for name, row in zip(self.seasons, ahead, strict=True)
        }

    def season_at(self, time: Floats) -> Ints:
        """The index of the season in which each time falls."""
        return ((time[:, None] + INSTANT - self.season_starts()) % 1).argmin(axis=1)

    def period_at(self, time: Floats) -> Ints:
        """The index of the period in which each time falls, or -1."""
        year, index = year_of(time), np.full(len(time), -1)
        for k, (first, last) in enumerate(self.periods.values()):
            index[(first <= year) & (year <= last)] = k
        return index
