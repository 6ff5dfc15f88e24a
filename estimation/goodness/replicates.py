"""New data from a fitted model, for the same birds marked on the same occasions."""

from dataclasses import replace

import numpy as np

from estimation.arrays import Floats, Ints
from estimation.likelihood.cjs import Cjs
from estimation.likelihood.dated import Dated
from estimation.likelihood.mixture import Mixture
from estimation.model.model import Model
from estimation.timeline.encounters import NEVER, Encounters


def single_state(model: Model) -> Cjs | Dated:
    assert isinstance(model.plain, Cjs | Dated)
    return model.plain


def first_nodes(model: Model) -> Ints:
    """The node that each row of the records was first released into, or 0."""
    segments = single_state(model).segments
    rows, columns = segments.by_row.nonzero()
    first = np.zeros(segments.by_row.shape[0], dtype=np.int64)
    np.maximum.at(first, rows, segments.start[columns])
    return first


def replicate(model: Model, theta: Floats, rng: np.random.Generator, c_hat: float = 1.0) -> Encounters:
    """With `c_hat` above 1, birds come in identical groups, which makes counts that many times as variable."""
    encounters, plain, eta = model.encounters, single_state(model), model.predictor.eta(theta)
    records, start = encounters.records, first_nodes(model)
    # Groups of k and k + 1 birds, with the share of birds in the larger ones set so that E[w^2] / E[w] = c_hat.
    small, count = int(c_hat), records.count * (start > 0)
    groups = [
        rng.poisson(count * share / size)
        for size, share in ((small, 1 + small - c_hat), (small + 1, c_hat - small))
    ]
    groups = [count, 0 * count] if c_hat == 1 else groups
    source = np.concatenate([np.repeat(np.arange(len(count)), number) for number in groups])
    weight = np.repeat([small, small + 1], [number.sum() for number in groups])
    node, first = start[source], encounters.first[source]
    shift = rng.normal(0, eta[-1] if isinstance(model.likelihood, Mixture) else 0, len(source))
    lives, releases = np.exp(plain.log_survival(eta)), encounters.releases
    # A bird that is seen again is released at the rate observed, and then follows the node that real ones did.
    lost_share = records.count[records.lost & (start > 0)].sum() / max(
        releases.count[releases.end != NEVER].sum(), 1
    )
    lost = np.zeros(len(source), dtype=bool)
    found = [(np.arange(len(source)), first)]
    if isinstance(plain, Dated):
        node = plain.nodes.next[node] * (rng.random(len(node)) < lives[node])
    for t in range(len(encounters.occasions) - 1):
        birds = np.flatnonzero((first <= t) & (node > 0))
        here = node[birds]
        alive = rng.random(len(birds)) < lives[here]
        chance = plain.chance_seen(eta, here, shift[birds], dying=False)
        chance[~alive] = plain.chance_seen(eta, here[~alive], shift[birds[~alive]], dying=True)
        seen = rng.random(len(birds)) < chance
        lost[birds] = seen & (rng.random(len(birds)) < lost_share)
        node[birds] = np.where(seen, plain.nodes.after_sighting[here], plain.nodes.next[here]) * (
            alive & ~lost[birds]
        )
        found.append((birds[seen], np.full(seen.sum(), t + 1)))
    row, occasion = map(np.concatenate, zip(*found, strict=True))
    order = np.argsort(row, kind="stable")
    copies = encounters.taking(source, weight)
    return replace(
        copies,
        records=replace(copies.records, lost=lost),
        row=row[order],
        occasion=occasion[order],
        state=np.ones(len(row), np.int16),
    )
