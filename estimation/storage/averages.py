"""An average of models as a netCDF file, from which the same draws can be taken again."""

import json
from pathlib import Path

import numpy as np
import xarray as xr

from estimation.comparison.averaging import Average
from estimation.messages import Notice
from estimation.storage import fits
from estimation.storage.records import records_dataset, stored_records

USED = Notice(
    "average-used",
    "This fit is the [model] of a run whose projection and contrasts drew on an average of models instead. "
    "To repeat those, take rates from that run's average.nc.",
)


def save(average: Average, path: Path) -> None:
    """Only the models that supply a draw."""
    used, source = np.unique(average.source, return_inverse=True)
    names, results = list(average.results), list(average.results.values())
    weights = [(names[k], float(average.weights[k])) for k in used]
    groups = {
        "/": xr.Dataset(attrs={"resight_format": fits.FORMAT, "average": json.dumps(weights)}),
        "source": xr.Dataset({"model": ("sample", source)}),
        "encounters": records_dataset(results[0].model.encounters.records),
    }
    for number, k in enumerate(used):
        own = fits.groups_of(results[k], rates=False)
        groups |= {f"model_{number}/{name}".rstrip("/"): group for name, group in own.items()}
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")


def load(path: Path) -> Average:
    with fits.opened(path) as tree:
        weights, records = (
            dict(json.loads(tree.attrs["average"])),
            stored_records(tree["encounters"].to_dataset()),
        )
        results = {
            name: fits.result_of(tree.children[f"model_{k}"], records) for k, name in enumerate(weights)
        }
        return Average(results, weights, tree["source"]["model"].to_numpy())
