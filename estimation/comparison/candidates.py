"""A set of models that were fitted to the same data: their ranks, their average, and the doubts about both."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from estimation.comparison.averaging import Average
from estimation.comparison.scores import HIGHEST_K, ranking
from estimation.fitting.result import Result
from estimation.messages import InputError, Notice, listing


class Candidates:
    """`evidence` names the models that have each effect, and `failed` says why others could not be fitted."""

    def __init__(
        self,
        results: Mapping[str, Result],
        evidence: Mapping[str, Collection[str]],
        failed: Mapping[str, str],
    ) -> None:
        _check_comparable(results)
        self.results, self.evidence, self.failed = results, evidence, failed
        self.table = ranking(results)
        if self.table["weight"].isna().any():
            raise InputError("There are too few releases to compute AICc for any of these models.")
        self.weights: dict[str, float] = dict(zip(self.table["model"], self.table["weight"], strict=True))
        self.average = Average(results, self.weights)

    @property
    def best(self) -> str:
        return self.table["model"][0]

    def check_names(self, models: Collection[str]) -> None:
        if unknown := [name for name in models if name not in (*self.results, *self.failed)]:
            raise InputError(
                f"There is no model {listing(unknown)}. The models are {listing(self.results, 30)}."
            )

    def concerns(self) -> list[Notice]:
        table = self.table
        notices = [
            Notice("model-failed", f"Model {name} was left out: {why}") for name, why in self.failed.items()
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
        if "high_k" in table and self.evidence:
            message = (
                "Stacking weights are not evidence: similar models share theirs, and some get none. "
                'For evidence ratios, use method = "ml"; for a Bayesian answer, use a contrast.'
            )
            notices.append(Notice("stacking-evidence", message))
        return notices


def _check_comparable(results: Mapping[str, Result]) -> None:
    (name, first), *others = results.items()
    for other, result in others:
        for (what, ours), theirs in zip(_terms(first).items(), _terms(result).values(), strict=True):
            if not all(map(_same, ours, theirs)):
                raise InputError(f"{name} and {other} cannot be compared, because their {what} differ.")


def _terms(result: Result) -> dict[str, tuple[Any, ...]]:
    """What two fits must share for their scores to mean the same."""
    model, method, structure = result.model, result.method, result.model.structure
    return {
        "data or occasions": (*vars(model.encounters.releases).values(), model.encounters.sampled),
        "columns under unknown": ([] if model.unknown is None else list(model.unknown.guesses.classes),),
        "timings": (structure.timing,),
        "methods, c_hat or numbers of draws": (result.shape, method.method, method.c_hat),
        "kinds, states, or lengths of the first tsm class": (
            *(type(model.kind), model.encounters.states, model.kind.held()),
            *(structure.tsm_years, structure.tsm_intervals),
        ),
    }


def _same(ours: Any, theirs: Any) -> bool:
    return np.array_equal(ours, theirs) if isinstance(ours, np.ndarray) else ours == theirs
