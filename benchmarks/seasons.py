"""Seasonal survival by each timing and pooling, on large simulated logs. The table is in docs/seasons.md."""

import common  # noqa: F401
import numpy as np

import resight

SEASONS = {"winter": "10-01", "summer": "04-01"}
EFFORT = [7, 8, 9, 7, 4, 1, 4, 12, 12, 12, 8, 6]
WAYS = {
    "half-years by centres": ({}, "centres", "~ time"),
    "half-years by dates": ({}, "dates", "~ time"),
    "half-years by dates, with (1|id)": ({}, "dates", "~ time + (1|id)"),
}

print("True winter 0.70, summer 0.95. Means of three logs of 40,000 birds.")
for spread in (0, 0.8):
    truth = {"animals": 40_000, "years": [1998, 2013], "sightings": 0.475, "effort_by_month": EFFORT}
    truth |= {"phi": [{"season": "winter", "value": 0.70}, {"value": 0.95}], "heterogeneity": spread}
    logs = [resight.simulate({"simulation": truth, "seasons": SEASONS}, seed=seed) for seed in (1, 2, 3)]
    for way, (pooling, timing, p) in WAYS.items():
        fits = [
            resight.fit(resight.read(log, seasons=SEASONS, **pooling), "~ season", p, "ml", timing=timing)
            for log in logs
        ]
        found = np.mean([fit.estimates["estimate"][:2] for fit in fits], axis=0)
        print(f"SD between birds {spread}, {way}: winter {found[0]:.3f}, summer {found[1]:.3f}", flush=True)
