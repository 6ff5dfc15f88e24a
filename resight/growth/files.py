"""Draws from files: a saved fit, or another program's netCDF or CSV."""

import hashlib
import os
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

from estimation.files import located
from estimation.messages import listing, suggestion
from projection.messages import ProjectionError, at
from resight.growth.joint import RateSource
from resight.growth.options import FileOptions

LARGEST, MOST_VALUES = 2_000_000_000, 20_000_000
# What Stan, the R package posterior, coda and ArviZ call them.
LABELS = {"chain": "chain", ".chain": "chain", "chain__": "chain", "Chain": "chain", "year": "year"}
DRAWS = ("draw", ".iteration", "iteration", "Iteration", "iter__", ".draw")


class Files:
    """Finds the files that rates name, from `folder`, and records their SHA-256."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.checksums: dict[str, str] = {}
        self._fits: dict[str, RateSource] = {}

    def locate(self, name: str) -> Path:
        path = located(self.folder, name)
        if not os.path.isfile(path):
            raise ProjectionError(f"there is no file {path}. Paths start from the study file's folder.")
        if path.stat().st_size > LARGEST:
            raise ProjectionError(f"{name} is over the limit of 2 GB. Save only the rates that are needed.")
        if name not in self.checksums:
            try:
                with path.open("rb") as file:
                    self.checksums[name] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise ProjectionError(
                    f"cannot read {path}: {error.strerror}. Check its permissions."
                ) from None
        return path

    def fit(self, name: str) -> RateSource:
        from estimation.comparison import storage as averages
        from estimation.fitting.storage import holds
        from resight.survival.fitted import load

        if name not in self._fits:
            path = self.locate(name)
            self._fits[name] = averages.load(path) if holds(path) == "average" else load(path)
        return self._fits[name]

    def draws(self, source: FileOptions) -> xr.DataArray:
        path = self.locate(source.file)
        with at(source.file):
            try:
                array = (_table if path.suffix.lower() in (".csv", ".tsv", ".txt") else _netcdf)(path, source)
            except ProjectionError:
                raise
            except (OSError, ValueError):
                raise ProjectionError(
                    "it cannot be read as draws. Give a netCDF-4 file, or a .csv in UTF-8 with a header and a "
                    "row for each draw."
                ) from None
        array.attrs = {
            "description": f"{source.variable} in {source.file}",
            "simulated": array.attrs.get("simulated"),
        }
        return array.assign_attrs(years=source.years_covered) if source.years_covered else array


def _require(name: str, known: Any, what: str) -> None:
    if name not in (names := [str(each) for each in known]):
        raise ProjectionError(
            f'it has no {what} "{name}".{suggestion(name, names)} Choose from {listing(names, 20)}.'
        )


def _netcdf(path: Path, source: FileOptions) -> xr.DataArray:
    with xr.open_datatree(path, engine="h5netcdf") as tree:
        group = tree.children.get("posterior", tree).to_dataset()
        _require(source.variable, group.data_vars, "variable")
        array = group[source.variable].assign_attrs(simulated=bool(group.attrs.get("simulated")))
        for dim, level in source.where.items():
            _require(dim, array.dims, "dimension")
            labels = [str(label) for label in array[dim].to_numpy()]
            _require(str(level), labels, dim)
            array = array.isel({dim: labels.index(str(level))}, drop=True)
        if array.size > MOST_VALUES:
            raise ProjectionError(f"it has over {MOST_VALUES:,} values. Thin the draws.")
        return array.load()


def _table(path: Path, source: FileOptions) -> xr.DataArray:
    table = pd.read_csv(path, sep="\t" if path.suffix.lower() == ".tsv" else ",", comment="#")
    _require(source.variable, table.columns, "column")
    for column, level in source.where.items():
        _require(column, table.columns, "column")
        _require(str(level), table[column].unique(), column)
        table = table[table[column].astype(str) == str(level)]
    index = {dim: table[column] for column, dim in LABELS.items() if column in table}
    draw = next((column for column in DRAWS if column in table), None)
    if draw is None and "year" in index:
        raise ProjectionError("it has a year column but none called draw, which pairs the years. Add one.")
    if draw is not None and pd.DataFrame(index | {"draw": table[draw]}).duplicated().any():
        raise ProjectionError("a draw is on more than one row. Pick one level of other columns with where.")
    if draw is None:
        table = table.assign(draw=table.groupby(index["chain"]).cumcount() if index else range(len(table)))
    elif "year" not in index and "chain" in index:
        # Some programs number draws through all chains.
        table = table.assign(draw=table[draw].groupby(index["chain"]).rank().astype(int) - 1)
    else:
        table = table.assign(draw=table[draw])
    labels = pd.MultiIndex.from_frame(pd.DataFrame(index | {"draw": table["draw"]}))
    if pd.Series(labels.levshape, dtype=float).prod() > MOST_VALUES:
        raise ProjectionError(f"it has over {MOST_VALUES:,} values. Thin the draws.")
    return xr.DataArray.from_series(table[source.variable].set_axis(labels))
