"""A fit as a netCDF file. docs/outputs.md describes the format.

The file holds plain arrays and JSON, never code. Everything about the coefficients is stored as they are
reported, by name, so it does not depend on how a version chooses to standardise them.
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.design.options import Method, Structure
from estimation.fitting.estimability import ARRAYS, Determinacy
from estimation.fitting.result import Result
from estimation.messages import InputError, Notice
from estimation.model import build
from estimation.records import Histories, Log, Records
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import Schedule

FORMAT = 1
_LOG = ("animal", "state", "line")


def save(result: Result, path: Path) -> None:
    model, records = result.model, result.model.encounters.records
    arrays = {name: getattr(result.determinacy, name) for name in ARRAYS}
    if result.covariance_root is not None:
        arrays["covariance_root"] = result.covariance_root
    geometry = xr.Dataset(
        {
            name: (("coefficient", f"{name}_direction")[: values.ndim], model.predictor.to_natural @ values)
            for name, values in arrays.items()
            if values.size
        },
        {"coefficient": model.predictor.names()},
    )
    about = {
        "structure": model.structure.model_dump(mode="json", exclude_none=True),
        "method": result.method.model_dump(mode="json"),
        "schedule": model.given.schedule.model_dump(mode="json", exclude_none=True),
        "seed": result.seed,
        "statistics": result.statistics,
        "extra": list(result.extra),
    }
    attrs = {"resight_format": FORMAT, "simulated": int(model.encounters.simulated), "fit": json.dumps(about)}
    kind = "posterior" if result.covariance_root is None else "normal approximation at the maximum likelihood"
    groups = {
        "/": xr.Dataset(attrs=attrs),
        "posterior": result.posterior.assign_attrs(draws_from=kind, phi_unit="per year"),
        "estimability": geometry,
        "encounters": _records_dataset(records),
    }
    if result.sample_statistics is not None:
        groups["sample_stats"] = result.sample_statistics
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")


def load(path: Path) -> Result:
    refusal = InputError(
        f"{path} is not a fit that resight saved, or it is damaged. Give a run's posterior.nc."
    )
    if not path.is_file():
        raise InputError(f"There is no saved fit at {path}. Check the path.")
    try:
        with xr.open_datatree(path, engine="h5netcdf") as tree:
            if (version := int(tree.attrs["resight_format"])) > FORMAT:
                raise InputError(
                    f"{path} has format {version}, from a newer resight. Upgrade resight to open it."
                )
            return _result(tree.load())
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError):
        raise refusal from None


def _result(tree: xr.DataTree) -> Result:
    about = json.loads(tree.attrs["fit"])
    records = _records(tree["encounters"].to_dataset())
    encounters = pool(
        records, Schedule.model_validate(about["schedule"]), simulated=bool(tree.attrs["simulated"])
    )
    model = build(encounters, Structure.model_validate(about["structure"]))
    predictor, posterior = model.predictor, tree["posterior"].to_dataset()
    from_natural = np.linalg.inv(predictor.to_natural)
    geometry = tree["estimability"].to_dataset().sel(coefficient=predictor.names())

    def stored(name: str) -> Any:
        return from_natural @ geometry[name].to_numpy() if name in geometry else np.empty((predictor.size, 0))

    method = Method.model_validate(about["method"])
    return Result(
        model=model,
        method=method,
        seed=about["seed"],
        theta=predictor.theta_of(posterior),
        determinacy=Determinacy(about["statistics"]["parameters"], *map(stored, ARRAYS)),
        statistics=about["statistics"],
        covariance_root=stored("covariance_root") if method.method == "ml" else None,
        sample_statistics=tree["sample_stats"].to_dataset() if "sample_stats" in tree else None,
        extra=posterior[about["extra"]].drop_attrs(deep=False),
    )


def _records_dataset(records: Records) -> xr.Dataset:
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
    about = {
        name: getattr(records, name, None)
        for name in ("source", "layout", "states", "notices", "checksums", "years", "second_source")
    }
    about |= {
        "columns": list(records.animals),
        "levels": levels,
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


def _records(dataset: xr.Dataset) -> Records:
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
        "states": tuple(about["states"]),
        "notices": tuple(Notice(*notice) for notice in about["notices"]),
        "set_aside": pd.DataFrame(about["set_aside"]),
    }
    if "cells" in data:
        return Histories(
            **common,
            line=data.get("line"),
            cells=data["cells"],
            years=about["years"] and tuple(about["years"]),
        )
    common |= {"second_source": about.get("second_source"), "in_second": data.get("in_second")}
    return Log(**common, day=data["day"].astype("datetime64[D]"), **{name: data[name] for name in _LOG})
