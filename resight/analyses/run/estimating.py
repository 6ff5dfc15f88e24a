"""Runs the survival side of a study: rolling windows, the main fit, comparisons and contrasts."""

from dataclasses import replace

import pandas as pd

from estimation.comparison.options import ComparisonOptions
from estimation.fitting.fit import fit
from estimation.fitting.many import fit_many
from estimation.goodness.adjusting import fit_adjusted, resolved
from estimation.jobs import seed_for
from estimation.messages import InputError, Notice
from estimation.model.model import Model
from estimation.model.options import ModelOptions
from estimation.rates.contrasts import contrast
from estimation.seasons.rolling import Rolled
from estimation.timeline.pooling import pool
from resight.analyses.rolling import growth_of
from resight.analyses.study_models import awaits_seasons, build_models
from resight.results.comparison import Comparison
from resight.results.encounters import Encounters
from resight.results.fit import Fit
from resight.results.rolling import Rolling
from resight.results.study import Results
from resight.settings import within
from resight.study.schema import Study


def estimate(study: Study, encounters: Encounters, seed: int) -> Results:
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
            rolling = Rolling(Rolled(encounters.engine, options, settings.rolling, seed, growth))
        if models is None or settings.rolling.use_seasons:
            models = build_models(study, _in_chosen_seasons(encounters, rolling, notices))
    assert models is not None
    with within(study.place("model")):
        main = fit_adjusted(models.main, options, seed)
    seniority = None
    if models.seniority:
        seniority = Fit(fit(models.seniority, main.method, seed_for(seed, "seniority")))
    comparisons = {}
    for name, comparison in settings.comparisons.items():
        with within(study.place(f"comparisons.{name}")):
            comparisons[name] = _compare(models.candidates[name], comparison, options, seed, name)
    results, rows = Results(study, seed, Fit(main), rolling, seniority, comparisons), []
    for name, sides in settings.contrasts.items():
        with within(f"{study.place('contrasts')}: {name}"):
            row, cautions = contrast(results.draws, *sides)
        rows.append({"contrast": name} | row)
        notices += cautions
    return replace(results, contrasts=pd.DataFrame(rows) if rows else None, cautions=tuple(notices))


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
        seasons = rolling.engine.heaviest.seasons(data.schedule)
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
