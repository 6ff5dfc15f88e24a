"""Refuses matrices that no population could have."""

from collections.abc import Iterable, Mapping

import numpy as np

from projection.life_cycles.expressions import Values
from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import Note, ProjectionError

ROUNDING = 1e-9
# No animal leaves this many offspring in a year, and products of larger entries could overflow.
MAX_ENTRY = 1e12


def checked_matrices(life: LifeCycle, values: Values, *, partial: bool = False) -> np.ndarray:
    """`life.matrices`, refusing any entry that is negative or not a finite number."""
    values = life.complete(values)
    # Two negative seasons would pass for a sound year.
    for cell in life.seasonal:
        if cell.node in values and np.any(wrong := ~(np.atleast_1d(values[cell.node]) >= -ROUNDING)):
            raise ProjectionError(
                f"{cell.address} is negative or undefined{_when(wrong, values, life.inputs(life.derived[cell.node]))}. "
                "Correct the entry, or give its rates values or a dist that keep it in range."
            )
    matrices = life.matrices(values, partial=partial)
    # 1 - 0.9 - 0.1 is a little below zero in floating point.
    bad = ~((matrices >= -ROUNDING) & (matrices <= MAX_ENTRY))
    if bad.any():
        draw, i, j = np.argwhere(bad)[0]
        value = matrices[draw, i, j]
        problem = "undefined" if np.isnan(value) else f"negative ({value:.4g})" if value < 0 else "too large"
        raise ProjectionError(
            f"{life.address(i, j)} is {problem}{_when(bad[:, i, j], values, life.inputs(life.entries[i][j]))}. "
            f"An entry counts animals, so it must lie between 0 and {MAX_ENTRY:g}. "
            "Correct the entry, or give its rates values or a dist that keep it in range."
        )
    return np.maximum(matrices, 0, out=matrices)


def check_survival(life: LifeCycle, values: Values, probabilities: set[str]) -> list[Note]:
    """Refuse a stage whose survivors add up to more than 1, where survival can be told from reproduction.

    Survival is the matrix with the `fecundity` rates at 0. With none declared, offspring are expected in the
    first row. An entry is then survival if it is below that row and is made of known `probabilities`;
    if only one of the two holds, an excess gets a notice.
    """
    if life.fecundity is not None:
        barren = life.complete(life.barren(values))
        _check_seasons(life, barren)
        certain = survival = life.matrices(barren, partial=True)
    else:
        survival = life.matrices(values, partial=True)
        known = np.zeros(survival.shape[1:], dtype=bool)
        for i, j, entry in life.cells:
            # A number may be a clutch size or a sex ratio; the 1 of 1 - p is neither.
            plain = all(x == 1 for part in life.parts(entry) for kind, x in part.steps if kind == "number")
            names = life.inputs(entry)
            known[i, j] = plain and bool(names) and probabilities >= set(names)
        survival[:, 0, ~known[0]] = 0
        known[0] = False
        certain = np.where(known, survival, 0)
    remedy = 'If an entry counts offspring, list every rate that does, as in fecundity = ["F"].'
    if problem := _excess(life, certain, values):
        raise ProjectionError(f"{problem} Correct the entries or their rates. {remedy}")
    if life.fecundity is None and (problem := _excess(life, survival, values)):
        return [("survival-above-one", f"Unless offspring are among them, {problem} {remedy}")]
    return []


def _check_seasons(life: LifeCycle, barren: Values) -> None:
    totals: dict[tuple[str, str], np.ndarray] = {}
    for cell in life.seasonal:
        key = cell.season, cell.source
        totals[key] = totals.get(key, 0) + barren.get(cell.node, 0)
        if (most := np.max(totals[key])) > 1 + ROUNDING:
            raise ProjectionError(
                f"survival out of {cell.source} adds up to {most:.4g}, which is more than 1. See {cell.address}. "
                "Correct the entries or their rates, or list every rate that counts offspring in fecundity."
            )


def _excess(life: LifeCycle, survival: np.ndarray, values: Values) -> str:
    totals = survival.sum(axis=1)
    over = totals > 1 + ROUNDING
    if not over.any():
        return ""
    draw, j = np.argwhere(over)[0]
    rows = np.flatnonzero(survival[draw, :, j]).tolist()
    names = life.inputs(*(life.entries[i][j] for i in rows))
    return (
        f"survival out of {life.stages[j]} adds up to {totals[draw, j]:.4g}, which is more than 1"
        f"{_when(over[:, j], values, names)}. See {'; '.join(life.address(i, j) for i in rows)}."
    )


def _when(bad: np.ndarray, values: Values, names: Iterable[str]) -> str:
    draw = int(bad.argmax())
    shown = ", ".join(
        f"{name} = {np.broadcast_to(values[name], bad.shape)[draw]:.4g}" for name in names if name in values
    )
    share = "" if bad.all() else f" in {bad.sum():,} of {bad.size:,} draws, for example"
    return f"{share} when {shown}" if shown else ""


def cannot_be_negative(life: LifeCycle, name: str, means: Mapping[str, float]) -> bool:
    """Whether an entry goes wrong as soon as this rate drops below 0: true of a fecundity, not of a slope."""
    below, above = (life.matrices({**means, name: value}) for value in (-1e-6, 1e-6))
    return bool(np.any((above >= 0) & ~(below >= 0)))
