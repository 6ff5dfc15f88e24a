"""Reduces the data to a tree of nodes and the releases along it: an m-array with nothing repeated.

A node is one interval together with everything that follows it. Classes whose futures are alike share
their nodes, so time since marking adds one node an occasion, not one a cohort. Node 0 is the end of the
study, and every node has a higher number than the one that follows it in time.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from estimation.arrays import Floats, Ints, distinct
from estimation.design.cells import Grid
from estimation.design.variables import Classes
from estimation.timeline.encounters import NEVER, Releases


@dataclass(frozen=True, eq=False)
class Nodes:
    of_point: Ints
    """Variants by points of the grid. A bird is in the last variant just after a sighting, and else in the first."""
    example: Ints
    """A variant and point of each node, as variant * points + point."""
    next: Ints
    after_sighting: Ints
    layers: list[slice]
    """The nodes of each interval, earliest first."""

    @classmethod
    def of(cls, grid: Grid, rates: Ints) -> "Nodes":
        """`rates` is equal for points whose own rates are equal. Under trap dependence it has two variants of each."""
        order = np.argsort(grid.interval.astype(np.int16), kind="stable")
        by_interval = np.split(order, np.cumsum(np.bincount(grid.interval))[:-1])
        variants = len(rates) // len(grid)
        of_point = np.zeros((variants, len(grid) + 1), dtype=np.int64)
        parts, layers, count = [np.zeros((3, 1), np.int64)], [], 1
        for points in reversed(by_interval):
            after = np.tile(of_point[:, points + 1][[0, -1]] * (count > 1), variants)
            index = np.add.outer(np.arange(variants) * len(grid), points).ravel()
            group, example = distinct([rates[index], *after[:variants]], len(index))
            of_point[:, points] = count + group.reshape(variants, -1)
            parts.append(np.vstack([index, after])[:, example])
            layers.append(slice(count, count + len(example)))
            count += len(example)
        example, missed, seen = np.hstack(parts)
        return cls(of_point[:, :-1], example, missed, seen, layers[::-1])

    def __len__(self) -> int:
        return len(self.next)

    def paths(self, start: Ints, stop: Ints) -> sparse.csr_array:
        """For each pair, a row with a 1 for each node from `start` to the one before `stop`."""
        row, node = np.arange(len(start)), start
        steps = [(row[:0], node[:0])]
        while (going := (node != stop[row]) & (node > 0)).any():
            steps.append((row[going], node[going]))
            row, node = row[going], self.next[node[going]]
        row, node = map(np.concatenate, zip(*steps, strict=True))
        return sparse.csr_array((np.ones(len(row)), (row, node)), (len(start), len(self)))

    def cumulative(self, values: Floats) -> Floats:
        """For each node, the sum of `values` from it to the end of the study."""
        total = np.zeros_like(values)
        for layer in reversed(self.layers):
            total[layer] = values[layer] + total[self.next[layer]]
        return total


@dataclass(frozen=True, eq=False)
class Segments:
    """The distinct fates of released animals: the cells of the m-array that are not empty."""

    start: Ints
    """The node of the interval that follows the release."""
    end: Ints
    """The node whose interval ends in the next sighting; 0 for none."""
    state: Ints
    end_state: Ints
    count: Floats
    by_row: sparse.csr_array
    """Rows of the records by segments: how often an animal of the row has each."""

    @classmethod
    def of(
        cls, releases: Releases, classes: Classes, grid: Grid, nodes: Nodes, *, states: bool
    ) -> "Segments":
        offset = grid.offset[classes.of_row[releases.row]]
        start = nodes.of_point[-1, offset + releases.start]
        end = np.where(
            releases.end > releases.start + 1,
            nodes.of_point[0, offset + np.maximum(releases.end - 1, releases.start)],
            start,
        )
        end[releases.end == NEVER] = 0
        state, end_state = (
            values.astype(np.int64) * states for values in (releases.state, releases.end_state)
        )
        group, k = distinct([start, state, end, end_state], len(start))
        by_row = sparse.csr_array((np.ones(len(group)), (releases.row, group)), (len(classes.of_row), len(k)))
        count = np.bincount(group, releases.count).astype(float)
        return cls(start[k], end[k], state[k], end_state[k], count, by_row)
