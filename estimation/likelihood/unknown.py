"""The arrays that the kernel for birds of unknown class needs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import log_softmax

from estimation.arrays import Floats, Ints, distinct, fingerprint
from estimation.design.predictor import Predictor
from estimation.design.unknown import Guesses
from estimation.likelihood.packing import pack
from estimation.likelihood.terms import one_hot
from estimation.timeline.encounters import NEVER


@dataclass(frozen=True, eq=False)
class Unknown:
    """Its rows are those of `guesses`. Birds are the rows of the data."""

    guesses: Guesses
    runs: Ints
    """The bounds, in eta, of each set of shares."""
    shares: sparse.csr_array
    """Rows by elements of eta: the shares that a row's chance includes."""
    alike: Ints
    """For each bird, a number that it shares with those that have the same chance."""

    @classmethod
    def of(cls, guesses: Guesses, predictor: Predictor, by_row: sparse.csr_array) -> "Unknown":
        sets = list(guesses.shared())
        cells, size = list(predictor.cells.values())[-len(sets) :], len(predictor.offset)
        present = guesses.encounters.first != NEVER
        shares = sum(
            one_hot(own.start + guesses.classes[column].codes.astype(np.int64), size, rows)
            for own, (column, _, rows) in zip(cells, sets, strict=True)
        )
        keys = distinct([fingerprint(by_row), fingerprint(shares)], len(present))[0]
        alike = fingerprint(sparse.csr_array((np.ones(len(keys)), (guesses.source, keys))))
        return cls(guesses, np.array([cells[0].start, *(own.stop for own in cells)]), shares, alike)

    def rows_of(self, birds: Ints) -> tuple[Ints, Ints]:
        """The rows of these birds, bird by bird, and where each bird's start."""
        source = self.guesses.source
        table = sparse.csr_array((np.ones(len(source)), (source, np.arange(len(source)))))[birds]
        return table.indices.astype(np.int64), table.indptr.astype(np.int64)

    def packed(self, inner: Any) -> tuple[Ints, Floats]:
        source, count = self.guesses.source, self.guesses.encounters.records.count
        birds = np.flatnonzero(np.bincount(source) > 1)
        group, example = distinct([self.alike[birds]], len(birds))
        rows, starts = self.rows_of(birds[example])
        yes, no, each = inner.terms(rows)
        for part in (yes, no):
            part.resize(self.shares[rows].shape)
        terms = sparse.hstack([yes, no, self.shares[rows], each], format="csr")
        ints, floats = inner.packed()
        return pack(
            [ints, terms.indptr, terms.indices, starts, self.runs, [inner.kernel.COUNTS]],
            [floats, terms.data, np.bincount(group, np.bincount(source, count)[birds]), count @ self.shares],
        )

    def log_shares(self, eta: Floats, rows: Ints) -> Floats:
        """Rows by draws, for eta as cells by draws."""
        logs = np.zeros_like(eta)
        for start, stop in zip(self.runs, self.runs[1:], strict=False):
            logs[start:stop] = log_softmax(eta[start:stop], axis=0)
        return self.shares[rows] @ logs
