"""Resolves a projection's options into a life cycle and rates, short of anything that needs the fit."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import xarray as xr

from estimation.messages import listing, suggestion
from projection.built_in import built_in
from projection.life_cycle import Kind, LifeCycle
from projection.messages import ProjectionError, at
from projection.stated import Stated
from projection.validity import cannot_be_negative
from resight.growth.joint import check_parameter
from resight.growth.options import FittedOptions, ProjectionOptions, RateOptions
from resight.settings import validate

# Rates are stored under their own names, beside these.
RESERVED = (
    *("chain", "draw", "year", "fitted_year", "stage", "rate"),
    *("lambda", "lambda_stochastic", "population", "sensitivity", "elasticity"),
)


@dataclass(frozen=True)
class Tuned:
    target: float
    kind: Kind | None


Source = Stated | Tuned | FittedOptions | xr.DataArray


@dataclass(frozen=True, eq=False)
class Plan:
    life: LifeCycle
    sources: Mapping[str, Source]
    initial: float | np.ndarray

    @classmethod
    def of(cls, options: ProjectionOptions, place: str) -> "Plan":
        if options.matrix is None:
            life = built_in(str(options.life_cycle))
        else:
            life = LifeCycle.declare(
                options.matrix, options.stages, census=options.census, fecundity=options.fecundity
            )
        _check_names(life, options.rates)
        sources = {name: _source(life, name, given, place) for name, given in options.rates.items()}
        if len(tuned := [name for name, source in sources.items() if isinstance(source, Tuned)]) > 1:
            raise ProjectionError(
                f"{listing(tuned)} are all tuned, but lambda can fix only one. Give the others."
            )
        means = {name: source.mean if isinstance(source, Stated) else 0.5 for name, source in sources.items()}
        for name, source in sources.items():
            unbounded = isinstance(source, Stated) and source.family == "normal" and source.kind is None
            if isinstance(source, Stated) and unbounded and cannot_be_negative(life, name, means):
                sources[name] = replace(source, kind="non-negative")
        return cls(life, sources, _initial(life, options.initial))


def _check_names(life: LifeCycle, rates: Mapping[str, Any]) -> None:
    owner = f"the {life.name} life cycle" if life.name else "the matrix"
    missing = [name for name in life.rates if name not in rates]
    for name in life.rates:
        if name in RESERVED:
            raise ProjectionError(f'a rate cannot be called "{name}", which names a result. Rename it.')
    for name in rates:
        if name not in life.rates:
            raise ProjectionError(
                f'the rate "{name}" is not used by {owner}.{suggestion(name, missing)} '
                f"It uses {listing(life.rates, 40) or 'no named rates'}. Correct the name, or remove the "
                "rate."
            )
    if missing:
        named = [
            f"{name} ({life.role(name).meaning})" if life.role(name).meaning else name for name in missing
        ]
        raise ProjectionError(f"{owner} needs {listing(named, 40)}. Give each a value among the rates.")


def _source(life: LifeCycle, name: str, given: Any, place: str) -> Source:
    place = f"{place}: rate {name}"
    if isinstance(given, xr.DataArray) and given.ndim:
        return given
    if isinstance(given, xr.DataArray | np.ndarray) and not given.ndim:
        given = given.item()
    if isinstance(given, Real):
        given = {"mean": given}
    role = life.role(name)
    with at(f"rate {name}"):
        if not isinstance(given, Mapping):
            raise ProjectionError(
                f"{str(given)[:40]!r} will not do. Give a number without quotes, or a table such as "
                '{ mean = 0.8, sd = 0.05 } or { from = "phi" }. From Python, give draws as an '
                "xarray.DataArray with the dimensions chain and draw."
            )
        if "from" in given:
            fitted = validate(FittedOptions, given, place)
            check_parameter(role, fitted.parameter)
            return fitted
        rate = validate(RateOptions, given, place)
        if role.kind and rate.kind not in (None, role.kind, "probability"):
            raise ProjectionError(f'the life cycle sets its kind to "{role.kind}". Remove kind.')
    kind = rate.kind or role.kind
    if rate.mean is None:
        assert rate.tune is not None
        return Tuned(rate.tune, kind)
    interval = None if rate.lower is None or rate.upper is None else (rate.lower, rate.upper)
    return Stated(rate.mean, rate.sd or 0.0, interval, rate.year_sd or 0.0, rate.dist, kind)


def _initial(life: LifeCycle, given: Any) -> float | np.ndarray:
    if given is None:
        return 1.0
    if isinstance(given, Mapping):
        numbers = [given.get(stage) for stage in life.stages] if len(given) == len(life.stages) else []
    else:
        numbers = list(given) if isinstance(given, list | tuple) else [given]
    by_stage = isinstance(given, Mapping | list | tuple)
    valid = all(isinstance(n, Real) and not isinstance(n, bool) and n <= 1e15 and not n < 0 for n in numbers)
    if not valid or not any(numbers) or (by_stage and len(numbers) != len(life.stages)):
        raise ProjectionError(
            f"initial = {str(given)[:60]} will not do. Give the total number of animals, above 0, "
            f"or a number for each stage ({listing(life.stages, 40)}), as a list or a table."
        )
    return np.array(numbers, dtype=float) if by_stage else float(given)
