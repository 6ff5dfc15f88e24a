"""Goodness of fit, against R2ucare, MARK and simulated truths."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

from tests.helpers import codes, differences, fit, model, rates, simulated

UCARE = {
    "dipper/dipper.csv": [(1.773, 5), (2.873, 3), (9.463, 4), (0, 0)],
    "mark-examples/transient.inp": [(267.849, 6), (8.546, 12), (5.610, 5), (6.188, 5)],
    "snowy-plover/encounters.csv": [(359.758, 9), (43.677, 10), (64.357, 8), (15.699, 9)],
    "godwit/counts.csv": [(163.607, 15), (206.186, 53), (1180.613, 14), (82.100, 47)],
}


@pytest.mark.parametrize("file", UCARE)
def test_the_four_tests_are_r2ucares(real_data, file):
    tests = fit(real_data / file, "tsm", "time").goodness.tests
    statistic, df = zip(*UCARE[file], strict=True)
    assert tests["df"].tolist() == [*df, sum(df)]
    # R2ucare rounds each occasion's part to three decimals before it adds them.
    assert tests["statistic"][:4].tolist() == pytest.approx(statistic, abs=0.003)


def test_the_tests_are_split_by_the_groups_that_a_formula_uses(real_data):
    data = pd.read_csv(real_data / "dipper/dipper.csv")
    apart = sum(fit(part).goodness.tests[["statistic", "df"]] for _, part in data.groupby("sex"))
    pd.testing.assert_frame_equal(fit(data, p="sex + wing_length").goodness.tests[["statistic", "df"]], apart)


def test_deviance_and_fletchers_c_hat_are_marks(real_data):
    goodness = fit(real_data / "dipper/dipper.csv").goodness
    assert (goodness.deviance, goodness.c_hat) == pytest.approx((58.157883, 1.302955), abs=1e-5)
    inflated = fit(real_data / "dipper/dipper.csv", c_hat="fletcher")
    assert rates(inflated, column="sd") == pytest.approx([0.025133 * 1.302955**0.5], abs=2e-6)
    assert inflated.summary()["qaicc"] == pytest.approx(666.8377 / 1.302955 + 4 + 12 / 423, abs=1e-3)


@pytest.mark.parametrize("estimate", ["fletcher", "median"])
@pytest.mark.parametrize("copies", [1, 2])
def test_c_hat_finds_birds_that_were_counted_twice(estimate, copies):
    data = (
        simulated(animals=3000, occasions=8, phi=0.8, p=0.5)
        .groupby("ch")
        .size()
        .mul(copies)
        .reset_index(name="freq")
    )
    # With 240 degrees of freedom, either estimate has a standard error of 9%.
    assert fit(data, c_hat=estimate).summary()["c_hat"] == pytest.approx(copies, rel=0.25)


def test_with_losses_c_hat_comes_from_the_m_array():
    data = simulated(animals=20_000, occasions=20, phi=0.85, p=0.3)
    lost = data["ch"].str[10] == "1"
    data = data.assign(ch=data["ch"].where(~lost, data["ch"].str[:11] + "0" * 9), freq=np.where(lost, -1, 1))
    assert fit(data).goodness.c_hat == pytest.approx(1, abs=0.3)


def test_transients_are_found_and_the_remedy_is_recognised():
    data = simulated(animals=3000, occasions=8, phi=0.8, p=0.5, transients=0.3)
    wrong, right = (fit(data, phi, method="bayes").goodness for phi in ("1", "tsm"))
    assert "transients: add tsm to phi" in dict(wrong.notices)["test-3.SR"]
    assert wrong.p_value < 0.01 < right.p_value
    assert not right.warnings


def test_the_predictive_p_value_is_middling_for_the_true_model():
    runs = [
        fit(simulated(seed, animals=500, occasions=8, phi=0.8, p=0.5), method="bayes", draws=100)
        for seed in range(40)
    ]
    assert np.mean([run.goodness.p_value for run in runs]) == pytest.approx(
        0.5, abs=0.14
    )  # Three standard errors.


def test_the_predictive_check_allows_for_differences_between_birds():
    data = simulated(animals=3000, occasions=10, phi=0.85, p=0.4, heterogeneity=1.5)
    wrong, right = (fit(data, p=p, method="bayes", draws=200).goodness for p in ("1", "(1|id)"))
    assert wrong.p_value < 0.01 < right.p_value


def test_trap_dependence_is_found_and_modelled():
    data = simulated(
        animals=10_000, occasions=8, phi=0.8, p=[{"previous": "seen", "value": 0.7}, {"value": 0.3}]
    )
    assert "add previous to p" in dict(fit(data).goodness.notices)["test-2.CT"]
    result = fit(data, p="previous", method="bayes")
    assert result.estimates["estimate"].tolist() == pytest.approx([0.8, 0.3, 0.7], abs=0.02)
    assert not codes(result.goodness)


@pytest.mark.parametrize("mixed", [False, True])
def test_a_history_with_trap_dependence_has_the_chance_worked_by_hand(mixed):
    built = model(
        pd.DataFrame({"ch": ["110100"]}), p="0 + previous" + " + (1|id)" * mixed, quadrature=64
    ).engine
    theta = np.array([0.9, -0.5, 0.7, 0.8][: 3 + mixed])
    z, weights = np.polynomial.hermite_e.hermegauss(60)
    phi, missed, seen = expit(theta[0]), *(expit(logit + 0.8 * mixed * z) for logit in theta[1:3])
    never = 1 - phi + phi * (1 - seen) * (1 - phi * missed)
    chance = np.average(phi**3 * seen * (1 - seen) * missed * never, weights=weights)
    value, gradient = built.loglik(theta)
    assert math.exp(value) == pytest.approx(chance, rel=1e-5)
    assert gradient == pytest.approx(differences(lambda t: built.loglik(t)[0], theta), abs=1e-6)


@pytest.mark.parametrize("file", ["godwit/counts.csv", "snowy-plover/encounters.csv"])
def test_real_birds_are_trap_happy(real_data, file):
    plain, trap = (fit(real_data / file, "tsm", p) for p in ("time", "time + previous"))
    assert trap.summary()["aicc"] < plain.summary()["aicc"] - 40
    assert trap.coefficients.set_index("term").loc["previous[seen]", "lower"] > 0


@pytest.mark.parametrize("occasions", [6, 25])
def test_c_hat_sees_through_histories_that_are_each_a_birds_own(occasions):
    data = pd.concat([simulated(animals=800, occasions=occasions, phi=0.8, p=0.5)[["ch"]]] * 4)
    data["mass"] = np.random.default_rng(1).normal(size=len(data))
    assert fit(data, "mass").goodness.c_hat > 2.5


def test_a_remedy_that_cannot_work_is_not_accepted():
    shy = simulated(
        animals=3000, occasions=7, phi=0.7, p=[{"previous": "seen", "value": 0.2}, {"value": 0.6}]
    )
    assert "test-2.CT" in codes(fit(shy, p="(1|id)").goodness)
    transients = simulated(animals=3000, occasions=7, phi=0.7, p=0.5, transients=0.5)
    adults = {"ages": {"at_marking": 1, "classes": {"young": 0, "adult": 1}}}
    assert "test-3.SR" in codes(fit(transients, "age", reading=adults).goodness)
