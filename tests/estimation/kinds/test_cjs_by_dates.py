"""The likelihood by dates, against a slow twin that adds up every step in which each bird may have died."""

import math
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, assume, given, settings
from hypothesis import strategies as st
from scipy.special import expit

import resight
from estimation.likelihood import elementary
from estimation.timeline.clock import time_of
from estimation.timeline.timing import entry_times
from tests.helpers import SEASONS, codes, differences, fit, log, model, quietly, rates, read, simulated

POOLINGS = [
    {"every": "year"},
    {},
    {"every": 100},
    {"windows": [["02-01", "04-15"], ["09-10", "11-30"]]},
    {"windows": [["11-01", "02-28"]]},
]
PHI = ["1", "time", "tsm", "age * season", "age + tsm + period", "sex + trend", "mass"]
P = ["1", "time", "sex + previous", "season", "tsm"]
CLASSES = {"chick": 0, "young": 0.3, "old": 1}
PERIODS = {"early": [2000, 2002], "late": [2003, 2005]}


@st.composite
def studies(draw, mixed=False):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    rows = []
    for bird in range(draw(st.integers(4, 10))):
        days = np.unique(rng.integers(0, 1350, 12 if bird == 0 else rng.integers(1, 6)))
        traits = rng.integers(2), rng.choice(["F", "M"]), round(rng.normal(50, 5))
        lost = rng.random() < 0.2
        for day in days:
            rows.append((f"B{bird}", np.datetime64("2001-01-01") + day, *traits, lost and day == days[-1]))
    data = pd.DataFrame(rows, columns=["ring", "date", "born", "sex", "mass", "gone"])
    data["gone"] = data["gone"].map({True: "yes", False: "no"})
    birthday = draw(st.sampled_from([None, "06-10"]))
    reading = draw(st.sampled_from(POOLINGS)) | {
        "seasons": SEASONS,
        "periods": PERIODS,
        "ages": {"column": "born", "classes": CLASSES, "birthday": birthday},
        "lost": {"gone": ["yes"]},
    }
    phi, p = draw(st.sampled_from(PHI)), draw(st.sampled_from(P)) + " + (1|id)" * mixed
    options = {"tsm_years": draw(st.sampled_from([0.4, 1.0])), "transients": draw(st.booleans())}
    try:
        built = model(data, phi, p, reading=reading, quadrature=96, **options).engine
    except resight.InputError as error:
        assume("seen again" not in str(error))
        raise
    theta = built.predictor.theta_at(rng.normal(0, 0.6, built.predictor.size))
    return built, theta


