import pytest

from resight.cli import main
from tests.helpers import simulated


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
