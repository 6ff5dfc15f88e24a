"""Lambda with all elasticities against a loop over numpy.linalg.eig, and the memory of a long projection."""

import sys
import tempfile
import timeit
import tomllib
from pathlib import Path

import numpy as np
import tomli_w
from common import DATA, measure, run_command, target

from projection.dynamics.eigen import dominant, mean_matrices
from projection.dynamics.sensitivity import entry_sensitivities, responses
from projection.life_cycles.built_in import OVER_SUMMERING as LIFE
from projection.rates.draws import Rate, Rates

DRAWS = 100_000


def ours(rates: Rates) -> tuple[np.ndarray, np.ndarray]:
    """From the rates: the matrices, lambda, and the elasticities of all entries and all rates."""
    matrices = mean_matrices(LIFE, rates)
    root = dominant(matrices)
    responses(LIFE, rates, root, list(LIFE.rates))
    return root.value, entry_sensitivities(root) * matrices / root.value[:, None, None]


def loop(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From ready matrices, with one eig each: lambda, and the elasticities of the entries alone."""
    growth, elasticities = np.empty(len(matrices)), np.empty(matrices.shape)
    for k, matrix in enumerate(matrices):
        roots, right = np.linalg.eig(matrix)
        top = roots.real.argmax()
        growth[k] = roots[top].real
        elasticities[k] = np.outer(np.linalg.inv(right)[top], right[:, top]).real * matrix / growth[k]
    return growth, elasticities


def speed() -> None:
    rng = np.random.default_rng(0)
    rates = Rates(DRAWS, {name: Rate(rng.uniform(0.5, 0.9, DRAWS), 0.7, "") for name in LIFE.rates})
    matrices = np.ascontiguousarray(mean_matrices(LIFE, rates))
    if not all(np.allclose(a, b, atol=1e-9) for a, b in zip(ours(rates), loop(matrices), strict=True)):
        sys.exit("The two ways disagree.")
    fast = np.median(timeit.repeat(lambda: ours(rates), number=1, repeat=3))
    slow = np.median(timeit.repeat(lambda: loop(matrices), number=1, repeat=3))
    print(f"{DRAWS:,} draws: {fast:.3f} s, against {slow:.2f} s for the loop")
    target("Times faster than the loop", slow / fast, least=10)


def memory() -> None:
    study = tomllib.loads((DATA / "weiser-2020-sesa/study.toml").read_text())
    study["projection"] |= {"draws": 10_000, "years": 100, "scenarios": {}}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "study.toml")
        path.write_text(tomli_w.dumps(study))
        cost = measure(*run_command(path, Path(folder, "out")))
    target("Peak MB for 10,000 replicates of 100 years", cost.megabytes, most=1000)


if __name__ == "__main__":
    speed()
    memory()
