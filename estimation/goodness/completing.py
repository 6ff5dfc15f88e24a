"""Data for the checks of a fit in which some birds' class is unknown."""

from functools import lru_cache

import numpy as np
from scipy.special import softmax

from estimation.fitting.fit import fit
from estimation.fitting.result import Result
from estimation.model.building import build


@lru_cache(maxsize=1)
def completed(result: Result) -> Result:
    """The same model, fitted by maximum likelihood after each such bird is given a class, at random by its chances.

    If the model is true, those data follow it with every class known, and so the usual checks hold.
    """
    model, rng = result.model, np.random.default_rng(result.seed)
    if model.unknown is None:
        return result
    guesses, eta = model.unknown.guesses, model.predictor.eta(result.determinacy.peak)[:, None]
    birds = np.flatnonzero(np.bincount(guesses.source) > 1)
    rows, starts = model.unknown.rows_of(birds)
    logs = (model.by_row(eta, rows) + model.unknown.log_shares(eta, rows))[:, 0]
    count = model.encounters.records.count[guesses.source]
    for bird, start, stop in zip(birds, starts, starts[1:], strict=False):
        own = rows[start:stop]
        count[own] = rng.multinomial(model.encounters.records.count[bird], softmax(logs[start:stop]))
    encounters = guesses.encounters.taking(np.flatnonzero(count), count[count > 0])
    known = build(encounters, model.structure.model_copy(update={"unknown": []}))
    return fit(known, result.method.model_copy(update={"method": "ml"}), result.seed)
