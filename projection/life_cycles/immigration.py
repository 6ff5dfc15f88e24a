"""Animals that arrive from elsewhere. They join after the year's survival and reproduction."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from projection.life_cycles.expressions import Expression
from projection.life_cycles.life_cycle import LifeCycle, Role

# The name of the rate that says how many arrive.
IMMIGRATION = "immigration"
Form = Literal["number", "share", "newcomers"]
NEWCOMERS = Role("share of next year's adults that is new", "probability")
FORMS: dict[Form, Role] = {
    "number": Role("number of immigrants a year", "non-negative"),
    "share": Role("immigrants per animal in this year's population", "non-negative"),
    "newcomers": NEWCOMERS,
}


@dataclass(frozen=True)
class Immigration:
    """With c marking the stages `among`, the rate x brings into the stage `into`:

    number: x. share: x c' n(t). newcomers: x / (1 - x) c' A n(t), so that they are x of c' n(t + 1).
    """

    form: Form
    into: int
    among: tuple[int, ...]

    def arrivals(self, rate: np.ndarray, before: np.ndarray, after: np.ndarray) -> np.ndarray:
        if self.form == "number":
            return rate
        if self.form == "share":
            return rate * before[:, self.among].sum(axis=1)
        return rate / (1 - rate) * after[:, self.among].sum(axis=1)

    def opened(self, life: LifeCycle) -> LifeCycle:
        """The life cycle with arrivals in its matrix, which is possible for a share and for newcomers."""
        row = list(life.entries[self.into])
        for j, entry in enumerate(row):
            extra: tuple[tuple[str, Any], ...] = (("rate", IMMIGRATION),)
            if self.form == "newcomers":
                if all(life.entries[i][j].text == "0" for i in self.among):
                    continue
                extra = (("number", 0.0),)
                for i in self.among:
                    extra += (*life.entries[i][j].steps, ("apply", "+"))
                extra += (*Expression.parse(f"{IMMIGRATION} / (1 - {IMMIGRATION})").steps, ("apply", "*"))
            elif j not in self.among:
                continue
            row[j] = Expression(f"{entry.text} + immigrants", (*entry.steps, *extra, ("apply", "+")))
        return replace(life, entries=(*life.entries[: self.into], tuple(row), *life.entries[self.into + 1 :]))
