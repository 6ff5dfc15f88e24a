"""Terms such as (sex|year), against exact integration, finite differences and simulated truths."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from scipy.special import expit, logsumexp

import resight
from estimation.bayes.target import Target
from estimation.fitting.many import model_digest
from estimation.fitting.peaks import posterior_mode
from tests.helpers import differences, fit, log_density, model, quietly, simulated

SMALL = simulated(
    animals=300,
    occasions=5,
    phi=0.7,
    p=0.5,
    groups={"site": {"a": 1, "b": 1, "c": 1}, "sex": {"F": 1, "M": 1}},
)


def two_sexes(rho, sds=(0.7, 0.4), years=24, p=0.7, animals=50_000):
    """The effects have exactly these SDs and this correlation, and are not a random draw around them."""
    noise = np.random.default_rng(1).normal(size=(years, 2))
    first, second = np.linalg.qr(noise - noise.mean(axis=0))[0].T * np.sqrt(years)
    logits = {"F": 0.2 + sds[0] * first, "M": 0.8 + sds[1] * (rho * first + np.sqrt(1 - rho**2) * second)}
    rules = [
        {"sex": sex, "year": k + 1, "value": expit(value)}
        for sex, values in logits.items()
        for k, value in enumerate(values)
    ]
    return simulated(animals=animals, occasions=years + 1, phi=rules, p=p, groups={"sex": {"F": 1, "M": 1}})


def spreads(result):
    """The correlation, and the two SDs."""
    return result.coefficients.set_index("term").loc[
        ["cor(sex[F], sex[M]|year)", "sd(sex[F]|year)", "sd(sex[M]|year)"]
    ]


@pytest.mark.parametrize("method", ["ml", "bayes"])
@pytest.mark.parametrize("rho", [0.9, 0.0])
def test_a_correlation_and_each_sd_are_recovered_and_saved(rho, method, tmp_path):
    result = fit(two_sexes(rho), "sex + (sex|year)", method=method, draws=300, chains=2)
    found, truth = spreads(result), np.array([rho, 0.7, 0.4])
    assert found["estimate"].tolist() == pytest.approx(truth, abs=0.12)
    assert ((found["lower"] < truth) & (truth < found["upper"])).all()
    assert result.summary()["parameters"] == 6
    result.save(tmp_path / "fit.nc")
    opened = resight.load(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(opened.coefficients, result.coefficients)
    female, male = (opened.draws("phi", {"sex": sex}).mean(["chain", "draw"]) for sex in "FM")
    assert np.corrcoef(female, male)[0, 1] == pytest.approx(rho, abs=0.12)


def test_laplaces_method_matches_exact_integration():
    """With p = 1, each year is two binomials whose logits are bivariate normal."""
    data = two_sexes(0.6, years=12, p=1.0, animals=2500)
    result, z = fit(data, "sex + (sex|year)"), np.linspace(-5, 5, 101)
    counts = []
    for sex in "FM":
        seen = np.array([list(history) for history in data["ch"][data["sex"] == sex]]) == "1"
        counts.append((seen[:, :-1].sum(axis=0), (seen[:, :-1] & seen[:, 1:]).sum(axis=0)))
    first, second = (each.reshape(-1, 1) for each in np.meshgrid(z, z))

    def deviance(x):
        logits = x[0] + x[3] * first, x[0] + x[1] + x[4] * (x[2] * first + np.sqrt(1 - x[2] ** 2) * second)
        terms = -(first**2 + second**2) / 2 + np.log(0.01 / 2 / np.pi)
        for eta, (released, lived) in zip(logits, counts, strict=True):
            terms = terms + lived * eta - released * np.logaddexp(0, eta)
        return -2 * logsumexp(terms, axis=0).sum()

    exact = optimize.minimize(deviance, [0.2, 0.6, 0.5, 0.6, 0.4], bounds=[(-0.99, 0.99)] * 5, tol=1e-12)
    found = result.coefficients.query("parameter == 'phi'")
    assert found["estimate"].tolist() == pytest.approx(exact.x, abs=0.002)
    curvature = [
        differences(lambda x, k=k: differences(deviance, x, 1e-3)[k], exact.x, 1e-3) for k in range(5)
    ]
    assert found["sd"].tolist() == pytest.approx(np.sqrt(np.diag(2 * np.linalg.inv(curvature))), rel=0.03)
    assert result.summary()["neg2loglik"] == pytest.approx(exact.fun, abs=0.05)


def doubled(data):
    """The same birds once as each sex, so that the sexes' years agree better than any correlation below 1 allows."""
    return pd.concat([data.assign(sex=sex) for sex in "FM"], ignore_index=True)


def test_a_correlation_on_its_boundary_is_the_shared_effect_and_nests_it():
    data = doubled(simulated(animals=1500, occasions=10, phi=0.6, p=0.6, year_sd=0.6))
    fits = {phi: fit(data, f"sex + {phi}") for phi in ("(1|year)", "(1|sex:year)", "(sex|year)")}
    found, shared = spreads(fits["(sex|year)"]), fits["(1|year)"].coefficients["estimate"].iloc[-1]
    assert found["estimate"].tolist() == pytest.approx([1, shared, shared], abs=0.002)
    assert found["sd"].isna().tolist() == [True, False, False]
    assert fits["(sex|year)"].summary()["converged"]
    assert set(fits["(sex|year)"].estimates["flag"]) == {""}
    with quietly():
        ranked = resight.compare(fits)
    test = ranked.likelihood_ratio("(1|year)", "(sex|year)")
    assert (test["statistic"], test["df"]) == pytest.approx((0, 2), abs=0.001)
    assert ranked.likelihood_ratio("(1|sex:year)", "(sex|year)")["p_value"] < 0.05


