"""The knot model by dates beside the same model by centres: effective draws per second, and more birds."""

import numpy as np
from common import knot_model, knot_study, target

import resight

CORES = 2


def efficiency(models, runs):
    """For each model, the median over runs of the smallest bulk ESS per core-second, and of the seconds."""
    found = [
        [model.fit(seed=seed, cores=CORES, progress=False).summary() for model in models]
        for seed in range(runs + 1)
    ]
    seconds, ess = (
        np.array([[each[key] for each in run] for run in found[1:]])
        for key in ("sampling_seconds", "min_ess_bulk")
    )
    return np.median(ess / seconds / CORES, axis=0), np.median(seconds, axis=0)


for more, runs in (("", 15), (" + (1|id)", 3)):
    (centres, dates), _ = efficiency([knot_model(timing, more) for timing in ("centres", "dates")], runs)
    print(
        f"p ~ tsm + time{more}: smallest bulk ESS per core-second {centres:,.0f} by centres, {dates:,.0f} by dates"
    )
    if not more:
        target("Dates over centres", dates / centres, least=0.5)

models = []
for times in (1, 10, 100):
    study = knot_study()
    study["simulation"]["animals"] *= times
    birds = resight.read(resight.simulate(study), seasons=study["seasons"], periods=study["periods"])
    models.append(resight.Model(birds, **study["model"] | {"timing": "dates"}))
_, seconds = efficiency(models, 7)
print("Seconds of sampling by dates, for 1, 10 and 100 times the birds:", seconds.round(2))
target("Sampling, 100 times the birds", seconds[2] / seconds[0], most=1.5)
