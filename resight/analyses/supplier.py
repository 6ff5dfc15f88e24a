"""Supplies the projection with draws from a fit or a file, and says what a fitted parameter is."""

import hashlib
import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

import xarray as xr

from estimation.files import located
from estimation.kinds.options import every_kind
from estimation.messages import InputError
from projection.life_cycles.immigration import NEWCOMERS
from projection.life_cycles.life_cycle import Role
from projection.messages import ProjectionError
from projection.options import FileOptions, FittedOptions, RateOptions
from projection.rates.supplied import Supplied
from resight.files.draws import read_draws
from resight.settings import validate

LARGEST_FILE = 2_000_000_000


class RateSource(Protocol):
    """A fit. Its draws are joint across calls, with dimensions (chain, draw) or (chain, draw, year)."""

    def draws(self, parameter: str, where: dict[str, Any], /) -> xr.DataArray: ...


@dataclass
class FitsAndFiles:
    """The engine's `Supplier`. Files are found from `folder`, and their SHA-256 is kept in `checksums`."""

    fit: RateSource | None
    folder: Path
    place: str
    checksums: dict[str, str] = field(default_factory=dict)
    _saved: dict[str, RateSource] = field(default_factory=dict)
    _fetched: dict[str, xr.DataArray] = field(default_factory=dict)

    @classmethod
    def of_study(cls, name: str, folder: Path, fit: RateSource | None = None) -> "FitsAndFiles":
        return cls(fit, folder, f"{name}, [projection]")

    def options(
        self, given: Mapping[str, Any], role: Role, place: str
    ) -> RateOptions | FittedOptions | FileOptions:
        place = f"{self.place}: {place}"
        if "from" in given:
            fitted = validate(FittedOptions, given, place)
            _check_role(role, fitted.parameter)
            return fitted
        return validate(FileOptions, given, place) if "file" in given else validate(RateOptions, given, place)

    def draws(self, source: Supplied, role: Role, *, each_year: bool = False) -> xr.DataArray:
        try:
            array = source if isinstance(source, xr.DataArray) else self._fetch(source)
        except InputError as error:
            raise ProjectionError(str(error)) from None
        if each_year and isinstance(source, FittedOptions) and array.attrs.get("through_time"):
            with suppress(InputError):
                yearly = self._fetch(
                    source.model_copy(update={"where": source.where | {"variation": "yearly"}})
                )
                array = yearly if "year" in yearly.dims else array
        return _interpreted(array, role)

    def check_file(self, source: Supplied) -> None:
        """Raise what is wrong with a file of draws. A saved fit is slow to load, so it is only looked for."""
        if isinstance(source, FileOptions):
            self._fetch(source)
        elif isinstance(source, FittedOptions) and source.file:
            self._locate(source.file)

    def _fetch(self, source: FittedOptions | FileOptions) -> xr.DataArray:
        if (key := repr(source)) not in self._fetched:
            if isinstance(source, FileOptions):
                self._fetched[key] = read_draws(self._locate(source.file), source)
            else:
                self._fetched[key] = self._fit_for(source).draws(source.parameter, dict(source.where))
        return self._fetched[key]

    def _fit_for(self, source: FittedOptions) -> RateSource:
        if source.file:
            if source.file not in self._saved:
                self._saved[source.file] = _load(self._locate(source.file))
            return self._saved[source.file]
        if self.fit is None:
            raise InputError(
                f'from = "{source.parameter}" needs a fit, and there is none. Add [data] to the study (in '
                "Python, pass fit=), name a saved fit with file, or give the rate as a number or a distribution."
            )
        return self.fit

    def _locate(self, name: str) -> Path:
        path = located(self.folder, name)
        if not os.path.isfile(path):
            raise InputError(f"there is no file {path}. Paths start from the study file's folder.")
        if path.stat().st_size > LARGEST_FILE:
            raise InputError(f"{name} is over the limit of 2 GB. Save only the rates that are needed.")
        if name not in self.checksums:
            try:
                with path.open("rb") as file:
                    self.checksums[name] = hashlib.file_digest(file, "sha256").hexdigest()
            except OSError as error:
                raise InputError(f"cannot read {path}: {error.strerror}. Check its permissions.") from None
        return path


def _load(path: Path) -> RateSource:
    # These load Numba, which a projection of stated rates does without.
    from estimation.storage import averages, fits
    from resight.results.fit import Fit

    return averages.load(path) if fits.holds(path) == "average" else Fit(fits.load(path))


def _fitted_rates() -> tuple[list[str], list[str], list[str]]:
    """Over all kinds of model: the survivals, the other shares, and the complements, such as newcomers."""
    rates = dict.fromkeys(each for kind in every_kind().values() for each in kind.parameters if each.vital)
    shares = sorted((each for each in rates if not each.per_year), key=lambda each: bool(each.per_interval))
    return (
        [each.name for each in rates if each.is_survival],
        [each.name for each in shares],
        [each.complement.name for each in rates if each.complement],
    )


def _interpreted(array: xr.DataArray, role: Role) -> xr.DataArray:
    """With the attrs that the engine reads."""
    if (parameter := array.attrs.get("parameter")) is None:
        return array.assign_attrs(survival=False)
    _check_role(role, parameter)
    survivals, shares, complements = _fitted_rates()
    attrs: dict[str, Any] = (
        {"survival": True} if parameter in survivals else {"survival": False, "years": None}
    )
    if parameter in (*survivals, *shares, *complements):
        attrs["kind"] = "probability"
    return array.assign_attrs(attrs)


def _check_role(role: Role, parameter: str) -> None:
    """Refuse a fitted parameter in a place that a built-in life cycle keeps for something else."""
    if not role.meaning:
        return
    survivals, shares, complements = _fitted_rates()
    allowed = survivals if role.survival else shares if role.kind == "probability" else []
    if parameter not in (allowed := complements if role == NEWCOMERS else allowed):
        remedy = f'Use from = "{allowed[0]}", or give' if allowed else "Give"
        raise ProjectionError(
            f'it is the {role.meaning}, which "{parameter}" does not estimate. {remedy} a number or a '
            "distribution."
        )
