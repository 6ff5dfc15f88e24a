"""Flags that stand for a study file's keys, and the study that they add up to."""

import inspect
import tomllib
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import typer

from estimation.kinds import KINDS
from estimation.messages import InputError


class Flag(NamedTuple):
    key: str
    """As --set would name it. Its last part names the flag."""
    shape: str
    help: str
    convert: Callable[[Any], Any] = lambda given: given
    type: Any = str
    default: Any = None
    panel: str | None = None

    @property
    def name(self) -> str:
        return self.key.rpartition(".")[2]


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


def _groups(given: list[str]) -> dict[str, list[str]]:
    return {name: _items(levels) for name, levels in (_pair("--groups", item) for item in given)}


def _windows(given: str) -> list[Any]:
    return [item.split(":") if ":" in item else item for item in _items(given)]


def _seasons(given: str) -> dict[str, str]:
    return dict(_pair("--seasons", item) for item in _items(given))


MODEL = [
    Flag("model.phi", "FORMULA", 'Survival, such as "~ tsm + sex".', default="~ 1"),
    Flag("model.p", "FORMULA", 'Resighting, such as "~ time".', default="~ 1"),
    Flag("model.kind", "|".join(KINDS), "The kind of model (cjs)."),
    Flag(
        "model.timing",
        "dates|centres",
        "A log's own dates (the default), or its windows' centres as in MARK.",
    ),
    Flag("model.psi", "FORMULA", "Multistate: movement (~ state * to)."),
    Flag("model.method", "bayes|ml", "Bayesian, or maximum likelihood.", default="bayes"),
    Flag("model.chains", "N", "Chains to sample (4).", type=int),
    Flag("model.draws", "N", "Draws in each chain (1,000).", type=int),
    Flag("model.c_hat", "X|fletcher|median", "Overdispersion to allow for (1)."),
]
_DATA = [
    Flag("data.sheet", "NAME", "The sheet of an .xlsx workbook, or the object in an R file."),
    Flag(
        "data.resightings",
        "FILE",
        "A second file, to join to the markings in the first.",
        lambda name: {"file": name},
    ),
    Flag("data.join", "COLUMN", "The markings' column, ring or code, that resightings give."),
    Flag("data.id", "COLUMN", "A log's column of rings."),
    Flag("data.date", "COLUMN", "A log's column of dates."),
    Flag("data.date_order", "dmy|mdy|ymd", "How to read 03/04/2015."),
    Flag("data.state", "COLUMN", "A log's column of states, such as sites."),
    Flag("data.history", "COLUMN", "The column of histories such as 0010110."),
    Flag(
        "data.groups",
        "NAME=A,B",
        "A .inp file's frequency columns, as in sex=male,female.",
        _groups,
        list[str],
    ),
    Flag(
        "data.covariates",
        "A,B",
        "The names of a .inp file's columns after those.",
        lambda given: _items(",".join(given)),
        list[str],
    ),
    Flag("data.occasions", "N", "A history's length, to restore leading zeros.", type=int),
]
_OCCASIONS = [
    Flag(
        "occasions.windows",
        "MM-DD,...",
        "Pool a log from these days: 01-01,07-01, or with gaps 11-01:02-28.",
        _windows,
    ),
    Flag("occasions.every", "year|month|DAYS", "Pool a log into regular windows.", _value),
    Flag("occasions.start", "YEAR|DATE", "The first occasion of histories."),
    Flag(
        "occasions.intervals",
        "YEARS,...",
        "Years between occasions: one number, or a list.",
        lambda given: _items(given) if "," in given else given,
    ),
    Flag("seasons", "NAME=MM-DD,...", "Season starts, as in winter=10-01,summer=04-01.", _seasons),
]
_SET = Flag(
    "set", "SECTION.KEY=VALUE", "Any other key of a study file, as in data.encoding=cp1250.", type=list[str]
)
READING = [
    *(flag._replace(panel="Data") for flag in (*_DATA, _SET)),
    *(flag._replace(panel="Occasions") for flag in _OCCASIONS),
]
WRITING = [
    Flag(key, shape, text, type=kind, default=default, panel="New files")
    for key, shape, text, kind, default in [
        ("write_study", "FILE.toml", "A starter study file for these data.", Path, None),
        ("write_histories", "FILE.csv|FILE.inp", "The histories, as CSV or for MARK.", list[Path], None),
        ("binary", "", "In those histories, write 1 for any state or count.", bool, False),
        ("write_set_aside", "FILE.csv", "Every record that was not used, and why.", Path, None),
    ]
]


def taking(*flags: Flag) -> Callable[[Any], Any]:
    """Give a command these flags. It receives them as keyword arguments."""

    def extend(command: Any) -> Any:
        *own, _ = inspect.signature(command).parameters.values()
        for flag in flags:
            name, shown = "--" + flag.name.replace("_", "-"), bool(flag.default)
            option = typer.Option(
                name, metavar=flag.shape, help=flag.help, rich_help_panel=flag.panel, show_default=shown
            )
            kind = command.__annotations__[flag.name] = Annotated[flag.type | None, option]
            own.append(
                inspect.Parameter(
                    flag.name, inspect.Parameter.KEYWORD_ONLY, default=flag.default, annotation=kind
                )
            )
        command.__signature__ = inspect.Signature(own)
        return command

    return extend


def study_from_flags(files: list[Path], given: Mapping[str, Any]) -> dict[str, Any]:
    study: dict[str, Any] = {"data": {"file": [*map(str, files)] if files[1:] else str(files[0])}}
    for flag in (*_DATA, *_OCCASIONS, *MODEL):
        if given.get(flag.name) not in (None, [], ()):
            _put(study, flag.key, flag.convert(given[flag.name]), flag.key)
    for item in given.get(_SET.name) or ():
        path, text = _pair("--set", item)
        _put(study, path, _value(text), item)
    return study


def _put(table: dict[str, Any], path: str, value: Any, written: str) -> None:
    *sections, key = path.split(".")
    for section in sections:
        if not isinstance(table := table.setdefault(section, {}), dict):
            raise InputError(f"--set {written}: {section} is a value, not a section. Check the key.")
    table[key] = value
