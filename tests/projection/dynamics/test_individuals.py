"""Whole animals go through the year in order. Each case is held to its branching process, written by hand."""

import numpy as np
import pytest

from tests.projection.helpers import PARACAS, codes, phi, quietly

J, A, F, G = 0.2, 0.5, 2.5, 0.4
DRAWS = 20_000
RATES = {"S_juv": J, "S_ad": A, "F": F}
AFTER = [["S_juv * F", "S_ad * F"], ["S_juv", "S_ad"]]


def brood(mean, s):
    return np.exp(mean * (s - 1))


def survive_then_breed(j, a):
    return [1 - s + s * a * brood(F, j) for s in (J, A)]


def extinction(offspring, initial, years):
    """`offspring` gives each stage's generating function for one year."""
    chance = np.zeros(len(initial))
    for _ in range(years):
        chance = np.array(offspring(*chance), ndmin=1)
    return np.prod(chance**initial)


def flock(rates, initial, years, **options):
    settings = {"fecundity": ["F"], "demographic": True, "thresholds": [1], "draws": DRAWS} | options
    return quietly(rates, initial=initial, years=years, **settings)


def assert_extinction(result, expected):
    found = result.tables()["risk"]["probability"].iloc[-1]
    assert found == pytest.approx(expected, abs=4 * np.sqrt(expected * (1 - expected) / DRAWS))


def test_a_small_flock_counted_after_breeding():
    assert extinction(survive_then_breed, [50, 20], 20) == pytest.approx(0.0895, abs=5e-5)
    assert_extinction(flock(RATES, 70, 20, matrix=AFTER, census="just after breeding"), 0.0895)


def seasons(*matrices):
    return {"seasonal_matrices": [{"name": str(k), "matrix": each} for k, each in enumerate(matrices)]}


