"""The m-arrays of newly marked and of older birds, as observed and as a model expects them."""

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints
from estimation.goodness.replicates import first_nodes, single_state
from estimation.likelihood.dated import Dated
from estimation.model.model import Model
from estimation.timeline.encounters import NEVER, Encounters


def observed(encounters: Encounters) -> Floats:
    """Releases (those of new birds, then of old) by the number of occasions to the next sighting, or 0 for never."""
    size = len(encounters.occasions)
    counts = np.bincount(cells(encounters), encounters.releases.count, 2 * size * size)
    return counts.reshape(2 * size, size).astype(float)


def cells(encounters: Encounters) -> Ints:
    """Where each release is in the flattened array."""
    releases, size = encounters.releases, len(encounters.occasions)
    row = (releases.start != encounters.first[releases.row]) * size + releases.start
    return row * size + np.where(releases.end == NEVER, 0, releases.end - releases.start)


def _releases(model: Model) -> tuple[Ints, Ints, Ints, Floats]:
    """The distinct releases: whether of old birds, the node that they were seen in, the next node, and how many."""
    plain = single_state(model)
    nodes, segments = plain.nodes, plain.segments
    new = np.bincount(first_nodes(model), model.encounters.records.count, len(nodes))
    if isinstance(plain, Dated):
        again = np.append(plain.segments.end_after > 0, True)[plain.segments.ending]
        earlier = np.bincount(segments.end, segments.count * again, len(nodes))
        onward = nodes.after_sighting
    else:
        earlier, onward = np.bincount(segments.start, segments.count, len(nodes)) - new, np.arange(len(nodes))
    released = np.array([new, earlier]) * (onward > 0)
    old, node = np.nonzero(released)
    return old, node, onward[node], released[old, node]


class Expectation:
    """For the releases that were made, and birds that do not differ at random. `pooling @ chances` is the array."""

    def __init__(self, model: Model) -> None:
        self._model, self._plain = model, single_state(model)
        size, nodes = len(model.encounters.occasions), self._plain.nodes
        self._old, self._seen_in, start, self.released = _releases(model)
        occasion = np.zeros(len(nodes), dtype=int)
        for k, layer in enumerate(reversed(nodes.layers)):
            occasion[layer] = size - 2 - k
        place = self._old * size + occasion[start], np.arange(len(start))
        self.pooling = sparse.csr_array((self.released, place), (2 * size, len(start)))
        path = [start]
        for _ in range(size - 2):
            path.append(nodes.next[path[-1]])
        self._steps = np.array(path).T

    def chances(self, theta: Floats) -> Floats:
        """Of each fate, for each distinct release."""
        eta, plain = self._model.predictor.eta(theta), self._plain
        lives = np.exp(plain.log_survival(eta))
        p, parting = (
            plain.chance_seen(eta, np.arange(len(lives)), 0.0, dying=each) for each in (False, True)
        )
        found = lives * p + (1 - lives) * parting
        lives[0] = found[0] = 0
        seen = found[self._steps]
        seen[:, 1:] *= np.cumprod((lives * (1 - p))[self._steps[:, :-1]], axis=1)
        if isinstance(plain, Dated):  # A bird may die in the window of its release.
            outlives = np.array([lives, lives * p / (found + 1e-300)])
            seen *= outlives[self._old, self._seen_in, None]
        return np.column_stack([np.maximum(1 - seen.sum(axis=1), 0), seen])
