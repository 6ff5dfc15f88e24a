"""The simulator against arithmetic, and the fit against the simulator's truth."""

import numpy as np
import pandas as pd
import pytest

import resight
from tests.helpers import SEASONS, fit, rates, simulated


def test_histories_have_the_chances_of_the_stated_rates():
    data = simulated(
        animals=100_000, occasions=2, phi=0.64, p=0.5, calendar={"occasions": {"intervals": 0.5}}
    )
    assert (data["ch"] == "11").mean() == pytest.approx(0.8 * 0.5, abs=0.005)


@pytest.mark.parametrize("heterogeneity", [0, 0.8])
def test_a_log_has_the_sightings_that_its_rates_imply(heterogeneity):
    data = simulated(
        animals=50_000,
        years=[2001, 2004],
        marking_by_year=[1, 0, 0, 0],
        phi=0.5,
        sightings=0.4,
        heterogeneity=heterogeneity,
    )
    # Marked at an even rate through the first year, so watched for 3 to 4 years.
    years_alive = np.mean((1 - 0.5 ** np.linspace(3, 4, 1001)) / np.log(2))
    assert (data["event"] == "resighting").sum() / 50_000 == pytest.approx(0.4 * years_alive, rel=0.025)
    assert data.drop_duplicates("ring")["event"].eq("marking").all()


def test_no_sighting_falls_where_effort_is_zero():
    data = simulated(animals=500, years=[2001, 2003], phi=0.9, sightings=3, effort_by_month=[0, 1] * 6)
    assert set(pd.to_datetime(data.query("event == 'resighting'")["date"]).dt.month) == {2, 4, 6, 8, 10, 12}


def test_a_monthly_fit_recovers_seasons_and_ages():
    ages = {
        "column": "code",
        "at_marking": {"J": 0, "A": 1},
        "classes": {"young": 0, "old": 1},
        "birthday": "06-01",
    }
    calendar = {"seasons": SEASONS, "ages": ages}
    truth = [{"age": "young", "value": 0.5}, {"season": "winter", "value": 0.7}, {"value": 0.95}]
    data = simulated(
        1,
        calendar,
        animals=60_000,
        years=[2001, 2006],
        phi=truth,
        sightings=3,
        groups={"code": {"J": 1, "A": 1}},
    )
    result = fit(data, "age * season * tsm", "time", reading=calendar | {"every": "month"})
    estimate, error = (np.array(rates(result, column=name, tsm="later")) for name in ("estimate", "sd"))
    assert error.max() < 0.02
    assert (np.abs(estimate - [0.5, 0.5, 0.7, 0.95]) < 3 * error).all()


def test_intervals_cover_the_truth():
    covered = []
    for seed in range(100):
        result = fit(simulated(seed, animals=300, occasions=6, phi=0.7, p=0.5))
        covered.append(rates(result, column="lower")[0] < 0.7 < rates(result, column="upper")[0])
    assert np.mean(covered) >= 0.88  # Binomial(100, 0.95) falls below this once in 700.


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"phi": [{"tsm": "first", "value": 0.5}]}, "no rule of phi covers tsm = later"),
        ({"phi": [{"sex": "F", "value": 0.5}]}, 'uses "sex"'),
        ({"phi": 1.2}, "cannot be above 1"),
        ({"sightings": 1}, "years and sightings for a dated log"),
    ],
)
def test_an_incomplete_truth_is_refused(change, message):
    with pytest.raises(resight.InputError, match=message):
        simulated(**{"animals": 50, "occasions": 4, "phi": 0.8, "p": 0.5} | change)
