"""A bird's covariate with a value for each occasion, and the season of an occasion."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import resight
from tests.helpers import fit, model, rates, simulated


@pytest.fixture(scope="module")
def birds():
    """Survival follows food at the start of each interval, and resighting follows it on the occasion."""
    rng, shape = np.random.default_rng(1), (6000, 6)
    food, first = rng.normal(size=shape).round(1), rng.integers(0, 5, shape[0])[:, None]
    dies = (rng.random(shape) > expit(1 + 0.8 * food)) & (np.arange(6) >= first)
    alive = (np.cumsum(dies, axis=1) - dies == 0) & (np.arange(6) >= first)
    seen = alive & ((rng.random(shape) < expit(0.5 - 0.6 * food)) | (np.arange(6) == first))
    table = pd.DataFrame(
        np.where(np.arange(6) < first, np.nan, food), columns=[f"food{k}" for k in range(1, 7)]
    )
    return table.assign(ch=["".join(row) for row in np.where(seen, "1", "0")])


def test_the_effects_are_recovered(birds, tmp_path):
    result = fit(birds, "food", "food")
    assert result.coefficients["estimate"].tolist() == pytest.approx([1, 0.8, 0.5, -0.6], abs=0.1)
    assert float(result.rate("phi", food=1).mean()) == pytest.approx(expit(1.8), abs=0.02)
    result.save(tmp_path / "fit.nc")
    assert rates(resight.load(tmp_path / "fit.nc")) == pytest.approx(rates(result))


@pytest.mark.parametrize(
    ("names", "reading"),
    [
        ([f"food{1980 + k}" for k in range(1, 7)], {"start": 1981}),
        ([f"Food_{k}" for k in range(1, 7)], {"start": 1981}),
        (["food1", "food2", "food3", "food4", "food5", "food7"], {"intervals": [1, 1, 1, 1, 2]}),
    ],
)
def test_columns_are_named_by_time_or_by_number(birds, names, reading):
    few = birds.head(300)
    renamed, plain = (
        fit(data, "food", "food", reading=reading) for data in (few.set_axis([*names, "ch"], axis=1), few)
    )
    assert rates(renamed) == pytest.approx(rates(plain))


def test_it_gives_what_previous_gives_for_trap_dependence():
    p = [{"previous": "seen", "value": 0.7}, {"value": 0.3}]
    data = simulated(animals=800, occasions=6, phi=0.8, p=p)
    before = {f"td{k + 2}": data["ch"].str[k].map({"0": "no", "1": "yes"}) for k in range(5)}
    own, built_in = fit(data.assign(**before), p="td"), fit(data, p="previous")
    assert own.summary()["neg2loglik"] == pytest.approx(built_in.summary()["neg2loglik"])
    assert rates(own, "p") == pytest.approx(rates(built_in, "p"), abs=1e-5)


def test_a_value_that_is_needed_and_missing_is_refused(birds):
    assert model(birds.drop(columns="food6"), "food").engine.predictor.size == 3
    with pytest.raises(resight.InputError, match="no column of food for occasion 6"):
        model(birds.drop(columns="food6"), p="food")
    with pytest.raises(resight.InputError, match=r'"food3" is missing .* known only when the bird is seen'):
        model(birds.assign(food3=birds["food3"].where(birds["ch"].str[2] == "1")), "food")
    with pytest.raises(resight.InputError, match="look like food on each occasion"):
        model(birds.rename(columns={"food6": "food1986"}), "food")


def test_an_occasion_centred_just_before_a_season_belongs_to_it():
    effort = [0, 0, 3, 3, 0, 0, 0, 0, 1, 1, 0, 0]
    log = simulated(
        animals=1500,
        years=[2015, 2020],
        phi=0.8,
        sightings=2,
        effort_by_month=effort,
        marking_by_month=effort,
    )
    windows = [["03-01", "04-30"], ["09-01", "10-31"]]
    seasons = {"summer": "04-01", "winter": "10-01"}
    result = fit(log, p="season", reading={"windows": windows, "seasons": seasons})
    assert rates(result, "p") == pytest.approx(1 - np.exp([-1.5, -0.5]), abs=0.03)
    late = model(log, p="season", reading={"windows": windows, "seasons": seasons | {"summer": "04-20"}})
    assert 'season is "winter" wherever p applies. An occasion has' in dict(late.notices)["idle-term"]
