"""Flags that stand for a study file's keys, and the study that they add up to."""

import tomllib
from pathlib import Path
from typing import Annotated, Any

import typer

from estimation.messages import InputError


def _flag(name: str, shape: str, text: str, panel: str) -> Any:
    return typer.Option(name, metavar=shape, help=text, rich_help_panel=panel, show_default=False)


Sheet = Annotated[str | None, _flag("--sheet", "NAME", "The sheet of an .xlsx workbook.", "Data")]
Resightings = Annotated[
    str | None, _flag("--resightings", "FILE", "A second file, to join to the markings in the first.", "Data")
]
Join = Annotated[
    str | None,
    _flag("--join", "COLUMN", "The markings' column, ring or code, that resightings give.", "Data"),
]
Id = Annotated[str | None, _flag("--id", "COLUMN", "A log's column of rings.", "Data")]
Date = Annotated[str | None, _flag("--date", "COLUMN", "A log's column of dates.", "Data")]
DateOrder = Annotated[str | None, _flag("--date-order", "dmy|mdy|ymd", "How to read 03/04/2015.", "Data")]
State = Annotated[str | None, _flag("--state", "COLUMN", "A log's column of states, such as sites.", "Data")]
History = Annotated[
    str | None, _flag("--history", "COLUMN", "The column of histories such as 0010110.", "Data")
]
Groups = Annotated[
    list[str] | None,
    _flag("--groups", "NAME=A,B", "A .inp file's frequency columns, as in sex=male,female.", "Data"),
]
Covariates = Annotated[
    list[str] | None, _flag("--covariates", "A,B", "The names of a .inp file's columns after those.", "Data")
]
Length = Annotated[
    int | None, _flag("--occasions", "N", "A history's length, to restore leading zeros.", "Data")
]
Windows = Annotated[
    str | None,
    _flag(
        "--windows",
        "MM-DD,...",
        "Pool a log from these days: 01-01,07-01, or with gaps 11-01:02-28.",
        "Occasions",
    ),
]
Every = Annotated[
    str | None, _flag("--every", "year|month|DAYS", "Pool a log into regular windows.", "Occasions")
]
Start = Annotated[str | None, _flag("--start", "YEAR|DATE", "The first occasion of histories.", "Occasions")]
Intervals = Annotated[
    str | None,
    _flag("--intervals", "YEARS,...", "Years between occasions: one number, or a list.", "Occasions"),
]
Seasons = Annotated[
    str | None,
    _flag("--seasons", "NAME=MM-DD,...", "Season starts, as in winter=10-01,summer=04-01.", "Occasions"),
]
Set = Annotated[
    list[str] | None,
    _flag("--set", "SECTION.KEY=VALUE", "Any other key of a study file, as in data.encoding=cp1250.", "Data"),
]
WriteStudy = Annotated[
    Path | None, _flag("--write-study", "FILE.toml", "A starter study file for these data.", "New files")
]
WriteHistories = Annotated[
    list[Path] | None,
    _flag("--write-histories", "FILE.csv|FILE.inp", "The histories, as CSV or for MARK.", "New files"),
]
Binary = Annotated[
    bool, _flag("--binary", "", "In those histories, write 1 for any state or count.", "New files")
]
WriteSetAside = Annotated[
    Path | None,
    _flag("--write-set-aside", "FILE.csv", "Every record that was not used, and why.", "New files"),
]

_SECTIONS = {
    "data": (
        "sheet",
        "resightings",
        "join",
        "id",
        "date",
        "date_order",
        "state",
        "history",
        "groups",
        "covariates",
        "occasions",
    ),
    "occasions": ("windows", "every", "start", "intervals"),
    "model": ("phi", "p", "kind", "timing", "psi", "method", "chains", "draws", "c_hat"),
}


def study_from_flags(file: Path, flags: dict[str, Any]) -> dict[str, Any]:
    study: dict[str, Any] = {"data": {"file": str(file)}}
    for section, keys in _SECTIONS.items():
        for key in keys:
            if flags.get(key) not in (None, [], ()):
                study.setdefault(section, {})[key] = _converted(key, flags[key])
    if flags.get("seasons"):
        study["seasons"] = dict(_pair("--seasons", item) for item in _items(flags["seasons"]))
    for item in flags.get("settings") or ():
        path, text = _pair("--set", item)
        *sections, key = path.split(".")
        table = study
        for section in sections:
            if not isinstance(table := table.setdefault(section, {}), dict):
                raise InputError(f"--set {item}: {section} is a value, not a section. Check the key.")
        table[key] = _value(text)
    return study


def _converted(key: str, given: Any) -> Any:
    if key == "resightings":
        return {"file": given}
    if key == "groups":
        return {name: _items(levels) for name, levels in (_pair("--groups", item) for item in given)}
    if key == "covariates":
        return _items(",".join(given))
    if key == "windows":
        return [item.split(":") if ":" in item else item for item in _items(given)]
    if key == "intervals":
        return _items(given) if "," in given else given
    return _value(given) if key == "every" else given


def _items(text: str) -> list[str]:
    return [item.strip() for item in text.split(",")]


def _pair(flag: str, text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign:
        raise InputError(
            f'{flag} "{text}" has no equals sign. Write it as NAME=VALUE; --help has an example.'
        )
    return name.strip(), value.strip()


def _value(text: str) -> Any:
    """As TOML reads it, or else as plain text."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (ValueError, RecursionError):
        return text
