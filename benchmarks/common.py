"""What the benchmarks share: the knot model, whole-process measurement, and the table of targets."""

import os
import subprocess
import sys
import tempfile
import time
import tomllib
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import resight

HERE = Path(__file__).resolve().parent
DATA = HERE.parent / "data"
warnings.simplefilter("ignore", resight.ResightWarning)


class Cost(NamedTuple):
    seconds: float
    megabytes: float
    output: str


def measure(*command: object, env: dict[str, str] | None = None) -> Cost:
    """The wall time and peak memory of a whole process."""
    # A child's peak starts from its parent's size, so a small process in between starts it.
    waiter = (
        "import resource, subprocess, sys; status = subprocess.call(sys.argv[2:]); "
        "open(sys.argv[1], 'w').write(str(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)); sys.exit(status)"
    )
    with tempfile.NamedTemporaryFile("r") as peak:
        began = time.perf_counter()
        arguments = [sys.executable, "-S", "-c", waiter, peak.name, *map(str, command)]
        done = subprocess.run(arguments, capture_output=True, text=True, env=os.environ | (env or {}))
        seconds = time.perf_counter() - began
        if done.returncode:
            sys.exit(f"{command} failed:\n{done.stdout}{done.stderr}")
        return Cost(seconds, int(peak.read()) / (1e6 if sys.platform == "darwin" else 1e3), done.stdout)


def warm(*command: object, repeats: int = 3) -> Cost:
    """The median of several runs, after one that fills the caches."""
    return sorted([measure(*command) for _ in range(repeats + 1)][1:])[repeats // 2]


def run_command(study: Path, out: Path) -> list[object]:
    return [sys.executable, "-m", "resight", "run", study, "--out", out]


def target(name: str, value: float, *, least: float | None = None, most: float | None = None) -> None:
    met = (least is None or value >= least) and (most is None or value <= most)
    bound = f"at least {least:g}" if most is None else f"at most {most:g}"
    print(f"{name}: {value:,.2f} (target: {bound}) {'met' if met else 'MISSED'}")


def knot_study(*without: str) -> dict[str, Any]:
    """With the paper's model and timing, which the other programs can fit too."""
    study = tomllib.loads((DATA / "knots/study.toml").read_text())
    study["model"] |= {"p": "~ tsm + time", "timing": "centres"}
    study["data"]["file"] = str(DATA / "knots" / study["data"]["file"])
    return {key: value for key, value in study.items() if key not in without}


def knot_model(timing: str = "centres", more: str = "") -> Any:
    """`more` is added to p."""
    study = knot_study()
    birds = resight.read(study["data"]["file"], seasons=study["seasons"], periods=study["periods"])
    return resight.Model(birds, study["model"]["phi"], study["model"]["p"] + more, timing=timing)


def peer_inputs(model: Any) -> dict[str, Any]:
    """The knot model for other programs: two m-arrays, and the same prior.

    They get the coefficients that an expert would choose, because these are the least correlated: the logit
    of each later-class rate, and one effect of being newly marked.
    """
    built = model.engine
    encounters, predictor = built.encounters, built.predictor
    releases, size = encounters.releases, len(encounters.occasions)
    marray = np.zeros((2, size - 1, size), dtype=int)
    later = (releases.start != encounters.first[releases.row]).astype(int)
    np.add.at(
        marray, (later, releases.start, np.where(releases.end < 0, size, releases.end) - 1), releases.count
    )
    inputs = {"marray": marray, "years": encounters.occasions.intervals}
    for name, linear in predictor.linears.items():
        rows = linear.matrix.toarray()
        first = (linear.table["tsm"] == "first").to_numpy()
        effect = -np.eye(rows.shape[1])[linear.names.index("tsm[later]")]
        change = np.vstack([rows[first] - effect, effect])
        inputs[f"{name}_precision"] = np.linalg.inv(change @ linear.prior_covariance @ change.T)
    time, schedule = encounters.occasions.time, encounters.schedule
    inputs["phi_cell"] = schedule.period_at(time[:-1]) * 2 + schedule.season_at((time[:-1] + time[1:]) / 2)
    return inputs
