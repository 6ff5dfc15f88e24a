"""The knot model in resight and in plain PyMC, on the same sampler; and the cost of the whole knots study."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from common import DATA, HERE, knot_model, measure, peer_inputs, run_command, target, warm
from scipy.special import logit

from estimation.bayes.mixing import mixing

RUNS, CORES = 7, 2


def as_peers_have_it(fit: Any) -> np.ndarray:
    """Draws of the same quantities that the peers sample, so that all are judged on the same ones."""
    parts = []
    for name in ("phi", "p"):
        first = logit(
            fit.posterior[name].to_numpy()[..., fit.estimates.query("parameter == @name")["tsm"] == "first"]
        )
        effect = -fit.posterior[f"{name}_coefficient"].sel({f"{name}_term": ["tsm[later]"]}).to_numpy()
        parts += [first - effect, effect]
    return np.concatenate(parts, axis=-1)


def efficiency(draws: Any, seconds: Any, cores: int = CORES) -> float:
    """The median over runs of the smallest bulk ESS per core-second."""
    return float(np.median([mixing(d)[1].min() / (s * cores) for d, s in zip(draws, seconds, strict=True)]))


def disagreement(ours: Any, theirs: Any) -> float:
    """The largest difference of posterior means, in posterior SDs."""
    a, b = (np.reshape(draws, (-1, np.shape(draws)[-1])) for draws in (ours, theirs))
    return float((np.abs(a.mean(axis=0) - b.mean(axis=0)) / a.std(axis=0)).max())


def main() -> None:
    model = knot_model()
    fits = [model.fit(seed=seed, cores=CORES, progress=False) for seed in range(RUNS)]
    draws = [as_peers_have_it(fit) for fit in fits]
    ours = efficiency(draws, [fit.summary()["sampling_seconds"] for fit in fits])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        np.savez(folder / "in.npz", **peer_inputs(model))
        measure(sys.executable, HERE / "plain_pymc.py", folder / "in.npz", folder / "out.npz", RUNS)
        plain = dict(np.load(folder / "out.npz"))
        whole = warm(*run_command(DATA / "knots/study.toml", folder / "results"))
    theirs = efficiency(plain["draws"], plain["seconds"])
    print(f"Smallest bulk ESS per core-second: resight {ours:,.0f}, plain PyMC {theirs:,.0f}")
    target("Ratio", ours / theirs, least=10)
    target("Largest difference of posterior means, in SDs", disagreement(draws, plain["draws"]), most=0.1)
    target(f"Peak MB of the whole knots study ({whole.seconds:.1f} s)", whole.megabytes, most=1000)


if __name__ == "__main__":
    main()
