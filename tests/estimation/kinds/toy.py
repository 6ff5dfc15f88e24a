"""A whole kind of model in one module: birds with transmitters, found every year that they live, breeding or not."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.special import log_expit

from estimation.design.cells import each_interval, when_looked_for
from estimation.design.parameter import Parameter
from estimation.kinds.kind import PHI, Kind
from estimation.likelihood.compiling import compiled
from estimation.likelihood.packing import float_part, pack
from estimation.messages import InputError
from estimation.timeline.encounters import NEVER

BREEDS = Parameter(name="breeds", title="Breeding", axis="Probability of breeding", moments=when_looked_for)


@compiled
def loglik(eta, ints, floats, gradient):
    """log L = sum(yes * log(rate) + no * log(1 - rate))"""
    yes, no = float_part(ints, floats, 0), float_part(ints, floats, 1)
    log_rate, log_rest = -np.logaddexp(0, -eta), -np.logaddexp(0, eta)
    gradient[:] = yes * np.exp(log_rest) - no * np.exp(log_rate)
    return (yes * log_rate + no * log_rest).sum()


@dataclass(frozen=True)
class Trials:
    """A segment is a success in some cell, or after all of those a failure."""

    kernel = sys.modules[__name__]

    count: Any
    by_row: Any

    @property
    def segments(self):
        return self

    def packed(self, weights=None):
        return pack([], np.split(self.count if weights is None else weights, 2))

    def by_segment(self, eta):
        return np.vstack([log_expit(eta), log_expit(-eta)])


class Tracked(Kind):
    title = "Tracking model"
    estimates = "survival (phi) and the probability of breeding (breeds) from birds that were always found"
    parameters = PHI, BREEDS
    reads_states = True

    breeding_code: str = "B"

    def prepare(self, encounters, notices):
        if (encounters.releases.end > encounters.releases.start + 1).any():
            raise InputError("a tracked bird cannot be missed and found again.")
        return encounters

    def assemble(self, parts):
        releases, records, grid = parts.flow.releases, parts.flow.records, parts.grid
        point, lived = grid.offset[parts.classes.of_row[releases.row]] + releases.start, releases.end != NEVER
        phi = parts.at(PHI, grid.member, each_interval(parts.variables)[0][grid.interval])[point]
        breeds = parts.on_occasions(BREEDS)[0, point[lived]]
        predictor = parts.predictor()
        cell = np.append(predictor.place(PHI.name, phi), predictor.place(BREEDS.name, breeds))
        bred = np.array(["", *records.states])[releases.end_state[lived]] == self.breeding_code
        size, row = predictor.zero + 1, np.append(releases.row, releases.row[lived])
        segment = cell + size * ~np.append(lived, bred)
        by_row = sparse.csr_array((np.ones(len(row)), (row, segment)), (len(records.count), 2 * size))
        return predictor, Trials(records.count @ by_row, by_row)

    def simulate(self, truth, schedule, seed):
        rng, shape = np.random.default_rng(seed), (truth.animals, truth.occasions)
        alive = np.cumprod((rng.random(shape) < truth.phi[0].value) | (np.arange(shape[1]) == 0), axis=1)
        codes = np.where(rng.random(shape) < truth.breeds[0].value, self.breeding_code, "R")
        histories = ["".join(row) for row in np.where(alive, codes, "0")]
        return pd.DataFrame({"ring": [f"SIM{k}" for k in range(shape[0])], "ch": histories})

    def methods(self):
        yield f"Birds recorded as {self.breeding_code} were breeding."
