"""A fit as a netCDF file. docs/outputs.md describes the format.

The file holds plain arrays and JSON, never code. Everything about the coefficients is stored as they are
reported, by name, so it does not depend on how a version chooses to standardise them.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from estimation.fitting.estimability import ARRAYS, Determinacy
from estimation.fitting.likelihood_draws import Draws
from estimation.fitting.result import Result, draws_dataset
from estimation.kinds.options import Structure
from estimation.messages import InputError, Notice
from estimation.model.building import build
from estimation.model.model import FORMAT
from estimation.model.options import Method
from estimation.records import Records
from estimation.storage.records import records_dataset, stored_records
from estimation.timeline.pooling import pool
from estimation.timeline.schedule import Schedule


def save(result: Result, path: Path) -> None:
    groups = groups_of(result)
    groups["encounters"] = records_dataset(result.model.encounters.records)
    xr.DataTree.from_dict(groups).to_netcdf(path, engine="h5netcdf")


def groups_of(result: Result, *, rates: bool = True) -> dict[str, xr.Dataset]:
    """All but the encounters. The rates are for other programs: the coefficients give them again."""
    model = result.model
    arrays = {name: getattr(result.determinacy, name) for name in ARRAYS}
    if result.covariance_root is not None:
        arrays["covariance_root"] = result.covariance_root
    if result.drawn.centre is not None:
        arrays["reference_centre"] = result.drawn.centre
    geometry = xr.Dataset(
        {
            name: (("coefficient", f"{name}_direction")[: values.ndim], model.predictor.to_natural @ values)
            for name, values in arrays.items()
            if values.size
        },
        {"coefficient": model.predictor.names()},
    )
    about = {
        "structure": model.structure.model_dump(
            mode="json", exclude_none=True, exclude={"timing"} if model.legacy else None
        ),
        "method": result.method.model_dump(mode="json"),
        "schedule": model.given.schedule.model_dump(mode="json", exclude_none=True),
        "seed": result.seed,
        "statistics": result.statistics,
        "extra": list(result.extra),
        "notices": list(result.notices),
        "draw_notices": list(result.drawn.notices),
    }
    attrs = {
        "resight_format": model.format,
        "simulated": int(model.encounters.simulated),
        "fit": json.dumps(about),
    }
    kind = "posterior" if result.covariance_root is None else "likelihood"
    kind = "normal approximation at the maximum likelihood" if result.normal_draws else kind
    posterior = result.posterior if rates else draws_dataset(model.predictor, result.theta, rates=False)
    groups = {
        "/": xr.Dataset(attrs=attrs),
        "posterior": posterior.assign_attrs(draws_from=kind, phi_unit="per year"),
        "estimability": geometry,
    }
    if result.sample_statistics is not None:
        groups["sample_stats"] = result.sample_statistics
    return groups


def holds(path: Path) -> str | None:
    """The word "fit" or "average", if resight saved the file."""
    import h5netcdf  # A fit that is never saved need not wait for it.

    try:
        with h5netcdf.File(path, "r") as file:
            return next(
                (kind for kind in ("fit", "average") if {kind, "resight_format"} <= set(file.attrs)), None
            )
    except (OSError, ValueError):
        return None


def load(path: Path) -> Result:
    with opened(path) as tree:
        if "average" in tree.attrs:
            raise InputError(
                f"{path} is an average of models, not one fit. A projection can take a rate from it, with "
                '{ from = "phi", file = "..." }.'
            )
        return result_of(tree, stored_records(tree["encounters"].to_dataset()))


@contextmanager
def opened(path: Path) -> Iterator[xr.DataTree]:
    """Whatever the block finds missing or misshapen in the file is reported as damage."""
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
            yield tree.load()
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, IndexError):
        raise refusal from None


def result_of(tree: xr.DataTree, records: Records) -> Result:
    about = json.loads(tree.attrs["fit"])
    encounters = pool(
        records, Schedule.model_validate(about["schedule"]), simulated=bool(tree.attrs["simulated"])
    )
    structure = Structure.model_validate({"timing": "centres"} | about["structure"])
    model = build(encounters, structure, format=int(tree.attrs["resight_format"]))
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
        draws=Draws(
            predictor.theta_of(posterior),
            stored("reference_centre") if "reference_centre" in geometry else None,
            tuple(Notice(*each) for each in about.get("draw_notices", ())),
        ),
        determinacy=Determinacy(about["statistics"]["parameters"], *map(stored, ARRAYS)),
        statistics=about["statistics"],
        covariance_root=stored("covariance_root") if method.method == "ml" else None,
        sample_statistics=tree["sample_stats"].to_dataset() if "sample_stats" in tree else None,
        extra=posterior[about["extra"]].drop_attrs(deep=False),
        notices=tuple(Notice(*each) for each in about.get("notices", ())),
    )
