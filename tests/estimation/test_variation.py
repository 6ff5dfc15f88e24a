"""Variation between years, against a simulated truth."""

import numpy as np
import pytest

from tests.helpers import fit, simulated


def yearly(truth, seed, animals, method="bayes"):
    rules = [{"year": k + 1, "value": value} for k, value in enumerate(truth)]
    result = fit(
        simulated(seed, animals=animals, occasions=len(truth) + 1, phi=rules, p=0.5),
        "time",
        "1",
        method,
        draws=300,
    )
    return result.draws("phi", {}), result.draws("phi", {"variation": "total"})


def spread(draws):
    return float(draws.std("year").mean())


@pytest.mark.parametrize("method", ["bayes", "ml"])
def test_sampling_error_is_taken_out_of_the_variation_between_years(method):
    truth = np.tile([0.5, 0.6, 0.7, 0.6], 5)
    runs = [yearly(truth, seed, 2000, method) for seed in range(8)]
    assert np.mean([spread(process) for process, _ in runs]) == pytest.approx(truth.std(), abs=0.01)
    assert np.mean([spread(total) for _, total in runs]) > truth.std() + 0.025


def test_constant_survival_shows_little_variation_and_keeps_its_mean():
    process, total = yearly([0.6] * 20, 1, 4000)
    assert spread(process) < 0.4 * spread(total)
    assert process.mean("year").to_numpy() == pytest.approx(total.mean("year").to_numpy())


def test_a_fixed_year_stays_as_it_is_and_the_others_are_shrunk():
    result = fit(
        simulated(animals=1500, occasions=12, phi=0.6, p=0.5),
        "time",
        fixed={"phi": [{"time": 3, "value": 0.6}]},
    )
    process, total = result.draws("phi", {}), result.draws("phi", {"variation": "total"})
    assert process.sel(year=3).to_numpy() == pytest.approx(0.6)
    assert spread(process) < 0.7 * spread(total)
