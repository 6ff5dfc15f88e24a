"""Runs the survival side of a study: rolling windows, the main fit, comparisons and contrasts."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from estimation.comparison import storage as averages
from estimation.comparison.options import ComparisonOptions
from estimation.design.formula import parse
from estimation.design.options import ModelOptions, Structure
from estimation.fitting import storage
from estimation.fitting.cover import cover_of
from estimation.fitting.fit import check_draws, fit
from estimation.fitting.many import fit_many
from estimation.fitting.rates import NEWCOMERS, spelled_out
from estimation.goodness.dispersion import resolved
from estimation.jobs import seed_for
from estimation.kinds.parts import blaming
from estimation.messages import InputError, Notice
from estimation.model import Model, build
from estimation.timeline.pooling import pool
from resight.analyses.rolling import growth_of, roll
from resight.results.comparison import Comparison
from resight.results.encounters import Encounters
from resight.results.fit import AVERAGE_USED, Fit
from resight.results.posterior import RateSource, contrast
from resight.results.rolling import Rolling
from resight.settings import validate, within
from resight.study.schema import Study


@dataclass
class Estimated:
    fit: Fit
    source: RateSource
    """What contrasts and the projection draw from: the fit, or a comparison's average."""
    rolling: Rolling | None = None
    seniority: Fit | None = None
    comparisons: dict[str, Comparison] = field(default_factory=dict)
    contrasts: pd.DataFrame | None = None
    notices: list[tuple[str, str]] = field(default_factory=list)

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        reverse = self.seniority if parameter in (NEWCOMERS, "seniority") else None
        return (reverse or self.source).draws(parameter, where)

    def save(self, folder: Path) -> None:
        """Every fit that a projection could draw on."""
        notices = self.fit._own_notices
        if isinstance(self.source, Comparison):
            averages.save(self.source._average, folder / "average.nc")
            notices += (AVERAGE_USED,)
        storage.save(self.fit.engine, folder / "posterior.nc", notices)
        if self.seniority:
            self.seniority.save(folder / "seniority.nc")


class Models(NamedTuple):
    main: Model
    seniority: Model | None
    candidates: dict[str, dict[str, Model]]


def estimate(study: Study, encounters: Encounters, seed: int) -> Estimated:
    settings, rolling = study.settings, None
    options = settings.model or ModelOptions()
    notices: list[tuple[str, str]] = []
    # Built before anything is fitted, so that a slip is found at once.
    models = None if awaits_seasons(study) else build_models(study, encounters)
    if settings.rolling:
        growth = (
            growth_of(settings.projection, seed, study.folder, study.name) if settings.projection else None
        )
        with within(study.place("rolling")):
            rolling = roll(encounters, options, settings.rolling, seed, growth)
        if models is None or settings.rolling.use_seasons:
            encounters = _in_chosen_seasons(encounters, rolling, notices)
            models = build_models(study, encounters)
    assert models is not None
    with within(study.place("model")):
        c_hat, found = resolved(options.c_hat, models.main, seed)
        main = Fit(fit(models.main, options.fitting(c_hat), seed), found)
    result = Estimated(main, main, rolling, notices=notices)
    if models.seniority:
        result.seniority = Fit(fit(models.seniority, options.fitting(c_hat), seed_for(seed, "seniority")))
    for name, comparison in settings.comparisons.items():
        with within(study.place(f"comparisons.{name}")):
            result.comparisons[name] = _compare(models.candidates[name], comparison, options, seed, name)
        if comparison.use_average:
            result.source = result.comparisons[name]
    rows = []
    for name, sides in settings.contrasts.items():
        with within(f"{study.place('contrasts')}: {name}"):
            row, cautions = contrast(result, *sides)
        rows.append({"contrast": name} | row)
        notices += cautions
    result.contrasts = pd.DataFrame(rows) if rows else None
    return result


def awaits_seasons(study: Study) -> bool:
    """Whether the main model uses seasons that only the rolling windows can supply."""
    settings, phi = study.settings, (study.settings.model or ModelOptions()).phi
    with within(study.place("model")), blaming("phi", phi):
        return bool(settings.rolling) and not settings.seasons and "season" in parse(phi).variables


