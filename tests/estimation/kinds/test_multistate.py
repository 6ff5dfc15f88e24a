"""Multistate and over-summering models, against published fits, enumeration and simulated truths."""

import itertools
import math
import tomllib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import resight
from tests.estimation.likelihood.test_cjs_kernel import studies
from tests.helpers import SEASONS, codes, differences, fit, log, model, rates, run, simulated

FREE = {"kind": "multistate", "psi": "~ state:to"}
GEESE = 73693.267, ".6539 .6849 .6711 .4715 .4081 .3380 .7350 .2584 .0066 .1073 .8674 .0253 .0455 .2576 .6969"
MSSURV = (
    30443.705,
    ".6892 .6892 .6861 .5047 .5047 .5061 .6021 .1993 .1986 .1993 .6021 .1986 .2004 .2004 .5992",
)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("geese/geese.inp", GEESE),
        ("geese/geese-headed.txt", GEESE),
        ("geese/allgeese.csv", GEESE),
        ("mark-examples/mssurv.inp", MSSURV),
    ],
)
def test_published_fits(real_data, file, expected):
    result = fit(real_data / file, "state", "state", **FREE)
    assert result.summary()["neg2loglik"] == pytest.approx(expected[0], abs=0.001)
    assert result.estimates["estimate"].tolist() == pytest.approx(
        list(map(float, expected[1].split())), abs=0.0002
    )
    assert result.summary()["parameters"] == 12


def test_both_methods_agree_on_the_geese(real_data):
    likelihood, bayes = (
        fit(real_data / "geese/geese.inp", "state", "state", m, **FREE) for m in ("ml", "bayes")
    )
    # A posterior mean is not the mode, but with 21,000 birds it is within a small part of an SD of it.
    assert (
        (bayes.estimates["estimate"] - likelihood.estimates["estimate"]).abs() < bayes.estimates["sd"] / 4
    ).all()
    assert bayes.estimates["sd"].tolist() == pytest.approx(likelihood.estimates["sd"].tolist(), rel=0.06)
    assert float(bayes.draws("psi", {"state": "1", "to": "2"}).mean()) == pytest.approx(0.2584, abs=0.001)


