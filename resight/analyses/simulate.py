"""Writes data from a study's [simulation]."""

from os import PathLike
from pathlib import Path

import pandas as pd

from estimation.messages import InputError
from estimation.model.options import ModelOptions
from resight.files.folder import write_file
from resight.files.spreadsheet import write_csv
from resight.settings import settle_seed, within
from resight.study.schema import Settings, Source, open_study


def simulate(
    study: Source, out: str | PathLike[str] | None = None, *, seed: int | None = None
) -> pd.DataFrame:
    """A dated log or encounter histories, from the true rates in a study's [simulation].

    Args:
        study: A TOML file, or a dict with the same keys.
        out: A CSV file to write. An existing file is replaced only if it holds simulated data too.
        seed: Used in place of the study's.
    """
    opened = open_study(study)
    settings = opened.settings
    if settings.simulation is None:
        raise InputError(
            f"{opened.name} states no true rates. Add a [simulation] section; resight example knots has one."
        )
    if out is not None:
        _check_target(Path(out))
    with within(opened.place("simulation")):
        table = simulated_data(settings, settle_seed(settings.seed if seed is None else seed))
    if out is not None:
        write_file(Path(out), lambda path: write_csv(table, path))
    return table


def simulated_data(settings: Settings, seed: int) -> pd.DataFrame:
    assert settings.simulation is not None
    return (
        (settings.model or ModelOptions()).as_kind().simulate(settings.simulation, settings.schedule(), seed)
    )


def _check_target(path: Path) -> None:
    if path.suffix.lower() in (".inp", ".xlsx", ".toml"):
        raise InputError(
            f"Simulated data are written as CSV, not as {path.name}. Give a name that ends in .csv."
        )
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        return
    if path.is_file():
        with path.open("rb") as file:
            if file.readline().startswith(b"ring,") and file.readline().startswith(b"SIM"):
                return
    raise InputError(
        f"{path} exists and does not hold simulated data, so it was left alone. Choose another name."
    )
