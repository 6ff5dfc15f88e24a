"""R's .rda, .RData and .rds files as a table: a data frame, a matrix, or RMark's processed data."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation import limits
from estimation.messages import InputError, Notice, listing, suggestion
from estimation.reading import headings
from estimation.reading.options import DataOptions
from estimation.reading.sources import r_objects as r
from estimation.reading.sources.data_types import require_live_type
from estimation.reading.sources.frame import frame_table
from estimation.reading.table import Stated, Table
from estimation.spelling import is_year, key


def r_table(name: str, raw: bytes, options: DataOptions) -> Table:
    try:
        found = _tables(r.objects(name, raw))
        chosen, notices = _choose(name, found, options.sheet)
        source = f'{name} (object "{chosen}")' if len(found) > 1 else name
        frame, stated, doubts = _contents(found[chosen], source)
    except InputError:
        raise
    except Exception:  # The library has no error of its own, and damage can raise nearly any.
        raise InputError(
            f"{name} is damaged, or holds a kind of R object that cannot be read. In R, save the data frame "
            "alone with saveRDS or write.csv."
        ) from None
    table = frame_table(frame, options, source)
    factors = tuple(name for name in table.factors if name in table.columns)
    return replace(table, factors=factors, stated=stated, notices=table.notices + notices + doubts)


def _is_frame(node: r.Node) -> bool:
    return bool(r.members(node)) and "data.frame" in r.attribute(node, "class")


def _is_processed(node: r.Node) -> bool:
    parts = dict(r.members(node))
    return "data" in parts and _is_frame(parts["data"]) and bool({"model", "nocc"} & set(parts))


def _tables(objects: dict[str, r.Node]) -> dict[str, r.Node]:
    """Those at the top of the file, and those directly inside a list."""

    def is_table(node: r.Node) -> bool:
        return (
            _is_frame(node)
            or _is_processed(node)
            or (r.is_vector(node) and len(r.attribute(node, "dim")) == 2)
        )

    found = {}
    for name, node in objects.items():
        if is_table(node):
            found[name] = node
            continue
        for k, (inner, part) in enumerate(r.members(node), 1):
            if is_table(part):
                found[f"{name}${inner or k}".lstrip("$")] = part
    return found


def _holds_encounters(node: r.Node) -> bool:
    names = {key(name) for name, _ in r.members(node)}
    return _is_processed(node) or bool(
        names & headings.HISTORY or (names & headings.ID and names & headings.DATE)
    )


def _choose(name: str, found: dict[str, r.Node], wanted: str | None) -> tuple[str, tuple[Notice, ...]]:
    if not found:
        raise InputError(f"{name} holds no data frame or matrix. In R, save the encounters as a data frame.")
    if wanted is not None:
        alike = [wanted] if wanted in found else [own for own in found if own.casefold() == wanted.casefold()]
        if len(alike) != 1:
            raise InputError(
                f'{name} has no table "{wanted}", which sheet under [data] names. It has '
                f"{listing(filter(None, found), 20) or 'one, with no name'}.{suggestion(wanted, found)}"
            )
        return alike[0], ()
    if len(found) == 1:
        return next(iter(found)), ()
    likely = [own for own, node in found.items() if _holds_encounters(node)]
    if len(likely) != 1:
        raise InputError(
            f"{name} holds several tables: {listing(found, 20)}. Choose one under [data], as in "
            f'sheet = "{(likely or list(found))[0]}".'
        )
    message = (
        f'{name}: of {listing(found)}, only "{likely[0]}" plainly holds encounters, and it was read. To confirm '
        "or change that, set sheet under [data]."
    )
    return likely[0], (Notice("object-assumed", message),)


def _contents(node: r.Node, source: str) -> tuple[pd.DataFrame, Stated | None, tuple[Notice, ...]]:
    if not _is_processed(node):
        frame, notices = _frame(node, source) if _is_frame(node) else (_matrix(node, source), ())
        return frame, None, notices
    parts = dict(r.members(node))
    frame, notices = _frame(parts["data"], source)

    def values(name: str) -> np.ndarray:
        return r.vector(parts[name]) if name in parts and r.is_vector(parts[name]) else np.array([])

    if len(values("model")):
        require_live_type(source, str(values("model")[0]), "save the list's $data alone")
    if "TRUE" in values("reverse"):
        raise InputError(f"{source} was processed with reverse = TRUE. Save the data frame as it was before.")
    if "freq" not in frame and "freq" in parts:
        counts = (
            _frame(parts["freq"], source)[0].to_numpy(float) if _is_frame(parts["freq"]) else values("freq")
        )
        frame["freq"] = counts.reshape(len(frame), -1, order="F").sum(axis=1)
    begin = set(values("begin.time").tolist())
    if len(begin) > 1:
        raise InputError(
            f"{source}: its groups begin at different times (begin.time), so their histories are not of the same "
            "occasions. Pad them with dots to one timeline."
        )
    start = next((int(year) for year in begin if is_year(f"{year:g}")), None)
    intervals = tuple(map(float, values("time.intervals"))) or None
    return frame, Stated(intervals=intervals, start=start), notices


def _require_size(source: str, rows: int, columns: int) -> None:
    limits.require_table(source, rows, columns)
    limits.require(source, rows * columns, limits.MOST_SHEET_CELLS, "cells", "Save it with write.csv.")


def _matrix(node: r.Node, source: str) -> pd.DataFrame:
    rows, width = map(int, r.attribute(node, "dim"))
    _require_size(source, rows, width)
    frame = pd.DataFrame(r.vector(node).reshape(rows, width, order="F"))
    if names := r.attributes(node).get("dimnames"):
        down, across = (r.vector(part) if r.is_vector(part) else None for _, part in r.members(names))
        if across is not None:
            frame.columns = pd.Index([str(name) for name in across])
        elif down is not None:
            frame.columns = pd.Index([f"column{k}" for k in range(1, width + 1)])
        if down is not None:
            frame.insert(0, "id", down, allow_duplicates=True)
    return frame


def _frame(node: r.Node, source: str) -> tuple[pd.DataFrame, tuple[Notice, ...]]:
    parts = r.members(node)
    size = sum(r.length(part) for _, part in parts if r.is_vector(part))
    _require_size(source, -(-size // len(parts)), len(parts))
    columns, notices = [], []
    for name, part in parts:
        classes = r.attribute(part, "class")
        if not r.is_vector(part) and "POSIXlt" not in classes:
            message = f'{source}: column "{name}" is a list, and was left out.'
            notices.append(Notice("columns-left-out", message))
        elif len(r.attribute(part, "dim")) == 2:
            block = _matrix(part, source).drop(columns="id", errors="ignore")
            labels = [""] if block.shape[1] == 1 else [k + 1 if isinstance(k, int) else k for k in block]
            columns += [block.iloc[:, k].rename(f"{name}{label}") for k, label in enumerate(labels)]
        else:
            column = r.column(part).rename(name)
            if "POSIXct" in classes and not r.zone(part):
                column, doubts = _local_days(column, source)
                notices += doubts
            columns.append(column)
    if len({len(column) for column in columns}) != 1:
        raise ValueError("not a rectangle")
    return pd.concat(columns, axis=1), tuple(notices)


def _local_days(times: pd.Series, source: str) -> tuple[pd.Series, list[Notice]]:
    """The file does not say in which zone these times were made. Dates alone show it, by being midnights."""
    hours = ((times - times.dt.normalize()).dt.total_seconds() / 3600).dropna()
    ahead = (12 - hours) % 24 - 12
    if (hours % 0.5 == 0).all() and ahead.max() - ahead.min() <= 1 and not (ahead.abs() >= 11).any():
        return times + pd.Timedelta(hours=12), []
    message = (
        f'{source}: the times in column "{times.name}" have no zone, and were read in UTC, so some may be a day '
        "out. To settle the days, convert them with as.Date(format(...)) in R."
    )
    return times, [Notice("zone-assumed", message)] if len(hours) else []
