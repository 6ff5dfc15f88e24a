"""The encounters of a saved fit, as arrays and JSON."""

import json
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.messages import restored, stored
from estimation.records import Histories, Log, Origin, Records

_LOG = ("animal", "state", "line")


def records_dataset(records: Records) -> xr.Dataset:
    data: dict[str, Any] = {
        "names": _text("row", records.names.tolist()),
        "count": ("row", records.count),
        "lost": ("row", records.lost),
    }
    levels = []
    for k, (_, values) in enumerate(records.animals.items()):
        codes, labels = (values, None) if pd.api.types.is_numeric_dtype(values) else pd.factorize(values)
        data[f"column_{k}"] = "row", np.asarray(codes)
        levels.append(None if labels is None else list(labels))
    if isinstance(records, Log):
        data |= {name: ("record", getattr(records, name)) for name in _LOG}
        data["day"] = "record", records.day.astype(np.int64)
        if records.in_second is not None:
            data["in_second"] = "record", records.in_second
    else:
        assert isinstance(records, Histories)
        data["cells"] = ("row", "occasion"), records.cells
        if records.line is not None:
            data["line"] = "row", records.line
    if records.marked_earlier is not None:
        data["marked_earlier"] = "row", records.marked_earlier
    if records.origin:
        data["origin"] = "record" if isinstance(records, Log) else "row", records.origin.index
    about = {
        name: getattr(records, name, None)
        for name in ("source", "layout", "states", "checksums", "years", "second_source")
    }
    about |= {
        "columns": list(records.animals),
        "levels": levels,
        "notices": stored(records.notices),
        "changing": records.changing,
        "filled_later": records.filled_later,
        "origin": records.origin and [records.origin.files, records.origin.units],
        "inexact": None if (spans := getattr(records, "inexact", None)) is None else spans.to_dict("list"),
        "intervals": getattr(records, "intervals", None),
        "start": getattr(records, "start", None),
        "set_aside": records.set_aside.to_dict("list"),
    }
    data["about"] = "byte", np.frombuffer(json.dumps(about).encode(), np.uint8)
    dataset = xr.Dataset(data)
    for variable in dataset.values():
        variable.encoding = {"zlib": True, "complevel": 1}
    return dataset


def _text(dimension: str, values: Any) -> Any:
    """Text as rows of UTF-8 bytes, which compress, and are written much faster than netCDF's strings."""
    encoded = np.array([str(value).encode() for value in values])
    return (dimension, "character"), encoded.view(np.uint8).reshape(len(encoded), -1)


def _stored_origin(about: dict[str, Any], data: dict[str, Any]) -> Origin | None:
    if "origin" in data:
        files, units = about["origin"]
        return Origin(tuple(files), tuple(units), data["origin"])
    if "in_second" in data:  # Saved when there could be only two files.
        files = about["source"], about["second_source"]
        return Origin(files, ("line", "line"), data["in_second"].astype(np.int16))
    return None


def stored_records(dataset: xr.Dataset) -> Records:
    data: dict[str, Any] = {str(name): values.to_numpy() for name, values in dataset.items()}
    about = json.loads(data["about"].tobytes())
    animals = pd.DataFrame(index=range(len(data["count"])))
    for k, (name, labels) in enumerate(zip(about["columns"], about["levels"], strict=True)):
        values = data[f"column_{k}"]
        animals[name] = values if labels is None else np.array([*labels, np.nan], dtype=object)[values]
    common: dict[str, Any] = {
        **{name: about[name] for name in ("source", "layout", "checksums")},
        "animals": animals,
        "names": np.array([row.tobytes().rstrip(b"\0").decode() for row in data["names"]], dtype=object),
        "count": data["count"],
        "lost": data["lost"],
        "changing": about.get("changing", {}),
        "filled_later": about.get("filled_later", {}),
        "states": tuple(about["states"]),
        "notices": restored(about["notices"]),
        "set_aside": pd.DataFrame(about["set_aside"]),
        "origin": _stored_origin(about, data),
        "marked_earlier": data.get("marked_earlier"),
    }
    if "cells" in data:
        return Histories(
            **common,
            line=data.get("line"),
            cells=data["cells"],
            years=about["years"] and tuple(about["years"]),
            intervals=tuple(about.get("intervals") or ()) or None,
            start=about.get("start"),
        )
    common["inexact"] = pd.DataFrame(about["inexact"]) if about.get("inexact") else None
    common |= {"second_source": about.get("second_source"), "in_second": data.get("in_second")}
    return Log(**common, day=data["day"].astype("datetime64[D]"), **{name: data[name] for name in _LOG})