class Twin:
    """Takes only the pooled detections, the days of entry and the effort from the model."""

    def __init__(self, built, theta):
        self.built, self.eta, self.data = built, built.predictor.eta(theta), built.encounters
        self.occasions, self.effort = self.data.occasions, self.data.effort

    def rate(self, parameter, facts):
        table = self.built.predictor.linears[parameter].table
        found = np.ones(len(table), bool)
        for name in table:
            values = table[name].to_numpy()
            found &= np.isclose(values, facts[name]) if values.dtype == float else values == facts[name]
        (value,) = self.eta[self.built.predictor.cells[parameter]][found]
        return expit(value)

    def survival(self, bird, start, end, tsm=None):
        time, total = self.occasions.time, 1.0
        years = np.arange(2000, 2007)
        cuts = [*time, *years, *(years + 90 / 365), *(years + 273 / 365), bird["settled"]]
        cuts += [bird["hatched"] + age for age in CLASSES.values()]
        for a, b in pairwise(sorted({start, end, *(cut for cut in cuts if start + 1e-6 < cut < end - 1e-6)})):
            t = (a + b) / 2
            k = min(max(int(np.sum(time <= t)) - 1, 0), len(time) - 2)
            facts = bird | {
                "time": self.occasions.labels[k],
                "trend": time[k] - time[self.occasions.lead],
                "season": "summer" if 90 / 365 < t % 1 < 273 / 365 else "winter",
                "period": "early" if t < 2003 else "late",
                "age": [name for name, age in CLASSES.items() if age <= max(t - bird["hatched"], 0)][-1],
                "tsm": tsm or ("first" if t < bird["settled"] and not bird["passing"] else "later"),
            }
            total *= self.rate("phi", facts) ** (b - a)
        return total

    def bird(self, row):
        structure, traits = self.built.structure, self.data.records.animals.iloc[row]
        entry, birthday = entry_times(self.data)[row], self.data.schedule.ages.birthday
        turned = math.floor(self.data.marked[row] - 160 / 365 + 1e-6) + 160 / 365 if birthday else entry
        bird = dict(traits) | {"entry": entry, "hatched": turned - traits["born"], "passing": False}
        bird["settled"] = entry + structure.tsm_years
        if structure.transients and "tsm" in structure.phi:
            bird["passing"] = "age" not in structure.phi or traits["born"] == 1
            if not bird["passing"]:
                bird["settled"] = min(bird["settled"], bird["hatched"] + 1)
        return bird

    def chance(self, row, u):
        """For each visibility in u."""
        occasions, bird = self.occasions, self.bird(row)
        seen = set(self.data.occasion[self.data.row == row].tolist())
        first, lost = min(seen), self.data.records.lost[row]
        stop = max(seen) + 1 if lost else len(occasions)
        if stop == first + 1:
            return np.ones_like(u)
        alive, total, now = np.ones_like(u), np.zeros_like(u), bird["entry"]
        if bird["passing"]:
            span = bird, now, bird["settled"]
            alive *= self.survival(*span, "first") / self.survival(*span, "later")
            total += (1 - alive) * (max(seen) == first)
        for w in range(first + 1, stop):
            opens, closes, mu = occasions.opens[w], min(occasions.closes[w], self.effort.ends), 0 * u
            if self.data.sampled[w]:
                newly = (
                    occasions.time[w - 1] - occasions.time[first] < self.built.structure.tsm_years - 0.0096
                )
                facts = bird | {
                    "time": occasions.labels[w],
                    "season": "summer"
                    if 90 / 365 <= (occasions.time[w] + 1e-6) % 1 < 273 / 365
                    else "winter",
                    "previous": "seen" if w - 1 in seen else "missed",
                    "tsm": "first" if newly or w == first + 1 else "later",
                }
                mu = -math.log1p(-self.rate("p", facts)) * u
            edges = np.linspace(opens, closes, max(round(12 * (closes - opens)), 1) + 1)
            spent = [0, *self.effort.mean_share(edges[:-1], edges[1:])]
            for edge, share in zip(edges, spent, strict=True):
                lives = self.survival(bird, now, edge) if edge > now + 1e-6 else 1
                if w >= max(seen):
                    total += (
                        alive * (1 - lives) * (-np.expm1(-mu * share) if w in seen else np.exp(-mu * share))
                    )
                alive, now = alive * lives, edge
            whole = self.effort.last_share if w == len(occasions) - 1 else 1
            alive = alive * (-np.expm1(-mu * whole) if w in seen else np.exp(-mu * whole))
        return total + alive

    def each(self, sd=None):
        z, weights = np.polynomial.hermite_e.hermegauss(150 if sd else 1)
        chances = [self.chance(row, np.exp((sd or 0) * z)) for row in range(len(self.data.first))]
        return np.array(chances) @ weights / weights.sum()


def pointwise(built, theta):
    rows = np.arange(len(built.encounters.first))
    return built.pointwise(built.predictor.eta(theta)[:, None], rows)[:, 0]


@settings(max_examples=40, phases=[Phase.generate])
@given(studies())
def test_the_value_is_the_slow_twins_and_the_gradient_the_finite_difference(study):
    built, theta = study
    expected = Twin(built, theta).each()
    assume((expected > 0).all())  # Transients that do better than other birds are no probability model.
    value, gradient = built.loglik(theta)
    assert pointwise(built, theta) == pytest.approx(np.log(expected), abs=1e-7)
    assert value == pytest.approx(np.log(expected).sum(), abs=1e-6)
    assert gradient == pytest.approx(differences(lambda t: built.loglik(t)[0], theta), rel=1e-5, abs=1e-5)


