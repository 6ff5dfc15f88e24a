"""The four contingency-table tests of the time-dependent model (Pradel and others 2005; U-CARE)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, chndtr, gammaln, ndtr

from estimation.arrays import Flags, Floats, distinct
from estimation.goodness.replicates import replicate
from estimation.goodness.strata import Strata
from estimation.model.model import Model
from estimation.timeline.encounters import NEVER, Encounters

TESTS = ("3.SR", "3.SM", "2.CT", "2.CL")
_LEAST_EXPECTED, _REPLICATES = 2, 4


def ucare(model: Model, encounters: Encounters | None = None, pooling: str | None = None) -> pd.DataFrame:
    """A row for each test and their total, added over occasions and over strata of like birds.

    `z` adds the signed roots of a 2 by 2 test: above 0 for transients in 3.SR, and for trap-shyness in 2.CT.
    `pooling` is a column whose levels are tested together, though a formula uses it.
    """
    found: dict[str, list[tuple[float, int, float]]] = {test: [] for test in TESTS}
    for test, table in _tables(Strata(model, encounters or model.encounters, pooling)):
        found[test].append(_independence(table))
    rows = []
    for test, parts in found.items():
        statistic, df, signed = np.sum(parts, axis=0) if parts else np.zeros(3)
        z = signed / np.sqrt(df) if df and test in ("3.SR", "2.CT") else np.nan
        rows.append((test, statistic, int(df), z))
    rows.append(("total", sum(row[1] for row in rows), sum(row[2] for row in rows), np.nan))
    table = pd.DataFrame(rows, columns=["test", "statistic", "df", "z"])
    table.insert(
        3, "p_value", np.where(table["df"] > 0, chdtrc(table["df"].clip(lower=1), table["statistic"]), 1.0)
    )
    return table


def least_p(tests: pd.DataFrame) -> Floats:
    """The lesser of each test's p-value and that of its z, which is keener when the occasions all lean one way."""
    return np.fmin(tests["p_value"].to_numpy(), 2 * ndtr(-np.abs(tests["z"].to_numpy())))


def beyond_the_model(model: Model, theta: Floats, tests: pd.DataFrame) -> Floats:
    """Each test's `least_p` if the model is true. Dates within a window, and covariates, can fail the tests honestly.

    Data simulated from the model give each statistic's excess over its df, and so a noncentral chi-square.
    """
    rng = np.random.default_rng(0)
    again = [ucare(model, replicate(model, theta, rng)) for _ in range(_REPLICATES)]
    excess = np.mean([each["statistic"] - each["df"] for each in again], axis=0).clip(0)
    df = tests["df"].to_numpy().clip(1)
    # The excess is itself an estimate.
    narrowed = df + excess + (tests["statistic"].to_numpy() - df - excess) / np.sqrt(1 + 1 / _REPLICATES)
    z, usual = tests["z"].to_numpy(), np.nan_to_num([each["z"] for each in again]).mean(axis=0)
    further = np.sign(z) * (z - usual) / np.sqrt(1 + 1 / _REPLICATES)
    return np.fmin(1 - chndtr(narrowed.clip(0), df, excess), 2 * ndtr(-further))


def _tables(strata: Strata) -> Iterator[tuple[str, Floats]]:
    """For each occasion and stratum, the next sightings of old and new birds, and of those missed and seen."""
    encounters, releases = strata.encounters, strata.encounters.releases
    # Birds may be marked after a window in which nobody looked.
    sampled = encounters.sampled | (np.bincount(encounters.occasion, minlength=len(encounters.sampled)) > 0)
    occasions, index = np.flatnonzero(sampled), np.cumsum(sampled) - 1
    size, tested = len(occasions), strata.course[releases.row] >= 0
    columns = (
        strata.course[releases.row][tested],
        strata.new[tested],
        index[releases.start][tested],
        np.where(releases.end == NEVER, size, index[releases.end])[tested],
    )
    alike, example = distinct(columns, int(tested.sum()))
    count = np.bincount(alike, releases.count[tested])
    course, new, start, end = (column[example] for column in columns)

    def counted(which: Flags, row: Flags, i: int) -> Floats:
        """Strata by two rows by the occasions after `i`, with never in the last column."""
        present, stratum = np.unique(strata.on[course[which], occasions[i]], return_inverse=True)
        cell = (2 * stratum + row[which]) * (size - i) + end[which] - i - 1
        counts = np.bincount(cell, count[which], 2 * len(present) * (size - i))
        return counts.astype(float).reshape(-1, 2, size - i)

    for i in range(1, size - 1):
        for released in counted(start == i, new == 1, i):
            yield "3.SR", np.column_stack([released[:, :-1].sum(axis=1), released[:, -1]])
            yield "3.SM", released[:, :-1]
        for alive in counted((start <= i) & (i < end) & (end < size), start == i, i)[:, :, :-1]:
            yield "2.CT", np.column_stack([alive[:, 0], alive[:, 1:].sum(axis=1)])
            yield "2.CL", alive[:, 1:]


def _expected(table: Floats) -> Floats:
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def _independence(table: Floats) -> tuple[float, int, float]:
    """The statistic, its degrees of freedom, and its root with the sign of the first cell's excess."""
    table = table[:, table.sum(axis=0) > 0]
    if table.shape[1] < 2 or not table.sum(axis=1).all():
        return 0.0, 0, 0.0
    while table.shape[1] > 2 and _expected(table).min() < _LEAST_EXPECTED:
        table = np.column_stack([table[:, :-2], table[:, -2:].sum(axis=1)])
        if table[:, 0].sum() < table[:, -1].sum():
            table = table[:, ::-1]
    expected = _expected(table)
    statistic = ((table - expected) ** 2 / expected).sum()
    if expected.min() < _LEAST_EXPECTED:
        statistic = chdtri(1, _fisher(table))
    return (
        float(statistic),
        table.shape[1] - 1,
        float(np.sign(table[0, 0] - expected[0, 0]) * np.sqrt(statistic)),
    )


def _fisher(table: Floats) -> float:
    """The two-sided p-value of Fisher's exact test. SciPy's would cost a second to import."""
    row, column, total = table[0].sum(), table[:, 0].sum(), table.sum()
    corner = np.arange(max(0, row + column - total), min(row, column) + 1)
    log_chance = -sum(
        gammaln(cell + 1) for cell in (corner, row - corner, column - corner, total - row - column + corner)
    )
    chance = np.exp(log_chance - np.max(log_chance))
    return float(
        np.clip(chance[chance <= chance[corner == table[0, 0]] * (1 + 1e-7)].sum() / chance.sum(), 1e-300, 1)
    )
