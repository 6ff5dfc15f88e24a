"""The m-arrays of newly marked and of older birds, as observed and as a model expects them."""

import numpy as np
from scipy import sparse
from scipy.special import expit

from estimation.goodness.replicates import first_nodes, single_state
from estimation.likelihood.packing import Floats
from estimation.model import Model
from estimation.timeline.encounters import NEVER, Encounters


def observed(encounters: Encounters) -> Floats:
    """Releases (those of new birds, then of old) by the number of occasions to the next sighting, or 0 for never."""
    releases, size = encounters.releases, len(encounters.occasions)
    row = (releases.start != encounters.first[releases.row]) * size + releases.start
    lag = np.where(releases.end == NEVER, 0, releases.end - releases.start)
    return (
        np.bincount(row * size + lag, releases.count, 2 * size * size).reshape(2 * size, size).astype(float)
    )


class Expectation:
    """For the releases that were made, and birds that do not differ at random. `pooling @ chances` is the array."""

    def __init__(self, model: Model) -> None:
        self._model, self._plain = model, single_state(model)
        size, nodes, segments = len(model.encounters.occasions), model.plain.nodes, model.plain.segments
        new = np.bincount(first_nodes(model), model.encounters.records.count, len(nodes))
        released = np.concatenate([new, np.bincount(segments.start, segments.count, len(nodes)) - new])
        released[[0, len(nodes)]] = 0
        old, start = np.divmod(np.flatnonzero(released), len(nodes))
        self.released, occasion = released[released > 0], np.zeros(len(nodes), dtype=int)
        for k, layer in enumerate(reversed(nodes.layers)):
            occasion[layer] = size - 2 - k
        place = old * size + occasion[start], np.arange(len(start))
        self.pooling = sparse.csr_array((self.released, place), (2 * size, len(start)))
        path = [start]
        for _ in range(size - 2):
            path.append(nodes.next[path[-1]])
        self._steps = np.array(path).T

    def chances(self, theta: Floats) -> Floats:
        """Of each fate, for each distinct release."""
        eta = self._model.predictor.eta(theta)
        lives, p = np.exp(self._plain.log_survival(eta)), expit(eta[self._plain.node_p])
        lives[0] = 0
        seen = (lives * p)[self._steps]
        seen[:, 1:] *= np.cumprod((lives * (1 - p))[self._steps[:, :-1]], axis=1)
        return np.column_stack([np.maximum(1 - seen.sum(axis=1), 0), seen])
