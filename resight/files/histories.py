"""Pooled histories as CSV or MARK .inp, with the keys that read them back."""

import re
import string
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api.types import is_numeric_dtype

from estimation import limits
from estimation.messages import InputError, Notice, listing, suggestion
from estimation.spelling import is_year, unseen_codes
from estimation.timeline.clock import DAY, date_of
from estimation.timeline.encounters import Encounters
from resight.files.new_files import new_file
from resight.files.spreadsheet import write_csv

_SYMBOLS = string.ascii_uppercase + string.digits[1:]
_MOST_GROUPS = 100


def require_format(path: Path) -> None:
    if path.suffix.lower() not in (".csv", ".inp"):
        raise InputError(f"{path}: histories are written as CSV or for MARK. End the name in .csv or .inp.")


def write_histories(
    pooled: Encounters, path: Path, columns: Sequence[str] | None, binary: bool
) -> tuple[dict[str, Any], list[Notice]]:
    """The arguments of `read` that read the file back, and whatever the format could not hold."""
    require_format(path)
    records, rows = pooled.records, pooled.first >= 0
    limits.require_histories(records.source, len(rows), len(pooled.occasions))
    for name in columns or ():
        if name not in records.animals:
            known = list(records.animals)
            raise InputError(
                f'{records.source} has no column "{name}" to write. It has {listing(known) or "none"}.'
                f"{suggestion(name, known)}"
            )
    animals = records.animals.loc[rows, list(records.animals if columns is None else dict.fromkeys(columns))]
    cells, states = pooled.cells()[rows], pooled.states or records.states
    if binary:
        cells, states = np.minimum(cells, 1), ("1",)
    frequency = (np.where(records.lost, -1, 1) * records.count)[rows]
    names, notices = np.asarray(records.names[rows], object), list[Notice]()
    with new_file(path):
        if path.suffix.lower() == ".csv":
            written = np.array(["0", *_words(states, path, notices), "."], object)[cells]
            keys = _csv(path, pooled, written, frequency, names, animals)
        else:
            symbols = np.array(["0", *_symbols(states, path, notices), "."], "U1")[cells]
            histories = np.ascontiguousarray(symbols).view(f"U{cells.shape[1]}").ravel()
            animals = _inp_columns(animals, path, notices)
            keys = _inp(path, pooled, histories, frequency, names, animals, notices)
    return keys | _timing(pooled) | ({"simulated": True} if pooled.simulated else {}), notices


def _timing(pooled: Encounters) -> dict[str, Any]:
    occasions = pooled.occasions
    steps = np.round(occasions.intervals, 12).tolist()
    keys: dict[str, Any] = {"intervals": steps[0] if len(set(steps)) == 1 else steps}
    if occasions.dated:
        first = occasions.time[0]
        keys["start"] = int(first) if first % 1 == 0 else date_of(first + DAY / 4)
    return keys


def _exact(values: pd.Series) -> list[str]:
    return [
        "" if np.isnan(value) else repr(value).removesuffix(".0") for value in values.astype(float).tolist()
    ]


def _csv(
    path: Path, pooled: Encounters, cells: NDArray, frequency: NDArray, names: NDArray, animals: pd.DataFrame
) -> dict[str, Any]:
    """A column for each occasion, because a spreadsheet would strip the zeros from a string."""

    def unused(name: str) -> str:
        return unused(name + "_") if name in animals else name

    labels = pooled.occasions.labels
    heads = [unused(h if all(map(is_year, labels)) else f"t{k}") for k, h in enumerate(labels, 1)]
    identity, count = unused("id"), unused("freq")
    others = {name: _exact(v) if is_numeric_dtype(v) else v.to_numpy() for name, v in animals.items()}
    table = pd.DataFrame(
        {identity: names, **dict(zip(heads, cells.T, strict=True)), count: frequency, **others}
    )
    write_csv(table, path)
    keys: dict[str, Any] = {
        "id": identity,
        "occasion_columns": f"{heads[0]}:{heads[-1]}",
        "frequency": count,
        "missing_values": [],
    }
    factors = [name for name, values in animals.items() if not is_numeric_dtype(values)]
    return keys | ({"factors": factors} if factors else {})


