"""The records of a range of dates. It is cut last, so that what is known of each bird from before it stays."""

from dataclasses import replace
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from estimation.arrays import Flags, openings
from estimation.messages import InputError, listing, plural
from estimation.reading.ledger import Ledger
from estimation.reading.logs.date_doubts import LONG_GAP_DAYS
from estimation.records import OUTSIDE_RANGE, Histories, Log, Records
from estimation.timeline.clock import time_of


def within(records: Histories | Log, first: date, last: date, ledger: Ledger) -> Histories | Log:
    """A bird that was marked before `first` enters when it is next seen. One lost after `last` was not lost."""
    cut = (
        _log(records, first, last, ledger)
        if isinstance(records, Log)
        else _histories(records, first, last, ledger)
    )
    if later := int(cut.count[cut.entered_later].sum()):
        ledger.note(
            "marked-before-range",
            f"{records.source}: of the birds marked before {first}, {later:,} were seen from then on. Each "
            "enters at that sighting, with its true age and its columns, and does not count as newly marked.",
        )
    return cut


def _of_rows(records: Records, kept: Flags, waited: np.ndarray) -> dict[str, Any]:
    """`waited` is, for each row that is kept, the years from its old first encounter to its new one."""
    earlier = waited if records.marked_earlier is None else waited + records.marked_earlier[kept]
    return {
        "animals": records.animals[kept].reset_index(drop=True),
        "names": records.names[kept],
        "count": records.count[kept],
        "marked_earlier": earlier if earlier.any() else None,
    }


def _states(records: Records, numbers: np.ndarray) -> tuple[np.ndarray, tuple[str, ...]]:
    """Renumbered, without any state that is no longer seen."""
    used = np.bincount(numbers[numbers > 0], minlength=len(records.states) + 1) > 0
    new = np.append(np.cumsum(used), -1).astype(np.int16)
    return new[numbers], tuple(state for state, kept in zip(records.states, used[1:], strict=True) if kept)


def _log(log: Log, first: date, last: date, ledger: Ledger) -> Log:
    late = log.day > np.datetime64(last)
    inside = (log.day >= np.datetime64(first)) & ~late
    if not inside.any():
        raise InputError(
            f"{log.source} runs from {log.day.min()} to {log.day.max()}, and has no record from {first} to "
            f"{last}. Correct between under [data]."
        )
    ledger.add(log.listed(~inside, OUTSIDE_RANGE))
    animal, day, size = log.animal[inside], log.day[inside], len(log.count)
    kept = np.bincount(animal, minlength=size) > 0
    marked = log.day[openings(log.animal)][kept]
    # A mistyped year that has been left out is no longer a doubt.
    if np.diff(np.unique(np.append(day, marked))).max(initial=0).astype(int) <= LONG_GAP_DAYS:
        ledger.withdraw("stray-dates")
    if last <= date.today():
        ledger.withdraw("future-dates")
    state, states = _states(log, log.state[inside])
    return replace(
        log,
        **_of_rows(log, kept, time_of(day[openings(animal)]) - time_of(marked)),
        lost=(log.lost & (np.bincount(log.animal[late], minlength=size) == 0))[kept],
        animal=(np.cumsum(kept) - 1)[animal],
        day=day,
        state=state,
        states=states,
        line=log.line[inside],
        origin=log.origin and log.origin.take(inside),
        in_second=None if log.in_second is None else log.in_second[inside],
    )


def _histories(histories: Histories, first: date, last: date, ledger: Ledger) -> Histories:
    source = histories.source
    if histories.years is None:
        raise InputError(
            f"{source} holds histories whose header gives no years, so between cannot apply. Under [data], "
            "name a column for each year with column_names, or choose the occasions with occasion_columns."
        )
    years = np.array(histories.years)
    for day, edge in ((first, (1, 1)), (last, (12, 31))):
        if day.year in years and (day.month, day.day) != edge:
            raise InputError(
                f"{source} has one occasion for all of {day.year}, which {day} would cut in two. "
                f"Give whole years, as in between = [{first.year}, {last.year}] under [data]."
            )
    inside, seen = (years >= first.year) & (years <= last.year), histories.cells > 0
    kept = np.count_nonzero(seen[:, inside], axis=1) > 0
    if inside.sum() < 2 or not kept.any():
        raise InputError(
            f"{source} has the years {listing(years)}, and between leaves {plural(int(inside.sum()), 'occasion')} "
            f"with {plural(int(kept.sum()), 'history', 'histories')}. Widen it under [data]."
        )
    assert histories.line is not None
    row, occasion = np.nonzero(seen & ~inside)
    record = histories.names[row] + ", " + years.astype(str).astype(object)[occasion]
    aside = {
        "file": histories.file_of(row),
        "line": histories.line[row],
        "reason": OUTSIDE_RANGE,
        "record": record,
    }
    ledger.add(pd.DataFrame(aside))
    waited = years[(seen & inside).argmax(axis=1)] - years[seen.argmax(axis=1)]
    cells, states = _states(histories, histories.cells[kept][:, inside])
    return replace(
        histories,
        **_of_rows(histories, kept, waited[kept].astype(float)),
        lost=(histories.lost & ~seen[:, years > last.year].any(axis=1))[kept],
        cells=cells,
        states=states,
        years=tuple(years[inside].tolist()),
        line=histories.line[kept],
        origin=histories.origin and histories.origin.take(kept),
    )
