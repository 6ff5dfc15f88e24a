"""The kernel against a slow twin that walks through each animal's history, and against finite differences."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.special import log_expit, logsumexp

from tests.helpers import differences, model

FORMULAS = [
    "1",
    "time",
    "tsm",
    "tsm + time",
    "sex * tsm",
    "cohort",
    "mass + sex",
    "age + trend",
    "rain * age",
]
AGES = {"column": "born", "classes": {"young": 0, "middle": 1, "old": 3}}


@st.composite
def studies(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    size, animals = draw(st.integers(2, 7)), draw(st.integers(2, 25))
    dots = draw(st.sampled_from([0, 0.2]))
    cells = rng.choice(list("01."), (animals, size), p=[0.55 - dots, 0.45, dots])
    cells[np.arange(animals), rng.integers(0, size, animals)] = "1"
    cells[0, :2] = "1"
    data = pd.DataFrame(
        {
            "ch": ["".join(row) for row in cells],
            "freq": rng.integers(1, 5, animals) * rng.choice([1, -1], animals, p=[0.8, 0.2]),
            "sex": rng.choice(["F", "M"], animals),
            "mass": rng.normal(100, 10, animals).round(1),
            "born": rng.integers(0, 3, animals),
        }
    )
    reading = {
        "intervals": rng.choice([0.25, 0.5, 1, 2], size - 1).tolist(),
        "ages": AGES,
        "occasions": size,
        "occasion_covariates": {"rain": rng.normal(size=size).tolist()},
    }
    first_class = draw(st.integers(1, 3))
    phi, p = draw(st.sampled_from(FORMULAS)), draw(st.sampled_from(FORMULAS))
    built = model(data, phi, p, reading=reading, tsm_intervals=first_class).engine
    # The largest spread gives logits of 30 and more: rates within 1e-13 of 0 and 1.
    theta = rng.normal(0, draw(st.sampled_from([0.5, 3, 15])), built.predictor.size)
    return data, reading, first_class, built, theta


def slow_loglik(data, reading, first_class, built, theta):
    """Adds up, for each animal, every interval in which it may have died."""
    time = np.append(0, np.cumsum(reading["intervals"]))
    eta = built.predictor.eta(theta)

    def logit(parameter, bird, first, occasion, interval, since=0.0):
        age = bird.born + time[occasion] + since - time[first]
        facts = {
            "time": str(occasion + 1),
            "cohort": str(first + 1),
            "tsm": "first" if interval - first < first_class else "later",
            "age": "young" if age < 1 else "middle" if age < 3 else "old",
            "trend": time[occasion],
            "rain": reading["occasion_covariates"]["rain"][occasion],
            "sex": bird.sex,
            "mass": bird.mass,
        }
        table = built.predictor.linears[parameter].table
        found = np.ones(len(table), bool)
        for name in table:
            found &= table[name].to_numpy() == facts[name]
        (value,) = eta[built.predictor.cells[parameter]][found]
        return value

    total = 0.0
    for bird in data.itertuples():
        first, last = bird.ch.index("1"), bird.ch.rindex("1")
        alive, fates = 0.0, []
        for t in range(first, last if bird.freq < 0 else len(time) - 1):
            # Every interval is a number of quarters, and a bird may change its age class after any of them.
            quarters = np.arange(0, reading["intervals"][t], 0.25)
            lives = sum(log_expit(logit("phi", bird, first, t, t, since)) / 4 for since in quarters)
            if t >= last:
                fates.append(alive + math.log(-math.expm1(lives)))
            alive += lives
            if bird.ch[t + 1] != ".":
                alive += log_expit(logit("p", bird, first, t + 1, t) * (1 if bird.ch[t + 1] == "1" else -1))
        total += abs(bird.freq) * logsumexp([*fates, alive])
    return total


@settings(max_examples=100)
@given(studies())
def test_the_value_is_the_slow_twins(study):
    *_, built, theta = study
    assume(np.abs(built.predictor.matrix @ theta).max() < 200)
    assert built.loglik(theta)[0] == pytest.approx(slow_loglik(*study), rel=1e-10, abs=1e-10)


@given(studies())
def test_the_gradient_is_the_finite_difference(study):
    *_, built, theta = study
    expected = differences(lambda point: built.loglik(point)[0], theta)
    assert built.loglik(theta)[1] == pytest.approx(expected, rel=1e-5, abs=1e-5)


def test_the_chances_of_all_possible_histories_add_up_to_one():
    histories = [f"1{k:04b}" for k in range(16)]
    built = model(
        pd.DataFrame({"ch": histories}), "tsm + time", "time", reading={"intervals": [1, 0.5, 2, 1]}
    ).engine
    eta = built.predictor.eta(np.random.default_rng(1).normal(size=built.predictor.size))
    segments, total = built.likelihood.segments, 0
    for row in range(16):
        weights = segments.by_row.toarray()[row]
        total += math.exp(
            built.likelihood.kernel.loglik(eta, *built.likelihood.packed(weights), np.empty_like(eta))
        )
    assert total == pytest.approx(1, abs=1e-12)


def test_time_since_marking_adds_one_class_not_one_for_each_cohort():
    histories = ["0" * k + "1" * (30 - k) for k in range(30)]
    assert len(model(pd.DataFrame({"ch": histories}), "tsm", "time").engine.likelihood.nodes) == 1 + 29 + 28
