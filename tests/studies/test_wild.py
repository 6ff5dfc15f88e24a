"""Whole studies of birds simulated day by day, from the file to lambda. benchmarks/truth.py runs the full grid."""

import numpy as np
import pytest

from tests.helpers import SEASONS, codes, fit, run
from tests.wild import Wild

SEASONAL = {"adult": (0.70, 0.95), "juvenile": (0.20, 0.45)}


def studied(wild, folder, pooling="years", method="ml", seed=1, **model):
    log, growth, _ = wild.live(seed)
    log.to_csv(folder / "birds.csv", index=False)
    return run(wild.study(folder / "birds.csv", pooling, method, draws=250, **model)), growth


def close(results, truth):
    """Within three standard errors, each of which is under 0.01."""
    draws = results.projection.lambda_
    return abs(draws.mean() - truth) < 3 * draws.std() < 0.03


def test_the_simulated_population_grows_by_its_lambda():
    wild = Wild(20_000, years=8, **SEASONAL)
    sizes = wild.live(1)[2][1:]
    assert np.mean(sizes[1:] / sizes[:-1]) == pytest.approx(wild.truth()[0], abs=0.01)


@pytest.mark.parametrize(
    ("design", "pooling", "method"),
    [
        ({"marking": "in the nest", "looking": "all year"}, "years", "ml"),
        ({"marking": "on passage", "looking": "in winter"}, "years", "bayes"),
        ({"marking": "all year", "looking": "for three months"}, "months", "ml"),
        ({"marking": "in the nest", "looking": "all year", "visit_days": 10}, "half-years", "bayes"),
        ({"marking": "on passage", "looking": "all year", "passing": 0.3}, "years", "ml"),
        ({"marking": "in the nest", "looking": "in winter", "visibility_sd": 0.8}, "years", "ml"),
    ],
)
def test_lambda_is_true(design, pooling, method, tmp_path):
    results, truth = studied(Wild(12_000, years=8, **design), tmp_path, pooling, method)
    assert close(results, truth)
    assert not codes(results) & {"birds-differ", "seasonal-absence", "incomplete-occasion", "overdispersion"}


def test_centres_give_an_interval_that_misses_the_truth(tmp_path):
    results, truth = studied(Wild(12_000, years=8, looking="in winter"), tmp_path, timing="centres")
    assert results.summary()["lambda"]["lower"] > truth


def test_half_years_keep_the_seasons_if_birds_may_differ(tmp_path):
    wild = Wild(30_000, visibility_sd=0.8, **SEASONAL)
    results, truth = studied(wild, tmp_path, "half-years")
    seasons = [float(results.fit.draws("phi", {"age": "adult", "season": name}).mean()) for name in SEASONS]
    assert seasons == pytest.approx(np.sqrt([0.70, 0.95]), abs=0.02)
    assert close(results, truth)
    assert not codes(results.fit)
    assert (
        "Add (1|id) to p" in dict(fit(results.fit.encounters, "age * season", "time").notices)["birds-differ"]
    )


def test_years_that_differ_together_reach_the_projection(tmp_path):
    wild = Wild(12_000, years=14, year_sd=0.5)
    results, _ = studied(wild, tmp_path, method="bayes")
    summary, table = results.summary(), results.tables()["lambda_by_year"]
    for key, truth in zip(("lambda", "lambda_stochastic"), wild.truth(), strict=True):
        assert summary[key]["lower"] < truth < summary[key]["upper"]
    assert results.fit.coefficients.set_index("term").filter(like="cor", axis=0)["estimate"].item() > 0.6
    assert table["year"].tolist() == list(range(2004, 2017))


@pytest.mark.parametrize(
    ("design", "pooling", "cause"),
    [
        ({"looking": "for three months"}, "half-years", "three months"),
        ({}, "years", "longer than the seasons"),
    ],
)
def test_seasons_that_the_design_cannot_show_get_a_warning(design, pooling, cause, tmp_path):
    results, _ = studied(Wild(1500, years=6, **design, **SEASONAL), tmp_path, pooling)
    assert cause in dict(results.notices)["seasons-unsupported"]


def test_the_transience_of_adults_is_not_put_on_the_young_in_silence(tmp_path):
    wild = Wild(6000, years=6, marking="on passage", passing=0.4)
    assert "transients-shared" in codes(studied(wild, tmp_path, "half-years", phi="~ age + tsm")[0])


@pytest.mark.parametrize(
    ("design", "away"),
    [
        ({"leaving": 0.7}, True),
        ({"leaving": 0.4, "visibility_sd": 0.6}, True),
        ({"visit_days": 30, "visibility_sd": 0.8}, False),
    ],
)
def test_birds_that_are_away_are_not_seasonal_deaths(design, away, tmp_path):
    wild = Wild(
        4000, years=6, marking="all year", juvenile=(0.8, 0.8), adult=(0.8, 0.8), sightings=3, **design
    )
    wild.live(1)[0].to_csv(tmp_path / "birds.csv", index=False)
    study = {"data": {"file": str(tmp_path / "birds.csv")}, "seasons": SEASONS, "seed": 1}
    results = run(
        study | {"model": {"phi": "~ season", "p": "~ time", "method": "ml"}, "rolling": {"step_days": 60}}
    )
    assert results.rolling.seasons is None
    assert (
        ("seasonal-absence" in codes(results.rolling)) == away == ("seasonal-absence" in codes(results.fit))
    )
    assert not away or "over-summering" in dict(results.notices)["seasonal-absence"]
