"""A failed test is traced to the fault that was planted, and the line that is advised mends it."""

import re
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import resight
from estimation.goodness.excess import Search
from estimation.messages import Notice
from resight.triage import Triage
from tests.helpers import codes, fit, model, rates, read, simulated
from tests.wild import Wild

CASES = Path(__file__).parents[2] / "studies" / "cases" / "one-history"
AGES = {"ages": {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"young": 0, "adult": 1}}}
BY_AGE = [{"age": "young", "value": 0.35}, {"value": 0.8}]


def flock(seed=1, **changes):
    """With columns that mean nothing."""
    groups = {"ringer": dict.fromkeys("abcdefgh", 1), "site": {"north": 2, "south": 1}}
    settings = {"animals": 3000, "occasions": 9, "phi": 0.8, "p": 0.6, "groups": groups} | changes
    return simulated(seed, **settings)


def with_ages():
    return simulated(1, AGES, animals=3000, occasions=8, phi=BY_AGE, p=0.6, groups={"age": {"J": 1, "A": 1}})


def vanishing(data, which, share=1.0):
    """This share of these birds is never seen after marking."""
    gone = which & (np.random.default_rng(0).random(len(data)) < share)
    once = ["0" * ch.index("1") + "1".ljust(len(ch) - ch.index("1"), "0") for ch in data["ch"]]
    return data.assign(ch=np.where(gone, once, data["ch"]))


def the_warning(result):
    """The code and text of the only one, whatever the number of checks that failed."""
    (doubt,) = Triage(result.goodness.notices).shown
    return doubt.cause[0], doubt.text


def advised(text, key):
    return tomllib.loads(re.search(rf'\b{key} = (\{{.*?\}}|"[^"]*"|[\d.]+\d)', text)[0])[key]


def test_young_birds_are_named_and_the_lines_mend_the_model():
    data = with_ages().rename(columns={"age": "Alter"})
    code, text = the_warning(fit(data))
    assert code == "young-birds"
    assert not re.search("tsm|transients", text)
    ages = {key: advised(text, key) for key in ("column", "at_marking", "classes")}
    mended = fit(data, advised(text, "phi"), reading={"ages": ages})
    assert rates(mended) == pytest.approx([0.35, 0.8], abs=0.04)
    assert not mended.goodness.notices


def test_ages_that_are_declared_but_not_in_the_formula():
    code, text = the_warning(fit(with_ages(), reading=AGES))
    assert (code, advised(text, "phi")) == ("young-birds", "~ age")
    assert "marked as young" in text


def test_young_birds_are_named_though_some_adults_are_transients():
    data = with_ages()
    code, text = the_warning(fit(vanishing(data, data["age"] == "A", 0.25)))
    assert code == "young-birds"
    assert re.search(r"other new birds come back \d+% as often", text)


def test_a_level_that_is_never_seen_again_can_be_left_out():
    data = flock()
    data = vanishing(data, data["ringer"].isin(["c", "f"]))
    code, text = the_warning(fit(data))
    assert (code, advised(text, "exclude")) == ("excess-in-group", {"ringer": ["c", "f"]})
    assert rates(fit(data, reading={"exclude": advised(text, "exclude")})) == pytest.approx([0.8], abs=0.02)


def test_birds_with_a_blank_can_be_left_out():
    data = flock()
    data["flag colour"] = np.where(np.arange(len(data)) % 4, [f"f{k}" for k in range(len(data))], "")
    data = vanishing(data, data["flag colour"] == "")
    _, text = the_warning(fit(data))
    assert 'The 750 birds whose "flag colour" is blank' in text
    assert rates(fit(data, reading={"exclude": advised(text, "exclude")})) == pytest.approx([0.8], abs=0.02)


def test_transients_at_one_site():
    data = flock()
    data = vanishing(data, data["site"] == "south", 0.5)
    _, text = the_warning(fit(data))
    assert advised(text, "phi") == "~ site * tsm"
    assert not fit(data, "site * tsm").goodness.notices


def test_a_level_that_always_survives_less_needs_no_tsm():
    data = flock(animals=12_000, phi=[{"site": "south", "value": 0.45}, {"value": 0.85}])
    assert advised(the_warning(fit(data))[1], "phi") == "~ site"


def test_cohorts_that_vanished():
    data = flock()
    data = vanishing(data, data["ch"].str.find("1").isin([2, 5]), 0.6)
    code, text = the_warning(fit(data))
    assert code == "excess-in-cohorts"
    assert "of cohorts 3, 6 are" in text
    mended = fit(data, advised(text, "phi"))
    assert np.median(rates(mended, tsm="later")) == pytest.approx(0.8, abs=0.03)
    assert not codes(mended.goodness)
    assert "idle-term" not in codes(mended)


def test_transients_everywhere_are_blamed_on_no_column():
    searches = [Search(model(flock(seed, animals=1500, transients=0.3)).engine) for seed in range(40)]
    assert sum(search.found() is not None for search in searches) <= 2  # At 1%, three would come once in 130.
    assert np.mean([search.overall.loss for search in searches]) == pytest.approx(0.3, abs=0.02)


def test_a_column_that_records_what_happened_later_is_not_taken_for_the_cause():
    data = flock(transients=0.3)
    data["returned"] = np.where(data["ch"].str.count("1") > 1, "yes", "no")
    assert the_warning(fit(data))[0] == "test-3.SR"


