"""Small simulated studies that are easy to get wrong, each with the answer of a sound analysis of the same birds."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.helpers import SEASONS, codes, rates, run
from tests.wild import Wild

CASES = Path(__file__).with_name("cases")


@pytest.mark.parametrize(
    ("name", "growth", "within"),
    [("first-interval", 0.99, 0.01), ("free-years", 1.011, 0.005), ("two-sexes", 0.866, 0.002)],
)
def test_lambda(name, growth, within):
    assert run(CASES / name).summary()["lambda"]["mean"] == pytest.approx(growth, abs=within)


def test_a_skipped_year_is_not_blamed_on_transients():
    results = run(CASES / "skipped-year")
    assert rates(results.fit, age="juvenile") == pytest.approx([0.347], abs=0.001)
    assert codes(results) == {"intervals-from-header"}


@pytest.mark.parametrize(
    ("marked", "months", "seasons"),
    [("06-01", range(1, 13), {}), ("10-01", [10, 11, 12, 1, 2, 3], {}), ("06-01", range(1, 13), SEASONS)],
    ids=["seen all year", "marked in autumn", "half-years"],
)
def test_the_readmes_study_of_chicks_whose_first_year_runs_from_marking(marked, months, seasons, tmp_path):
    rng, size = np.random.default_rng(1), 30_000
    young, start = (
        rng.random(size) < 0.7,
        pd.to_datetime([f"{y}-{marked}" for y in rng.integers(2004, 2013, size)]),
    )
    start += pd.to_timedelta(rng.integers(0, 30, size), "D")
    first, later = (rng.exponential(-365 / np.log(each), size) for each in (np.where(young, 0.3, 0.75), 0.75))
    days = np.where(first < 365, first, 365 + later)
    bird = np.repeat(np.arange(size), rng.poisson(2 * days / 365))
    seen = start[bird] + pd.to_timedelta(rng.random(len(bird)) * days[bird], "D")
    kept = seen.month.isin(months) & (seen.year < 2014)
    ring = np.append(np.arange(size), bird[kept])
    log = {"ring": ring, "date": start.append(seen[kept]).date, "age": np.where(young, "J", "A")[ring]}
    pd.DataFrame(log).to_csv(tmp_path / "birds.csv", index=False)
    results = run(Wild().study(tmp_path / "birds.csv", draws=250) | {"seasons": seasons})
    assert results.summary()["lambda"]["mean"] == pytest.approx(0.8 * 0.3 + 0.75, abs=0.01)
