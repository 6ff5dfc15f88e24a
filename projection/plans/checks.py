"""What a run refuses before it analyses anything: too much work, impossible matrices and correlations."""

import numpy as np

from projection.life_cycles.life_cycle import LifeCycle
from projection.life_cycles.validity import check_survival, checked_matrices
from projection.messages import Note, ProjectionError, at, require
from projection.options import ProjectionOptions, RateOptions
from projection.plans.plan import BASELINE, Plan
from projection.plans.scenarios import Scenarios
from projection.rates.copula import Pairs, stated_pairs
from projection.rates.draws import Rates

# Each array of this many numbers takes 160 MB.
MAX_CELLS = 20_000_000


def check_size(life: LifeCycle, draws: int, years: int) -> None:
    counts = {
        "years": years,
        "matrix entries": len(life.stages) ** 2,
        "rates": len(life.rates) + len(life.derived),
    }
    for what, count in counts.items():
        if draws * count > MAX_CELLS:
            raise ProjectionError(
                f"{draws:,} draws times {count:,} {what} is over the limit of {MAX_CELLS:,}. "
                f"Use fewer draws or fewer {what}."
            )


def check_matrices(life: LifeCycle, rates: Rates) -> list[Note]:
    """Check every entry whose rates are in `rates`, in every draw and fitted year."""
    doubts: list[Note] = []
    for values in rates.as_fitted().fitted_years():
        checked_matrices(life, values, partial=True)
        found = check_survival(life, values, rates.probabilities)
        doubts = doubts or found
    with at(rates.simulated_year):
        for values in rates.fitted_years() if rates.processes else ():
            checked_matrices(life, values, partial=True)
    return doubts


def check_start(options: ProjectionOptions, scenarios: Scenarios) -> None:
    """Immigrants by number, and whole animals, need a population of known size."""
    main, plans = scenarios[BASELINE], scenarios.values()
    counted = any(plan.immigration and plan.immigration.form == "number" for plan in plans)
    if options.initial is None and (counted or options.demographic):
        what = "a number of immigrants" if counted else "demographic = true"
        raise ProjectionError(f"{what} needs the population's size. Give initial, the number of animals.")
    if options.demographic and main.life.fecundity is None:
        raise ProjectionError(
            "demographic = true must tell offspring from survivors. List the rates that count "
            'offspring, as in fecundity = ["F"].'
        )
    if options.demographic and np.sum(main.initial) < 1:
        raise ProjectionError("demographic = true follows whole animals. Give an initial of 1 or more.")


def year_correlation(options: ProjectionOptions, scenarios: Scenarios) -> Pairs:
    """Each rate must be drawn anew each year in at least one scenario."""
    plans = list(scenarios.values())
    with at("year_correlation"):
        for name in dict.fromkeys(name for each in options.year_correlation for name in each.rates):
            if name in plans[0].life.derived:
                raise ProjectionError(f"{name} is derived. Name the rates behind it that vary between years.")
            require(name, dict.fromkeys(x for plan in plans for x in plan.sources), "rate")
            if not any(_drawn_yearly(plan, name) for plan in plans):
                raise ProjectionError(
                    f"{name} has no year_sd, year_uniform, year_choices or year_spread. Give it one, or remove "
                    "it here. Rates that are fitted or given by year keep the correlation that those years "
                    "have, and cannot be given another."
                )
        return stated_pairs((each.rates, each.value) for each in options.year_correlation)


def _drawn_yearly(plan: Plan, name: str) -> bool:
    source = plan.sources.get(name)
    yearly = source.drawn_yearly if isinstance(source, RateOptions) else getattr(source, "year_sd", None)
    return bool(yearly or plan.spreads.get(name, (0,))[0])
