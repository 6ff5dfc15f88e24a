"""Says when a fit that was saved in format 1, and keeps that format's rules, would differ if it were fitted again."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from estimation.fitting.result import Result
from estimation.messages import Notice
from estimation.model.building import build
from estimation.rates.lives import life_of
from estimation.records import Log


def _notice(subject: str, reason: str) -> Notice:
    message = (
        f"{subject} keeps the numbers that it had when it was saved, in format 1. A refit would differ: {reason}. "
        "Run the study again to get the corrected numbers."
    )
    return Notice("refit-would-differ", message)


def outdated(result: Result) -> list[Notice]:
    model, reasons = result.model, []
    if not model.legacy:
        return []
    if isinstance(model.encounters.records, Log) and model.kind.by_dates:
        reasons.append("it would use the log's dates, not the centres of its windows")
    else:
        ours, today = model.packed, build(model.given, model.structure).packed
        if not all(a.shape == b.shape and np.allclose(a, b) for a, b in zip(ours, today, strict=True)):
            reasons.append("age and time since marking would change on their own days, within an interval")
    if result.method.method == "ml" and result.method.c_hat > 1 and len(model.predictor.owner):
        reasons.append("c_hat would count in the SDs of the random effects")
    if result.normal_draws:
        reasons.append("its draws, and so lambda, would follow the likelihood and not a normal approximation")
    return [_notice("This fit", ", and ".join(reasons))] if reasons else []


def outdated_rate(
    result: Result, parameter: str, where: Mapping[str, Any], name: str, *, sampled: bool
) -> list[Notice]:
    """`sampled` says that it has several years, which a projection would resample."""
    reasons = ["future years would be drawn from their process, not from the few that were fitted"] * sampled
    today = copy(result.model.variables)
    today.in_lives = not today.backwards
    stages = life_of(replace(result.model, variables=today), parameter, where).stages
    if len(stages) > 1 or stages[0].levels.get("tsm", "later") != where.get("tsm", "later"):
        reasons.insert(0, "the rate would follow a bird through each class for as long as it lasts")
    return outdated(result) + [_notice(name, ", and ".join(reasons))] * bool(reasons)
