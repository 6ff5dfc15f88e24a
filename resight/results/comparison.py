"""Candidate models, ranked and averaged."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from estimation.comparison.averaging import Average
from estimation.comparison.nested import likelihood_ratio
from estimation.comparison.scores import HIGHEST_K, evidence_ratio, ranking
from estimation.messages import InputError, Notice, listing
from resight.notices import announce
from resight.report.page.text import Block
from resight.results.fit import Fit
from resight.results.posterior import RateSource
from resight.settings import within


class Comparison(RateSource):
    """Models ranked by (Q)AICc, or by PSIS-LOO with stacking weights. `rate` draws from their average."""

    def __init__(
        self,
        fits: Mapping[str, Fit],
        evidence: Mapping[str, Collection[str]] | None = None,
        failed: Mapping[str, str] | None = None,
        tests: Collection[tuple[str, str]] = (),
    ) -> None:
        _check_comparable(fits)
        self.fits, self._evidence, self._failed = dict(fits), evidence or {}, failed or {}
        results = {name: fit.engine for name, fit in fits.items()}
        self._table = ranking(results)
        if self._table["weight"].isna().any():
            raise InputError("There are too few releases to compute AICc for any of these models.")
        self.weights: dict[str, float] = dict(zip(self._table["model"], self._table["weight"], strict=True))
        self._average = Average(results, self.weights)
        self.simulated = next(iter(fits.values())).simulated
        self.notices = tuple(self._concerns())
        rows = [
            {"simple": a, "general": b} | self.likelihood_ratio(a, b)
            for a, b in tests
            if not {a, b} & set(self._failed)
        ]
        self.tests = pd.DataFrame(rows)
        """The likelihood-ratio tests that were asked for."""

    def likelihood_ratio(self, simple: str, general: str) -> dict[str, Any]:
        """The `statistic`, `df` and `p_value` of the test of one model against another that it is nested in."""
        self._check_names([simple, general])
        with within(f"{simple} against {general}"):
            return likelihood_ratio(self.fits[simple].engine, self.fits[general].engine)

    def _check_names(self, models: Collection[str]) -> None:
        if unknown := [name for name in models if name not in (*self.fits, *self._failed)]:
            raise InputError(
                f"There is no model {listing(unknown)}. The models are {listing(self.fits, 30)}."
            )

    @property
    def table(self) -> pd.DataFrame:
        """As in models.csv, best first. A model that could not be fitted is last, with no score."""
        failed = [pd.DataFrame({"model": list(self._failed), "converged": False})] if self._failed else []
        return pd.concat([self._table, *failed], ignore_index=True)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Model-averaged rates, with the uncertainty about which model is right."""
        return self._average.estimates()

    @property
    def evidence(self) -> pd.DataFrame:
        """The evidence ratio of each effect that was named."""
        rows = [
            (effect, ", ".join(names), self.evidence_ratio(names)) for effect, names in self._evidence.items()
        ]
        return pd.DataFrame(rows, columns=["effect", "models", "evidence_ratio"])

    def evidence_ratio(self, models: Collection[str]) -> float:
        """The mean weight of these models, which have some effect, over that of the others, which lack it."""
        self._check_names(models)
        return evidence_ratio(self.weights, models)

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        return self._average.draws(parameter, where)

    def summary(self) -> dict[str, Any]:
        ratios = dict(zip(self.evidence["effect"], self.evidence["evidence_ratio"], strict=True))
        return {"best": self._table["model"][0], "weights": self.weights, "evidence_ratios": ratios}

    def headline(self) -> list[str]:
        best = self.fits[self._table["model"][0]].summary()
        rule = "PSIS-LOO by animal, with stacking weights" if best["method"] == "bayes" else "AICc"
        if best["method"] == "ml" and best["c_hat"] > 1:
            rule = f"QAICc at c-hat {best['c_hat']:g}"
        return [f"Of {len(self.fits)} models ranked by {rule}, the best is {self._table['model'][0]}."]

    def blocks(self) -> list[Block]:
        shown = [
            name
            for name in ("model", "parameters", "qaicc", "elpd_loo", "delta", "delta_se", "weight")
            if name in self._table
        ]
        table = self.table[shown]
        if "qaicc" in table and table["qaicc"].equals(self.table["aicc"]):
            table = table.rename(columns={"qaicc": "aicc"})
        return [*self.headline(), table, *(each for each in (self.evidence, self.tests) if len(each))]

    def _concerns(self) -> list[Notice]:
        table = self._table
        notices = [
            Notice("model-failed", f"Model {name} was left out: {why}") for name, why in self._failed.items()
        ]
        if not table["converged"].all():
            names = listing(table["model"][~table["converged"]])
            message = f"These models failed their convergence checks, so their weights are in doubt: {names}."
            notices.append(Notice("model-unconverged", message))
        if "high_k" in table and table["high_k"].any():
            message = (
                f"In {listing(table['model'][table['high_k'] > 0])}, some animals have a Pareto k above {HIGHEST_K}: "
                "one history decides a rate, and LOO flatters the model. Simplify it."
            )
            notices.append(Notice("pareto-k", message))
        if "high_k" in table and self._evidence:
            message = (
                "Stacking weights are not evidence: similar models share theirs, and some get none. "
                'For evidence ratios, use method = "ml"; for a Bayesian answer, use a contrast.'
            )
            notices.append(Notice("stacking-evidence", message))
        return notices


def _check_comparable(fits: Mapping[str, Fit]) -> None:
    if not fits or not all(isinstance(fit, Fit) for fit in fits.values()):
        raise InputError('Give the fits by name, as in {"constant": fit_1, "by year": fit_2}.')
    (name, first), *others = ((name, fit.engine) for name, fit in fits.items())
    for other, result in others:
        ours, theirs = first.model.encounters, result.model.encounters
        same = {
            "data or occasions": all(
                np.array_equal(getattr(ours.releases, key), getattr(theirs.releases, key))
                for key in vars(ours.releases)
            )
            and np.array_equal(ours.sampled, theirs.sampled),
            "timings": first.model.structure.timing == result.model.structure.timing,
            "methods, c_hat or numbers of draws": first.shape == result.shape
            and (first.method.method, first.method.c_hat) == (result.method.method, result.method.c_hat),
            "kinds, states, or lengths of the first tsm class": all(
                getattr(first.model.structure, key) == getattr(result.model.structure, key)
                for key in ("kind", "tsm_years", "tsm_intervals", "states", "unobservable")
            ),
        }
        if differing := [what for what, agrees in same.items() if not agrees]:
            raise InputError(f"{name} and {other} cannot be compared, because their {differing[0]} differ.")


def compare(fits: Mapping[str, Fit], evidence: Mapping[str, Collection[str]] | None = None) -> Comparison:
    """Rank and average fits of the same encounters.

    Args:
        fits: By name.
        evidence: For each effect, the models that have it. Each gets an evidence ratio.
    """
    result = Comparison(fits, evidence)
    announce(result.notices)
    return result
