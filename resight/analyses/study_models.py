"""Builds every model that a study declares, so that a slip is found before anything is fitted."""

from typing import NamedTuple

from estimation.design.formula import parse
from estimation.design.parts import blaming
from estimation.fitting.fit import check_draws
from estimation.kinds.options import Structure
from estimation.model.building import build
from estimation.model.model import Model
from estimation.model.options import ModelOptions
from estimation.rates.contrasts import request_of
from estimation.rates.cover import cover_of
from estimation.rates.draws import spelled_out
from estimation.timeline.pooling import pool
from resight.analyses.project import fitted_rates
from resight.analyses.supplier import FitsAndFiles
from resight.results.encounters import Encounters
from resight.settings import validate, within
from resight.study.schema import Study


class Models(NamedTuple):
    main: Model
    seniority: Model | None
    candidates: dict[str, dict[str, Model]]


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
        base = dict(structure) | comparison.changes()
        if comparison.kind not in (None, structure.kind):
            base |= {"kind": comparison.kind, "timing": None}
        for label, candidate in comparison.models.items():
            place = f"{study.place(f'comparisons.{name}')}, model {label}"
            changed = validate(Structure, base | candidate.changes(), place)
            with within(place):
                candidates.setdefault(name, {})[label] = build(own, changed)
    if not any(comparison.use_average for comparison in study.settings.comparisons.values()):
        _check_requests(study, main)
    seniority = None
    if reverse := study.settings.seniority:
        with within(study.place("seniority")):
            seniority = build(data, reverse.structure(structure))
    return Models(main, seniority, candidates)


def _check_requests(study: Study, model: Model) -> None:
    """Find a mistake in a rate that is taken from the fit, before the fit is waited for."""
    projection, supplier = study.settings.projection, FitsAndFiles.of_study(study.name, study.folder)
    requests = [
        (f"{study.place('projection')}: {name}", rate.parameter, rate.where)
        for name, rate in (fitted_rates(projection, supplier) if projection else ())
    ]
    for name, sides in study.settings.contrasts.items():
        place = f"{study.place('contrasts')}: {name}"
        requests += [(place, *request_of(side)) for side in sides]
    for place, parameter, where in requests:
        if parameter in model.predictor.linears:
            with within(place):
                cover_of(model, parameter, spelled_out(model, parameter, where))