def build_models(study: Study, encounters: Encounters) -> Models:
    options = study.settings.model or ModelOptions()
    structure, data = options.structure(), encounters.engine
    with within(study.place("model")):
        main = build(data, structure)
        check_draws(main, options)
    candidates: dict[str, dict[str, Model]] = {}
    for name, comparison in study.settings.comparisons.items():
        own = data
        if comparison.occasions:
            with within(study.place(f"comparisons.{name}")):
                schedule = data.schedule.model_copy(update={"occasions": comparison.occasions})
                own = pool(data.records, schedule, simulated=data.simulated)
        for label, candidate in comparison.models.items():
            place = f"{study.place(f'comparisons.{name}')}, model {label}"
            changed = validate(
                type(structure),
                dict(structure)
                | (
                    {"kind": comparison.kind, "timing": None}
                    if comparison.kind not in (None, structure.kind)
                    else {}
                )
                | comparison.changes()
                | candidate.changes(),
                place,
            )
            with within(place):
                candidates.setdefault(name, {})[label] = build(own, changed)
    if not any(comparison.use_average for comparison in study.settings.comparisons.values()):
        _check_requests(study, main)
    seniority = None
    if reverse := study.settings.seniority:
        with within(study.place("seniority")):
            phi, p = reverse.phi or structure.phi, reverse.p or structure.p
            seniority = build(data, Structure(kind="reverse", phi=phi, p=p, recaptures=reverse.recaptures))
    return Models(main, seniority, candidates)


def _check_requests(study: Study, model: Model) -> None:
    """Find a mistake in a rate that is taken from the fit, before the fit is waited for."""
    from resight.analyses.project import fitted_rates

    projection = study.settings.projection
    requests = [
        (f"{study.place('projection')}: {name}", rate.parameter, rate.where)
        for name, rate in (fitted_rates(projection, study.name) if projection else ())
    ]
    for name, sides in study.settings.contrasts.items():
        place = f"{study.place('contrasts')}: {name}"
        requests += [
            (place, side.get("from", "phi"), {k: v for k, v in side.items() if k != "from"}) for side in sides
        ]
    for place, parameter, where in requests:
        if parameter in model.predictor.linears:
            with within(place):
                cover_of(model, parameter, spelled_out(model, parameter, where))


def _in_chosen_seasons(
    encounters: Encounters, rolling: Rolling, notices: list[tuple[str, str]]
) -> Encounters:
    data, seasons = encounters.engine, rolling.seasons
    if seasons is None and data.schedule.seasons:
        notices.append(
            Notice("seasons-kept", "No seasons were chosen, so the main fit keeps those of [seasons].")
        )
        return encounters
    reason = "that the rolling windows chose"
    if seasons is None:
        reason = "that fit best, though the data do not show survival to be seasonal"
        seasons = rolling._pieces[int(rolling.boundaries["weight"].argmax())].seasons(data.schedule)
    starts = " and ".join(f"{name} from {day}" for name, day in seasons.items())
    message = (
        f"The main fit uses the seasons {reason}: {starts}. Its intervals do not allow for that choice, "
        "so a difference between the seasons looks surer than it is."
    )
    notices.append(Notice("seasons-chosen", message))
    schedule = data.schedule.model_copy(update={"seasons": seasons})
    return Encounters(pool(data.records, schedule, simulated=data.simulated))


def _compare(
    models: dict[str, Model], comparison: ComparisonOptions, options: ModelOptions, seed: int, name: str
) -> Comparison:
    # One c-hat for the whole set, from its most general model, or their QAICc could not be compared.
    general = max(models.values(), key=lambda model: model.predictor.size)
    c_hat, notices = resolved(comparison.c_hat or options.c_hat, general, seed)
    method = options.fitting(c_hat).model_copy(update={"method": comparison.method or options.method})
    outcomes = fit_many(models, method, seed, f"the models of {name}")
    failed = {label: why for label, why in outcomes.items() if isinstance(why, str)}
    if len(failed) == len(outcomes):
        raise InputError(f"no model could be fitted: {next(iter(failed.values()))}")
    fits = {label: Fit(result) for label, result in outcomes.items() if not isinstance(result, str)}
    result = Comparison(fits, comparison.evidence, failed, comparison.tests)
    result.notices = (*notices, *result.notices)
    return result
