"""Several studies at once, and a real Dask cluster on the loopback address."""

import json
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pandas as pd
import pytest
from distributed import Client

import resight
from resight.analyses.run import batch
from resight.report import study as report
from tests.helpers import run, simulated

ROOT = Path(__file__).resolve().parents[3]
PROJECTION = '[projection]\nstages = ["a"]\nmatrix = [["S + {}"]]\nrates = {{ S = {} }}\n'


def test_one_failed_study_does_not_stop_the_others(command):
    for name, survival in [("knot", 0.8), ("typo", "oops"), ("stint", 0.6)]:
        Path(f"{name}.toml").write_text(PROJECTION.format(0.3, survival))
    status, output, errors = command("run", "knot.toml", "typo.toml", "stint.toml", "--out", "out")
    table = pd.read_csv("out/lambdas.csv").set_index("study")
    assert table["mean"].dropna().to_dict() == pytest.approx({"knot": 1.1, "stint": 0.9})
    assert "not valid TOML" in table.loc["typo", "error"]
    assert (status, "typo failed" in errors, "apparent survival" in output) == (2, True, True)
    assert Path("out/stint/report.html").exists()


def test_the_table_agrees_with_the_folders_after_an_interruption(tmp_path, monkeypatch):
    studies = [tmp_path / f"{name}.toml" for name in ("knot", "stint", "dunlin")]
    for study in studies:
        study.write_text(PROJECTION.format(0.3, 0.8))
    monkeypatch.setattr(report, "write_report", lambda *arguments, **page: None)
    resight.run_many(studies[:2], tmp_path / "out", progress=False)
    run_study = batch.run_study

    def until_the_stint(study, out, seed):
        if out.name == "stint":
            raise KeyboardInterrupt
        return run_study(study, out, seed)

    monkeypatch.setattr(batch, "run_study", until_the_stint)
    for study in studies:
        study.write_text(PROJECTION.format(0.1, 0.8))
    with pytest.raises(KeyboardInterrupt):
        resight.run_many(studies, tmp_path / "out", progress=False)
    table = pd.read_csv(tmp_path / "out/lambdas.csv").set_index("study")
    assert table["mean"].dropna().to_dict() == pytest.approx({"knot": 0.9, "stint": 1.1})
    assert table["error"].dropna().to_dict() == {"dunlin": "not finished"}


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, a client of it, and its two workers' processes by name."""
    environment = os.environ | {"PYTHONPATH": str(ROOT), "XDG_CACHE_HOME": str(tmp_path)}
    file, processes = tmp_path / "scheduler.json", {}

    def start(name, program, *arguments):
        common = [
            "--host",
            "127.0.0.1",
            "--dashboard-address",
            "127.0.0.1:0",
            "--no-dashboard",
            "--scheduler-file",
            file,
        ]
        line = [sys.executable, "-m", f"distributed.cli.dask_{program}", *common, *arguments]
        processes[name] = subprocess.Popen(line, env=environment, cwd=tmp_path, stderr=subprocess.DEVNULL)

    try:
        start("scheduler", "scheduler", "--port", "0")
        address = json.loads(
            wait_for(lambda: file.exists() and file.read_text().endswith("}") and file.read_text())
        )["address"]
        for name in ("one", "two"):
            start(name, "worker", "--no-nanny", "--nthreads", "1", "--name", name)
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client, processes
    finally:
        for process in processes.values():
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_numbers(cluster, command):
    address, client, processes = cluster
    simulated(animals=400, years=[2001, 2005], phi=0.7, sightings=2).to_csv("log.csv", index=False)
    study = 'seed = 1\n[data]\nfile = "log.csv"\n[model]\nphi = "~ season"\np = "~ time"\n[rolling]\nselect = "aicc"\n'
    Path("a.toml").write_text(study + PROJECTION.format(0.3, '{ from = "phi" }'))
    doomed = next(
        key for key, worker in client.scheduler_info()["workers"].items() if worker["name"] == "two"
    )

    def stop_while_busy():
        wait_for(lambda: client.processing()[doomed])
        processes["two"].kill()

    stopper = threading.Thread(target=stop_while_busy)
    stopper.start()
    status, _, errors = command("run", "a.toml", "--out", "out", "--scheduler", address)
    stopper.join()
    assert status == 0, errors
    assert len(client.nthreads()) == 1
    here = run("a.toml", "here")
    assert Path("out/rolling.csv").read_text() == Path("here/rolling.csv").read_text()

    Path("b.toml").write_text(PROJECTION.format(0.3, 0.6))
    assert command("run", "a.toml", "b.toml", "--out", "both", "--scheduler", address)[0] == 0
    assert pd.read_csv("both/lambdas.csv")["mean"].tolist() == pytest.approx(
        [float(here.projection.lambda_.mean()), 0.9], abs=1e-9
    )
