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
    "estimation.fitting.process": ["link_nichols"],
    "resight.notices": ["ResightWarning"],
    "resight.results.encounters": ["Encounters", "read"],
    "resight.analyses.fit": ["Model", "fit"],
    "resight.results.fit": ["Fit", "load"],
    "resight.results.comparison": ["Comparison", "compare"],
    "resight.results.rolling": ["Rolling"],
    "resight.analyses.rolling": ["rolling"],
    "resight.figures.seasons": [
        "plot_boundaries",
        "plot_curve",
        "plot_rolling",
        "plot_rolling_lambda",
        "plot_weights",
    ],
    "resight.analyses.project": ["project"],
    "resight.results.projection": ["Projection"],
    "resight.study.examples": ["example", "examples"],
    "resight.study.checking": ["check"],
    "resight.results.study": ["Results"],
    "resight.study.running": ["run"],
    "resight.study.batch": ["run_many"],
    "resight.study.planning": ["Plan", "plan"],
    "resight.results.goodness": ["Goodness"],
    "resight.figures.effort": ["plot_effort"],
    "resight.report.growth.life_cycle": ["plot_life_cycle"],
    "resight.figures.goodness": ["plot_predictive"],
    "resight.study.simulating": ["simulate"],
    "resight.report.growth.growth_rate": ["plot_lambda", "plot_lambda_by_year"],
    "resight.report.growth.elasticity": ["plot_elasticity", "plot_uncertainty"],
    "resight.report.growth.scenarios": ["plot_contributions", "plot_scenario_trends", "plot_scenarios"],
    "resight.report.growth.trend": ["plot_risk", "plot_trend"],
    "resight.report.growth.hindcast": ["plot_hindcast"],
    "resight.figures.survival": [
        "plot_covariate",
        "plot_rates",
        "plot_resighting",
        "plot_seasons",
        "plot_survival",
    ],
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'resight' has no attribute {name!r}")
    return getattr(import_module(_HOME_OF[name]), name)


def __dir__() -> list[str]:
    return list(__all__)
