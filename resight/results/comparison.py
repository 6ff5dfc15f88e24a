"""Candidate models, ranked and averaged."""

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import pandas as pd
import xarray as xr

from estimation.comparison.candidates import Candidates
from estimation.comparison.nested import likelihood_ratio
from estimation.comparison.scores import evidence_ratio
from estimation.messages import InputError
from resight.results.fit import Fit
from resight.results.rates import RateSource
from resight.settings import within


class Comparison(RateSource):
    """Models ranked by (Q)AICc, or by PSIS-LOO with stacking weights. `rate` draws from their average."""

    topic = "survival.comparison"

    def __init__(
        self,
        fits: Mapping[str, Fit],
        evidence: Mapping[str, Collection[str]] | None = None,
        failed: Mapping[str, str] | None = None,
        tests: Collection[tuple[str, str]] = (),
    ) -> None:
        if not fits or not all(isinstance(fit, Fit) for fit in fits.values()):
            raise InputError('Give the fits by name, as in {"constant": fit_1, "by year": fit_2}.')
        self.fits = dict(fits)
        self.engine = Candidates(
            {name: fit.engine for name, fit in fits.items()}, evidence or {}, failed or {}
        )
        self.weights, self.notices = self.engine.weights, tuple(self.engine.concerns())
        self.simulated = next(iter(fits.values())).simulated
        rows = [
            {"simple": a, "general": b} | self.likelihood_ratio(a, b)
            for a, b in tests
            if not {a, b} & set(self.engine.failed)
        ]
        self.tests = pd.DataFrame(rows)
        """The likelihood-ratio tests that were asked for."""

    def likelihood_ratio(self, simple: str, general: str) -> dict[str, Any]:
        """The `statistic`, `df` and `p_value` of the test of one model against another that it is nested in."""
        self.engine.check_names([simple, general])
        with within(f"{simple} against {general}"):
            return likelihood_ratio(self.fits[simple].engine, self.fits[general].engine)

    @property
    def table(self) -> pd.DataFrame:
        """As in models.csv, best first. A model that could not be fitted is last, with no score."""
        failed = (
            [pd.DataFrame({"model": list(self.engine.failed), "converged": False})]
            if self.engine.failed
            else []
        )
        return pd.concat([self.engine.table, *failed], ignore_index=True)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Model-averaged rates, with the uncertainty about which model is right."""
        return self.engine.average.estimates()

    @property
    def evidence(self) -> pd.DataFrame:
        """The evidence ratio of each effect that was named."""
        rows = [
            (effect, ", ".join(names), self.evidence_ratio(names))
            for effect, names in self.engine.evidence.items()
        ]
        return pd.DataFrame(rows, columns=["effect", "models", "evidence_ratio"])

    def evidence_ratio(self, models: Collection[str]) -> float:
        """The mean weight of these models, which have some effect, over that of the others, which lack it."""
        self.engine.check_names(models)
        return evidence_ratio(self.weights, models)

    def draws(self, parameter: str, where: Mapping[str, Any], /) -> xr.DataArray:
        return self.engine.average.draws(parameter, where)

    def summary(self) -> dict[str, Any]:
        ratios = dict(zip(self.evidence["effect"], self.evidence["evidence_ratio"], strict=True))
        return {"best": self.engine.best, "weights": self.weights, "evidence_ratios": ratios}
