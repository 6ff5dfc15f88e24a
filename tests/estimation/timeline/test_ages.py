import re
import tomllib

import numpy as np
import pandas as pd
import pytest

import resight
from estimation.timeline.age_doubts import age_doubts
from estimation.timeline.ages import birth_times
from estimation.timeline.timing import by_dates
from tests.estimation.reading.wrangling.flock import CASES

pytestmark = pytest.mark.filterwarnings("ignore::resight.ResightWarning")
CLASSES = {"juvenile": 0, "immature": 1, "adult": 2}


def marked_at(ages, day="2015-06-15", column="age", classes=CLASSES, **keys):
    rows = [(f"R{k}", date, age) for k, age in enumerate(ages) for date in (day, "2018-06-15")]
    log = pd.DataFrame(rows, columns=["ring", "date", column])
    return resight.read(log, ages={"column": column, "classes": classes, **keys}).engine


@pytest.mark.parametrize("keys", [{}, {"at_marking": {"0.25": 0.25, "0.5": 0.5, "1.5": 1.5, "2": 2, "3": 3}}])
def test_fractional_ages_change_class_on_an_occasion(keys):
    ages = {"column": "age", "classes": {"young": 0, "adult": 1}, **keys}
    birds = resight.read(CASES / "15-fractional-age/birds.csv", ages=ages)
    for data in (birds, resight.read(birds.histories(), ages=ages)):
        fit = resight.fit(data, phi="~ age", method="ml", timing="centres")
        assert fit.estimates["estimate"].tolist() == pytest.approx([0.805, 0.979, 0.516], abs=5e-4)
        assert fit.summary()["neg2loglik"] == pytest.approx(30.440, abs=5e-4)


def test_with_a_birthday_a_fraction_picks_the_nearest():
    born = birth_times(marked_at([0.1, 0.9, 1], birthday="06-01"), np.arange(3))
    assert born - 151 / 365 == pytest.approx([2015, 2014, 2014])


@pytest.mark.parametrize(
    ("ages", "column", "advice"),
    [
        ([1, 1, 3, 4, 5, 6, 6], "age", {"1": 0, "3": 0, "4": 2, "5": 1, "6": 2}),
        ([3, 4, 4], "age", {"3": 0, "4": 2}),
        ([1, 1, 2, 2, 4, 5, 6], "age", {"1": 2, "2": 0, "4": 0, "5": 1, "6": 2}),
        ([1, 1], "euring_age", {"1": 0}),
    ],
)
def test_a_schemes_codes_are_not_years(ages, column, advice):
    notices = dict(age_doubts(marked_at(ages, column=column)))
    keys = tomllib.loads(re.search("set (at_marking = .*?}) ", notices["age-codes"])[1])
    assert keys == {"at_marking": advice}
    assert "class juvenile" in notices["empty-age-class"]
    assert age_doubts(marked_at(ages, column=column, **keys)) == []


@pytest.mark.parametrize(
    ("ages", "classes"),
    [
        ([0, 0, 1, 3, 4, 5], CLASSES),
        ([1, 1, 2, 2, 3, 4], {"young": 0, "old": 2}),
        ([3, 4, 5, 6], {"new": 3, "old": 5}),
    ],
)
def test_true_ages_bring_no_doubt(ages, classes):
    assert age_doubts(marked_at(ages, classes=classes)) == []


def test_by_dates_a_bird_marked_early_in_the_year_is_no_younger():
    assert "class juvenile" in dict(age_doubts(by_dates(marked_at([1, 2], "2015-03-01"))))["empty-age-class"]


def test_a_class_that_no_bird_reaches():
    (notice,) = age_doubts(marked_at([0, 1], classes={"young": 0, "old": 10}))
    assert "class old" in notice.message
