"""Ties, ranking, averaging and contrasts."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import resight
from estimation.comparison.scores import akaike_weights, evidence_ratio, leave_one_out, stacking_weights
from tests.helpers import fit, quietly, rates, run, simulated

BIRDS = simulated(
    animals=900,
    occasions=6,
    phi=[{"sex": "F", "value": 0.72}, {"value": 0.68}],
    p=0.5,
    groups={"sex": {"F": 1, "M": 1}, "site": {"a": 1, "b": 1, "c": 1}},
)


def compared(method, **formulas):
    with quietly():
        return resight.compare({name: fit(BIRDS, phi, method=method) for name, phi in formulas.items()})


@pytest.mark.parametrize(
    ("having", "ratio"), [("ABCDF", 1.20), ("ABCEF", 8.1), ("ACDEG", 5.6), ("ABDEG", 0.61)]
)
def test_the_papers_evidence_ratios_follow_from_its_deltas(having, ratio):
    """Rakhimberdiev et al. (2015), Table 4. From rounded weights they print 1.2, 8.2, 5.4 and 0.62."""
    weights = akaike_weights(np.array([1.98, 6.01, 0, 6.73, 0.82, 4.06, 5.03, 6.07]))
    assert weights == pytest.approx([0.16, 0.02, 0.42, 0.01, 0.28, 0.06, 0.03, 0.02], abs=0.005)
    assert evidence_ratio(dict(zip("ABCDEFGH", weights, strict=True)), having) == pytest.approx(
        ratio, rel=0.01
    )


def test_a_tie_is_the_model_with_those_cells_merged():
    tied = fit(
        BIRDS,
        "tsm + sex * site",
        tie=[{"sex": "F", "site": ["a", "b"]}, [{"sex": "F", "site": "b"}, {"sex": "M", "site": "c"}]],
    )
    cell = BIRDS["sex"].astype(str) + BIRDS["site"].astype(str)
    merged = fit(BIRDS.assign(cell=cell.replace({"Fb": "Fa", "Mc": "Fa"})), "tsm + cell")
    assert tied.summary()["parameters"] == merged.summary()["parameters"] == 6
    assert tied.summary()["neg2loglik"] == pytest.approx(merged.summary()["neg2loglik"])
    assert rates(tied, sex="M", site="c") == pytest.approx(rates(merged, cell="Fa"), abs=1e-6)


@pytest.mark.parametrize(
    ("tie", "message"),
    [
        ({"sex": "F"}, "two or more cells"),
        ({"site": ["a", "b"]}, "not a factor"),
        ({"sex": ["F", "X"]}, "can be F, M"),
    ],
)
def test_a_tie_that_names_no_cells_is_refused(tie, message):
    with pytest.raises(resight.InputError, match=message):
        fit(BIRDS, "sex", tie=[tie])


def test_maximum_likelihood_averages_as_mark_does():
    result = compared("ml", constant="1", sex="sex")
    one, two = result.fits.values()
    weight = expit((two.summary()["aicc"] - one.summary()["aicc"]) / 2)
    assert result.weights["constant"] == pytest.approx(weight)
    values, errors = (
        np.array([rates(one, column=c)[0], rates(two, column=c, sex="F")[0]]) for c in ("estimate", "sd")
    )
    mean = values @ [weight, 1 - weight]
    sd = np.sqrt((errors**2 + (values - mean) ** 2) @ [weight, 1 - weight])
    assert (rates(result, sex="F"), rates(result, column="sd", sex="F")) == (
        [pytest.approx(mean)],
        [pytest.approx(sd)],
    )
    draws = result.draws("phi", {"sex": "F"})
    assert (float(draws.mean()), float(draws.std())) == pytest.approx((mean, sd), abs=0.002)
    with quietly():
        contrast = result.contrast({"sex": "M"}, {"sex": "F"})
    assert contrast["p_lower"] + contrast["p_higher"] == pytest.approx(1 - weight, abs=0.001)


def test_loo_is_what_leaving_each_animal_out_gives():
    counts = np.array([4, 5, 3, 12])
    result = fit(
        pd.DataFrame({"ch": ["111", "110", "101", "100"], "freq": counts}), method="bayes", draws=5000
    )
    a, b = (grid.ravel() for grid in np.meshgrid(*[np.linspace(-9, 9, 401)] * 2))
    phi, p = expit(a), expit(b)
    chances = np.array([phi * p * phi * p, phi * p * (1 - phi * p), phi * (1 - p) * phi * p])
    chances = np.vstack([chances, 1 - chances.sum(axis=0)])
    posterior = np.exp(counts @ np.log(chances)) * stats.norm.pdf(a, 0, 1.6) * stats.norm.pdf(b, 0, 1.6)
    exact = np.log(posterior.sum() / (posterior / chances).sum(axis=1))
    assert leave_one_out(result.engine).elpd == pytest.approx(exact, abs=0.02)


def test_stacking_finds_the_mixture_that_made_the_data():
    chances = np.array([[0.8, 0.1, 0.3], [0.1, 0.8, 0.1], [0.1, 0.1, 0.6]])
    assert stacking_weights(np.log(chances), 1000 * chances @ [0.25, 0.75, 0]) == pytest.approx(
        [0.25, 0.75, 0], abs=1e-4
    )


def test_loo_agrees_with_aicc_on_regular_models():
    bayes, likelihood = (
        compared(m, a="1", b="sex * site", c="time").table.set_index("model").sort_index()
        for m in ("bayes", "ml")
    )
    assert (-2 * bayes["elpd_loo"]).tolist() == pytest.approx(likelihood["aicc"].tolist(), abs=1.5)
    assert bayes["weight"].sum() == pytest.approx(1)


def test_a_contrast_is_the_share_of_draws():
    result = fit(BIRDS, "sex", method="bayes")
    female, male = np.moveaxis(result.posterior["phi"].to_numpy(), -1, 0)
    contrast = result.contrast({"sex": "M"}, {"sex": "F"})
    assert (contrast["p_lower"], contrast["difference"]) == pytest.approx(
        ((male < female).mean(), (male - female).mean())
    )


def test_fits_of_different_data_are_not_compared():
    with pytest.raises(resight.InputError, match="data or occasions differ"):
        resight.compare({"all": fit(BIRDS), "some": fit(BIRDS.head(800))})


def test_an_average_feeds_the_projection(tmp_path):
    BIRDS.to_csv(tmp_path / "a.csv", index=False)
    models = {"constant": {}, "sex": {"phi": "~ sex"}, "year": {"phi": "~ time"}}
    study = {
        "data": {"file": str(tmp_path / "a.csv")},
        "model": {"method": "ml"},
        "comparisons": {"survival": {"models": models, "use_average": True}},
        "projection": {
            "stages": ["a"],
            "matrix": [["S + 0.25"]],
            "rates": {"S": {"from": "phi", "sex": "F"}},
        },
    }
    results = run(study, seed=1)
    average = np.mean(rates(results.comparisons["survival"], sex="F"))
    assert float(results.projection.lambda_.mean()) == pytest.approx(average + 0.25, abs=0.002)


def test_the_bundled_study_does_the_papers_analysis(tmp_path):
    study = resight.example("knots-models", tmp_path)
    study.write_text(
        study.read_text()
        .replace("[model]", '[model]\nmethod = "ml"')
        .replace("[rolling]", "[rolling]\nstep_days = 60")
    )
    results = run(study, tmp_path / "out")
    models = pd.read_csv(tmp_path / "out/models.csv").set_index("model")
    fewer = models.loc["A", "parameters"] - models.loc[list("ABCDEFGH"), "parameters"]
    assert fewer.tolist() == [0, 1, 1, 1, 1, 2, 2, 3]
    assert (models["comparison"] == "annual").sum() == 6
    assert len(results.tables()["evidence"]) == 4
    assert rates(results.comparisons["annual"], tsm="later", year="2006") == pytest.approx([0.815], abs=0.03)


@pytest.mark.parametrize(
    ("phi", "options", "message"),
    [
        ("(1|site)", {"tie": [{"site": ["a", "b"]}]}, "has a random effect"),
        (
            "site",
            {"tie": [{"site": ["a", "b"]}], "fixed": {"phi": [{"site": "a", "value": 0.5}]}},
            "is fixed",
        ),
        ("site", {"fixed": {"phi": [{"site": ["a", "z"], "value": 0.5}]}}, "no cell has"),
    ],
)
def test_a_constraint_that_would_be_ignored_is_refused(phi, options, message):
    with pytest.raises(resight.InputError, match=message):
        fit(BIRDS, phi, **options)
