"""The knot model as a PyMC user would write it: m-arrays from tensor operations, sampled with nutpie.

Usage: plain_pymc.py INPUTS.npz OUTPUT.npz [RUNS]
"""

import sys
import time

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

data = np.load(sys.argv[1])
marray, size = data["marray"], len(data["years"])
after = np.triu(np.ones((size, size)), 1)

with pm.Model() as model:
    b, c = (pm.Flat(name, shape=len(data[f"{name}_precision"])) for name in ("phi", "p"))
    pm.Potential("prior", -(b @ data["phi_precision"] @ b + c @ data["p_precision"] @ c) / 2)

    def interval(new: int) -> tuple[pt.TensorVariable, pt.TensorVariable]:
        """Log chances of living through each interval and then being seen, and then being missed."""
        lives = -pt.softplus(-(b[data["phi_cell"]] + new * b[-1])) * data["years"]
        logit = c[:-1] + new * c[-1]
        return lives - pt.softplus(-logit), lives - pt.softplus(logit)

    seen, missed = interval(0)
    total = pt.cumsum(missed)
    onward = (total - missed + seen)[None, :] - total[:, None]
    for counts, (seen_next, missed_next) in zip(marray, (interval(1), (seen, missed)), strict=True):
        cells = (missed_next[:, None] + onward) * after + pt.diag(seen_next)
        never = 1 - (pt.exp(cells) * (after + np.eye(size))).sum(axis=1)
        pm.Potential(
            f"m{len(model.potentials)}", (counts[:, :-1] * cells).sum() + counts[:, -1] @ pt.log(never)
        )

compiled = nutpie.compile_pymc_model(model)
draws, seconds = [], []
for seed in range(int(sys.argv[3]) if len(sys.argv) > 3 else 1):
    began = time.perf_counter()
    trace = nutpie.sample(compiled, chains=4, draws=1000, cores=2, seed=seed + 1, progress_bar=False)
    seconds.append(time.perf_counter() - began)
    draws.append(np.concatenate([trace.posterior["phi"], trace.posterior["p"]], axis=-1))
np.savez(sys.argv[2], draws=draws, seconds=seconds)