@settings(max_examples=25, phases=[Phase.generate])
@given(studies(mixed=True))
def test_so_they_are_with_an_effect_of_each_bird(study):
    built, theta = study
    assume(not built.structure.transients)
    expected = np.log(Twin(built, theta).each(sd=theta[-1]))
    value, gradient = built.loglik(theta)
    # The kernel's points stop at 5 SDs.
    assert pointwise(built, theta) == pytest.approx(expected, abs=1e-3)
    assert value == pytest.approx(pointwise(built, theta).sum(), abs=1e-9)
    assert gradient == pytest.approx(differences(lambda t: built.loglik(t)[0], theta), rel=1e-5, abs=1e-5)


def test_the_kernels_own_exp_and_log_have_13_digits():
    x = np.random.default_rng(1).uniform(-1, 1, 2000) ** 3 * 690
    assert [elementary.exp(value) for value in x] == pytest.approx(np.exp(x), rel=1e-13, abs=0)
    assert [elementary.log(value) for value in np.exp(x)] == pytest.approx(np.log(np.exp(x)), rel=1e-14)


def test_effort_is_not_taken_for_the_deaths_of_chicks():
    """Sightings of all birds thin out through the year as they die, though the effort is even."""
    data = simulated(
        animals=20_000, years=[2001, 2006], phi=0.3, sightings=3, marking_by_month=[0] * 11 + [1]
    )
    effort = model(data).engine.encounters.effort
    starts = 2003 + np.array([0.2, 0.45, 0.7])
    assert effort.mean_share(starts, starts + 0.1) == pytest.approx([0.25, 0.5, 0.75], abs=0.03)


def test_birds_of_one_quarter_enter_together_and_the_cost_does_not_grow_with_them():
    few, many = (
        model(simulated(animals=n, years=[2001, 2004], phi=0.7, sightings=2), "tsm", transients=False).engine
        for n in (3000, 30_000)
    )
    assert len(few.plain.nodes) == len(many.plain.nodes)
    assert np.abs(entry_times(many.encounters) - many.encounters.marked).max() < 50 / 365


def test_a_bird_that_was_marked_between_windows_counts_from_that_day():
    june = [0] * 5 + [1] + [0] * 6
    data = simulated(animals=20_000, years=[2001, 2008], phi=0.6, sightings=3, marking_by_month=june)
    birds = read(data, windows=[["10-01", "12-31"]], occasion_covariates={"rain": list(range(8))})
    dated, centres = (fit(birds, "rain", timing=timing) for timing in ("dates", "centres"))
    assert dated.encounters.animals == 20_000 > centres.encounters.animals
    assert rates(dated) == pytest.approx([0.6] * 7, abs=0.015)
    again = fit(dated.encounters, "rain", timing="centres")
    assert again.summary()["neg2loglik"] == pytest.approx(centres.summary()["neg2loglik"])
    with quietly(), pytest.raises(resight.InputError, match="cannot be compared"):
        resight.compare({"dates": dated, "centres": centres})


@pytest.mark.parametrize("at_once", [True, False])
def test_the_dates_say_whether_newly_marked_birds_go_at_once(at_once):
    loss = (
        {"phi": 0.8, "transients": 0.4}
        if at_once
        else {"phi": [{"tsm": "first", "value": 0.48}, {"value": 0.8}]}
    )
    result = fit(simulated(animals=30_000, years=[2001, 2008], sightings=2, **loss), "tsm")
    assert result.summary()["transients"] is at_once
    assert rates(result) == pytest.approx([0.48, 0.8], abs=0.01)


