"""An average of models as a netCDF file, from which the same draws can be taken again."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from estimation.comparison.averaging import Average
from estimation.fitting import storage
from estimation.fitting.stored_records import records_dataset, stored_records


def save(average: Average, path: Path) -> None:
    """Only the models that supply a draw."""
    used, source = np.unique(average.source, return_inverse=True)
    names, results = list(average.results), list(average.results.values())
    weights = [(names[k], float(average.weights[k])) for k in used]
    groups = {
        "/": xr.Dataset(attrs={"resight_format": storage.FORMAT, "average": json.dumps(weights)}),
        "source": xr.Dataset({"model": ("sample", source)}),
        "encounters": records_dataset(results[0].model.encounters.records),
    }
    for number, k in enumerate(used):
        own = storage.groups_of(results[k], rates=False)
        groups |= {f"model_{number}/{name}".rstrip("/"): group for name, group in own.items()}
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")


def load(path: Path) -> Average:
    with storage.opened(path) as tree:
        weights, records = (
            dict(json.loads(tree.attrs["average"])),
            stored_records(tree["encounters"].to_dataset()),
        )
        results = {
            name: storage.result_of(tree.children[f"model_{k}"], records) for k, name in enumerate(weights)
        }
        return Average(results, weights, tree["source"]["model"].to_numpy())