def test_a_level_that_is_got_by_being_seen_again():
    data = flock(animals=6000)[["ch"]]
    rng = np.random.default_rng(1)
    known = rng.random(len(data)) > 0.5 ** data["ch"].str.count("1")
    data["morph"] = np.where(known, rng.choice(["dark", "pale"], len(data)), "other")
    code, text = the_warning(fit(data, "morph"))
    assert code == "known-later"
    assert "tsm" not in text


def test_birds_that_differ_are_one_warning_and_no_transients():
    result = fit(flock(animals=12_000, occasions=10, phi=0.85, p=0.4, heterogeneity=1.2))
    assert {"test-3.SR", "test-2.CT"} <= codes(result.goodness)
    code, text = the_warning(result)
    assert (code, advised(text, "p")) == ("birds-differ", "~ (1|id)")


def test_transients_among_birds_that_differ_are_a_second_warning():
    result = fit(flock(animals=6000, occasions=10, phi=0.85, p=0.4, heterogeneity=1.0, transients=0.4))
    assert {doubt.cause[0] for doubt in Triage(result.goodness.notices).shown} == {
        "test-3.SR",
        "birds-differ",
    }


def test_trap_happiness_is_not_taken_for_birds_that_differ():
    result = fit(flock(animals=8000, p=[{"previous": "seen", "value": 0.8}, {"value": 0.3}]))
    assert "birds-differ" in codes(result.goodness)
    code, text = the_warning(result)
    assert (code, advised(text, "p")) == ("test-2.CT", "~ previous")


@pytest.mark.parametrize(
    ("share", "cause"), [(None, "similar-ids"), (0.2, "similar-ids"), (0.001, "test-3.SR")]
)
def test_a_fault_in_the_records_explains_a_test_if_it_is_large_enough(share, cause):
    birds = read(flock(transients=0.3)).engine
    notice = Notice("similar-ids", "Ids nearly match.").having(share)
    result = fit(resight.Encounters(replace(birds, notices=(notice,))))
    first = Triage([notice, *result.goodness.notices]).shown[0]
    assert first.cause[0] == cause
    assert ("tsm" in " ".join(result.goodness.warnings)) == (cause == "test-3.SR")


def test_rates_that_vary_by_time_are_advised_where_only_c_hat_is_high():
    data = flock(p=[{"year": 4, "value": 0.2}, {"value": 0.7}], occasions=6)
    code, text = the_warning(fit(data))
    assert (code, advised(text, "p")) == ("overdispersion", "~ time")


def test_the_tests_allow_for_ages_only_when_the_model_does():
    data = with_ages()
    plain, declared, aged = (
        fit(data, phi, reading=reading).goodness.tests.set_index("test")
        for phi, reading in (("1", {}), ("1", AGES), ("age", AGES))
    )
    pd.testing.assert_series_equal(plain["statistic"], declared["statistic"])
    assert plain["p_value"]["3.SR"] < 1e-10
    assert aged["p_value"].min() > 0.01
    adults = fit(data[data["age"] == "A"]).goodness.tests.set_index("test")
    assert aged["statistic"]["3.SR"] == pytest.approx(adults["statistic"]["3.SR"])


def test_transient_adults_are_still_found_in_a_model_with_ages():
    data = with_ages()
    result = fit(vanishing(data, data["age"] == "A", 0.3), "age", reading=AGES)
    code, text = the_warning(result)
    assert (code, advised(text, "phi")) == ("test-3.SR", "~ age * tsm")


def test_a_log_of_young_and_old_passes_with_ages():
    log = Wild(6000, years=8, marking="on passage", looking="in winter").live(1)[0]
    reading = {"ages": AGES["ages"] | {"birthday": "06-15"}}
    aged, plain = (fit(log, phi, "time", reading=reading).goodness for phi in ("age", "1"))
    assert aged.tests["z"][0] < 3 < plain.tests["z"][0]
    assert not aged.notices
    assert "young-birds" in codes(plain)


@pytest.mark.parametrize(
    ("file", "c_hat", "without", "birds"),
    [
        ("hidden.csv", 1.039, 4.956, "1 bird of the 4,001"),
        ("raised.csv", 4.144, 1.239, "4 birds of the 1,004"),
    ],
)
def test_one_history_that_sets_c_hat_is_named(file, c_hat, without, birds):
    result = fit(CASES / file, c_hat="fletcher")
    message = dict(result.goodness.notices)["c-hat-history"]
    assert "100001 (line 31) gives over 99% of Pearson's statistic" in message
    assert f"c-hat is {c_hat}, and {without} without {birds}" in message
    assert message in result.warnings
    others = fit(pd.read_csv(CASES / file, dtype=str)[:-1], c_hat="fletcher")
    assert others.goodness.c_hat == pytest.approx(without, abs=5e-4)
    assert "c-hat-history" not in codes(others) | codes(others.goodness)


def test_the_tests_that_such_a_history_fails_are_the_same_warning():
    assert the_warning(fit(CASES / "raised.csv"))[0] == "c-hat-history"


def test_such_a_history_is_found_where_c_hat_comes_from_the_m_array():
    data = simulated(animals=1000, occasions=16, phi=0.8, p=0.9)[["ring", "ch"]]
    slips = pd.DataFrame({"ring": list("wxyz"), "ch": "1" + "0" * 14 + "1"})
    goodness = fit(pd.concat([data, slips])).goodness
    assert goodness.c_hat_basis == "the m-array"
    assert "1000000000000001 (w, x, y and 1 more)" in dict(goodness.notices)["c-hat-history"]
