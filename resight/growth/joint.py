"""Takes labelled draws, from a fit or from the user, and lines them up without breaking their pairing."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import xarray as xr

from estimation.messages import listing
from projection.life_cycle import LifeCycle, Role
from projection.messages import Note, ProjectionError, at
from projection.rates import Rate, Rates
from projection.stated import check_range

NEWCOMERS = Role("share of next year's adults that is new", "probability")


class RateSource(Protocol):
    """A fit. Its draws are joint across calls, with dimensions (chain, draw) or (chain, draw, year)."""

    def draws(self, parameter: str, where: dict[str, Any], /) -> xr.DataArray: ...


@dataclass(frozen=True, eq=False)
class Joint:
    """Rates with chains laid end to end, and the labels to fold them back with."""

    rates: Rates
    chain: np.ndarray
    draw: np.ndarray


def check_parameter(role: Role, parameter: str | None) -> None:
    """Refuse a fitted parameter in a place that a built-in life cycle keeps for something else."""
    if parameter is None or not role.meaning:
        return
    allowed = ("phi",) if role.survival else ("stay", "psi") if role.kind == "probability" else ()
    if role.meaning == NEWCOMERS.meaning:
        allowed = ("newcomers",)
    if parameter not in allowed:
        remedy = f'Use from = "{allowed[0]}", or give' if allowed else "Give"
        raise ProjectionError(
            f'it is the {role.meaning}, which "{parameter}" does not estimate. {remedy} a number or a '
            "distribution."
        )


def line_up(life: LifeCycle, arrays: Mapping[str, xr.DataArray], notes: list[Note]) -> Joint:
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
    return Joint(Rates(draws, rates, years), model["chain"].to_numpy(), model["draw"].to_numpy())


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
    parameter = array.attrs.get("parameter")
    check_parameter(role, parameter)
    if "year" in array.dims:
        array = array.sel(year=list(years))
    values = array.to_numpy().reshape(draws, *array.shape[2:]).astype(float)
    if missing := np.sum(~np.isfinite(values)):
        raise ProjectionError(
            f"{missing:,} of its values are missing or infinite. Drop those draws or years."
        )
    kind = (
        "probability"
        if parameter in ("phi", "p", "psi", "stay", "newcomers")
        else array.attrs.get("kind") or role.kind
    )
    check_range(values, kind)
    span = array.attrs.get("years") if parameter in ("phi", None) else None
    span = _positive(span, 'attrs["years"] should be the time that the survival covers, such as 0.5.')
    prior = _positive(
        array.attrs.get("year_sd_prior") if "year" in array.dims else None,
        'attrs["year_sd_prior"] should be the scale of the prior on the logit SD between years, such as 1.0.',
    )
    if prior:
        with at('attrs["year_sd_prior"] is set'):
            check_range(values, kind := "probability")
    source, covers = str(array.attrs.get("description", "draws")), str(array.attrs.get("covers") or "")
    rate = Rate(values, float(values.mean()), source, kind, span=span, covers=covers, year_sd_prior=prior)
    return replace(rate, several_classes=bool(array.attrs.get("several_classes")))


def _positive(value: Any, problem: str) -> float | None:
    if value is not None and not (isinstance(value, int | float | np.number) and 0 < value < np.inf):
        raise ProjectionError(problem)
    return None if value is None else float(value)
