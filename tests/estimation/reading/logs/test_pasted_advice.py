"""Advice that is pasted mends the whole fault."""

import re
import tomllib

import pandas as pd
import pytest

import resight
from tests.helpers import log, read


def test_one_line_merges_every_pair_of_similar_ids():
    rows = [f"K{k:05d} {year}-05-01" for k in range(1, 200) for year in (2015, 2016)]
    data = log(*rows, *(f"KO{k:04d} 2017-05-01" for k in range(1, 200, 10)))
    birds = read(data)
    assert birds.animals == 219
    advice = tomllib.loads(re.search(r"set (recode = .*) under", dict(birds.notices)["similar-ids"])[1])
    assert read(data, **advice).animals == 199


def test_a_sex_that_was_found_after_the_range_of_dates_is_not_known():
    rows = [(ring, f"{year}-05-01", None) for ring in "ABC" for year in (2015, 2016)]
    rows += [("A", "2017-05-01", "F"), ("B", "2017-05-01", "M"), ("C", "2019-05-01", "F")]
    birds = read(pd.DataFrame(rows, columns=["ring", "date", "sex"]), between=["2015-01-01", "2017-12-31"])
    assert birds.histories()["sex"].fillna("").tolist() == ["F", "M", ""]


def test_d_beside_a_stops_until_it_is_declared_dead():
    rows = ["1 2015-05-01 A", "1 2016-05-01 A", "2 2015-05-01 A", "2 2016-05-01 D"]
    columns = ("ring", "date", "status")
    with pytest.raises(resight.InputError, match="a dead bird is not a live") as refusal:
        read(log(*rows, columns=columns))
    advice = tomllib.loads(re.search(r"set (dead = .*?) to set", str(refusal.value))[1])
    assert read(log(*rows, columns=columns), **advice).summary()["detections"] == 3
    for honest in ("2 2017-05-01 A", "3 2015-05-01 B"):
        assert read(log(*rows, honest, columns=columns)).summary()["detections"] == 5
