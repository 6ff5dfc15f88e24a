"""A first study file for data that have just been read."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from estimation.files import located
from estimation.messages import InputError, listing
from estimation.records import Log
from estimation.timeline.encounters import Encounters
from resight.files.new_files import new_file


def require_toml(path: Path) -> None:
    if path.suffix.lower() != ".toml":
        raise InputError(f"{path}: a study file's name ends in .toml. Rename it.")


def write_starter(content: Mapping[str, Any], pooled: Encounters, path: Path) -> None:
    """`content` is the study that read the data, with paths that start at the working folder."""
    require_toml(path)
    study = {"seed": 1} | _plain(content)
    data = study["data"]
    for key in ("resightings", "replaced"):
        if isinstance(data.get(key), str | list):
            data[key] = {"file": data[key]}
    for table in (data, data.get("resightings", {}), data.get("replaced", {})):
        if "file" in table:
            table["file"] = _relative(table["file"], path)
    study["model"] = {"phi": "~ 1", "p": "~ 1"} | study.get("model", {})
    tables = {key: value for key, value in study.items() if isinstance(value, dict)}
    hints = _hints(pooled)
    parts = [
        _comments(["Run this with: resight run STUDY.toml --out results"])
        + tomli_w.dumps({key: value for key, value in study.items() if key not in tables})
    ]
    for key, table in tables.items():
        parts.append(_comments(hints.get(key, [])) + tomli_w.dumps({key: table}))
    parts += [_comments(lines) for key, lines in _further(pooled).items() if key not in tables]
    with new_file(path):
        path.write_text("\n".join(parts), encoding="utf-8")


def _plain(value: Any) -> Any:
    """As TOML can hold it."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, pd.DataFrame):
        raise InputError("A study file cannot name a data frame. Save the table as CSV, and check that.")
    return os.fspath(value) if isinstance(value, os.PathLike) else getattr(value, "tolist", lambda: value)()


def _relative(name: Any, study: Path) -> Any:
    """`name` may also be a list of names, and of tables that have one as their file."""
    if isinstance(name, list):
        return [_relative(item, study) for item in name]
    if isinstance(name, dict):
        return name | {"file": _relative(name["file"], study)}
    file = located(Path(), name)
    file = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(file, study.parent.resolve())).as_posix()
    except ValueError:  # On Windows there is no way from one drive to another.
        return file.as_posix()


def _comments(lines: list[str]) -> str:
    # A line break in a label would turn the rest of it into a setting.
    return "".join("# " + "".join(c if c.isprintable() else " " for c in line) + "\n" for line in lines)


def _hints(pooled: Encounters) -> dict[str, list[str]]:
    records, labels = pooled.records, pooled.occasions.labels
    model = [
        "phi is survival per year, and p the chance of being seen. Both are constant here.",
        'Try phi = "~ tsm" if some newly marked birds only pass through, and p = "~ time" if effort varied.',
        'For a quick first look, add method = "ml".',
    ]
    if len(records.animals.columns):
        model.append(f"Formulas can also use these columns: {listing(records.animals, 20)}.")
    if len(records.states) > 1:
        model.append(
            f'If {listing(records.states)} are states, add kind = "multistate". Now each means "seen".'
        )
    data = [
        f"Read as {records.layout}:",
        f"{pooled.animals:,} animals on {len(labels)} occasions, {labels[0]} to {labels[-1]}.",
        *(f"To settle: {notice.message}" for notice in pooled.notices),
    ]
    return {"data": data, "model": model}


def _further(pooled: Encounters) -> dict[str, list[str]]:
    """Sections to uncomment."""
    if isinstance(pooled.records, Log):
        occasions = [
            "To choose the windows into which sightings are pooled:",
            "[occasions]",
            'windows = ["01-01", "07-01"]',
        ]
    else:
        occasions = [
            "To give the first occasion, and the years between occasions:",
            "[occasions]",
            "start = 2001-05-15",
            "intervals = 1",
        ]
    return {
        "occasions": occasions,
        "seasons": [
            'For phi = "~ season", with two or more occasions a year, give the day on which each starts:',
            "[seasons]",
            'winter = "10-01"',
            'summer = "04-01"',
        ],
        "projection": [
            "For the population's growth rate, give a life cycle. F here is a stand-in for your own figure:",
            "[projection]",
            'stages = ["yearling", "adult"]',
            'matrix = [[0, "F"], ["S", "S"]]',
            'fecundity = ["F"]',
            'rates = { S = { from = "phi" }, F = { dist = "gamma", mean = 0.3, sd = 0.05 } }',
        ],
    }