CASES = {
    "no census": (RATES, {"matrix": AFTER}, survive_then_breed),
    "derived": (
        {"m": 1 - J, "S_ad": A, "eggs": 2 * F},
        {
            "matrix": [["f_juv", "f_ad"], ["1 - m", "S_ad"]],
            "derived": {"S_juv": "1 - m", "f_juv": "eggs * S_juv / 2", "f_ad": "0.5 * S_ad * eggs"},
            "fecundity": ["f_juv", "f_ad"],
        },
        survive_then_breed,
    ),
    "numbers": ({"F": F}, {"matrix": [["0.2 * F", "0.5 * F"], [0.2, 0.5]]}, survive_then_breed),
    "a survival with a negative term": (
        {"S_juv": J, "b": -0.3, "F": F},
        {"matrix": AFTER, "derived": {"S_ad": "b + 0.8"}},
        survive_then_breed,
    ),
    "seasons": (RATES, seasons([["S_juv", "S_ad"]], [["F"], [1]]), survive_then_breed),
    "breeding first, by season": (
        RATES,
        seasons([["F"], [1]], [["S_juv", "S_ad"]]),
        lambda a: (1 - A + A * a) * brood(F * J, a),
    ),
    "before breeding": (
        RATES,
        {"matrix": [["F * S_juv", "F * S_juv"], ["S_ad", "S_ad"]]},
        lambda j, a: [(1 - A + A * a) * brood(F * J, j)] * 2,
    ),
    "yearlings survive as their chicks do": (
        RATES,
        {"matrix": [["F * S_juv", "F * S_juv"], ["S_juv", "S_ad"]]},
        lambda j, a: [(1 - s + s * a) * brood(F * J, j) for s in (J, A)],
    ),
    "one stage": ({"S": A, "F": 1}, {"matrix": [["S * (1 + F)"]]}, lambda a: 1 - A + A * a * brood(1, a)),
    "one stage, before breeding": (
        {"S": A, "F": 1},
        {"matrix": [["S + S * F"]], "census": "pre-breeding"},
        lambda a: (1 - A + A * a) * brood(A, a),
    ),
    "breeding at mid-year": (
        {"S": 0.25, "F": 1.5},
        {"matrix": [["S + sqrt(S) * F"]]},
        lambda a: 0.5 + 0.5 * brood(1.5, a) * (0.5 + 0.5 * a),
    ),
    "survivors split, and all breed": (
        {"S": A, "g": G, "F": 1},
        {"matrix": [["S - S * g + S * F", "S * F"], ["S * g", "S"]]},
        lambda j, a: [1 - A + A * brood(1, j) * then for then in ((1 - G) * j + G * a, a)],
    ),
    "survivors split, and those that mature breed": (
        {"S": A, "g": G, "F": 2},
        {"matrix": [["S * (1 - g + g * F)", "S * F"], ["S * g", "S"]]},
        lambda j, a: [1 - A + A * ((1 - G) * j + G * a * brood(2, j)), 1 - A + A * a * brood(2, j)],
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_extinction_and_the_mean_are_those_of_the_branching_process(case):
    rates, options, offspring = CASES[case]
    initial = [3] * offspring.__code__.co_argcount
    result = flock(rates, initial, 5, **options)
    assert_extinction(result, extinction(offspring, initial, 5))
    sizes = result.draws["population"].sel(year=5)
    expected = quietly(rates, initial=initial, years=5, **options).draws["population"].sel(year=5).item()
    assert sizes.mean() == pytest.approx(expected, abs=4 * sizes.std().item() / DRAWS**0.5)


def test_the_built_in_post_breeding_cycle():
    ones = "nesting hatching four_eggs_1 four_eggs_2 daily_1 daily_2 days_1 days_2 eggs_1 eggs_2 eggs_3 renesting"
    rates = dict.fromkeys(ones.split(), 1) | {"chick_1": 0.8, "chick_2": 0.5, "S_J": 0.3, "S_A": A}
    result = flock(rates, [3, 3], 5, life_cycle="post-breeding", age_classes=2, fecundity=None)
    exact = extinction(lambda j, a: [1 - s + s * a * brood(1.6, j) for s in (0.3, A)], [3, 3], 5)
    assert_extinction(result, exact)
    assert "parent-survival" not in codes(result)


def test_the_built_in_over_summering_cycle():
    r = PARACAS

    def year(j, stayed, migrated):
        def bird(winter, stay, here, away, young):
            half = np.sqrt(r[away])
            migrant = 1 - half + half * brood(r["S_J"] * r[young], j) * (1 - half + half * migrated)
            summer = r[stay] * (1 - r[here] + r[here] * stayed) + (1 - r[stay]) * migrant
            return 1 - r[winter] + r[winter] * summer

        return [
            bird("S_JN", "P_Yo", "S_Yo", "S_Ym", "F_Y"),
            *[bird("S_AN", "P_Ao", "S_Ao", "S_Am", "F_A")] * 2,
        ]

    result = flock(r, [1, 1, 1], 8, life_cycle="over-summering", fecundity=None)
    assert_extinction(result, extinction(year, [1, 1, 1], 8))


@pytest.mark.parametrize(
    ("top", "more", "hinted"),
    [
        (["F", "F"], {}, True),
        (["F", "F"], {"census": "1 August, just after fledging"}, True),
        (["F", "F"], {"fecundity": None}, True),
        (["0", "0.5 * F"], {}, True),
        (["S_juv * F", "S_juv * F"], {}, True),
        (["S_juv * F", "S_ad * F"], {}, False),
        (["0", "S_ad ^ (9 / 12) * F"], {}, False),
        (["0", "f"], {"derived": {"f": "S_ad * F"}}, False),
        (["0.1 * F", "S_ad * F"], {"fecundity": None}, False),
        (["F", "F"], {"census": "pre-breeding"}, False),
        (["F", "F"], {"census": "after winter, before breeding"}, False),
        (["F", "F"], {"census": None}, False),
    ],
)
def test_a_top_row_without_the_parents_survival_is_doubted_after_breeding(top, more, hinted):
    options = {"matrix": [top, ["S_juv", "S_ad"]], "census": "post-breeding", "fecundity": ["F"]} | more
    assert codes(quietly({"F": 0.6, "S_juv": 0.35, "S_ad": 0.75}, **options)) == ["parent-survival"] * hinted


def test_survival_until_breeding_may_come_in_an_earlier_season_or_from_the_fit():
    about = {"census": "post-breeding", "fecundity": ["F"]}
    assert not quietly(RATES, **seasons([["S_juv", "S_ad"]], [["F"], [1]]), **about).notices
    assert codes(quietly(RATES, **seasons([["F"], ["S_ad"]], [["S_juv", 1]]), **about)) == ["parent-survival"]
    assert not quietly(
        RATES | {"W": phi(0.7, 0.5)}, matrix=[[0, "W * F"], ["S_juv", "S_ad"]], **about
    ).notices
