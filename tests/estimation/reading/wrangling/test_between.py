from datetime import date

import numpy as np
import pandas as pd
import pytest

import resight
from estimation.messages import InputError
from estimation.storage.records import records_dataset, stored_records
from estimation.timeline.ages import birth_times
from tests.estimation.reading.views import codes, columns, sightings, strings
from tests.estimation.reading.wrangling.flock import CASES, aside, clean, records

AGES = {"column": "age", "classes": {"young": 0, "immature": 1, "adult": 3}}


@pytest.mark.parametrize(
    "between", [[date(2015, 1, 1), date(2019, 12, 31)], [2015, 2019], ["2015-05-12", "2019-06-04"]]
)
def test_a_range_includes_its_ends(between):
    log = records(CASES / "25-date-range/birds.csv", between=between)
    assert (sightings(log), codes(log)) == (clean(), [])
    assert [row[1] for row in aside(log)] == [2, 3, 4, 23]


@pytest.mark.parametrize("birthday", [{}, {"birthday": "06-15"}])
def test_a_bird_marked_earlier_keeps_its_age_and_columns(files, birthday):
    (path,) = files(
        a="ring,date,age,sex,fate|A,2013-09-01,0,F,|A,2015-03-01,,,|A,2016-05-01,,,|A,2018-05-01,,,kept"
        "|B,2015-05-01,0,M,|B,2016-05-01,,,kept"
    )
    keys = {"ages": AGES | birthday, "lost": {"fate": "kept"}}
    whole, cut = resight.read(path, **keys), resight.read(path, between=[2015, 2017], **keys)
    log, rows = cut.engine.records, np.arange(2)
    assert birth_times(cut.engine, rows) == pytest.approx(birth_times(whole.engine, rows))
    assert (columns(log)["sex"], log.lost.tolist()) == (["F", "M"], [False, True])
    assert (cut.occasions["new"].tolist(), "marked-before-range" in codes(log)) == ([1, 0], True)
    assert stored_records(records_dataset(log)).entered_later.tolist() == [True, False]


def _simulated():
    """Half of the newly marked birds leave at once. The rest survive at 0.8, and are seen at 0.7."""
    rng, rows = np.random.default_rng(1), []
    for bird in range(6000):
        year, stays = 2005 + bird % 10, rng.random() < 0.5
        rows.append((f"R{bird}", f"{year}-06-01"))
        while stays and year < 2015 and rng.random() < 0.8:
            year += 1
            rows += [(f"R{bird}", f"{year}-06-01")] * (rng.random() < 0.7)
    return pd.DataFrame(rows, columns=["ring", "date"])


@pytest.mark.parametrize("timing", ["centres", "dates"])
def test_it_is_not_newly_marked(timing):
    birds = resight.read(_simulated(), between=[2011, 2015], windows=[["05-25", "06-05"]])
    estimates = resight.fit(birds, phi="~ tsm", method="ml", timing=timing).estimates
    # Were the older birds taken as new, the first rate would be about 0.5.
    assert (np.abs(estimates["estimate"] - [0.4, 0.8, 0.7]) < 3 * estimates["sd"]).all()
    assert estimates["sd"].max() < 0.02


def test_histories_with_years(files):
    (path,) = files(a="ring,2013,2014,2015,2016,2017|A,1,0,0,1,1|B,1,1,0,0,0|C,0,0,1,.,0")
    found = records(path, between=[2015, 2016])
    assert (strings(found), found.years, found.marked_earlier.tolist()) == (
        ["01", "1."],
        (2015, 2016),
        [3, 0],
    )
    assert found.set_aside["record"].tolist() == ["A, 2013", "A, 2017", "B, 2013", "B, 2014"]
    with pytest.raises(InputError, match="starts them in 2013"):
        records(path, between=[2015, 2016], start="2013-05-15")


def test_a_mistyped_year_that_is_left_out_is_no_longer_a_doubt(files):
    (path,) = files(a="ring,date|A,2015-05-01|A,2016-05-01|A,2116-05-01")
    assert codes(records(path, between=[2015, 2016])) == []


@pytest.mark.parametrize(
    ("content", "between", "expected"),
    [
        ("ring,date|A,2015-05-01", [2016, 2017], "has no record from"),
        ("ring,date|A,2015-05-01", [2017, 2016], "earlier day first"),
        ("ring,date|A,2015-05-01", ["01/02/2015", 2016], "as in"),
        ("ch|0110", [2015, 2016], "gives no years"),
        ("2015,2016,2017|1,0,1", ["2015-06-01", 2017], "whole years"),
    ],
)
def test_refusals(files, content, between, expected):
    with pytest.raises(InputError, match=expected):
        records(files(a=content)[0], between=between)
