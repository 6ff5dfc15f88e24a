"""The objects in an R file. The library parses them, and only those that are wanted are converted."""

import bz2
import gzip
import io
import lzma
import re
import warnings
import zlib
from typing import Any

import numpy as np
import pandas as pd

from estimation import limits
from estimation.messages import InputError

_PACKED: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ\0": lzma.open}
_START = re.compile(rb"(RD[XAB][23]\r?\n)?(?=X\n\0\0\0[\2\3]|B\n[\2\3]\0\0\0|A\r?\n[23]\r?\n[0-9]{6}\r?\n)")
_BROKEN = (OSError, EOFError, zlib.error, lzma.LZMAError)
_DAY = 86_400

# An object as the library parses it.
Node = Any


def _unpacked(raw: bytes, most: int) -> bytes:
    for start, opener in _PACKED.items():
        if raw.startswith(start):
            with opener(io.BytesIO(raw)) as stream:
                return stream.read(most)
    return raw[:most]


def is_r_file(name: str, raw: bytes) -> bool:
    try:
        return bool(_START.match(_unpacked(raw, 32)))
    except _BROKEN:
        return name.lower().endswith((".rda", ".rdata", ".rds"))


def objects(name: str, raw: bytes) -> dict[str, Node]:
    """By name. The one object of an .rds file is called ""."""
    from rdata.parser import parse_data  # It brings in xarray.

    data = _unpacked(raw, limits.MOST_R_BYTES + 1)
    if len(data) > limits.MOST_R_BYTES:
        raise InputError(
            f"{name} has over {limits.MOST_R_BYTES:,} bytes when unpacked, which is the limit for an R file. "
            "In R, save the one data frame with saveRDS, or if that is as large, with write.csv."
        )
    if not (start := _START.match(data)):
        raise ValueError("no header")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        # R keeps 1:1e9 as three numbers. Such a vector is written out only if it is wanted, and fits.
        top = parse_data(data[start.end() :], expand_altrep=False, extension=".rds").object
    return _pairs(top) if start[1] else {"": top}


def _resolved(node: Node) -> Node:
    return node.referenced_object if node.info.type.name == "REF" else node


def _pairs(node: Node) -> dict[str, Node]:
    found = {}
    while node is not None and node.info.type.name == "LIST":
        found[_text(_resolved(node.tag).value) or ""], node = node.value
    return found


def _text(node: Node) -> str | None:
    if node.value is None:
        return None
    try:
        # Bit 2 marks Latin-1. Text with no mark is in the encoding of the computer that saved it.
        return node.value.decode("cp1252" if node.info.gp & 4 else "utf-8")
    except UnicodeError:
        return node.value.decode("cp1252", errors="replace")


def attributes(node: Node) -> dict[str, Node]:
    return _pairs(node.value[2] if node.info.type.name == "ALTREP" else node.attributes)


def attribute(node: Node, name: str) -> list[Any]:
    found = attributes(node).get(name)
    return [] if found is None else vector(found).tolist()


def members(node: Node) -> list[tuple[str, Node]]:
    """Of a list or a data frame. Anything else has none."""
    if node.info.type.name == "ALTREP" and _compact_kind(node) == "wrap_list":
        items = [item for _, item in members(node.value[1].value[0])]
    else:
        items = node.value if node.info.type.name == "VEC" else []
    names = attribute(node, "names") if items else []
    return [(str(names[k] or "") if names else "", item) for k, item in enumerate(items)]


def _compact_kind(node: Node) -> str:
    return _text(_resolved(node.value[0].value[0]).value) or ""


def is_vector(node: Node) -> bool:
    kind = node.info.type.name
    return kind in ("LGL", "INT", "REAL", "STR") or (kind == "ALTREP" and _compact_kind(node) != "wrap_list")


def length(node: Node) -> int:
    """Of a vector, without writing it out."""
    if node.info.type.name != "ALTREP":
        return len(node.value)
    state = node.value[1]
    return int(state.value[0]) if _compact_kind(node).startswith("compact_") else length(state.value[0])


def vector(node: Node) -> np.ndarray:
    """Numbers with NaN for NA, or else objects with None."""
    kind = node.info.type.name
    if kind == "ALTREP":
        state = node.value[1]
        if not _compact_kind(node).startswith("compact_"):
            return vector(state.value[0])
        if (size := length(node)) > limits.MOST_R_BYTES // 4:
            raise ValueError("too long")
        return state.value[1] + state.value[2] * np.arange(size, dtype=float)
    if kind == "STR":
        return np.array([_text(item) for item in node.value], dtype=object)
    numbers = np.ma.filled(np.ma.asarray(node.value).astype(float), np.nan)
    if kind == "LGL":
        return np.where(np.isnan(numbers), np.array(None), np.where(numbers > 0, "TRUE", "FALSE"))
    return numbers


def column(node: Node) -> pd.Series:
    """A vector as R would show it: a factor by its labels, and a time by its day in its own zone."""
    classes = attribute(node, "class")
    if "POSIXlt" in classes:
        parts = {name: vector(part) for name, part in members(node) if name in ("year", "mon", "mday")}
        fields = {"year": parts["year"] + 1900, "month": parts["mon"] + 1, "day": parts["mday"]}
        return pd.to_datetime(pd.DataFrame(fields), errors="coerce")
    values = vector(node)
    if "factor" in classes:
        labels = np.array([None, *attribute(node, "levels")], dtype=object)
        return pd.Series(labels[np.nan_to_num(values).astype(np.int64)], dtype="category")
    if "integer64" in classes:
        whole = values.view(np.int64)
        return pd.Series(np.where(whole == np.iinfo(np.int64).min, "", whole.astype(str)))
    if "Date" in classes:
        return pd.Series(_times(np.floor(values) * _DAY))
    if "POSIXct" in classes:
        return pd.Series(_times(values)).dt.tz_localize("UTC").dt.tz_convert(zone(node) or "UTC")
    return pd.Series(values)


def zone(node: Node) -> str:
    """Empty for a time that R shows in the zone of whichever computer it is on."""
    return (attribute(node, "tzone") or [""])[0] or ""


def _times(seconds: np.ndarray) -> np.ndarray:
    known = np.abs(seconds) < 6e10
    whole = np.floor(np.where(known, seconds, 0)).astype(np.int64)
    return np.where(known, whole.astype("datetime64[s]"), np.datetime64("NaT", "s"))
