"""A new kind takes one module, toy.py, and one line. Its estimates are plain proportions, worked out here by hand."""

import ast
import json
from pathlib import Path

import pandas as pd
import pytest

import resight
from estimation.kinds import KINDS
from estimation.kinds.options import every_kind
from tests.helpers import fit, quietly, rates, run

ROOT = Path(__file__).resolve().parents[3]
STUDY = {
    "seed": 1,
    "model": {"kind": "tracked", "breeding_code": "E", "breeds": "~ 1"},
    "simulation": {"animals": 400, "occasions": 6, "phi": 0.8, "breeds": 0.6},
    "projection": {
        "stages": ["adult"],
        "matrix": [["S + 0.4 * B"]],
        "rates": {"S": {"from": "phi"}, "B": {"from": "breeds"}},
    },
}


@pytest.fixture
def registered(monkeypatch):
    monkeypatch.setitem(KINDS, "tracked", "tests.estimation.kinds.toy:Tracked")


@pytest.fixture
def birds(registered, tmp_path):
    histories = resight.simulate(STUDY, tmp_path / "birds.csv")["ch"]
    later = "".join(histories.str[1:]).replace("0", "")
    at_risk = "".join(histories.str[:-1]).replace("0", "")
    return str(tmp_path / "birds.csv"), len(later) / len(at_risk), later.count("E") / len(later)


@pytest.mark.parametrize(("method", "tolerance"), [("ml", 1e-5), ("bayes", 0.004)])
def test_it_is_read_fitted_saved_loaded_projected_and_reported(birds, tmp_path, method, tolerance):
    file, phi, breeds = birds
    out = tmp_path / "out"
    results = run(STUDY | {"data": {"file": file}, "model": STUDY["model"] | {"method": method}}, out)
    assert [phi, breeds] == pytest.approx([0.8, 0.6], abs=0.05)
    assert [*rates(results.fit), *rates(results.fit, "breeds")] == pytest.approx([phi, breeds], abs=tolerance)
    summary = json.loads((out / "summary.json").read_text())
    assert summary["lambda"]["mean"] == pytest.approx(phi + 0.4 * breeds, abs=0.004)
    assert (summary["fit"]["kind"], summary["fit"]["parameters"]) == ("tracked", 2)

    loaded = resight.load(out)
    pd.testing.assert_frame_equal(loaded.estimates, results.fit.estimates)
    assert loaded.rate("breeds").to_numpy() == pytest.approx(results.fit.rate("breeds").to_numpy())

    assert "Tracking model: phi ~ 1; breeds ~ 1." in repr(results)
    report = (out / "report.html").read_text(encoding="utf-8")
    for text in ("Probability of breeding:", "were always found", "Birds recorded as E were breeding."):
        assert text in report
    assert (out / "figures" / "breeds.png").exists()


def test_its_formulas_are_compared_and_its_study_is_planned(birds):
    file, phi, _ = birds
    models = {"constant": {}, "by year": {"breeds": "~ time"}}
    study = STUDY | {"data": {"file": file}, "model": STUDY["model"] | {"method": "ml"}}
    table = run(study | {"comparisons": {"all": {"models": models}}}).comparisons["all"].table
    assert table.set_index("model")["parameters"].to_dict() == {"constant": 2, "by year": 6}
    held = fit(file, kind="tracked", breeding_code="E", fixed={"breeds": [{"value": 0.5}]})
    assert [*rates(held), *rates(held, "breeds")] == pytest.approx([phi, 0.5], abs=1e-5)
    with quietly():
        planned = resight.plan(study, replicates=4, progress=False).table
    truths = {"phi": 0.8, "breeds": 0.6, "lambda": 1.04}
    assert planned.set_index("rate")["truth"].to_dict() == pytest.approx(truths)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"breeds": "~ time"}, 'breeds belongs to another kind of model. Add kind = "tracked"'),
        ({"kind": "tracked", "p": "~ time"}, 'p belongs to another kind of model. Add kind = "cjs"'),
        ({"kind": "tracked", "breeding_code": 3}, "breeding_code: '3' will not do"),
        ({"kind": "tracked", "breeds": 3}, "breeds: '3' will not do"),
        ({"kind": "tracked", "breed": "~ 1"}, 'breed: this key is not known. Did you mean "breeds"'),
        ({"kind": "traced"}, "it should be 'cjs', 'multistate', 'over-summering', 'reverse' or 'tracked'"),
    ],
)
def test_its_keys_are_checked(birds, options, message):
    with pytest.raises(resight.InputError, match=message):
        resight.Model(resight.read(birds[0]), **options)


def literals(node):
    parts = node.elts if isinstance(node, ast.Tuple | ast.List | ast.Set) else [node]
    return [part.value for part in parts if isinstance(part, ast.Constant)]


def test_no_code_outside_the_kinds_tells_kinds_or_parameters_apart_by_name():
    names = {*KINDS, *(parameter.name for kind in every_kind().values() for parameter in kind.parameters)}
    # The general simulator has keys of its own, which share those names.
    apart = ROOT / "estimation" / "kinds", ROOT / "estimation" / "simulation"
    found = [
        f"{path.relative_to(ROOT)}:{node.lineno}"
        for package in ("estimation", "projection", "resight")
        for path in (ROOT / package).rglob("*.py")
        if path.parent not in apart
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Compare)
        and any(constant in names for side in (node.left, *node.comparators) for constant in literals(side))
    ]
    assert not found


def test_the_general_simulator_does_not_ignore_a_rate_that_it_lacks(registered):
    with pytest.raises(resight.InputError, match="cannot simulate breeds"):
        resight.simulate({"simulation": STUDY["simulation"] | {"p": 0.5}})
