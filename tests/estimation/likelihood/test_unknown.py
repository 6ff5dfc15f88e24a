"""Birds of unknown class, against a twin that adds up the classes bird by bird, and against simulated truths."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import logsumexp

import resight
from estimation.model.building import build
from tests.helpers import codes, differences, fit, model, quietly, rates, run, simulated

GROUPS = {"sex": {"F": 1, "M": 2}, "morph": {"dark": 1, "mid": 1, "pale": 1}}
HISTORIES = {"animals": 90, "occasions": 5, "phi": 0.7, "p": 0.6}
LOG = {"animals": 90, "years": [2001, 2004], "phi": 0.7, "sightings": 1.5}
STATES = {"states": {"A": 1, "B": 1}, "psi": 0.3}


@pytest.mark.parametrize(
    ("design", "phi", "p", "options"),
    [
        (HISTORIES, "sex * tsm + morph", "sex + previous", {}),
        (HISTORIES, "sex", "morph", {"kind": "reverse"}),
        (HISTORIES, "sex + morph", "sex + (1|id)", {"quadrature": 32}),
        (HISTORIES | STATES, "sex + state", "morph", {"kind": "multistate"}),
        (LOG, "sex + morph", "sex + time", {}),
        (LOG, "sex + morph", "sex + (1|id)", {"quadrature": 32}),
    ],
)
def test_the_likelihood_is_the_sum_over_classes(design, phi, p, options):
    data = simulated(groups=GROUPS, **design).astype(dict.fromkeys(GROUPS, object))
    rng, rings = np.random.default_rng(0), data["ring"].unique()
    for name in GROUPS:
        data.loc[data["ring"].isin(rng.choice(rings, 30)), name] = None
    built = model(data, phi, p, unknown=list(GROUPS), **options).engine
    birds = built.encounters.records.animals.set_axis(built.encounters.records.names)
    theta = built.predictor.sample_prior(1, rng)[0] / 2
    natural = dict(zip(built.predictor.names(), built.predictor.to_natural @ theta, strict=True))
    shares = {name: built.predictor.rates(f"share_{name}").values(theta[None])[:, 0] for name in GROUPS}

    # Every bird once in every class, each of them known.
    classes = [(sex, morph) for sex in GROUPS["sex"] for morph in GROUPS["morph"]]
    copies = pd.concat(data.assign(ring=data["ring"] + s + m, sex=s, morph=m) for s, m in classes)
    twin = model(copies, phi, p, **options).engine
    twin = build(replace(twin.encounters, effort=built.encounters.effort), twin.structure)
    own = np.linalg.solve(twin.predictor.to_natural, [natural[name] for name in twin.predictor.names()])
    names = list(twin.encounters.records.names)
    chance = dict(
        zip(names, twin.pointwise(twin.predictor.eta(own)[:, None], np.arange(len(names)))[:, 0], strict=True)
    )
    weights = np.log(np.outer(shares["sex"], shares["morph"])).ravel()
    expected = [
        logsumexp(
            [
                weight + chance[ring + sex + morph]
                for weight, (sex, morph) in zip(weights, classes, strict=True)
                if all(pd.isna(value) or value in (sex, morph) for value in bird[list(GROUPS)])
            ]
        )
        for ring, bird in birds.iterrows()
    ]
    value, gradient = built.loglik(theta)
    assert built.pointwise(built.predictor.eta(theta)[:, None], np.arange(len(birds)))[:, 0] == pytest.approx(
        expected
    )
    assert value == pytest.approx(sum(expected))
    assert gradient == pytest.approx(differences(lambda x: built.loglik(x)[0], theta), abs=1e-5)


@pytest.fixture(scope="module")
def sexed_when_seen():
    """Each encounter has an even chance of settling the sex."""
    phi = [{"sex": "F", "value": 0.6}, {"value": 0.8}]
    data = simulated(animals=8000, occasions=8, phi=phi, p=0.6, groups={"sex": {"F": 2, "M": 3}})
    # Not the simulator's own stream, whose first numbers gave the sexes.
    settled = np.random.default_rng([1, 1]).random(len(data)) > 0.5 ** data["ch"].str.count("1")
    return data.assign(sex=data["sex"].astype(object).where(settled, "unknown"))


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_a_mixture_gives_the_truth_where_birds_are_sexed_when_seen(sexed_when_seen, method, tmp_path):
    result = fit(sexed_when_seen, "sex", method=method, unknown=["sex"])
    assert rates(result) == pytest.approx([0.6, 0.8], abs=0.02)
    assert rates(result, "share_sex") == pytest.approx([0.4, 0.6], abs=0.02)
    assert result.summary()["parameters"] == 4
    assert result.encounters.animals == 8000
    assert codes(result) | codes(result.goodness) == {"unknown-mixture"}
    result.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(resight.load(tmp_path / "fit.nc").estimates, result.estimates)


def test_a_level_of_their_own_is_warned_of_and_never_advised(sexed_when_seen):
    result = fit(sexed_when_seen, "sex")
    assert rates(result, sex="F")[0] > 0.64
    assert 'Add unknown = ["sex"] under [model]' in dict(result.notices)["unknown-level"]
    coded = sexed_when_seen.replace({"sex": {"unknown": "X"}})
    assert "Leave X blank" in dict(model(coded, "sex").notices)["unknown-level"]
    with pytest.raises(resight.InputError, match=r'missing .* Add unknown = \["sex"\] under \[model\]'):
        model(sexed_when_seen.replace({"sex": {"unknown": None}}), "sex")


def test_birds_that_are_unsexed_at_random_get_no_warning():
    data = simulated(animals=4000, occasions=8, phi=0.7, p=0.6, groups={"sex": {"F": 1, "M": 1, "U": 1}})
    assert not codes(model(data, "sex"))


@pytest.mark.parametrize("method", ["ml", "bayes"])
def test_models_with_and_without_the_class_are_compared_and_projected(sexed_when_seen, method, tmp_path):
    sexed_when_seen.iloc[::4].to_csv(tmp_path / "birds.csv", index=False)
    study = {
        "seed": 1,
        "data": {"file": str(tmp_path / "birds.csv")},
        "model": {"phi": "~ sex", "unknown": ["sex"], "method": method},
        "comparisons": {"sex": {"models": {"by sex": {}, "alike": {"phi": "~ 1"}}}},
        "projection": {"stages": ["a"], "matrix": [["S + 0.4"]], "rates": {"S": {"from": "phi", "sex": "F"}}},
    }
    results = run(study, tmp_path / "out" if method == "ml" else None)
    assert results.comparisons["sex"].weights["by sex"] > 0.9
    assert float(results.projection.lambda_.mean()) == pytest.approx(1, abs=0.04)
    assert "Birds of unknown sex were a mixture" in results.methods()
    with quietly(), pytest.raises(resight.InputError, match="columns under unknown differ"):
        resight.compare({"mixture": results.fit, "plain": fit(str(tmp_path / "birds.csv"), method=method)})


def test_the_pymc_model_has_the_same_likelihood(sexed_when_seen):
    built = model(sexed_when_seen.iloc[::40], "sex", unknown=["sex"])
    extended, engine = built.pymc(), built.engine
    value = extended.compile_fn(extended["encounters"], inputs=extended.free_RVs, mode="FAST_COMPILE")(
        extended.initial_point()
    )
    assert value == pytest.approx(engine.loglik(engine.predictor.prior_mean)[0])


def test_birds_of_unknown_age_are_a_mixture_of_the_ages():
    ages = {"column": "age", "at_marking": {"J": 0, "A": 1}, "classes": {"young": 0, "adult": 1}}
    phi = [{"age": "young", "value": 0.4}, {"value": 0.8}]
    data = simulated(
        1, {"ages": ages}, animals=8000, occasions=6, phi=phi, p=0.6, groups={"age": {"J": 1, "A": 1}}
    )
    data["age"] = data["age"].astype(object).where(np.arange(len(data)) % 3 > 0)
    result = fit(data, "age", reading={"ages": ages}, unknown=["age"])
    assert rates(result) == pytest.approx([0.4, 0.8], abs=0.025)
    assert float(result.rate("phi", age="young").mean()) == pytest.approx(0.4, abs=0.025)


@pytest.mark.parametrize(
    ("unknown", "message"), [("sx", 'not a column .* Did you mean "sex"'), ("mass", "needs from 2 to 20")]
)
def test_what_cannot_be_a_mixture_is_refused(sexed_when_seen, unknown, message):
    with pytest.raises(resight.InputError, match=message):
        model(sexed_when_seen.assign(mass=np.arange(8000) / 7), unknown=unknown)
