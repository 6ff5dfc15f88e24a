"""Reverse time, likelihood-ratio tests and process variance."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import resight
from tests.helpers import SEASONS, codes, fit, quietly, rates, run, simulated


def open_population(arrivals, survival=0.6, p=0.5, start=10_000):
    """Capture histories of a population with so many newcomers each year, and each year's true share of them."""
    rng = np.random.default_rng(1)
    born = np.repeat(np.arange(len(arrivals) + 1), [start, *arrivals])[:, None]
    time = np.arange(len(arrivals) + 1)
    present = (born <= time) & (time < born + rng.geometric(1 - survival, born.shape))
    caught = present & (rng.random(present.shape) < p)
    histories = ["".join(row) for row in np.where(caught, "1", "0")[caught.any(axis=1)]]
    return pd.DataFrame({"ch": histories}), np.array(arrivals) / present.sum(axis=0)[1:]


def test_reverse_time_recovers_each_years_share_of_newcomers():
    data, share = open_population([2000, 8000, 1000, 6000, 3000])
    result = fit(data, "time", kind="reverse", recaptures=True, reading={"start": 2001})
    assert rates(result, "newcomers") == pytest.approx(share, abs=0.025)
    draws = result.draws("newcomers", {})
    assert draws["year"].to_numpy().tolist() == [2001, 2002, 2003, 2004, 2005]
    assert draws.mean(["chain", "draw"]).to_numpy() == pytest.approx(share, abs=0.03)


def test_reverse_time_is_the_forward_model_of_the_reversed_histories():
    data = simulated(animals=400, occasions=5, phi=0.7, p=0.5)
    data["ch"] = [ch.replace("0", ".", 1) if k % 7 == 0 else ch for k, ch in enumerate(data["ch"])]
    reverse = fit(data, "time + tsm", "time", kind="reverse", reading={"intervals": [1, 2, 0.5, 1]})
    forward = fit(
        data.assign(ch=data["ch"].str[::-1]), "time + tsm", "time", reading={"intervals": [1, 0.5, 2, 1]}
    )
    assert reverse.summary()["aicc"] == pytest.approx(forward.summary()["aicc"])
    assert rates(reverse, "p")[:0:-1] == pytest.approx(rates(forward, "p")[:-1], abs=1e-5)
    assert "reverse-resightings" in codes(reverse)


def test_newcomers_feed_immigration_as_a_share_of_next_year(tmp_path):
    data, _ = open_population([round(5000 * 1.1**year) for year in range(6)])  # Growing by a tenth a year.
    chicks = pd.DataFrame({"ch": ["0001000"] * 3000, "age": 0})
    pd.concat([data.assign(age=1), chicks]).to_csv(tmp_path / "a.csv", index=False)
    study = {
        "data": {"file": str(tmp_path / "a.csv")},
        "ages": {"column": "age", "classes": {"young": 0, "adult": 1}},
        "model": {"phi": "~ age"},
        "seniority": {"phi": "~ 1", "recaptures": True},
        "projection": {
            "stages": ["adult"],
            "matrix": [["S"]],
            "rates": {"S": {"from": "phi", "age": "adult"}},
            "immigration": {"from": "newcomers"},
        },
    }
    results = run(study, tmp_path / "out", seed=1)
    assert results.summary()["lambda_with_immigration"]["mean"] == pytest.approx(1.1, abs=0.015)
    assert "3,000 birds" in dict(results.notices)["reverse-adults"]


def test_likelihood_ratio_tests_need_nested_models(real_data):
    dipper = real_data / "dipper/dipper.csv"
    comparison = resight.compare({name: fit(dipper, name) for name in ("1", "sex", "time")})
    test = comparison.likelihood_ratio("1", "time")
    assert list(test.values()) == pytest.approx([666.8377 - 659.7301, 5, stats.chi2.sf(7.1076, 5)], abs=1e-3)
    for pair in [("sex", "time"), ("time", "1")]:
        with pytest.raises(resight.InputError, match="not a special case"):
            comparison.likelihood_ratio(*pair)


def test_link_and_nichols_on_hitchcock_and_gratto_trevors_sandpipers():
    """Published values: Ecology 78:522, Tables B1 and B2. The paper's own sums give 0.065; its tables give this."""
    phi = np.array([0.635, 0.593, 0.719, 0.482, 0.620, 0.509])
    lower = np.zeros((6, 6))
    lower[np.tril_indices(6)] = [
        *(0.174, -0.0351, 0.0497, 3.15e-4, -6.69e-3, 0.0725, 6.77e-5, -2.1e-4, -9.6e-3, 0.0236),
        *(6.48e-5, 1.28e-4, 2.1e-5, -1.54e-3, 0.0325, -3.1e-5, 3.92e-4, -3.9e-4, -1.2e-4, -4.11e-3, 0.051551),
    ]
    covariance = (lower + np.tril(lower, -1).T) * np.outer(phi * (1 - phi), phi * (1 - phi))
    assert resight.link_nichols(phi, covariance) == pytest.approx(0.06105, abs=5e-6)


@pytest.mark.parametrize(
    ("phi", "method", "name"),
    [
        ("time", "ml", "Link and Nichols"),
        ("(1|year)", "ml", "(1|year)"),
        ("(1|year)", "bayes", "(1|year)"),
        ("time", "bayes", "the years' true values"),
    ],
)
def test_every_route_finds_the_sd_between_years(phi, method, name):
    truth = expit(
        logit(0.6) + 0.35 * np.random.default_rng(1).permutation(stats.norm.ppf((np.arange(40) + 0.5) / 40))
    )
    rules = [{"year": k + 1, "value": value} for k, value in enumerate(truth)]
    (row,) = fit(
        simulated(animals=12_000, occasions=41, phi=rules, p=0.6), phi, method=method, draws=300
    ).variation.to_dict("records")
    assert row["method"] == name
    assert row["process_sd"] == pytest.approx(truth.std(ddof=1), abs=0.012)


def test_the_maximum_likelihood_sd_is_the_one_at_the_peak(real_data):
    result = fit(real_data / "dipper/dipper.csv", "(1|year)")
    intercept, _, sd = result.coefficients["estimate"]
    assert result.variation["process_sd"][0] == pytest.approx(
        sd * expit(intercept) * expit(-intercept), rel=0.01
    )


def test_a_contrast_of_newcomers_is_per_year():
    reading = {"start": "2001-04-01", "intervals": 0.5, "seasons": SEASONS}
    result = fit(open_population([2000, 8000, 2000, 8000])[0], "season", kind="reverse", reading=reading)
    with quietly():
        found = result.contrast(*({"from": "newcomers", "season": name} for name in SEASONS))
    assert [found["first_estimate"], found["second_estimate"]] == pytest.approx(
        rates(result, "newcomers"), abs=0.002
    )
