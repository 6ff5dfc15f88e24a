"""How the cost of one knot fit grows with the number of birds."""

import json
import tempfile
from pathlib import Path

import tomli_w
from common import knot_study, measure, run_command, target

import resight


def cost(folder: Path, times: int, *, covariate: bool = False, repeats: int = 3) -> tuple[float, float]:
    """The whole run's seconds, and the sampler's."""
    study = knot_study("projection", "rolling")
    study["data"]["file"] = str(folder / "log.csv")
    study["simulation"]["animals"] *= times
    if covariate:
        study["simulation"]["covariates"] = {"mass": {"mean": 140, "sd": 10}}
        study["model"] |= {"phi": study["model"]["phi"] + " + mass", "draws": 200}
    resight.simulate(study, folder / "log.csv")
    (folder / "study.toml").write_text(tomli_w.dumps(study))
    runs = []
    for _ in range(repeats):
        whole = measure(*run_command(folder / "study.toml", folder / "results"))
        runs.append(
            (
                whole.seconds,
                json.loads((folder / "results/summary.json").read_text())["fit"]["sampling_seconds"],
            )
        )
    seconds, sampling = (sorted(values)[repeats // 2] for values in zip(*runs, strict=True))
    print(
        f"{2448 * times:,} birds{', each with a mass' * covariate}: "
        f"{seconds:.1f} s, {sampling:.2f} s of it sampling, {whole.megabytes:.0f} MB"
    )
    return seconds, sampling


with tempfile.TemporaryDirectory() as name:
    one, ten, hundred = (cost(Path(name), times) for times in (1, 10, 100))
    few, many = (cost(Path(name), times, covariate=True, repeats=1) for times in (1, 4))
target("Whole run, 10 times the birds", ten[0] / one[0], most=2)
target("Sampling, 100 times the birds", hundred[1] / one[1], most=3)
target("Whole run, 100 times the birds", hundred[0] / one[0], most=4)
target("Whole run with a covariate, 4 times the birds", many[0] / few[0], most=4)
target("Sampling with a covariate, 4 times the birds", many[1] / few[1], most=4)
