"""The same model, data and priors in resight, plain PyMC, Stan and JAGS.

Needs Debian's jags, r-cran-rjags, r-cran-rstan and libboost-dev.
"""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w
from common import HERE, Cost, knot_model, knot_study, measure, peer_inputs, run_command, target
from knots import CORES, RUNS, as_peers_have_it, disagreement, efficiency


def r_data(inputs: dict[str, Any]) -> str:
    marray = inputs["marray"]
    again, size = marray[..., :-1], marray.shape[1]
    # A bird is known to be alive through each interval up to its next sighting, and is new in the first only.
    through = np.triu(np.cumsum(again[..., ::-1], axis=-1)[..., ::-1])
    new, seen_new = through[0].diagonal(), again[0].diagonal()
    data = {key: inputs[key] for key in ("marray", "years", "phi_precision", "p_precision")}
    data |= {
        "T": size,
        "K": len(inputs["phi_precision"]),
        "cell": inputs["phi_cell"] + 1,
        "released": marray.sum(axis=-1),
    }
    data |= {"survived": [new, through.sum(axis=(0, 1)) - new], "last": marray[..., -1]}
    data["seen"] = [seen_new, again.sum(axis=(0, 1)) - seen_new]
    for name in ("phi", "p"):
        whitening = np.linalg.inv(np.linalg.cholesky(np.linalg.inv(inputs[f"{name}_precision"])))
        data |= {
            f"{name}_tau": whitening.diagonal() ** 2,
            f"{name}_chain": -whitening / whitening.diagonal()[:, None],
        }

    def written(value: Any) -> str:
        values = np.asarray(value)
        flat = f"c({', '.join(map(repr, values.ravel('F').tolist()))})"
        return f"array({flat}, c{values.shape})" if values.ndim > 1 else flat

    return f"list({', '.join(f'{name} = {written(value)}' for name, value in data.items())})"


def cold_and_warm(command: list[Any], cache: Path) -> tuple[Cost, Cost]:
    """With empty caches of compiled code, and then with them filled."""
    environment = {
        "NUMBA_CACHE_DIR": str(cache / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={cache / 'pytensor'}",
    }
    cold, *rest = (measure(*command, env=environment) for _ in range(3))
    return cold, min(rest)


def main(folder: Path) -> None:
    model = knot_model()
    inputs = peer_inputs(model)
    np.savez(folder / "in.npz", **inputs)
    (folder / "data.R").write_text(r_data(inputs))
    (folder / "study.toml").write_text(tomli_w.dumps(knot_study("projection", "rolling")))
    fits = [model.fit(seed=seed, cores=CORES, progress=False) for seed in range(RUNS)]
    draws = {"resight": [as_peers_have_it(fit) for fit in fits]}
    speed = {"resight": efficiency(draws["resight"], [fit.summary()["sampling_seconds"] for fit in fits])}
    costs = {
        "resight": cold_and_warm(run_command(folder / "study.toml", folder / "results"), folder / "ours")
    }

    plain = [sys.executable, HERE / "plain_pymc.py", folder / "in.npz", folder / "out.npz"]
    costs["plain PyMC"] = cold_and_warm(plain, folder / "theirs")
    measure(*plain, RUNS)
    with np.load(folder / "out.npz") as found:
        draws["plain PyMC"], speed["plain PyMC"] = (
            found["draws"],
            efficiency(found["draws"], found["seconds"]),
        )

    for name, runs in (("Stan", RUNS), ("JAGS", 3)):
        command = ["Rscript", HERE / "peers_in_r/run.R", name.lower(), folder]
        costs[name] = measure(*command, 1), measure(*command, 1)
        measure(*command, runs)
        draws[name] = np.fromfile(folder / "draws.bin").reshape(runs, -1, 4, 1000).transpose(0, 2, 3, 1)
        speed[name] = efficiency(draws[name], np.fromfile(folder / "seconds.bin"), cores=1)

    print(
        "program, smallest bulk ESS per core-second, cold s, warm s, cold MB, warm MB, largest difference in SDs"
    )
    for name, (cold, warm) in costs.items():
        figures = f"{cold.seconds:.1f}, {warm.seconds:.1f}, {cold.megabytes:.0f}, {warm.megabytes:.0f}"
        print(f"{name}, {speed[name]:.1f}, {figures}, {disagreement(draws['resight'], draws[name]):.3f}")
    target("ESS per core-second against Stan", speed["resight"] / speed["Stan"], least=3)
    target("ESS per core-second against JAGS", speed["resight"] / speed["JAGS"], least=200)
    target(
        "Warm whole run against plain PyMC",
        costs["resight"][1].seconds / costs["plain PyMC"][1].seconds,
        most=1,
    )
    # JAGS has a few hundred effective draws of the slowest rate, so its mean is good to about 0.06 SD.
    target(
        "Largest difference of posterior means, in SDs",
        max(disagreement(draws["resight"], d) for d in draws.values()),
        most=0.2,
    )


with tempfile.TemporaryDirectory() as scratch:
    main(Path(scratch))
