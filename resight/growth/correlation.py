"""Checks the correlations that a study states between rates that vary between years."""

from collections.abc import Sequence

from projection.copula import Pairs, stated_pairs
from projection.messages import ProjectionError, at
from projection.variation import Pick
from resight.growth.options import ProjectionOptions
from resight.growth.plan import Plan
from resight.growth.scenarios import require


def year_correlation(options: ProjectionOptions, plans: Sequence[Plan]) -> Pairs:
    """Each rate must be drawn anew each year in at least one of `plans`: the study's own, then its scenarios'."""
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
    yearly = source.yearly if isinstance(source, Pick) else getattr(source, "year_sd", None)
    return bool(yearly or plan.spreads.get(name, (0,))[0])
