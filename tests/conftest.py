import os
from pathlib import Path

import pytest
from hypothesis import settings

from resight.cli import main
from tests.helpers import simulated

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")

REAL_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    """Unfinished runs are kept in the user's cache, which tests leave alone."""
    monkeypatch.setattr(
        "resight.analyses.run.resuming.user_cache_path", lambda name: tmp_path_factory.getbasetemp() / name
    )


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which are not ours to distribute."""
    if not REAL_DATA.is_dir():
        reason = "the real data sets are not in ../shared/data"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return REAL_DATA


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs the command line in a scratch folder, and returns its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return stop.value.code, *capsys.readouterr()

    return call


@pytest.fixture
def birds_csv(tmp_path):
    data = simulated(animals=300, occasions=5, phi=0.7, p=0.5, groups={"sex": {"F": 1, "M": 1}})
    data.to_csv(tmp_path / "birds.csv", index=False)
    return tmp_path / "birds.csv"