@pytest.mark.parametrize("timing", ["dates", "centres"])
def test_a_log_that_ends_in_the_middle_of_a_window(timing):
    data = simulated(animals=20_000, years=[2015, 2023], phi=0.78, sightings=1)
    whole, cut = (fit(each, "trend", timing=timing) for each in (data, data.query("date < '2023-07'")))
    assert "incomplete-occasion" not in codes(whole)
    assert "2023, is incomplete" in dict(cut.notices)["incomplete-occasion"]
    assert (rates(cut) == pytest.approx([0.78] * 8, abs=0.015)) == (timing == "dates")
    assert "incomplete-occasion" not in codes(fit(data.query("date < '2023-07'"), p="time", timing=timing))


def test_the_fit_checks_pass_honest_dated_data_and_find_trouble():
    truth = {"animals": 6000, "years": [2001, 2007], "phi": 0.5, "sightings": 1.5}
    honest = fit(simulated(**truth), method="bayes")
    assert not honest.warnings + honest.goodness.warnings
    assert honest.goodness.c_hat == pytest.approx(1, abs=0.45)
    assert 0.01 < honest.goodness.p_value < 0.99
    varied = simulated(**truth | {"phi": 0.8}, heterogeneity=1.0)
    wrong, right = (fit(varied, p=p, method="bayes", draws=100, chains=2).goodness for p in ("1", "(1|id)"))
    assert wrong.p_value < 0.01 < right.p_value
    assert "birds-differ" in codes(wrong) - codes(right)


def test_median_c_hat_is_simulated_by_dates():
    data = simulated(animals=1500, years=[2001, 2007], phi=0.7, sightings=1)
    twice = pd.concat([data, data.assign(ring=data["ring"] + "b")])
    assert fit(twice, c_hat="median").summary()["c_hat"] == pytest.approx(2, rel=0.45)


@pytest.mark.parametrize("p", ["previous", "(1|id)"])
def test_the_pymc_model_has_the_same_density(p):
    built = model(simulated(animals=200, years=[2001, 2005], phi=0.7, sightings=2), "tsm", p)
    predictor, graph = built.engine.predictor, built.pymc()
    u = np.random.default_rng(1).normal(size=predictor.size) / 3
    places = {f"{name}_z": own for name, own in predictor.coefficients.items()} | {
        "random_sd_z": predictor.sds
    }
    logp = graph.compile_logp(mode="FAST_COMPILE")({name: u[at] for name, at in places.items() if len(u[at])})
    prior = -(u @ u + len(u) * math.log(2 * math.pi)) / 2
    assert logp == pytest.approx(built.engine.loglik(predictor.theta_at(u))[0] + prior)


def test_a_model_that_cannot_use_dates_says_so():
    data = log(
        "a 2003-02-03 X",
        "a 2004-03-20 Y",
        "b 2003-05-03 Y",
        "b 2005-03-20 Y",
        columns=("ring", "date", "site"),
    )
    assert "pooled-states" in codes(model(data, reading={"state": "site"}, kind="multistate"))
    with pytest.raises(resight.InputError, match="cannot be timed by dates"):
        model(data, reading={"state": "site"}, kind="multistate", timing="dates")
    with pytest.raises(resight.InputError, match="needs a dated log"):
        model(pd.DataFrame({"ch": ["110", "101"]}), timing="dates")


def test_days_of_entry_keep_the_ages_apart():
    data = log("a 2003-06-01 J", "b 2003-06-29 A", "a 2004-05-01 J", columns=("ring", "date", "age"))
    ages = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"young": 0, "old": 1}}
    built = model(data, reading={"ages": ages}).engine
    assert entry_times(built.encounters) == pytest.approx(time_of(["2003-06-01", "2003-06-29"]))


