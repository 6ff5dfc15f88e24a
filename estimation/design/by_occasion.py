"""A bird's covariate with a value for each occasion, kept as RMark keeps it: in columns such as mass1, mass2."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from estimation.arrays import Ints
from estimation.messages import InputError, listing, plural
from estimation.spelling import spelt
from estimation.timeline.encounters import Encounters


@dataclass(frozen=True, eq=False)
class ByOccasion:
    name: str
    columns: list[str | None]
    """For each occasion."""
    values: np.ndarray
    """Rows of the records by occasions: numbers, or the codes of `levels`; NaN where there is none."""
    levels: pd.Index | None

    @classmethod
    def of(cls, encounters: Encounters, name: str) -> "ByOccasion | None":
        animals, occasions = encounters.records.animals, encounters.occasions
        pattern = re.compile(re.escape(name) + r"[._ ]?([0-9][0-9.-]*)", re.IGNORECASE)
        ends = {found[1]: column for column in animals if (found := pattern.fullmatch(column))}
        if not ends:
            return None
        # RMark's own way comes first: the time of the occasion, from 1 or from begin.time.
        ways = [
            [f"{time:.8g}" for time in occasions.time],
            list(occasions.labels),
            [str(year) for year in occasions.years] * occasions.dated,
            [str(k + 1 - occasions.lead) for k in range(len(occasions))],
        ]
        if (way := next((way for way in ways if set(ends) <= set(way)), None)) is None:
            raise InputError(
                f"the columns {listing(ends.values(), 4)} look like {name} on each occasion, but the occasions are "
                f"{listing(occasions.labels, 4)}. End each name with its occasion's label, year or number, or set "
                "start under [occasions]."
            )
        columns, table, levels = [ends.get(end) for end in way], animals[list(ends.values())], None
        if not all(map(pd.api.types.is_numeric_dtype, table.dtypes)):
            text = table.map(spelt, na_action="ignore")
            levels = pd.Index(sorted(text.stack().dropna().unique()))
            table = text.apply(levels.get_indexer).where(table.notna())
        return cls(name, columns, table.reindex(columns=columns).to_numpy(float), levels)

    def at(self, encounters: Encounters, rows: Ints, occasion: Ints) -> Any:
        values, records = self.values[rows, occasion], encounters.records
        if (missing := np.isnan(values)).any():
            t = occasion[missing].min()
            label, birds = encounters.occasions.labels[t], np.unique(rows[missing & (occasion == t)])
            if self.columns[t] is None:
                raise InputError(
                    f"{records.source} has no column of {self.name} for occasion {label}. phi takes the value on the "
                    "occasion that starts an interval, and p that on the occasion itself. Add the column."
                )
            raise InputError(
                f'{records.source}: "{self.columns[t]}" is missing for {plural(len(birds), "kind")} of bird, such as '
                f"{listing(records.names[birds], 3)}. A bird needs a value on every occasion from its marking, seen "
                "or not. For one that is known only when the bird is seen, make classes of it, and fit them as the "
                'states of kind = "multistate".'
            )
        return values if self.levels is None else pd.Categorical.from_codes(values.astype(int), self.levels)
