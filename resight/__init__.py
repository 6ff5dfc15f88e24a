"""From sightings of marked birds to seasonal survival and the population growth rate.

    birds = resight.read("encounters.csv")
    fit = resight.fit(birds, phi="~ tsm", p="~ time", seed=1)
    growth = resight.project({"S": fit.rate("phi"), "F": 0.3}, stages=["adult"], matrix=[["S + F"]])

`resight.run("study.toml", out="results")` does all that a study file declares.
"""

from importlib import import_module
from typing import Any

from resight.shadowing import check_engines

check_engines()

__version__ = "0.1.0"

# Names are imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "estimation.messages": ["InputError"],
    "estimation.rates.year_sd": ["link_nichols"],
    "resight.notices": ["ResightWarning"],
    "resight.study.examples": ["example", "examples"],
    "resight.analyses.check": ["check"],
    "resight.analyses.fit": ["Model", "compare", "fit", "load"],
    "resight.analyses.plan": ["plan"],
    "resight.analyses.project": ["project"],
    "resight.analyses.read": ["read"],
    "resight.analyses.rolling": ["rolling"],
    "resight.analyses.run.batch": ["run_many"],
    "resight.analyses.run.study": ["run"],
    "resight.analyses.simulate": ["simulate"],
    "resight.results.comparison": ["Comparison"],
    "resight.results.encounters": ["Encounters"],
    "resight.results.fit": ["Fit"],
    "resight.results.goodness": ["Goodness"],
    "resight.results.plan": ["Plan"],
    "resight.results.projection": ["Projection"],
    "resight.results.rolling": ["Rolling"],
    "resight.results.study": ["Results"],
    "resight.report.data": ["plot_effort"],
    "resight.report.survival.comparison": ["plot_weights"],
    "resight.report.survival.estimates": ["plot_covariate", "plot_rates", "plot_resighting", "plot_survival"],
    "resight.report.survival.goodness": ["plot_predictive"],
    "resight.report.survival.rolling": ["plot_boundaries", "plot_rolling", "plot_rolling_lambda"],
    "resight.report.survival.seasons": ["plot_curve", "plot_seasons"],
    "resight.report.growth.elasticity": ["plot_elasticity", "plot_uncertainty"],
    "resight.report.growth.growth_rate": ["plot_lambda", "plot_lambda_by_year"],
    "resight.report.growth.life_cycle": ["plot_life_cycle"],
    "resight.report.growth.scenarios": ["plot_contributions", "plot_scenario_trends", "plot_scenarios"],
    "resight.report.growth.trend": ["plot_hindcast", "plot_risk", "plot_trend"],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'resight' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
