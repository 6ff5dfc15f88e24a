"""The `[data]` table of a study file."""

import datetime
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Discriminator,
    Field,
    Tag,
    field_validator,
    model_validator,
)

from estimation.files import located
from estimation.messages import InputError, listing
from estimation.options import Options
from estimation.spelling import is_year

LOG_KEYS: tuple[str, ...] = ("date", "date_order", "state", "marking", "dead", "resightings")
LOG_KEYS += ("replaced", "reused", "bird_columns", "sighting_columns")
HISTORY_KEYS = ("history", "occasion_columns", "occasions", "frequency", "groups", "blanks")
# What a format with a layout of its own settles for itself.
TABLE_KEYS = ("id", "history", "occasion_columns", "frequency", "delimiter", "header", "column_names")


def _as_texts(value: object) -> object:
    """TOML tells 2009 from "2009", and one value from a list of one. A data file does neither."""
    items = value if isinstance(value, list | tuple | range) else [value]
    return tuple(str(item) if isinstance(item, int | float) else item for item in items)


Texts = Annotated[tuple[str, ...], BeforeValidator(_as_texts)]
Selection = Mapping[str, tuple[str, ...]]


def _as_name(value: object) -> object:
    """A sheet may be called 2019."""
    return str(value) if type(value) is int else value