def test_with_an_sd_of_zero_there_is_no_correlation_to_report():
    lived = {"F": [50, 50, 50, 50, 50], "M": [30, 70, 45, 65, 40]}
    rows = [
        ("0" * k + fate + "0" * (4 - k), sex, count)
        for sex, counts in lived.items()
        for k, alive in enumerate(counts)
        for fate, count in (("11", -alive), ("10", 100 - alive))
    ]
    data = pd.DataFrame(rows, columns=["ch", "sex", "freq"])
    result = fit(data, "sex + (sex|year)", fixed={"p": [{"value": 1}]})
    alone = fit(data.query("sex == 'M'"), "(1|year)", fixed={"p": [{"value": 1}]})
    expected = [np.nan, 0, alone.coefficients["estimate"].iloc[-1]]
    assert spreads(result)["estimate"].tolist() == pytest.approx(expected, abs=0.002, nan_ok=True)
    assert result.summary()["converged"]
    assert set(result.estimates.query("parameter == 'phi'")["flag"]) == {""}


def test_every_route_to_the_density_agrees():
    built = model(SMALL, "(site|year)", "(1|site) + (sex|time) + (1|id)")
    inner, predictor, pymc_model = built.engine, built.engine.predictor, built.pymc()
    mode, function = posterior_mode(inner), inner.objective(prior=1.0)
    target, prior_only = Target(inner, mode, 1.0), Target(inner, mode, 0.0)
    logp = pymc_model.compile_logp(mode="FAST_COMPILE")
    places = {"phi": slice(0, 1), "p": slice(1, 2), "random_effect": predictor.effects}
    places |= {"random_correlation": predictor.cors, "random_sd": predictor.sds}
    assert predictor.names()[-1] == "p: sd(id)"
    gaps = []
    for u in np.random.default_rng(1).normal(size=(3, predictor.size)):
        point = {f"{name}_z": u[place] for name, place in places.items()}
        assert logp(point) + predictor.size * np.log(2 * np.pi) / 2 == pytest.approx(-function(u)[0])
        given = {pymc_model["random_correlation_z"]: u[predictor.cors]}
        assert pymc_model["random_correlation"].eval(given, mode="FAST_COMPILE") == pytest.approx(
            predictor.theta_at(u)[predictor.cors]
        )
        assert function(u)[1] == pytest.approx(differences(lambda u: function(u)[0], u), abs=1e-5)
        slopes = np.array(differences(predictor.theta_at, u)).T
        assert predictor.jacobian(u) == pytest.approx(slopes, abs=1e-7)
        value, gradient = log_density(target, u)
        assert gradient == pytest.approx(differences(lambda x: log_density(target, x)[0], u), abs=1e-5)
        gaps.append(value - log_density(prior_only, u)[0] - inner.loglik(target.theta(u))[0])
    assert gaps == pytest.approx([0, 0, 0], abs=1e-8)


def test_the_prior_is_uniform_and_the_effects_have_the_correlations_that_are_reported():
    levels = np.linspace(0.025, 0.975, 20)
    for term, shape in (("sex", 1.0), ("site", 1.5)):
        built = model(SMALL, f"({term}|year)")
        for pair in built.sample_prior(100_000, seed=1)["random_correlation"][0].to_numpy().T:
            expected = 2 * stats.beta.ppf(levels, shape, shape) - 1
            assert np.quantile(pair, levels) == pytest.approx(expected, abs=0.05)
    predictor, rng = built.engine.predictor, np.random.default_rng(1)
    u = rng.normal(size=(100_000, predictor.size))
    u[:, predictor.cors.start :] = u[0, predictor.cors.start :]
    theta = predictor.theta_at(u)
    first_year = theta[:, predictor.effects][:, ::4]
    assert np.corrcoef(first_year.T)[np.triu_indices(3, 1)] == pytest.approx(
        theta[0, predictor.cors], abs=0.01
    )
    assert built.priors["prior"].tolist().count("uniform") == 3


def test_each_spelling_gives_the_same_model():
    data = SMALL.assign(code=(SMALL["sex"] == "M") * 1)
    terms = ["sex", "0 + sex", "1 + sex", "sex - 1", "`sex`", "factor(code)"]
    built = [model(data, f"({term} | year)").engine for term in terms]
    theta = built[0].predictor.sample_prior(1, np.random.default_rng(1))[0]
    assert [each.loglik(theta)[0] for each in built] == pytest.approx(
        [built[0].loglik(theta)[0]] * len(terms)
    )
    assert model_digest(built[0]) != model_digest(model(data, "(1|sex:year)").engine)
    assert model(data, "(sex:site|year)").engine.predictor.parameters == 2 + 6 + 15


def test_classes_that_never_share_a_level_have_no_correlation():
    reading = {"start": 2001, "periods": {"early": [2001, 2002], "late": [2003, 2005]}}
    names = model(SMALL, "(period|year)", reading=reading).priors["term"].tolist()
    assert names[2:] == ["sd(period[early]|year)", "sd(period[late]|year)"]


@pytest.mark.parametrize(
    ("p", "message"),
    [
        ("(1 + trend|year)", "cannot have slopes"),
        ("(log(trend)|year)", "cannot have slopes"),
        ("(sex + site|year)", r"\(age:sex\|year\)"),
        ("(sex|id)", r"Write \(1\|id\)"),
        ("(year|year)", "both sides"),
        ("(1|year) + (sex|year)", "Keep one"),
        ("(sex:site:time|cohort)", "Merge classes"),
        ("(sax|year)", "sax"),
    ],
)
def test_terms_that_cannot_be_fitted_are_refused(p, message):
    with pytest.raises(resight.InputError, match=message):
        model(SMALL, p=p)
