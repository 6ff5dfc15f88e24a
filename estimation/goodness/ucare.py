"""The four contingency-table tests of the time-dependent model (Pradel and others 2005; U-CARE)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.special import chdtrc, chdtri, chndtr, gammaln

from estimation.arrays import Floats, distinct
from estimation.goodness.replicates import replicate
from estimation.model.model import Model
from estimation.timeline.encounters import NEVER, Encounters

TESTS = ("3.SR", "3.SM", "2.CT", "2.CL")
_LEAST_EXPECTED, _REPLICATES = 2, 4


def ucare(model: Model, encounters: Encounters | None = None) -> pd.DataFrame:
    """A row for each test and their total, added over occasions and over the groups that the formulas use.

    `z` adds the signed roots of a 2 by 2 test: above 0 for transients in 3.SR, and for trap-shyness in 2.CT.
    """
    found: dict[str, list[tuple[float, int, float]]] = {test: [] for test in TESTS}
    for new, old in _m_arrays(model, encounters or model.encounters):
        for test, table in _tables(new, old):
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


def beyond_the_model(model: Model, theta: Floats, tests: pd.DataFrame) -> Floats:
    """Each test's p-value if the model is true. Young birds, and dates within a window, fail the tests honestly.

    Data simulated from the model give each statistic's excess over its df, and so a noncentral chi-square.
    """
    rng = np.random.default_rng(0)
    again = [ucare(model, replicate(model, theta, rng)) for _ in range(_REPLICATES)]
    excess = np.mean([each["statistic"] - each["df"] for each in again], axis=0).clip(0)
    df = tests["df"].to_numpy().clip(1)
    # The excess is itself an estimate.
    narrowed = df + excess + (tests["statistic"].to_numpy() - df - excess) / np.sqrt(1 + 1 / _REPLICATES)
    return 1 - chndtr(narrowed.clip(0), df, excess)


def untestable(encounters: Encounters) -> np.ndarray:
    """The rows with a dot after their marking. The tests assume that every bird was looked for."""
    if encounters.dots is None:
        return np.zeros(len(encounters.first), dtype=bool)
    after = np.arange(len(encounters.occasions)) > encounters.first[:, None]
    return np.count_nonzero(encounters.dots & encounters.sampled & after, axis=1) > 0


def _m_arrays(model: Model, encounters: Encounters) -> Iterator[Floats]:
    """For each group: newly marked and older birds, by release, by next sighting, with never in the last column."""
    # Birds may be marked after a window in which nobody looked.
    sampled = encounters.sampled | (np.bincount(encounters.occasion, minlength=len(encounters.sampled)) > 0)
    releases, size, columns = encounters.releases, int(sampled.sum()), model.variables.columns
    animals = encounters.records.animals
    names = [
        columns[name]
        for linear in model.predictor.linears.values()
        for name in linear.factors
        if name in columns
    ]
    group = distinct((animals[name] for name in names), len(animals))[0][releases.row]
    group[untestable(encounters)[releases.row]] = -1
    index = np.cumsum(sampled) - 1
    old = releases.start != encounters.first[releases.row]
    cell = (old * size + index[releases.start]) * (size + 1) + np.where(
        releases.end == NEVER, size, index[releases.end]
    )
    for k in np.unique(group[group >= 0]):
        yield (
            np.bincount(cell[group == k], releases.count[group == k], 2 * size * (size + 1))
            .astype(float)
            .reshape(2, size, -1)
        )


def _tables(new: Floats, old: Floats) -> Iterator[tuple[str, Floats]]:
    size, both = len(new), (new + old)[:, :-1]
    earlier = np.cumsum(both, axis=0)
    for i in range(1, size - 1):
        released = np.array([old[i], new[i]])
        yield "3.SR", np.column_stack([released[:, :-1].sum(axis=1), released[:, -1]])
        yield "3.SM", released[:, i + 1 : -1]
        alive = np.array([earlier[i - 1], both[i]])[:, i + 1 :]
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
