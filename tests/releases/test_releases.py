"""Today's product offers all that each recorded release did. It may add, but not remove or reorder.

Each folder here is a release: see record.py. Only the public interface is used.
"""

import json
import shutil
import tomllib
from pathlib import Path

import pytest

import resight
from tests.releases import offered

HERE = Path(__file__).parent
RELEASES = sorted(path.parent for path in HERE.glob("*/studies"))
SAVED = [
    pytest.param(path.parent, name, entry, id=f"{path.parent.name}-{name}")
    for path in sorted(HERE.glob("*/saved.toml"))
    for name, entry in tomllib.loads(path.read_text(encoding="utf-8"))["saved"].items()
]


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


@pytest.fixture(scope="module", params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def broken_calls(then, now):
    """The arguments that a call could use then and cannot now, and those that it must now add."""

    def by_position(arguments):
        return [each for each in arguments if each.startswith("positional")]

    moved = [each for k, each in enumerate(by_position(then)) if by_position(now)[k : k + 1] != [each]]
    # A keyword may become positional too. What **options takes is held by the test of the settings.
    named = {each.replace("positional_or_keyword", "keyword_only") for each in now}
    gone = [each for each in then if each.startswith(("keyword_only", "is ")) and each not in named]
    kinds = {each.split()[0] for each in now}
    gone += [each for each in then if each.startswith("var_") and each.split()[0] not in kinds]
    known = {each.split()[1] for each in then if each.startswith("key")}
    added = by_position(now)[len(by_position(then)) :] + [each for each in now if each.startswith("key")]
    return moved + gone + [each for each in added if "=" not in each and each.split()[1] not in known]


@pytest.mark.parametrize(
    ("now", "broken"),
    [
        (lambda a, b=1, c=2, d=3, *, e=4, **more: 0, False),
        (lambda b, a=1, *, c=2, **options: 0, True),
        (lambda a, new=0, b=1, *, c=2, **options: 0, True),
        (lambda a, b=5, *, c=2, **options: 0, True),
        (lambda a, *, b=1, c=2, **options: 0, True),
        (lambda a, b=1, **options: 0, True),
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, *, c=2, new, **options: 0, True),
    ],
)
def test_a_broken_call_is_told_from_an_addition(now, broken):
    then = offered.arguments(lambda a, b=1, *, c=2, **options: 0)
    assert bool(broken_calls(then, offered.arguments(now))) == broken


@pytest.mark.parametrize("describe", [offered.names, offered.commands])
def test_names_and_commands_keep_their_arguments(release, describe):
    then, now = recorded(release, describe.__name__), describe()
    assert set(then) - set(now) == set()
    assert {name: broken for name in then if (broken := broken_calls(then[name], now[name]))} == {}


def test_study_keys_and_keyword_options(release):
    takers, lost = offered.settings_takers(release / "studies" / "histories.csv"), []
    for place, keys in recorded(release, "settings").items():
        assert not offered.knows(place, "no_such_key", takers), f"{place} cannot be tested in this way"
        lost += [(place, key) for key in keys if not offered.knows(place, key, takers)]
        lost += [
            (place, key, choice)
            for key, choices in keys.items()
            for choice in choices
            if f"{choice!r} will not do" in offered.refusal(place, {key: choice}, takers)
        ]
    assert lost == []


def test_output_files_and_the_members_of_results(release, tmp_path):
    """One test, so that the studies run once however the tests are shared out."""
    # Results that the release wrote are recognised as ours, and replaced.
    shutil.copytree(release / "saved" / "results", tmp_path / "out" / "histories")
    objects = offered.run_studies(release / "studies", tmp_path)
    files, lost = offered.outputs(tmp_path / "out"), {}
    for name, then in recorded(release, "outputs").items():
        if name not in files or [each for each in files[name] if each in then] != then:
            lost[name] = {"then": then, "now": files.get(name)}
    for kind, then in recorded(release, "members").items():
        assert isinstance(objects[kind], getattr(resight, kind, object))
        now = offered.members(objects[kind])
        for name, old in then.items():
            if name not in now or (old is None) != (now[name] is None):
                lost[f"{kind}.{name}"] = "gone"
            elif old is not None and (broken := broken_calls(old, now[name])):
                lost[f"{kind}.{name}"] = broken
    assert lost == {}


def assert_same(now, then, where=()):
    if isinstance(then, dict):
        for key, value in then.items():
            assert key in now, where
            assert_same(now[key], value, (*where, key))
    else:
        close = {"abs": 1e-9} if where[-2:] == ("estimates", "estimate") else {}
        assert now == pytest.approx(then, **close), where


@pytest.mark.parametrize(("folder", "name", "entry"), SAVED)
def test_a_saved_file_gives_every_number_that_it_did_even_when_saved_again(folder, name, entry, tmp_path):
    then, path = recorded(folder, "saved")[name], folder / "saved" / name
    projected = then.pop("projected")
    if "bayesian_p_value" in entry:  # saved.toml says why.
        then["goodness summary"]["bayesian_p_value"] = entry["bayesian_p_value"]
    paths = [path]
    if entry.get("fit", True):
        opened = resight.load(path)
        opened.save(again := tmp_path / "again.nc")
        paths.append(again)
        for fit in (opened, resight.load(again)):
            assert_same(offered.numbers(fit), then)
    for each in paths:
        now = offered.lambda_from(each, entry["rate"])
        assert now.keys() == projected.keys()
        assert_same(now, projected)


def test_a_results_folder_opens_as_its_fit(release):
    then = recorded(release, "saved")["results/posterior.nc"]["summary"]
    assert_same(resight.load(release / "saved" / "results").summary(), then)
