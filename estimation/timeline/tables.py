"""Encounters as the tables that users see."""

import numpy as np
import pandas as pd

from estimation.messages import InputError
from estimation.records import Log
from estimation.timeline.clock import MONTHS, date_of, month_of
from estimation.timeline.encounters import NEVER, Encounters


def by_occasion(pooled: Encounters) -> pd.DataFrame:
    size = len(pooled.occasions)
    occasions, count, first = pooled.occasions, pooled.records.count, pooled.first
    new = (first >= 0) & ~pooled.records.entered_later
    table = pd.DataFrame({"occasion": occasions.labels})
    if isinstance(pooled.records, Log):
        table["first_day"] = [date_of(time) for time in occasions.opens]
        table["last_day"] = [date_of(time - 1e-3) for time in occasions.closes]
    return table.assign(
        seen=np.bincount(pooled.occasion, count[pooled.row], size).astype(int),
        new=np.bincount(first[new], count[new], size).astype(int),
        years_to_next=np.append(occasions.intervals, np.nan),
        fieldwork=pooled.sampled,
    )


def by_month(pooled: Encounters) -> pd.DataFrame:
    log = pooled.records
    if not isinstance(log, Log):
        raise InputError(f"{log.source} holds encounter histories, which have no dates to count by month.")
    year = log.day.astype("datetime64[Y]").astype(int) + 1970
    years = np.arange(year.min(), year.max() + 1)
    counts = np.bincount((year - years[0]) * 12 + month_of(log.day), minlength=12 * len(years))
    return pd.DataFrame(counts.reshape(-1, 12), pd.Index(years, name="year"), MONTHS)


def histories(pooled: Encounters) -> pd.DataFrame:
    records = pooled.records
    states = pooled.states or records.states
    symbols = states if all(len(state) == 1 and state not in "0." for state in states) else "1" * len(states)
    cells = np.array(["0", *symbols, "."])[pooled.cells()]
    table = pd.DataFrame(
        {
            "ch": cells.view(f"U{cells.shape[1]}").ravel(),
            "freq": np.where(records.lost, -1, 1) * records.count,
        }
    )
    table = table.join(records.animals.rename(columns={"ch": "data_ch", "freq": "data_freq"}))
    table = table.set_axis(pd.Index(records.names.tolist(), name="id"))
    return table[pooled.first >= 0]


def m_array(pooled: Encounters) -> pd.DataFrame:
    """For the animals released on each occasion, the number next seen on each later one."""
    size, releases, labels = len(pooled.occasions), pooled.releases, pooled.occasions.labels
    column = np.where(releases.end == NEVER, size, releases.end) - 1
    counts = np.bincount(releases.start * size + column, releases.count, (size - 1) * size)
    table = pd.DataFrame(
        counts.reshape(size - 1, size).astype(np.int64),
        index=pd.Index(labels[:-1], name="occasion"),
        columns=[*labels[1:], "never"],
    )
    table.insert(0, "released", table.sum(axis=1))
    return table