def test_losses_count_within_windows_and_get_a_warning_between_them():
    data = simulated(animals=20_000, years=[2001, 2008], phi=0.8, sightings=2)
    taken = (np.random.default_rng(1).random(len(data)) < 0.05) & (data["event"] == "resighting")
    data = data.assign(fate=np.where(taken, "taken", "released"))[
        taken.groupby(data["ring"]).cumsum() - taken == 0
    ]
    whole, gaps = (
        fit(data, reading={"lost": {"fate": "taken"}} | more)
        for more in ({}, {"windows": [["05-01", "07-31"]]})
    )
    assert rates(whole) == pytest.approx([0.8], abs=3 * rates(whole, column="sd")[0])
    assert "lost-between-windows" in codes(gaps) - codes(whole)


def test_the_last_phi_and_p_stay_confounded():
    effort = [0] * 4 + [1] * 3 + [0] * 5
    data = simulated(animals=3000, years=[2001, 2007], phi=0.8, sightings=1, effort_by_month=effort)
    dated, centres = (fit(data, "time", "time", timing=timing) for timing in ("dates", "centres"))
    assert dated.estimates["flag"].tolist() == centres.estimates["flag"].tolist()
    assert dated.summary()["parameters"] == centres.summary()["parameters"] == 11
    assert dated.draws("phi", {})["year"].to_numpy().tolist() == list(range(2001, 2006))


def test_an_early_last_season_is_not_taken_for_an_incomplete_one():
    data = simulated(animals=10_000, years=[2001, 2005], phi=0.8, sightings=10)
    trips = data["date"].str[:7].isin(["2001-07", "2002-07", "2003-08", "2004-07", "2005-05"])
    result = fit(data[trips | ((data["event"] == "marking") & (data["date"] < "2005"))])
    assert "incomplete-occasion" not in codes(result)
    assert rates(result) == pytest.approx([0.8], abs=0.01)


def test_sightings_may_end_before_marking_does():
    data = simulated(animals=20_000, years=[2001, 2006], phi=0.8, sightings=1)
    result = fit(data[(data["date"] < "2006-04-16") | (data["event"] == "marking")])
    assert "after 29% of the usual" in dict(result.notices)["incomplete-occasion"]
    assert rates(result) == pytest.approx([0.8], abs=0.01)


def test_chicks_marked_before_a_window_are_young_in_it_and_of_its_cohort():
    calendar = {"ages": {"at_marking": 0, "classes": {"young": 0, "old": 1}, "birthday": "06-01"}}
    truth = {
        "phi": [{"age": "young", "value": 0.35}, {"value": 0.8}],
        "marking_by_month": [0] * 5 + [1] + [0] * 6,
    }
    truth["sightings"] = [{"age": "young", "value": 1}, {"value": 4}]
    data = simulated(1, calendar, animals=30_000, years=[2001, 2008], **truth)
    for birthday in (None, "06-01"):
        reading = {"windows": [["09-01", "11-30"]], "ages": calendar["ages"] | {"birthday": birthday}}
        assert rates(fit(data, "age", "age", reading=reading)) == pytest.approx([0.35, 0.8], abs=0.02)
    cohorts = model(data, "cohort", reading=reading).engine.predictor.linears["phi"].table["cohort"]
    assert cohorts.tolist() == [str(year) for year in range(2001, 2009)]


def test_no_year_is_given_before_the_first_marking():
    data = simulated(animals=3000, years=[2005, 2009], phi=0.8, sightings=4).query("date > '2005-04-25'")
    draws = fit(data, "(1|year)", reading={"windows": [["05-01", "07-31"]]}, draws=50).draws("phi", {})
    assert draws["year"].min() == 2005


def test_centres_with_a_birthday_age_a_bird_on_an_occasion_as_mark_does():
    data = simulated(
        animals=1000, years=[2001, 2006], phi=0.7, sightings=2, marking_by_month=[0] * 5 + [1] + [0] * 6
    )
    ages = {"at_marking": 0, "classes": {"young": 0, "old": 1}}
    plain, dated = (
        fit(data, "age", reading={"ages": ages | more}, timing="centres")
        for more in ({}, {"birthday": "05-01"})
    )
    assert rates(dated) == pytest.approx(rates(plain))