@st.composite
def multistate_studies(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    size = draw(st.integers(2, 5))
    cells = rng.choice(list("0AB."), (8, size), p=[0.4, 0.25, 0.25, 0.1])
    cells[np.arange(8), rng.integers(0, size, 8)] = "B"
    cells[0, :2] = "A", "B"
    data = pd.DataFrame({"ch": list(map("".join, cells)), "freq": rng.choice([1, 3, -2], 8)})
    options = {
        "kind": "multistate",
        "psi": draw(st.sampled_from(["1", "state * to", "to + time", "tsm:state"])),
    }
    if draw(st.booleans()):
        options |= {
            "unobservable": ["C"],
            "fixed": {"psi": [{"state": "A", "to": "C", "value": draw(st.sampled_from([0, 0.3]))}]},
        }
    formulas = [draw(st.sampled_from(["1", "state", "state * time", "tsm + state"])) for _ in range(2)]
    years = rng.choice([0.5, 1, 2], size - 1).tolist()
    built = model(data, *formulas, reading={"intervals": years, "occasions": size}, **options).engine
    return data, years, built, rng.normal(0, draw(st.sampled_from([0.5, 3])), built.predictor.size)


@settings(max_examples=40)
@given(multistate_studies())
def test_the_kernel_is_the_sum_over_every_path_of_states(study):
    data, years, built, theta = study
    tables = {}
    for name, linear in built.predictor.linears.items():
        values = built.predictor.rates(name).values(theta[None])[:, 0]
        tables[name] = list(linear.table), dict(zip(map(tuple, linear.table.to_numpy()), values, strict=True))

    def rate(parameter, occasion, new, state, to=None):
        facts = {"time": str(occasion + 1), "tsm": "first" if new else "later", "state": state, "to": to}
        names, values = tables[parameter]
        return values[tuple(facts[name] for name in names)]

    total = 0
    for ch, freq in zip(data["ch"], data["freq"], strict=True):
        seen = [t for t, cell in enumerate(ch) if cell in "AB"]
        first, end, chance = seen[0], seen[-1] if freq < 0 else len(ch) - 1, 0
        for path in itertools.product([*built.encounters.states, "dead"], repeat=end - first):
            product = 1.0
            for t, (before, after) in enumerate(itertools.pairwise([ch[first], *path]), first):
                lives = 0 if before == "dead" else rate("phi", t, t == first, before) ** years[t]
                product *= (
                    1 - lives
                    if after == "dead"
                    else lives and lives * rate("psi", t, t == first, before, after)
                )
                p = 0 if after == "dead" or ch[t + 1] == "." else rate("p", t + 1, t == first, after)
                product *= p * (ch[t + 1] == after) if ch[t + 1] in "AB" else 1 - p
            chance += product
        total += abs(freq) * math.log(chance)
    value, gradient = built.loglik(theta)
    assert value == pytest.approx(total, rel=1e-6)
    assert gradient == pytest.approx(differences(lambda t: built.loglik(t)[0], theta), rel=1e-5, abs=1e-5)


@settings(max_examples=25)
@given(studies())
def test_one_state_is_the_cjs(study):
    data, reading, first_class, plain, theta = study
    theta = theta / max(1, np.abs(plain.predictor.matrix @ theta).max() / 30)
    built = model(
        data,
        *plain.structure.formulas().values(),
        reading=reading,
        tsm_intervals=first_class,
        kind="multistate",
    ).engine
    assert np.append(*built.loglik(theta)) == pytest.approx(
        np.append(*plain.loglik(theta)), rel=1e-8, abs=1e-8
    )


def test_temporary_emigration_is_recovered_and_saved(tmp_path):
    moves = [{"state": "A", "to": "U", "value": 0.3}, {"state": "U", "to": "A", "value": 0.5}]
    data = simulated(
        animals=20_000,
        occasions=8,
        phi=0.8,
        states={"A": 1, "U": 0},
        psi=moves,
        p=[{"state": "A", "value": 0.9}, {"value": 0}],
    )
    result = fit(data, unobservable=["U"], fixed={"p": [{"value": 0.9}]}, **FREE)
    assert result.estimates["estimate"].tolist() == pytest.approx([0.8, 0.9, 0, 0.7, 0.3, 0.5, 0.5], abs=0.02)
    assert rates(result, "p", "flag") == ["fixed", "fixed"]
    result.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(resight.load(tmp_path / "fit.nc").estimates, result.estimates)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": {"psi": [{"state": "B", "to": "A", "value": 0}]}}, r'impossible: row 3 \("B0A"\)'),
        ({"fixed": {"p": [{"value": 1}]}}, r'row 3 \("B0A"\)'),
        ({"fixed": {"phi": [{"state": "B", "value": 0}]}}, "impossible"),
        ({"unobservable": ["B"]}, 'seen in state "B"'),
        ({"fixed": {"psi": [{"state": "A", "value": 0.7}]}}, "add up to 1.4"),
        ({"fixed": {"p": [{"state": "Z", "value": 0}]}}, "no cell has"),
    ],
)
def test_what_the_model_rules_out_stops_the_run(options, message):
    with pytest.raises(resight.InputError, match=message):
        model(pd.DataFrame({"ch": ["AAB", "ABB", "B0A"]}), kind="multistate", **options)


def test_a_logs_states_are_read_and_a_missed_year_is_kept():
    data = log(
        "a 2001-05-01 X",
        "a 2001-06-01 Y",
        "a 2003-05-01 Y",
        "b 2001-05-01 Y",
        columns=("ring", "date", "site"),
    )
    built = model(data, kind="multistate", psi="1", reading={"state": "site"})
    assert "state-conflicts" in codes(built)
    # With every rate a half: two years alive, X to Y by either route, and seen; then a bird never seen again.
    assert built.engine.loglik(np.zeros(3))[0] == pytest.approx(math.log(1 / 16 * (1 - 1 / 8)))


def test_an_over_summering_history_has_the_chance_worked_by_hand():
    data = log("a 2001-03-10", "a 2001-10-20")
    reading = {"every": "month", "seasons": SEASONS, "empty": "sampled"}
    built = model(data, "0 + phase", kind="over-summering", changeover=[], reading=reading).engine
    winter, stayed, migrated, p, stay = values = np.array([0.8, 0.7, 0.4, 0.3, 0.25])
    summer = stay * stayed ** (183 / 365) * (1 - p) ** 6 + (1 - stay) * migrated ** (183 / 365)
    assert math.exp(built.loglik(np.log(values / (1 - values)))[0]) == pytest.approx(
        winter ** (31 / 365) * summer * p
    )