def _symbols(states: tuple[str, ...], path: Path, notices: list[Notice]) -> Sequence[str]:
    if all(re.fullmatch("[1-9A-Za-z]", state) for state in states) and not unseen_codes(states):
        return states
    if len(states) > len(_SYMBOLS):
        raise InputError(
            f"{path}: MARK has one character for a state, and {len(states)} states are too many. "
            "Write a .csv file, or 1 for every sighting with --binary (binary=True)."
        )
    return _renamed(states, _SYMBOLS, "one character", path, notices)


def _words(states: tuple[str, ...], path: Path, notices: list[Notice]) -> Sequence[str]:
    plain = all(re.fullmatch(r"[1-9][0-9]{0,3}|[^\W\d_][\w -]*", state) for state in states)
    if plain and not unseen_codes(states):
        return states
    return _renamed(states, [f"s{k}" for k in range(1, len(states) + 1)], "a word or a count", path, notices)


def _renamed(
    states: tuple[str, ...], names: Sequence[str], rule: str, path: Path, notices: list[Notice]
) -> Sequence[str]:
    pairs = ", ".join(f"{name} is {state}" for name, state in zip(names, states, strict=False))
    message = f"{path.name}: a state must be {rule} that cannot mean not seen, so {pairs}."
    notices.append(Notice("states-renamed", message))
    return names[: len(states)]


def _inp_columns(animals: pd.DataFrame, path: Path, notices: list[Notice]) -> pd.DataFrame:
    kept: list[str] = []
    left_out = []
    for name, values in animals.items():
        labels = [other for other in (*kept, name) if not is_numeric_dtype(animals[other])]
        if values.isna().any():
            left_out.append(f'"{name}" has missing values')
        elif labels and len(animals[labels].drop_duplicates()) > _MOST_GROUPS:
            left_out.append(f'"{name}" would make over {_MOST_GROUPS} groups')
        else:
            kept.append(str(name))
    if left_out:
        message = (
            f"{path.name} has every animal, but not every column: {'; '.join(left_out)}. A .csv has all."
        )
        notices.append(Notice("columns-left-out", message))
    return animals[kept]


def _comment(text: object) -> str:
    return "/* " + re.sub(r"[*;\s]+", " ", str(text)) + " */"


def _inp(
    path: Path,
    pooled: Encounters,
    histories: NDArray,
    frequency: NDArray,
    names: NDArray,
    animals: pd.DataFrame,
    notices: list[Notice],
) -> dict[str, Any]:
    covariates = [str(name) for name, values in animals.items() if is_numeric_dtype(values)]
    factors = [name for name in animals if name not in covariates]
    own = list(zip(*(animals[name] for name in factors), strict=True)) or [()] * len(names)
    groups = {labels: k for k, labels in enumerate(sorted(set(own)))}
    about = [
        f"{'SIMULATED histories' if pooled.simulated else 'Histories'} from {pooled.records.source}",
        f"{len(pooled.occasions)} occasions",
        *(
            f"Occasion {k}: {label}" + (f", {years:.6g} years to the next" if years else "")
            for k, (label, years) in enumerate(
                zip(pooled.occasions.labels, [*pooled.occasions.intervals, 0], strict=True), 1
            )
        ),
        *(
            f"Group {k + 1}: "
            + ", ".join(f"{name} = {label}" for name, label in zip(factors, labels, strict=True))
            for labels, k in groups.items()
            if factors
        ),
        *(f"Covariate {k}: {name}" for k, name in enumerate(covariates, 1)),
        *(notice.message for notice in notices),
    ]
    numbers = [_exact(animals[name]) for name in covariates]
    # MARK is a Windows program, and expects its line ends.
    with path.open("w", encoding="utf-8", newline="\r\n") as file:
        file.writelines(_comment(line) + "\n" for line in about)
        for name, history, count, labels, *values in zip(
            names, histories, frequency, own, *numbers, strict=True
        ):
            counts = ["0"] * len(groups)
            counts[groups[labels]] = str(count)
            file.write(" ".join([_comment(name), history, *counts, *values]) + ";\n")
    keys: dict[str, Any] = {"occasions": len(pooled.occasions)}
    if factors:
        keys["groups"] = {name: [labels[k] for labels in groups] for k, name in enumerate(factors)}
    return keys | ({"covariates": covariates, "decimal": "."} if covariates else {})
