"""Simulation-based calibration (Talts and others 2018): are the posteriors right?

Rates are drawn from the prior, data from the simulator, which shares no code with the likelihoods, and the
posterior from the sampler. If all is well, each true value's rank among its posterior draws is uniform.
"""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from estimation import jobs
from estimation.fitting.fit import fit
from estimation.machine import available_cores
from estimation.messages import InputError
from estimation.model.options import Method
from resight.analyses import trials
from resight.analyses.simulate import simulated_data
from resight.settings import validate
from resight.study.schema import Settings

RANKS, BINS = 100, 10
# The chance that a correct model fails: once for the ranks of all its quantities, and once for lambda's coverage.
LEVEL = 0.005

_SEASONS = {"winter": "10-01", "summer": "04-01"}
_ADULTS = {"stages": ["adult"], "matrix": [["S + 0.25"]], "rates": {"S": {"from": "phi"}}}
_SUMMER = "A * (P * S_o + (1 - P) * S_m * 1.4)"
_DATED: dict[str, Any] = {
    "seasons": _SEASONS,
    "occasions": {"empty": "sampled"},
    "ages": {"at_marking": 0, "classes": {"young": 0, "adult": 1}, "birthday": "06-01"},
    "model": {"phi": "~ age + season", "p": "~ 1"},
    "simulation": {"animals": 500, "years": [2001, 2005]},
    "projection": _ADULTS | {"rates": {"S": {"from": "phi", "age": "adult"}}},
}
DESIGNS: dict[str, dict[str, Any]] = {
    "seasonal": {
        "occasions": {"start": "2001-04-01", "intervals": 0.5},
        "seasons": _SEASONS,
        "model": {"phi": "~ tsm + season", "p": "~ tsm + season"},
        "simulation": {"animals": 600, "occasions": 12},
        "projection": _ADULTS,
    },
    "random effects": {
        "model": {"phi": "~ (1|year)", "p": "~ (1|id)"},
        "simulation": {"animals": 500, "occasions": 9},
        "projection": _ADULTS,
    },
    "dates": _DATED,
    "dates, birds differing": _DATED | {"model": {"phi": "~ season", "p": "~ (1|id)"}},
    "over-summering": {
        "occasions": {"start": "2001-01-15", "every": "month"},
        "seasons": _SEASONS,
        "model": {"kind": "over-summering", "phi": "~ phase", "p": "~ 1", "changeover": []},
        "simulation": {"animals": 400, "occasions": 26, "stay": 0.5},
        "projection": {
            "stages": ["adult"],
            "matrix": [[_SUMMER]],
            "rates": {"P": {"from": "stay"}}
            | {
                name: {"from": "phi", "phase": p}
                for name, p in {"A": "winter", "S_o": "stayed", "S_m": "migrated"}.items()
            },
        },
    },
}


class Calibration(NamedTuple):
    data_sets: int
    quantities: int
    least_p: float
    """Of the chi-square tests of each quantity's ranks, times their number."""
    coverage: float
    """Of lambda's 95% interval."""
    coverage_p: float

    @property
    def passed(self) -> bool:
        return min(self.least_p, self.coverage_p) >= LEVEL


def calibrate(design: str, data_sets: int, seed: int, *, copies: int = 1) -> Calibration:
    """With `copies` above 1, the likelihood is deliberately wrong: it counts every bird that many times."""
    todo = {
        str(k): jobs.Job((design, jobs.seed_for(seed, f"{design} {k}"), copies)) for k in range(data_sets)
    }
    outcomes = jobs.run_jobs(_trial, todo, f"Calibrating: {design}", available_cores())
    # Dropping a data set for having no resighting depends on the data alone, which leaves the ranks uniform.
    if failures := [why for why in outcomes.values() if isinstance(why, str) and "seen again" not in why]:
        raise RuntimeError(f"{len(failures)} fits failed: {failures[0]}")
    done = [outcome for outcome in outcomes.values() if not isinstance(outcome, str)]
    ranks, covered = (
        np.array([each["ranks"] for each in done]),
        np.concatenate([each["covered"] for each in done]),
    )
    counts = [np.bincount(column * BINS // RANKS, minlength=BINS) for column in ranks.T]
    least = min(1.0, float(stats.chisquare(counts, axis=1).pvalue.min()) * len(counts))
    test = stats.binomtest(int(covered.sum()), len(covered), 0.95)
    return Calibration(len(done), len(counts), least, float(covered.mean()), test.pvalue)


def _settings(design: str, truth: dict[str, Any]) -> Settings:
    if "years" in DESIGNS[design]["simulation"]:
        # A log has a rate of sightings, that of the average bird, in place of the median bird's p in a half-year.
        truth = dict(truth)
        rate = -2 * np.log1p(-truth.pop("p")[0]["value"])
        truth["sightings"] = rate * np.exp(truth.get("heterogeneity", 0) ** 2 / 2)
    return validate(Settings, DESIGNS[design] | {"simulation": DESIGNS[design]["simulation"] | truth}, design)


def _trial(design: str, seed: int, copies: int) -> jobs.Outcome:
    typical = _settings(design, {"phi": 0.8, "p": [{"value": 0.5}]})
    predictor = trials.model_of(typical, simulated_data(typical, 0)).predictor
    theta = predictor.sample_prior(1, np.random.default_rng([seed, 1]))
    truth: dict[str, Any] = {
        "heterogeneity": float(theta[0, -1]) if predictor.linears["p"].formula.per_animal else 0
    }
    for name, linear in predictor.linears.items():
        values = predictor.rates(name).values(theta)[:, 0]
        truth[name] = [
            cell | {"value": v}
            for cell, v in zip(linear.table.to_dict("index").values(), values, strict=True)
        ]
    settings = _settings(design, truth)
    data = simulated_data(settings, seed)
    model = trials.model_of(settings, data.assign(freq=copies) if copies > 1 else data)
    result = fit(model, Method(chains=2, draws=600, cores=1), seed)
    every = np.vstack(
        [theta, result.flat_theta[np.linspace(0, len(result.flat_theta) - 1, RANKS - 1).astype(int)]]
    )
    # The log-likelihood's rank catches faults that leave each rate's own uniform (Modrak and others 2025).
    quantities = [
        *(predictor.rates(name).values(every) for name in predictor.linears),
        every[:, predictor.sds].T,
    ]
    values = np.vstack([*quantities, [model.loglik(row)[0] for row in every]])
    covered = []
    with suppress(InputError):  # A projection refuses a rate that these data do not determine.
        lower, upper = np.quantile(trials.lambdas(settings, result, Path()), [0.025, 0.975])
        covered.append(lower < trials.true_lambda(settings, result, theta[0], Path()) < upper)
    return {"ranks": (values[:, 1:] < values[:, :1]).sum(axis=1), "covered": np.array(covered, dtype=bool)}
