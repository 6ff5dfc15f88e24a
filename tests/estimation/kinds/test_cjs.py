"""Maximum likelihood on public data, against MARK, the R package marked and an independent likelihood."""

import pytest

from tests.helpers import codes, fit, rates

SEXES = {"groups": {"sex": ["M", "F"]}}
AGES = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"juvenile": 0, "adult": 1}}
OWL = {"groups": {"year": ["2009", "2010", "2011"]}, "covariates": ["group", "days", "weight", "tarsus"]}
DIPPER_BY_YEAR = [0.62584, 0.45419, 0.47838, 0.62440, 0.60794, 0.58330]

ROWS = [
    ("dipper/dipper.inp", SEXES, "1", "1", 666.8377, [0.560243], [0.902584]),
    ("dipper/dipper.csv", {}, "1", "1", 666.8377, [0.560243], [0.902584]),
    ("dipper/dipper-headed.txt", {}, "1", "1", 666.8377, [0.560243], [0.902584]),
    ("dipper/dipper.csv", {}, "time", "1", 659.7301, DIPPER_BY_YEAR, [0.902066]),
    ("dipper/dipper.csv", {}, "time", "time", 656.9502, None, None),
    ("dipper/dipper.inp", SEXES, "sex", "1", 666.6762, [0.55074, 0.57026], None),
    ("dipper/dipper.csv", {}, "tsm", "1", 666.6804, [0.55087, 0.57160], None),
    ("dipper/dipper.inp", SEXES | {"intervals": 0.5}, "1", "1", 666.8377, [0.313872], None),
    ("dipper/dipper.csv", {}, "wing_length", "1", 666.8000, None, None),
    ("mark-examples/transient.inp", {}, "tsm", "1", 12640.6225, [0.56122, 0.80677], [0.701632]),
    ("mark-examples/capsid.inp", {}, "1", "1", 4800.5726, [0.783663], [0.257606]),
    ("little-owl/1st year.inp", OWL, "1", "1", 1779.8000, [0.950356], [0.942411]),
    ("godwit/counts.csv", {}, "tsm", "time", 22315.8766, [0.84273, 0.87454], None),
    (
        "hummingbird/captures.csv",
        {},
        "sex * tsm",
        "sex",
        15723.1501,
        [0.3726, 0.56105, 0.20491, 0.38691],
        None,
    ),
    ("snowy-plover/encounters.csv", {"ages": AGES}, "age", "time", 3335.8474, [0.10145, 0.68253], None),
]


@pytest.mark.parametrize(("file", "reading", "phi", "p", "neg2loglik", "survival", "resighting"), ROWS)
def test_published_fits(real_data, file, reading, phi, p, neg2loglik, survival, resighting):
    result = fit(real_data / file, phi, p, reading=reading, timing="centres")
    assert result.summary()["converged"]
    assert result.summary()["neg2loglik"] == pytest.approx(neg2loglik, abs=0.001)
    if survival:
        assert rates(result) == pytest.approx(survival, abs=0.0002)
    if resighting:
        assert rates(result, "p") == pytest.approx(resighting, abs=0.0002)


@pytest.fixture
def dipper(real_data):
    return real_data / "dipper/dipper.csv"


def test_standard_errors_and_aicc_are_marks(dipper):
    result = fit(dipper)
    assert result.estimates["sd"].tolist() == pytest.approx([0.025133, 0.028586], abs=2e-6)
    assert result.summary()["sample_size"] == 426
    assert result.summary()["aicc"] == pytest.approx(670.86603, abs=1e-4)
    assert result.encounters.animals == 294
    assert not result.warnings


def test_c_hat_scales_the_errors_and_the_likelihood(dipper):
    result = fit(dipper, c_hat=4)
    assert result.estimates["sd"].tolist() == pytest.approx([2 * 0.025133, 2 * 0.028586], abs=4e-6)
    assert result.summary()["qaicc"] == pytest.approx(666.8377 / 4 + 4 + 12 / 423, abs=1e-3)


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_the_last_phi_and_p_are_confounded(dipper, method):
    result = fit(dipper, "time", "time", method)
    assert result.summary()["parameters"] == 11
    confounded = result.estimates.query("flag == 'confounded'")
    assert confounded[["parameter", "time"]].to_numpy().tolist() == [["phi", "1986"], ["p", "1987"]]
    assert "confounded" in codes(result)
    assert result.draws("phi", {})["year"].to_numpy().tolist() == [1981, 1982, 1983, 1984, 1985]
    if method == "ml":
        assert confounded["estimate"].prod() == pytest.approx(0.5306, abs=0.0002)
        assert confounded["sd"].isna().all()


def test_a_slope_is_per_unit_of_the_covariate(dipper):
    coefficients = fit(dipper, "wing_length").coefficients.set_index("term")
    assert coefficients.loc["wing_length", "estimate"] == pytest.approx(-0.00423, abs=1e-5)


def test_counts_are_taken_as_seen_with_a_notice(real_data):
    assert "codes-as-seen" in codes(fit(real_data / "godwit/counts.csv"))


def test_a_covariate_and_its_square_need_no_scaling(real_data):
    reading = {"covariates": ["mass", "squared"]}
    given = fit(real_data / "mark-examples/indcov1.inp", "mass + squared", reading=reading).summary()
    made = fit(real_data / "mark-examples/indcov1.inp", "mass + I(mass^2)", reading=reading).summary()
    assert given["parameters"] == made["parameters"] == 4
    assert given["neg2loglik"] == pytest.approx(made["neg2loglik"], abs=0.01)
