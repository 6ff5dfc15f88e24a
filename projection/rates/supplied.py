"""Draws from outside the engine, lined up without breaking their pairing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
import xarray as xr

from projection.life_cycles.life_cycle import LifeCycle, Role, check_range
from projection.messages import Note, ProjectionError, at, listing
from projection.options import FileOptions, FittedOptions, RateOptions
from projection.rates.draws import Rate, Rates

# Draws that a fit or a file is asked for, or that the user hands over.
Supplied = FittedOptions | FileOptions | xr.DataArray
# The labels of `chain` and `draw`. `Rates` has the chains end to end, and these fold them back.
Coords = dict[str, np.ndarray]


class Supplier(Protocol):
    """The engine's caller, which alone knows fits, files, and how to word a mistake in a table of options."""

    fit: Any

    def options(
        self, given: Mapping[str, Any], role: Role, place: str
    ) -> RateOptions | FittedOptions | FileOptions:
        """One rate's table, checked against its schema and against its role in the life cycle."""

    def draws(self, source: Supplied, role: Role, *, each_year: bool = False) -> xr.DataArray:
        """Joint across calls, with the dimensions (chain, draw) or (chain, draw, year).

        `each_year` asks for every year's own values, even where `source` holds time still. The engine reads
        the attrs `description`, `kind`, `years`, `covers`, `several_classes` and `year_sd_prior` (see `Rate`),
        `notices`, `simulated`, and `survival`, which marks a fitted survival.
        """


def line_up(life: LifeCycle, arrays: Mapping[str, xr.DataArray], notes: list[Note]) -> tuple[Rates, Coords]:
    tidy = {}
    for name, array in arrays.items():
        with at(f"rate {name}"):
            tidy[name] = _tidy(array)
        notes.extend((code, message) for code, message in array.attrs.get("notices", ()))
    first, model = next(iter(tidy.items()))
    for name, array in tidy.items():
        if not all(np.array_equal(array[dim], model[dim]) for dim in ("chain", "draw")):
            shapes = [f"{each.sizes['chain']} by {each.sizes['draw']:,}" for each in (model, array)]
            raise ProjectionError(
                f"{first} and {name} do not have the same chains and draws ({shapes[0]} and {shapes[1]}; "
                "their labels must match too). Draws are paired one to one: select the same ones from both."
            )
    years = _shared_years(tidy, notes)
    draws = model.sizes["chain"] * model.sizes["draw"]
    rates = {}
    for name, array in tidy.items():
        with at(f"rate {name}"):
            rates[name] = _rate(array, life.role(name), draws, years)
    return Rates(draws, rates, years), {dim: model[dim].to_numpy() for dim in ("chain", "draw")}


def _tidy(array: xr.DataArray) -> xr.DataArray:
    if "draw" not in array.dims or not set(array.dims) <= {"chain", "draw", "year"}:
        raise ProjectionError(
            f"its draws have the dimensions ({listing(array.dims)}), but need chain and draw, and year if "
            "the rate varies between years. Pick one level of any other with .sel(), or rename it with "
            ".rename()."
        )
    if not array.size or array.dtype.kind not in "fiu":
        raise ProjectionError("its draws are empty or are not numbers. Check how they were selected.")
    if "year" in array.dims:
        years = array["year"].to_numpy()
        whole = years.dtype.kind in "fiu" and np.all(np.isfinite(years) & (years == np.round(years)))
        if "year" not in array.coords or not whole or len(set(years)) < len(years):
            raise ProjectionError(
                "its years need labels that are whole numbers, each used once, so that rates can be matched "
                "by year. Set them with .assign_coords(year=...)."
            )
    if "chain" not in array.dims:
        array = array.expand_dims("chain")
    return array.transpose("chain", "draw", ...)


def _shared_years(arrays: Mapping[str, xr.DataArray], notes: list[Note]) -> tuple[int, ...]:
    covered = {name: set(map(int, a["year"].to_numpy())) for name, a in arrays.items() if "year" in a.dims}
    if not covered:
        return ()
    shared = set.intersection(*covered.values())
    spans = "; ".join(f"{name} has {_runs(years)}" for name, years in covered.items())
    if not shared:
        raise ProjectionError(
            f"the rates that vary between years have no year in common: {spans}. Take them from the same "
            "years."
        )
    if any(years != shared for years in covered.values()):
        message = f"The projection uses only the years that all rates share, {_runs(shared)}: {spans}."
        notes.append(("shared-years", message))
    return tuple(sorted(shared))


def _runs(years: set[int]) -> str:
    starts = sorted(year for year in years if year - 1 not in years)
    ends = sorted(year for year in years if year + 1 not in years)
    return listing(f"{a}-{b}" if b > a else a for a, b in zip(starts, ends, strict=True))


def _rate(array: xr.DataArray, role: Role, draws: int, years: tuple[int, ...]) -> Rate:
    if "year" in array.dims:
        array = array.sel(year=list(years))
    values = array.to_numpy().reshape(draws, *array.shape[2:]).astype(float)
    if missing := np.sum(~np.isfinite(values)):
        raise ProjectionError(
            f"{missing:,} of its values are missing or infinite. Drop those draws or years."
        )
    kind = array.attrs.get("kind") or role.kind
    check_range(values, kind)
    span = _positive(
        array.attrs.get("years"), 'attrs["years"] should be the time that the survival covers, such as 0.5.'
    )
    prior = _positive(
        array.attrs.get("year_sd_prior") if "year" in array.dims else None,
        'attrs["year_sd_prior"] should be the scale of the prior on the logit SD between years, such as 1.0.',
    )
    if prior:
        with at('attrs["year_sd_prior"] is set'):
            check_range(values, kind := "probability")
    source, covers = str(array.attrs.get("description", "draws")), str(array.attrs.get("covers") or "")
    rate = Rate(values, float(values.mean()), source, kind, span=span, covers=covers, year_sd_prior=prior)
    return replace(
        rate,
        several_classes=bool(array.attrs.get("several_classes")),
        fitted_survival=bool(array.attrs.get("survival")),
    )


def _positive(value: Any, problem: str) -> float | None:
    if value is not None and not (isinstance(value, int | float | np.number) and 0 < value < np.inf):
        raise ProjectionError(problem)
    return None if value is None else float(value)