TRUTH = {
    "S_JN": 0.829,
    "S_Yo": 0.81,
    "S_Ym": 0.67,
    "S_AN": 0.894,
    "S_Ao": 0.894,
    "S_Am": 0.679,
    "P_Yo": 0.28,
    "P_Ao": 0.19,
}


def test_the_eight_rates_come_back_from_20000_birds(tmp_path):
    path = resight.example("paracas", tmp_path)
    study = tomllib.loads(path.read_text())
    study["simulation"]["animals"] = 20_000
    resight.simulate(study, tmp_path / "simulated_encounters.csv")
    found = run(path).tables()["rates"].set_index("rate")["mean"]
    assert found[list(TRUTH)].tolist() == pytest.approx(list(TRUTH.values()), abs=0.04)


def test_the_paracas_study_goes_from_the_log_to_scenarios(tmp_path):
    results = run(resight.example("paracas", tmp_path), tmp_path / "out")
    assert results.fit.encounters.animals == 1963
    assert results.summary()["data"]["records"] - 1963 == pytest.approx(3229, rel=0.05)
    assert results.summary()["fit"]["converged"]
    assert {each["level"] for each in results.summary()["notices"] if each["code"] == "tuned"} == {"note"}
    effect = results.tables()["scenarios"].set_index("scenario").loc["case 1 today"]
    assert effect["difference_lower"] < 0.966 - 1 < effect["difference_upper"]
    elasticity = results.tables()["sensitivity"].set_index("rate").loc["S_AN"]
    assert elasticity["elasticity_lower"] < 0.687 < elasticity["elasticity_upper"]


def test_changeover_months_are_counted_and_left_out():
    truth = {"phi": 0.8, "stay": 0.2, "sightings": 4, "marking_by_month": [1, 1, *[0] * 10]}
    data = simulated(1, {"seasons": SEASONS}, animals=6000, years=[2001, 2004], **truth)
    late = data[
        data["date"].str[5:7] == "03"
    ]  # Migrants that linger: every bird seen in March is seen in April too.
    data = pd.concat([data, late.assign(date=late["date"].str[:5] + "04-05")])
    options = {"kind": "over-summering", "reading": {"every": "month", "seasons": SEASONS}}
    naive, careful = fit(data, **options), fit(data, changeover=[4], **options)
    assert "Apr and Sep" in dict(naive.notices)["changeover-unset"]
    assert rates(naive, "stay")[0] > 0.3
    assert rates(careful, "stay") == pytest.approx([0.2], abs=0.02)
    april = (
        data[data["date"].str[5:7] == "04"]
        .assign(year=lambda t: t["date"].str[:4])
        .drop_duplicates(["ring", "year"])
    )
    assert dict(careful.notices)["changeover"].startswith(f"{len(april):,} sightings")
    assert len(careful.encounters.set_aside) == (data["date"].str[5:7] == "04").sum()


def test_a_transition_that_is_not_yearly_carries_a_warning():
    data = pd.DataFrame({"ch": ["AAB", "ABB", "B0A", "A00", "BB0"]})
    result = fit(data, kind="multistate", psi="1", method="bayes", reading={"intervals": 0.25})
    assert "psi-interval" in dict(result.draws("psi", {"state": "A", "to": "B"}).attrs["notices"])


@pytest.mark.parametrize("sequence", [list, tuple, np.array, pd.Series])
def test_states_can_come_in_any_sequence(sequence):
    birds = resight.read(
        simulated(animals=200, occasions=5, phi=0.8, p=0.6, states={"1": 1, "2": 1}, psi=0.2)
    )
    built = resight.Model(
        birds, kind="multistate", states=sequence([2, 1]), unobservable=sequence(["3", "4"])
    )
    assert built.engine.encounters.states == ("2", "1", "3", "4")
    with pytest.raises(resight.InputError, match="states belongs to another kind"):
        resight.Model(birds, states=sequence([2, 1]))