def _as_path(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _as_table(value: object) -> object:
    return {"file": value} if isinstance(value, str | os.PathLike | list | tuple) else value


def _as_files(value: object) -> object:
    """One name, or a list of names and tables."""
    if isinstance(value, Mapping):
        return [value]
    if isinstance(value, list | tuple):
        if not value:
            raise ValueError('the list is empty. Name a file, as in file = "encounters.csv".')
        return [_as_table(item) for item in value]
    return _as_path(value)


def _as_label(value: object) -> object:
    return str(value) if isinstance(value, int | float) else value


def _as_date_columns(value: object) -> object:
    return value[0] if isinstance(value, list | tuple) and len(value) == 1 else value


def _as_range(value: object) -> object:
    """A year stands for the whole of it."""
    usage = "give the first and the last day, as in [2015-01-01, 2019-12-31], or the first and the last year."
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError(usage)
    texts = [str(day) + end * is_year(str(day)) for day, end in zip(value, ("-01-01", "-12-31"), strict=True)]
    try:
        first, last = (datetime.date.fromisoformat(text[:10]) for text in texts)
    except ValueError:
        raise ValueError(usage) from None
    if first > last:
        raise ValueError(f"it ends on {last}, before it starts on {first}. Give the earlier day first.")
    return first, last


def _day_of_every_year(day: str) -> str:
    try:
        return datetime.date.fromisoformat(f"2001-{day}").strftime("%m-%d")
    except ValueError:
        raise ValueError(f'"{day}" is not a day that every year has. Write "06-01" for 1 June.') from None


def _known_encoding(name: str | None) -> str | None:
    try:
        "a".encode(name or "utf-8")
    except (LookupError, ValueError):
        raise ValueError(f'"{name}" is not an encoding. Try "utf-8", "cp1252" or "cp1250".') from None
    return name


def _usable_delimiter(mark: str | None) -> str | None:
    if mark and (not mark.isascii() or mark.isalnum() or mark in '"\r\n\0'):
        raise ValueError(f'{mark!r} cannot separate columns. Try ",", ";", "\\t" or " ".')
    return mark


_Sheet = Annotated[str | None, BeforeValidator(_as_name)]
_Encoding = Annotated[str | None, AfterValidator(_known_encoding)]
_Delimiter = Annotated[str | None, Field(min_length=1, max_length=1), AfterValidator(_usable_delimiter)]


_MonthDay = Annotated[str, AfterValidator(_day_of_every_year)]
_Label = Annotated[str, BeforeValidator(_as_label)]
_Date = Annotated[str | tuple[str, ...] | None, BeforeValidator(_as_date_columns)]
_Range = Annotated[tuple[datetime.date, datetime.date], BeforeValidator(_as_range)]
Recoding = dict[str, dict[_Label, _Label]]


class _OwnKeys(Options):
    """The keys that read one file. Each means what it does in `DataOptions`."""

    sheet: _Sheet = None
    id: str | None = None
    date: _Date = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    keep: dict[str, Texts] | None = None
    exclude: dict[str, Texts] | None = None
    missing_values: Texts | None = None
    encoding: _Encoding = None
    delimiter: _Delimiter = None
    skip_lines: int | None = Field(None, ge=0)
    header: bool | None = None
    column_names: Texts | None = None
    decimal: Literal[".", ","] | None = None
    rename: dict[_Label, _Label] | None = None
    recode: Recoding | None = None
    assume_day: _MonthDay | None = None
    date_system: Literal[1900, 1904] | None = None


class FileOptions(_OwnKeys):
    """One of several files."""

    file: Annotated[str, BeforeValidator(_as_path)]
    marking: dict[str, Texts] | None = None
    dead: dict[str, Texts] | None = None
    lost: dict[str, Texts] | None = None
    history: str | None = None
    occasion_columns: Texts | None = None
    frequency: str | Literal[False] | None = None
    groups: dict[str, Texts] | None = None
    covariates: Texts | None = None


_Files = Annotated[
    Annotated[str, Tag("one")] | Annotated[tuple[FileOptions, ...], Tag("several")],
    Discriminator(lambda value: "several" if isinstance(value, list | tuple) else "one"),
    BeforeValidator(_as_files),
]


def sources_of(file: str | tuple[FileOptions, ...], folder: Path) -> Path | list[Path]:
    return located(folder, file) if isinstance(file, str) else [located(folder, own.file) for own in file]


class ResightingOptions(_OwnKeys):
    """The second file, or several. `id` is the column to join by."""

    file: _Files | None = None


class ReplacedOptions(Options):
    """Marks that were changed. In the log's own columns, `old` or `new` may be left to be its id."""

    file: Annotated[str | None, BeforeValidator(_as_path)] = None
    sheet: _Sheet = None
    old: str | None = None
    new: str | None = None


class DataOptions(Options):
    """Where the encounters are, and whatever the file does not make plain."""

    file: _Files | None = Field(
        None, description="The data file, relative to the study file, or a list of files and their own keys."
    )
    sheet: _Sheet = Field(None, description="The name of a workbook's sheet.")
    resightings: Annotated[ResightingOptions | None, BeforeValidator(_as_table)] = Field(
        None, description="A second file, of resightings: its name, or a table of the keys that read it."
    )
    join: str | None = Field(None, description="The markings' column, ring or code, that resightings give.")
    simulated: bool = Field(False, description="Label the results as coming from simulated data.")

    id: str | None = Field(None, description="The column that identifies the animal.")
    date: _Date = Field(
        None,
        description="A log's date column; its parts, with the year first; or the dates of ringing and finding.",
    )
    assume_day: _MonthDay | None = Field(
        None, description='The day, such as "06-01", for a date that is a bare year.'
    )
    date_system: Literal[1900, 1904] | None = Field(
        None, description="The year from which a spreadsheet counted its serial dates."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="The order of day, month and year in dates such as 03/04/2015."
    )
    state: str | None = Field(None, description="A log's column of states, such as sites.")
    marking: dict[str, Texts] | None = Field(
        None, description="The rows of a log that can be a marking, as column = [values]."
    )
    dead: dict[str, Texts] | None = Field(
        None, description="The rows of a log that are dead recoveries, as column = [values]; {} for none."
    )
    replaced: Annotated[ReplacedOptions | None, BeforeValidator(_as_table)] = Field(
        None, description="The columns of old and new marks, in the log or in another file; {} for none."
    )
    reused: bool | None = Field(
        None, description="Whether a mark that is fitted a second time is on a new bird from that day."
    )
    bird_columns: Texts = Field((), description="Columns of a log that describe the bird, such as sex.")
    sighting_columns: Texts = Field((), description="Columns of a log that describe only their own row.")

    history: str | None = Field(None, description="The column of history strings, such as 0010110.")
    occasion_columns: Texts | None = Field(
        None, description='The column of each occasion, in order; "first:last" is a run of columns.'
    )
    occasions: int | None = Field(
        None, ge=2, le=10_000, description="The length of a history. Lost leading zeros are restored."
    )
    frequency: str | Literal[False] | None = Field(
        None, description="The column that says how many animals share a history; false for none."
    )
    groups: dict[str, Texts] = Field(
        default_factory=dict, description="For each grouping, the label of each frequency column, in order."
    )
    covariates: Texts = Field(
        (), description="Columns of numbers. In a .inp file, the names of those after the frequencies."
    )
    blanks: Literal["not-seen", "not-sampled"] | None = Field(
        None, description="What a blank or NA means in an occasion's column."
    )

    lost: dict[str, Texts] = Field(
        default_factory=dict, description="The rows whose animal was not released, as column = [values]."
    )
    keep: dict[str, Texts] = Field(
        default_factory=dict, description="Use only rows that match every column = [values]."
    )
    exclude: dict[str, Texts] = Field(
        default_factory=dict, description="Set aside rows that match any column = [values]."
    )
    between: _Range | None = Field(None, description="Use only the encounters from one day to another.")
    rename: dict[_Label, _Label] = Field(
        default_factory=dict, description="New names for columns, as old = new."
    )
    recode: Recoding = Field(default_factory=dict, description="New values, as column = { old = new }.")
    factors: Texts = Field((), description="Columns that hold labels, even if they look like numbers.")
    missing_values: Texts | None = Field(
        None, description="The spellings of a missing value, in place of the usual ones such as NA."
    )

    encoding: _Encoding = Field(None, description='The text encoding, such as "cp1250".')
    delimiter: _Delimiter = Field(None, description='The character between columns; " " for any spaces.')
    decimal: Literal[".", ","] | None = Field(None, description="The decimal mark.")
    skip_lines: int | None = Field(None, ge=0, description="The number of lines above the table.")
    header: bool | None = Field(None, description="Whether the table's first row names its columns.")
    column_names: Texts | None = Field(None, description="Names for all the columns, in order.")

    @field_validator("groups")
    @classmethod
    def _label_per_column(cls, groups: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
        lengths = {len(labels) for labels in groups.values()}
        if len(lengths) > 1 or 0 in lengths:
            raise ValueError(
                "each grouping needs one label for every frequency column, as in "
                '{ sex = ["m", "m", "f", "f"], site = ["a", "b", "a", "b"] }.'
            )
        return groups

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.join and self.resightings is None:
            raise ValueError('join needs a second file. Add a line such as resightings = "sightings.csv".')
        if self.history and self.occasion_columns:
            raise ValueError("give history or occasion_columns, not both.")
        if self.groups and self.frequency is not None:
            raise ValueError("give groups or frequency, not both: groups names the frequency columns.")
        names = [*self.groups, *self.covariates]
        if twice := [name for name in names if names.count(name) > 1]:
            raise ValueError(f'"{twice[0]}" is named twice in groups and covariates.')
        return self

    def refuse(self, keys: tuple[str, ...], source: str, layout: str) -> None:
        """Stop if any of these keys is given, since it would be ignored."""
        if given := [key for key in keys if getattr(self, key)]:
            raise InputError(
                f"{source} is read as {layout}, to which {listing(given)} cannot apply. Remove that from [data]."
            )
