"""Whole animals through each step of the year (Caswell 2001, chapter 15). Expectations are the matrix's."""

import numpy as np

from projection.life_cycles.breeding import Flow, Mothers, Step
from projection.life_cycles.expressions import Values
from projection.life_cycles.factors import product
from projection.life_cycles.life_cycle import LifeCycle
from projection.messages import ProjectionError

# Beyond this, floating point no longer counts whole animals.
MOST_ANIMALS = 1e15


def whole_numbers(start: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Systematic rounding, which keeps each stage's expectation, a whole total, and whole numbers."""
    edges = np.floor(np.round(np.cumsum(start, axis=1), 6) + rng.random((len(start), 1)))
    return np.diff(edges, axis=1, prepend=0)


def live_a_year(
    life: LifeCycle,
    order: list[Step],
    values: Values,
    numbers: np.ndarray,
    year: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Survivors are multinomial, and offspring Poisson, given the mothers that are alive to have them."""
    barren, values = life.complete(life.barren(values)), life.complete(values)
    for step in order:
        whole, survival = np.zeros((2, len(numbers), *step.shape))
        for (i, j), entry in step.entries.items():
            whole[:, i, j], survival[:, i, j] = np.maximum(entry.value(values), 0), entry.value(barren)
        survival = np.clip(survival, 0, whole)
        offspring = whole - survival
        check_numbers(np.einsum("nij,nj->ni", offspring, numbers), MOST_ANIMALS, year)
        (after, expected), others = np.zeros((2, len(numbers), step.shape[0])), numbers.copy()
        for mothers in step.mothers:
            j = mothers.source
            own = survival[:, :, j].copy(), offspring[:, :, j].copy()
            survivors, young = _survive_then_breed(mothers, *own, values, numbers[:, j], rng)
            after, expected, others[:, j] = after + survivors, expected + young, 0
        after += rng.poisson(expected + np.einsum("nij,nj->ni", offspring, others))
        numbers = after + _fates(others, survival.swapaxes(1, 2), rng).sum(axis=1)
    return numbers


def check_numbers(numbers: np.ndarray, limit: float, year: int) -> None:
    if not numbers.max() <= limit:
        shown = f"{limit:g}".replace("+", "")
        raise ProjectionError(
            f"the population passes {shown} in year {year}. Check the rates, or project fewer years."
        )


def _fates(numbers: np.ndarray, shares: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    shares = shares / np.maximum(shares.sum(axis=-1, keepdims=True), 1)
    # The last fate, death, takes whatever probability is left.
    shares = np.concatenate([shares, np.zeros((*numbers.shape, 1))], axis=-1)
    return rng.multinomial(numbers.astype(np.int64), shares)[..., :-1]


def _survive_then_breed(
    mothers: Mothers,
    survival: np.ndarray,
    offspring: np.ndarray,
    values: Values,
    number: np.ndarray,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """One stage's survivors and expected offspring, by the stage that they enter. Uses up its column of each matrix."""

    def take(flow: Flow, left: np.ndarray, possible: np.ndarray | bool = True) -> np.ndarray:
        # A term takes its part from what is left of its entry, so the parts add up even if some are negative.
        value = np.nan_to_num(product(flow.factors).value(values))
        part = np.clip(value, 0, left[:, flow.target]) * possible
        left[:, flow.target] -= part
        return part

    shares = np.column_stack([*(take(route, survival) for route in mothers.routes), survival])
    counts = _fates(number, shares, rng)
    dead, mortality = number.astype(np.int64) - counts.sum(axis=1), np.maximum(1 - shares.sum(axis=1), 0)
    survivors, expected = counts[:, len(mothers.routes) :].astype(float), np.zeros(offspring.shape)
    for k, route in enumerate(mothers.routes):
        survivors[:, route.target] += counts[:, k]
    for gate in mothers.gates:
        breeders, chance = counts[:, gate.passed].sum(axis=1), shares[:, gate.passed].sum(axis=1)
        if gate.chance:
            bred_then_died = np.clip(np.nan_to_num(gate.chance.value(values)) - chance, 0, mortality)
            breeders += rng.binomial(dead, bred_then_died / np.where(mortality > 0, mortality, 1))
            chance += bred_then_died
        for flow in gate.offspring:
            each = take(flow, offspring, chance > 0) / np.where(chance > 0, chance, 1)
            expected[:, flow.target] += breeders * each
    return survivors, expected + offspring * number[:, None]
