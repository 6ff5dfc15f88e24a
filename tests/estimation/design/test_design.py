"""Formulas, variables and priors."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit, logit

import resight
from tests.helpers import codes, fit, model, rates, run, simulated

BIRDS = simulated(
    animals=600,
    occasions=5,
    phi=[{"site": "a", "value": 0.5}, {"value": 0.8, "slopes": {"mass": 0.05}}],
    p=0.6,
    groups={"site": {"a": 1, "b": 1, "c": 1}, "sex": {"F": 1, "M": 1}},
    covariates={"mass": {"mean": 140, "sd": 10}},
).round({"mass": 0})


def prior_covariance(data, formula, order):
    predictor = model(data, formula).engine.predictor
    table = predictor.linears["phi"].table
    root = (predictor.matrix[predictor.cells["phi"]] @ predictor.prior_root)[
        order(table).argsort(kind="stable")
    ]
    return root @ root.T


@pytest.mark.parametrize("formula", ["site * sex", "site + sex", "0 + site:sex", "site:mass + sex"])
def test_the_prior_does_not_depend_on_the_order_of_levels(formula):
    def order(table):
        return (table["site"].astype(str).str[-1] + table["sex"].astype(str)).to_numpy(str)

    renamed = BIRDS.assign(site=BIRDS["site"].map({"a": "za", "b": "xb", "c": "yc"}))
    assert prior_covariance(renamed, formula, order) == pytest.approx(prior_covariance(BIRDS, formula, order))


@pytest.mark.parametrize("formula", ["mass", "mass * sex", "mass + I(mass^2)"])
def test_the_prior_does_not_depend_on_a_covariates_units_or_origin(formula):
    def order(table):
        return table["mass"].to_numpy()

    converted = BIRDS.assign(mass=BIRDS["mass"] * 1800 + 32_000)
    assert prior_covariance(converted, formula, order) == pytest.approx(
        prior_covariance(BIRDS, formula, order), abs=1e-6
    )


@pytest.mark.parametrize("intervals", [1, 1 / 12])
@pytest.mark.parametrize("formula", ["1", "time", "0 + site"])
def test_the_default_prior_is_near_uniform_on_annual_survival(formula, intervals):
    draws = model(BIRDS, formula, reading={"intervals": intervals}).sample_prior(20_000, seed=1)["phi"][
        0, :, -1
    ]
    levels = np.linspace(0.05, 0.95, 10)
    assert np.quantile(draws, levels) == pytest.approx(levels, abs=0.035)


def test_a_prior_can_be_replaced_and_printed():
    built = model(BIRDS, "sex", priors={"phi": {"median": 0.8, "sd": 0.3, "effect_sd": {"sex": 0.4}}})
    draws = logit(built.sample_prior(20_000, seed=1)["phi"][0].to_numpy())
    assert draws.mean(axis=0) == pytest.approx([logit(0.8)] * 2, abs=0.02)
    assert draws.std(axis=0) == pytest.approx([0.5, 0.5], abs=0.01)
    assert built.priors["sd"].tolist() == [0.3, 0.4, 1.6]
    assert "0.400" in repr(built)


@pytest.mark.parametrize(
    ("formula", "columns"),
    [
        ("site + mass", lambda t: [1, t.site == "b", t.site == "c", t.mass]),
        ("0 + sex", lambda t: [t.sex == "F", t.sex == "M"]),
        ("sex * mass", lambda t: [1, t.sex == "M", t.mass, (t.sex == "M") * t.mass]),
        ("sex:mass", lambda t: [1, (t.sex == "F") * t.mass, (t.sex == "M") * t.mass]),
        ("0 + log(mass)", lambda t: [np.log(t.mass)]),
        ('I(site == "a") + I(mass^2 / 100)', lambda t: [1, t.site == "a", t.mass**2 / 100]),
    ],
)
def test_coefficients_are_coded_as_in_r(formula, columns):
    result = fit(BIRDS, formula)
    table = result.estimates.query("parameter == 'phi'")
    betas = result.coefficients.query("parameter == 'phi'")["estimate"]
    by_hand = expit(sum(beta * column for beta, column in zip(betas, columns(table), strict=True)))
    assert table["estimate"].tolist() == pytest.approx(by_hand.tolist(), abs=1e-9)


def test_terms_that_repeat_others_add_no_parameter():
    plain, padded = fit(BIRDS, "time").summary(), fit(BIRDS, "time + trend + year").summary()
    assert padded["parameters"] == plain["parameters"] == 5
    assert padded["neg2loglik"] == pytest.approx(plain["neg2loglik"])


def test_no_rate_is_made_for_a_cell_that_no_bird_can_be_in():
    result = fit(BIRDS, "cohort * time", "time")
    assert len(rates(result)) == 4 + 3 + 2 + 1
    assert rates(result, "p", "time") == ["2", "3", "4", "5"]


@pytest.mark.parametrize("name", ["`wing length`", "wing.length", "class", "größe"])
def test_any_column_name_can_be_used(name):
    renamed = BIRDS.rename(columns={"sex": name.strip("`")})
    assert rates(fit(renamed, name)) == pytest.approx(rates(fit(BIRDS, "sex")))


def test_a_formula_finds_a_column_whatever_its_case_or_spacing():
    assert rates(fit(BIRDS.rename(columns={"mass": "Body Mass"}), "body_mass")) == rates(fit(BIRDS, "mass"))


def test_a_built_in_variable_wins_over_a_column():
    data = BIRDS.rename(columns={"site": "cohort"})
    assert "shadowed-column" in codes(model(data, "cohort"))
    assert rates(fit(data, "data_cohort"), column="data_cohort") == ["a", "b", "c"]


def test_a_column_named_age_is_said_to_be_fixed():
    (warning,) = model(BIRDS.rename(columns={"sex": "age"}), "age").warnings
    assert "fixed at marking" in warning
    assert "[ages]" in warning


def test_codes_used_as_numbers_are_pointed_out():
    data = BIRDS.assign(site=BIRDS["site"].map({"a": 1, "b": 2, "c": 3}).astype(int))
    assert codes(model(data, "site")) == {"codes-as-numbers"}
    assert not codes(model(data, "factor(site)"))
    assert rates(fit(data, "factor(site)")) == pytest.approx(rates(fit(BIRDS, "site")), abs=1e-6)


def test_animals_with_a_missing_covariate_are_named():
    data = BIRDS.assign(mass=BIRDS["mass"].mask(BIRDS.index == 4))
    with pytest.raises(resight.InputError, match=r"missing at marking for 1 animal \(SIM005\)"):
        model(data, "mass")
    assert fit(data, "sex").encounters.animals == 600


@pytest.mark.parametrize("rain", [[9, 1, 2, 3, 4], [1, 2, 3, 4], {"2": 1, "3": 2, "4": 3, "5": 4}])
def test_an_occasions_covariate_reaches_that_occasion(rain):
    result = fit(BIRDS, p="rain", reading={"occasion_covariates": {"rain": rain}})
    assert rates(result, "p") == pytest.approx(rates(fit(BIRDS, p="trend"), "p"), abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("~ sx", 'no variable "sx". Did you mean "sex"'),
        ("~ season", r"Add a \[seasons\]"),
        ("~ sex +", "not a formula"),
        ("~ (sex", "not a formula"),
        ("phi ~ sex", "nothing before"),
        ("~ 0", "no terms"),
        ("~ log(sex)", "levels, not numbers"),
        ("~ log(mass - 500)", "no finite value"),
        ("~ open('x')", "not allowed"),
        ("~ I(__import__('os').getpid())", "not allowed"),
        ("~ I(mass.real())", "not allowed"),
        ("~ {[x for x in mass]}", "not allowed"),
        ("~ I(mass + 9**9**9)", "no finite value"),
        ("~ (sex + site)**9**9", "takes 1, 2 or 3"),
        ("~ " + " * ".join(f"x{k}" for k in range(40)), "over 500 terms"),
        ("~ " + "(" * 200 + "sex" + ")" * 200, "30 deep"),
    ],
)
def test_a_bad_formula_is_explained_and_never_run(formula, message):
    with pytest.raises(resight.InputError, match=message):
        model(BIRDS, formula)


def test_data_with_no_resighting_are_refused():
    with pytest.raises(resight.InputError, match="no animal was seen again"):
        model(pd.DataFrame({"ch": ["100", "010"]}))


def test_brackets_hold_before_a_power():
    centred = fit(BIRDS, "I(mass - 140) + I((mass - 140)^2)")
    assert rates(centred) == pytest.approx(rates(fit(BIRDS, "mass + I(mass^2)")), abs=1e-6)
    assert rates(fit(BIRDS, "I(mass^(1/2))")) == pytest.approx(rates(fit(BIRDS, "sqrt(mass)")))


def test_a_slope_that_cannot_be_centred_keeps_a_weak_prior():
    variances = prior_covariance(BIRDS, "sex:mass", lambda table: table["mass"].to_numpy()).diagonal()
    mass = model(BIRDS, "sex:mass").engine.predictor.linears["phi"].table["mass"]
    assert variances.max() == pytest.approx(1.6**2 + mass.max() ** 2 / (mass**2).mean())


def test_a_term_that_adds_nothing_is_pointed_out():
    assert "idle-term" in codes(model(BIRDS, "time + trend"))


def test_numbered_groups_have_no_rate_between_or_beyond_them(tmp_path):
    data = BIRDS.assign(site=BIRDS["site"].map({"a": 1, "b": 2, "c": 4}).astype(int)).query(
        "site < 4 or sex == 'M'"
    )
    with pytest.raises(resight.InputError, match="no marked bird ever had"):
        fit(data, "sex * factor(site)").draws("phi", {"sex": "F", "site": 4})
    data.query("site != 2").to_csv(tmp_path / "a.csv", index=False)
    study = {"data": {"file": str(tmp_path / "a.csv")}, "model": {"phi": "factor(site)", "method": "ml"}}
    run(study, tmp_path / "out")
    assert (tmp_path / "out/figures/survival_by_group.png").exists()
