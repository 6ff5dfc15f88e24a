"""The birds that a test of fit may compare: those that the model takes as alike on an occasion."""

from typing import Any

import numpy as np

from estimation.arrays import Flags, Floats, Ints, distinct
from estimation.model.model import Model
from estimation.timeline.ages import birth_times
from estimation.timeline.clock import INSTANT
from estimation.timeline.encounters import Encounters


def untestable(encounters: Encounters) -> Flags:
    """The rows with a dot after their marking. The tests assume that every bird was looked for."""
    if encounters.dots is None:
        return np.zeros(len(encounters.first), dtype=bool)
    after = np.arange(len(encounters.occasions)) > encounters.first[:, None]
    return np.count_nonzero(encounters.dots & encounters.sampled & after, axis=1) > 0


def age_classes(encounters: Encounters, born: Floats, occasion: Ints) -> Ints:
    """The place, from the youngest, of the class that birds born at these times are in on these occasions."""
    ages, occasions = encounters.schedule.ages, encounters.occasions
    assert ages is not None
    age = occasions.time[occasion] - born + max(occasions.slack, INSTANT)
    return np.maximum(np.searchsorted(sorted(ages.classes.values()), age, side="right") - 1, 0)


def uses_age(model: Model) -> bool:
    used = any("age" in linear.formula.variables for linear in model.predictor.linears.values())
    return used and "age" in model.variables.built_in


def grouping(model: Model) -> list[str]:
    """The columns that the formulas use as factors."""
    columns = model.variables.columns
    names = (name for linear in model.predictor.linears.values() for name in linear.factors)
    return list(dict.fromkeys(columns[name] for name in names if name in columns))


class Strata:
    """Birds are alike if they share the levels of the formulas' factors.

    In a model with ages they must also share the class that they were marked in, and the one that they are in
    now. Otherwise new young would be set against older birds, and would pass for transients.
    """

    def __init__(self, model: Model, encounters: Encounters, pooling: str | None = None) -> None:
        self.encounters = encounters
        animals = encounters.records.animals
        released = np.bincount(encounters.releases.row, minlength=len(animals)) > 0
        rows, size = np.flatnonzero(released & ~untestable(encounters)), len(encounters.occasions)
        keys: list[Any] = [animals[name].iloc[rows] for name in grouping(model) if name != pooling]
        now = np.zeros((1, size), dtype=np.int64)
        life = np.zeros(len(rows), dtype=np.int64)
        if uses_age(model) and len(rows) and model.format > 2:
            born = birth_times(encounters, rows)
            keys.append(age_classes(encounters, born, encounters.first[rows]))
            births, birth = np.unique(born, return_inverse=True)
            now, same = np.unique(
                age_classes(encounters, births[:, None], np.arange(size)), axis=0, return_inverse=True
            )
            life = same.ravel()[birth]
        group = distinct(keys, len(rows))[0]
        course, example = distinct([group, life], len(rows))
        self.course = np.full(len(animals), -1)
        """For each row, a number that it shares with those that are in its stratum throughout; -1 if untested."""
        self.course[rows] = course
        self.on: Ints = group[example, None] * (now.max() + 1) + now[life[example]]
        """The stratum of each course on each occasion."""
        row, start = encounters.releases.row, encounters.releases.start
        self.new: Flags = (start == encounters.first[row]) & ~encounters.records.entered_later[row]
        """Which releases are of birds that were marked just then."""
