"""What a projection refuses, and how it says so."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from estimation.messages import InputError
from projection.options import ProjectionOptions
from resight.analyses.project import check_projection, project, run_projection
from resight.analyses.supplier import FitsAndFiles
from resight.notices import ResightWarning
from resight.settings import validate
from tests.projection.helpers import PARACAS, posterior

FITTED = {"from": "phi"}


def own(matrix=(("0", "F"), ("J", "S")), **changes):
    rates = {"F": 1.0, "J": 0.3, "S": FITTED}
    options = {key: changes.pop(key) for key in list(changes) if key in ProjectionOptions.model_fields}
    return {"matrix": matrix, "rates": rates | changes} | options


def built_in(**changes):
    return {"life_cycle": "over-summering", "rates": PARACAS | changes}


def check(settings):
    check_projection(
        validate(ProjectionOptions, settings, "study.toml"), FitsAndFiles.of_study("study.toml", Path()), None
    )


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, "give life_cycle"),
        ({"life_cycle": "oversummering"}, 'Did you mean "over-summering"'),
        (built_in() | {"matrix": [[1]]}, "Remove life_cycle or matrix"),
        (built_in() | {"yeras": 5}, 'Did you mean "years"'),
        (built_in() | {"years": 10**9}, "1000"),
        (built_in() | {"years": 1000, "draws": 10**6}, "over the limit"),
        ({"life_cycle": "over-summering"}, "S_JN (winter survival of juveniles)"),
        (built_in(S_AN=89.4), "rate S_AN: it is a probability"),
        (built_in(F_A=-1), "rate F_A: it cannot be negative"),
        (built_in(S_AN={"mean": 0.9, "sd": 0.4}), "largest SD possible is 0.3"),
        (built_in(S_AN={"mean": 0.9, "sd": 0.01, "dist": "gamma"}), "can exceed 1"),
        (built_in(S_AN={"mean": 0.9, "kind": "real"}), "Remove kind"),
        (built_in(S_AN={"from": "p"}), 'Use from = "phi"'),
        (built_in(P_Ao=FITTED), 'Use from = "stay"'),
        (built_in(S_J={"tune": 2}), "no value gives lambda = 2"),
        (built_in(S_J={"tune": 1}, F_A={"tune": 1}), "only one"),
        ({"matrix": [["4 * x * (1 - x)"]], "rates": {"x": {"tune": 0.9}}}, "more than one value"),
        (own([["0", "F"], ["J * S"]]), "must be square"),
        (own(["F", "J * S"]), "list of rows"),
        (own([["F", True], ["J", "S"]]), "row 1"),
        (own(stages=["a", "a"]), "Name each stage once"),
        (own([["0", "F J"], ["J", "S"]]), "row 1, column 2"),
        (own([["9**9**9", "F"], ["J", "S"]]), "too large"),
        (own([["0", "F"], ["J - F", "S"]]), '"J - F" is negative (-0.7) when J = 0.3, F = 1'),
        (own([["sqrt(-F)", "F"], ["J", "S"]]), "undefined"),
        (own([["year", "F"], ["J", "S"]], year=1), "Rename it"),
        (own([["0", "F"], ["j", "S"]]), 'Did you mean "j"'),
        (own(fecundity=["f"]), 'Did you mean "F"'),
        (own([["0.8", "F"], ["J", "S"]], fecundity=["F"]), "survival out of stage 1 adds up to 1.1"),
        (own(initial=[1, 2, 3]), "a number for each stage"),
        (own(initial={"stage 1": 1, "stage 3": 2}), "a number for each stage"),
        (own(initial=0), "above 0"),
        (own(F="1.0"), "without quotes"),
        (own(F=True), "true or false"),
        (own(F=float("nan")), "rate F"),
        (own(F={"mean": 1, "se": 0.1}), "The allowed keys are mean, sd"),
        (own(F={"sd": 0.1}), "give a mean"),
        (own(F={"mean": 1, "lower": 0.5}), "both lower and upper"),
        (own(F={"mean": 1, "lower": 1.5, "upper": 2}), "must lie between"),
        (own(F={"mean": 1, "sd": 0.1, "lower": 0.5, "upper": 2}), "Keep one"),
        (own(F={"tune": 1, "sd": 0.1}), "Remove sd"),
        (own(S={"from": "phi", "sd": 0.1}), "cannot have sd"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_faults_are_found_before_any_fit(settings, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        check(settings)
    assert str(caught.value).startswith("study.toml")


def test_sound_settings_pass_the_check():
    check(own(F={"tune": 1}))
    check(built_in(S_AN={"from": "phi", "season": "winter"}, S_J={"tune": 1}))


def test_a_study_keeps_its_notices_on_the_result():
    options = ProjectionOptions(**built_in(S_J={"tune": 1}))
    assert run_projection(options, FitsAndFiles.of_study("study.toml", Path()), 1).warnings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"S": FITTED}, "needs a fit"),
        ({"S": np.array([0.5, 0.6])}, "xarray.DataArray"),
        ({"S": posterior(0.5, 0.6).expand_dims(sex=2)}, "dimensions (sex, chain, draw)"),
        ({"S": posterior(0.5, 0.6).expand_dims(year=2)}, "years need labels"),
        ({"S": posterior(0.5, 0.6) * np.nan}, "missing"),
        ({"S": posterior(0.5, 1.6, parameter="phi")}, "is a probability"),
        ({"S": posterior(0.5, 0.6), "J": posterior(0.5, 0.6).isel(draw=slice(50))}, "same chains and draws"),
        ({"S": posterior(0, 1, calendar=[2000]), "J": posterior(0, 1, calendar=[2001])}, "no year in common"),
        ({"S": xr.DataArray([0.5, -0.1], dims="draw")}, "in 1 of 2 draws"),
        ({"S": 0.5, "F": 1e9, "years": 1000}, "project fewer years"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_unusable_draws_are_refused(changes, message):
    with pytest.raises(InputError, match=re.escape(message)):
        project(**own(**changes))


def test_survival_above_one_is_refused_when_certain_and_doubted_otherwise():
    matrix = [[0, 0, 2], ["stay", 0, 0], ["move", 0.5, 0.5]]
    known = {"stay": {"mean": 0.7, "kind": "probability"}, "move": {"mean": 0.6, "kind": "probability"}}
    with pytest.raises(InputError, match=r'adds up to 1\.3.*"stay".*"move"'):
        project(known, matrix=matrix)
    with pytest.warns(ResightWarning, match=r"adds up to 1\.3"):
        project({"stay": 0.7, "move": 0.6}, matrix=matrix)
    with pytest.warns(ResightWarning, match=r"adds up to 1\.3"):
        project(known, matrix=[["stay", 2], ["move", 0.5]])
    # Offspring may enter any stage, once it is said which rates count them.
    assert not project(known, matrix=[[0, "move"], ["stay + move", 0.5]], fecundity=["move"]).notices
