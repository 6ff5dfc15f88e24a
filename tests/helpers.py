"""Builders that many tests share."""

import warnings
from contextlib import contextmanager

import numpy as np
import pandas as pd

import resight
from estimation.bayes import density

SEASONS = {"winter": "10-01", "summer": "04-01"}
PERIODS = {"dredging": [1998, 2002], "relaxation": [2003, 2010], "recent": [2011, 2013]}


@contextmanager
def quietly():
    """Our own warnings are checked on the result, by code. Any other is still an error."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", resight.ResightWarning)
        yield


def read(source, **options):
    with quietly():
        return resight.read(source, **options)


def fit(source, phi="~ 1", p="~ 1", method="ml", *, reading=None, seed=1, **options):
    with quietly():
        birds = source if isinstance(source, resight.Encounters) else resight.read(source, **(reading or {}))
        return resight.fit(birds, phi, p, method, seed=seed, progress=False, **options)


def model(source, phi="~ 1", p="~ 1", *, reading=None, **options):
    with quietly():
        return resight.Model(resight.read(source, **(reading or {})), phi, p, **options)


def run(study, out=None, **options):
    with quietly():
        return resight.run(study, out, progress=False, **options)


def codes(result):
    return {code for code, _ in result.notices}


def rates(result, parameter="phi", column="estimate", **where):
    table = result.estimates
    for name, value in {"parameter": parameter, **where}.items():
        table = table[table[name] == value]
    return table[column].tolist()


def log(*rows, columns=("ring", "date")):
    return pd.DataFrame([row.split() for row in rows], columns=list(columns))


def simulated(seed=1, calendar=None, **simulation):
    return resight.simulate({"simulation": simulation, **(calendar or {})}, seed=seed)


def differences(function, point, step=1e-5):
    return [
        (function(point + move) - function(point - move)) / (2 * step) for move in step * np.eye(len(point))
    ]


def log_density(target, x):
    """What the sampler sees at x, and its gradient."""
    gradient = np.empty_like(x)
    return density.log_density(x, *target.packed, gradient), gradient
