"""The geese as a PyMC user would fit them: the forward algorithm over distinct histories, sampled with nutpie.

Usage: plain_multistate.py INPUTS.npz OUTPUT.npz RUNS
"""

import sys
import time

import numpy as np
import nutpie
import pymc as pm
import pytensor.tensor as pt

data = np.load(sys.argv[1])
cells, first = data["cells"], (data["cells"] > 0).argmax(axis=1)
observed = np.eye(4)[cells]  # Histories by occasions by (unseen, then the three states).

with pm.Model() as model:
    logits = pm.Flat("logits", shape=12)
    pm.Potential("prior", -(logits @ data["precision"] @ logits) / 2)
    phi, p = pt.sigmoid(logits[:3]), pt.sigmoid(logits[3:6])
    odds = pt.set_subtensor(pt.ones((3, 3))[np.nonzero(1 - np.eye(3))], pt.exp(logits[6:]))
    move = phi[:, None] * odds / odds.sum(axis=1, keepdims=True)
    alive, dead = pt.as_tensor(observed[:, 0, 1:]), 0
    for t in range(1, cells.shape[1]):
        unseen, marked = observed[:, t, 0], (first == t)[:, None]
        dead = (dead + alive @ (1 - phi)) * unseen
        alive = (alive @ move) * (observed[:, t, 1:] * p + unseen[:, None] * (1 - p)) + observed[
            :, t, 1:
        ] * marked
    pm.Potential("histories", data["count"] @ pt.log(alive.sum(axis=1) + dead))

compiled = nutpie.compile_pymc_model(model)
draws, seconds = [], []
for seed in range(int(sys.argv[3])):
    began = time.perf_counter()
    trace = nutpie.sample(compiled, chains=4, draws=1000, cores=2, seed=seed + 1, progress_bar=False)
    seconds.append(time.perf_counter() - began)
    draws.append(trace.posterior["logits"].to_numpy())
np.savez(sys.argv[2], draws=draws, seconds=seconds)
