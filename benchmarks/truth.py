"""Whole studies of birds simulated day by day, beside the truth: python benchmarks/truth.py [bias|coverage] [NAME...]

`bias` has every design at 30,000 birds, and `coverage` 200 studies of ordinary size. The tables are summarised in
docs/validation.md. Exits with 1 if a target is missed.
"""

import itertools
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
from common import HERE

import resight

sys.path.insert(0, str(HERE.parent))
from tests.wild import LOOKING, MARKING, WINTER, Wild

SEASONAL = {"adult": (0.70, 0.95), "juvenile": (0.20, 0.45)}
POOLINGS = ["years", "half-years", "months"]
FIELDWORK = [{"marking": marking, "looking": looking} for marking in MARKING for looking in LOOKING]
# Three months of looking say little about the seasons, and get a warning that says so.
ALL_YEAR = [each for each in FIELDWORK if each["looking"] != "for three months"]
ON_PASSAGE = [each for each in FIELDWORK if each["marking"] != "in the nest"]
# What the birds do; the fieldwork; the poolings and methods; and the number of seeds.
BIAS = {
    "alike": ({}, FIELDWORK, [*((each, "ml") for each in POOLINGS), ("years", "bayes")], 4),
    "seasons": (SEASONAL, FIELDWORK, [*((each, "ml") for each in POOLINGS), ("half-years", "bayes")], 8),
    "birds differ": ({"visibility_sd": 0.8}, FIELDWORK, [("years", "ml")], 4),
    "seasons, birds differ": (SEASONAL | {"visibility_sd": 0.8}, ALL_YEAR, [("half-years", "ml")], 8),
    "years differ": ({"year_sd": 0.4}, FIELDWORK, [("years", "ml"), ("years", "bayes")], 3),
    "transients": ({"passing": 0.3}, ON_PASSAGE, [("years", "ml"), ("half-years", "ml")], 3),
    "in and out of sight": ({"visit_days": 10, "sightings": 3}, FIELDWORK, [("years", "ml")], 3),
}
# What the birds do; the fieldwork, poolings and methods, which the studies take in turn; and any other settings.
COVERAGE = {
    "300 birds": ({"birds": 300}, FIELDWORK, POOLINGS[:2], ["ml", "bayes"], {}),
    "alike": ({}, FIELDWORK, POOLINGS, ["ml", "bayes"], {}),
    "seasons, birds differ": (
        SEASONAL | {"visibility_sd": 0.8},
        ALL_YEAR,
        ["half-years"],
        ["ml", "bayes"],
        {},
    ),
    "years differ": ({"year_sd": 0.4}, FIELDWORK, ["years"], ["ml", "bayes"], {}),
}
STUDIES = 200


def studies(wild, seed, ways, model):
    """A row for each way of analysing one log."""
    log, realised, _ = wild.live(seed)
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        log.to_csv(file := Path(folder, "birds.csv"), index=False)
        for pooling, method in ways:
            study = wild.study(file, pooling, method, chains=2, draws=300, cores=1, **model)
            study["projection"] |= {"years": 1, "stochastic_years": 240}
            results = resight.run(study, seed=seed, progress=False)
            summary = results.summary()
            row = {"marking": wild.marking, "looking": wild.looking, "pooling": pooling, "method": method}
            row |= {"warned": "seasons-unsupported" in summary["warning_codes"]}
            row["lambda"] = summary["lambda"]["mean"] - realised
            for key, truth in zip(("lambda", "lambda_stochastic"), wild.truth(), strict=True):
                if key in summary:
                    row[f"{key} held"] = summary[key]["lower"] < truth < summary[key]["upper"]
            for age, k in (
                itertools.product(("juvenile", "adult"), (0, 1)) if "season" in study["model"]["phi"] else ()
            ):
                season, years = [("winter", WINTER.mean()), ("summer", 1 - WINTER.mean())][k]
                found = float(results.fit.draws("phi", {"age": age, "season": season}).mean())
                row[f"{age} {season}"] = found - getattr(wild, age)[k] ** years
            rows.append(row)
    return rows


def table(pool, jobs):
    return pd.DataFrame([row for rows in pool.map(studies, *zip(*jobs, strict=True)) for row in rows])


def bias(pool, name):
    birds, fieldwork, ways, seeds = BIAS[name]
    populations = enumerate(itertools.product(fieldwork, range(seeds)))
    found = table(
        pool, [(Wild(30_000, **birds, **design), seed, ways, {}) for seed, (design, _) in populations]
    )
    groups = found.drop(columns=found.filter(like="held")).groupby(
        ["marking", "looking", "pooling", "method"]
    )
    errors = groups.mean()
    sound = errors[errors["warned"] == 0].drop(columns="warned")
    print(f"\n{name}: estimate less truth, mean of {seeds} seeds\n{errors.round(4).to_string()}")
    print(f"{len(sound)} designs with no warning. Mean error: {sound.mean().round(4).to_dict()}")
    print(f"Largest error: {sound.abs().max().round(4).to_dict()}")
    print(f"Largest standard error: {groups.sem().loc[sound.index, sound.columns].max().round(4).to_dict()}")
    return sound["lambda"].abs().max() < 0.01 and sound.abs().max().max() < 0.02


def coverage(pool, name):
    birds, fieldwork, poolings, methods, model = COVERAGE[name]
    designs = itertools.cycle(itertools.product(methods, poolings, fieldwork))
    jobs = [
        (Wild(**birds, **design), 1000 + k, [(pooling, method)], model)
        for k, (method, pooling, design) in zip(range(STUDIES), designs, strict=False)
    ]
    found = table(pool, jobs)
    held = found.filter(like="held").mean()
    print(f"{name}: {held.round(3).to_dict()}; mean error of lambda {found['lambda'].mean():.4f}")
    return held.min() >= 0.9


if __name__ == "__main__":
    parts = {"bias": (bias, BIAS), "coverage": (coverage, COVERAGE)}
    met = []
    with ProcessPoolExecutor() as pool:
        for part, names in (parts[each] for each in sys.argv[1:2] or parts):
            for name in sys.argv[2:] or names:
                met.append(part(pool, name))
                print("met" if met[-1] else "MISSED", flush=True)
    sys.exit(not np.all(met))
