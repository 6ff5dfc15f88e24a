import random
from datetime import date, timedelta

import pandas as pd
import pytest

from estimation.messages import InputError
from tests.estimation.reading.views import codes, columns, sightings
from tests.estimation.reading.wrangling.flock import CASES, aside, clean, records

PAIR = ["ringing_date", "finding_date"]


@pytest.mark.parametrize(
    ("name", "keys", "notices"),
    [
        ("12-two-dates-a-row/birds.csv", {}, ["two-dates"]),
        ("12-two-dates-a-row/birds.csv", {"date": "finding_date"}, ["two-dates"]),
        ("12-two-dates-a-row/birds.csv", {"date": PAIR}, []),
        ("12-two-dates-a-row/birds.csv", {"date": PAIR[::-1]}, []),
        ("16-date-in-two-parts/day-and-month.csv", {}, []),
        ("16-date-in-two-parts/day-and-month.csv", {"date": ["date", "year"]}, []),
        ("16-date-in-two-parts/day-of-year.csv", {}, []),
        ("16-date-in-two-parts/day-of-year.csv", {"date": ["year", "day_of_year"]}, []),
        ("22-serial-dates-1904/birds.xlsx", {}, []),
        ("22-serial-dates-1904/birds.csv", {"date_system": 1904}, []),
    ],
)
def test_the_flock_in_other_forms(name, keys, notices):
    log = records(CASES / name, **keys)
    assert (sightings(log), codes(log), aside(log)) == (clean(), notices, [])


@pytest.mark.parametrize(("keys", "day"), [({}, "07-01"), ({"assume_day": "05-01", "date": "year"}, "05-01")])
def test_a_year_of_marking_beside_a_date_of_death(keys, day):
    folder = CASES / "08-death-date"
    log = records(folder / "ringing.csv", resightings=folder / "sightings.csv", **keys)
    assert (len(log.names), len(log.day), sightings(log)[0]) == (8, 18, ("K101", f"2015-{day}"))
    assert ("day-assumed" in codes(log)) == (not keys)


@pytest.mark.parametrize("name", ["death_date", "Sterbedatum", "hatch_date"])
def test_such_a_date_is_never_guessed(files, name):
    with pytest.raises(InputError, match="neither histories nor dates"):
        records(files(a=f"ring,sex,{name}|A,F,2015-05-01|B,M,2016-05-01")[0])


def test_nor_is_a_column_that_is_mostly_blank(files):
    log = records(
        files(a="ring,year,kuolinpaiva|A,2015,2019-01-01|B,2015,2018-01-01|C,2016,|D,2016,|E,2016,")[0]
    )
    assert log.layout.endswith('date "year")')


def test_a_bare_year_among_whole_dates(files):
    (path,) = files(a="ring,date|A,2015|A,2016-05-20")
    with pytest.raises(InputError, match=r"line 2.*assume_day"):
        records(path)
    assert sightings(records(path, assume_day="06-01")) == [("A", "2015-06-01"), ("A", "2016-05-20")]


def test_a_year_and_a_month(files):
    log = records(files(a="ring,year,month|A,2015,May|A,2016,6")[0])
    assert (sightings(log), codes(log)) == ([("A", "2015-05-15"), ("A", "2016-06-15")], ["day-assumed"])


@pytest.mark.parametrize(
    ("content", "keys", "expected"),
    [
        ("ring,year,doy|A,2016,366|A,2015,366", {}, 'line 3: "2015/366"'),
        ("ring,year,doy|A,2016,0", {}, "line 2"),
        ("ring,year,x|A,2016,5|A,2017,6", {"date": ["year", "x"]}, "could hold months"),
        ("ring,year,date|A,2016,05/06", {}, "date_order"),
        ("ring,year,date|A,2016,2016-05-01", {"date": ["year", "date"]}, 'Set date = "date"'),
        ("ring,ringing_date,finding_date|A,2015-05-01,2016-05-01", {}, "no bird has only the first"),
        ("ring,ringed,died|A,2015-05-01,2016-05-01", {"date": ["ringed", "died"]}, "seen alive"),
        ("ring,date|A,2015", {"assume_day": "02-29"}, "every year"),
    ],
)
def test_refusals(files, content, keys, expected):
    with pytest.raises(InputError, match=expected):
        records(files(a=content)[0], **keys)


def test_what_was_noted_at_a_finding_is_not_the_ringings(files):
    (path,) = files(
        a="ring,ringing_date,ringing_site,finding_date,finding_site,condition|A,2015-05-01,N,2016-05-01,S,alive"
        "|A,2015-05-01,N,2017-05-01,S,dead|B,2015-05-01,S,2016-05-01,N,dead|C,2016-05-01,N,2014-05-01,N,alive"
    )
    log = records(path, date=PAIR, dead={"condition": "dead"}, state="site")
    assert sightings(log) == [
        ("A", "2015-05-01"),
        ("A", "2016-05-01"),
        ("B", "2015-05-01"),
        ("C", "2016-05-01"),
    ]
    assert [log.states[state - 1] for state in log.state] == list("NSSN")
    assert ([row[1] for row in aside(log)], codes(log)[0]) == ([3, 4, 5], "only-found-birds")
    assert "ringing or finding" not in columns(log)


def test_serial_dates_that_are_four_years_behind_their_year(files):
    log = records(files(a="ring,date,year|A,40674,2015|A,41048,2016")[0])
    assert "date_system = 1904" in dict(log.notices)["year-disagrees"]


@pytest.mark.parametrize("seed", range(10))
def test_dates_side_by_side_give_the_log_of_the_same_dates(seed):
    rng = random.Random(seed)
    birds = {
        f"R{k:02}": [date(2015, 1, 1) + timedelta(d) for d in sorted(rng.sample(range(1500), 1 + k % 4))]
        for k in range(12)
    }
    expected = [(ring, str(day)) for ring, days in birds.items() for day in days]
    rows = [[ring, days[0], day] for ring, days in birds.items() for day in days[1:] or [None]]
    rng.shuffle(rows)
    assert sightings(records(pd.DataFrame(rows, columns=["ring", *PAIR]))) == expected
    wide = pd.DataFrame(
        [[ring, *days, None, None, None][:5] for ring, days in birds.items()], None, ["ring", *"abcd"]
    )
    assert sightings(records(wide, date=list("abcd"))) == expected


def test_findings_beside_a_file_of_all_ringings(files):
    paths = files(
        a="ring,ringing_date,sex|A,2015-05-01,F|B,2015-05-01,M",
        b="ring,ringing_date,finding_date|A,2015-05-01,2016-05-01",
    )
    log = records(paths, date=PAIR)
    assert sightings(log) == [("A", "2015-05-01"), ("A", "2016-05-01"), ("B", "2015-05-01")]
    assert codes(log) == ["overlapping-files"]
