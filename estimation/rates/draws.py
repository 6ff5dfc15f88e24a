"""Joint draws of one rate, in the units that a population model needs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from estimation.arrays import Floats
from estimation.design.links import RateSet
from estimation.fitting.estimability import CONFOUNDED, FIXED, MEANING
from estimation.fitting.result import Result
from estimation.kinds.options import every_kind
from estimation.messages import InputError, Notice, listing
from estimation.model.dates import has_wide_windows
from estimation.model.model import Model
from estimation.rates.cover import MISMATCH, Cover, cover_of
from estimation.rates.legacy import outdated_rate
from estimation.rates.requests import OBSERVED, VARIATION, WINDOW, YEARLY, describe
from estimation.rates.shrinkage import without_sampling_error

_PRIOR_DRAWS = 10_000
# Rates, and the powers whose product is the one asked for.
Part = tuple[RateSet, Floats]


def spelled_out(model: Model, parameter: str, where: Mapping[str, Any]) -> Mapping[str, Any]:
    """A request, with what its phase or its variation implies."""
    variables, linear = model.variables, model.predictor.linears[parameter]
    for name in variables.phases(where) if linear.parameter.per_year else ():
        if season := variables.of_kind[name].seasons.get(str(where[name])):
            where = {"season": season, **where}
    if where.get(VARIATION) == YEARLY:
        where = {key: value for key, value in where.items() if key != "period"}
        where |= {name: OBSERVED for name in variables.yearly(linear.table) if name not in ("time", "year")}
    return where


def by_year(result: Result, parameter: str, where: Mapping[str, Any]) -> tuple[dict[Any, Part], str, Cover]:
    """A part for each year, or for None if all are alike; the rate's name; and its cover, with every notice."""
    model, where = result.model, spelled_out(result.model, parameter, where)
    cover, declared = cover_of(model, parameter, where), model.predictor.linears[parameter].parameter
    name, notices = f"{parameter} ({describe(where)})" if where else parameter, list(cover.notices)
    if (
        declared.per_interval
        and abs((step := float(np.median(model.encounters.occasions.intervals))) - 1) > MISMATCH
    ):
        message = (
            f"{name} is the chance of {declared.per_interval} in one interval of {step:.2f} years, NOT in a year, "
            "and it cannot be converted as survival is. In a yearly matrix it gives a wrong lambda: fit yearly "
            "occasions instead."
        )
        notices.append(Notice("psi-interval", message))
    parts, flags = {}, set()
    partial, confounded = [], []
    for year, cells in cover.years.items():
        if cells is None:
            partial.append(year)
            continue
        table, years = cells
        if len(years) > 1 and not declared.per_year:
            raise InputError(
                f"{name} differs between the intervals of a year. Name one with time, or its season."
            )
        rates = model.predictor.rates(parameter, table)
        own = result.flags(rates)
        if not result.determinacy.separates(rates, years, own == CONFOUNDED):
            confounded.append(year)
            continue
        flags |= set(own) - {"", FIXED, *([CONFOUNDED] if len(years) > 1 else [])}
        parts[year] = rates, years
    if not parts:
        reason = (
            MEANING[CONFOUNDED] if confounded else "is not covered by the study for a whole year or season"
        )
        raise InputError(f"{name} {reason}.")
    if confounded:
        message = (
            f"{name} leaves out {listing(confounded)}, where survival cannot be told apart from resighting."
        )
        notices.append(Notice("confounded-years", message))
    if partial:
        message = (
            f"{name} leaves out {listing(partial)}, which the study does not cover in full for these birds."
        )
        notices.append(Notice("partial-years", message))
    notices += [
        Notice(f"{flag}-rate", f"{name}, or a part of it, {MEANING[flag]}.") for flag in sorted(flags)
    ]
    return parts, name, cover._replace(notices=notices + _cautions(result, where))


def rate_draws(result: Result, parameter: str, where: Mapping[str, Any]) -> xr.DataArray:
    """Survival over the named season, or else over a year, or a probability; by year too, if it varies."""
    model = result.model
    if parameter not in (vital := model.kind.vital_rates()):
        others = (kind.vital_rates().get(parameter) for kind in every_kind().values())
        hint = next((f" {other.elsewhere}" for other in others if other and other.elsewhere), "")
        names = listing(linear.name for linear in model.vital)
        raise InputError(f'this fit has no vital rate "{parameter}". Use {names}.{hint}')
    if whole := next((name for name, each in vital.items() if each.complement == vital[parameter]), None):
        draws = rate_draws(result, whole, where)
        return (1 - draws).assign_attrs(
            draws.attrs, parameter=parameter, description=f"1 - {draws.attrs['description']}", complement=1
        )
    linear = model.predictor.linears[parameter]
    parts, name, (_, span, covers, notices) = by_year(result, parameter, where)

    def product(theta: Floats) -> Floats:
        return np.exp(np.column_stack([years @ rates.logs(theta) for rates, years in parts.values()]))

    values = product(result.flat_theta)
    as_process = where.get(VARIATION, "process") == "process"
    separate = {"time", "year"} & set(linear.formula.fixed_variables)
    if separate and len(parts) > 1 and as_process:
        prior = None
        if (measure := result.prior) is not None:
            prior = product(measure.sample_prior(_PRIOR_DRAWS, np.random.default_rng(0)))
        values = without_sampling_error(
            values,
            prior,
            span,
            result.seed,
            same_mean=result.method.method == "bayes",
            legacy=model.legacy,
        )
        name = f"{name}, its variation between years free of sampling error"
    attrs: dict[str, Any] = {
        "parameter": parameter,
        "description": name,
        "simulated": model.encounters.simulated,
        "notices": [*notices, *result.drawn.notices],
    }
    if linear.parameter.per_year:
        attrs |= {"years": span} | covers
    if model.variables.yearly(linear.table) and "time" not in where:
        attrs["through_time"] = 1
    if model.legacy:
        attrs["notices"] += outdated_rate(
            result, parameter, where, name, sampled=as_process and len(parts) > 1
        )
    elif as_process and len(parts) > 1:
        attrs["year_sd_prior"] = linear.random_sd
    return _labelled(result, values, list(parts), attrs)


def _labelled(result: Result, values: Floats, years: list[Any], attrs: dict[str, Any]) -> xr.DataArray:
    chains, draws, _ = result.theta.shape
    stacked = values.reshape(chains, draws, -1)
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    if len(years) == 1:
        return xr.DataArray(
            stacked[..., 0], coords, attrs=attrs | ({} if years[0] is None else {"year": int(years[0])})
        )
    return xr.DataArray(stacked, coords | {"year": np.array(years)}, attrs=attrs)


def _cautions(result: Result, where: Mapping[str, Any]) -> list[Notice]:
    model, notices = result.model, []
    if (
        {"season", WINDOW} & set(where)
        and model.structure.timing == "centres"
        and has_wide_windows(model.encounters)
    ):
        remedy = 'set timing = "dates"' if model.kind.by_dates else 'pool with every = "month"'
        message = (
            "A single season's survival comes from sightings placed at the centres of long windows, which shrinks "
            f"the contrast between seasons, often by half; annual survival holds up. For seasonal rates, {remedy}, "
            "and add (1|id) to p if birds differ in how easily they are seen."
        )
        notices.append(Notice("pooled-season", message))
    if not result.statistics["converged"]:
        notices.append(
            Notice("unconverged-rate", "These rates come from a fit that failed its convergence checks.")
        )
    return notices
