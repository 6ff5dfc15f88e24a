"""`keep` and `exclude` in a log: whole birds by a column of the bird, and rows by one of the sighting.

Whether a bird is in the study on some day depends only on what had been recorded by then. So no
bird is chosen for having survived.
"""

from dataclasses import replace

import numpy as np

from estimation.arrays import Ints
from estimation.messages import InputError, plural
from estimation.reading import headings
from estimation.reading.filters import (
    Filter,
    filters_of,
    note_choice_of_survivors,
    shares_seen_again,
    unknown_values,
)
from estimation.reading.ledger import Ledger
from estimation.reading.logs.deaths import dead_values
from estimation.reading.logs.sightings import Sightings
from estimation.reading.logs.traits import NEVER, Birds, describes_bird, is_final_fate, stated_kind
from estimation.reading.options import DataOptions
from estimation.reading.table import Mask, Table
from estimation.spelling import key


def choose_plain_rows(
    table: Table, identity: str, options: DataOptions, ledger: Ledger
) -> tuple[Table, list[Filter]]:
    """Apply the filters that need no dates, and return the others.

    A column with no gaps either stays the same within birds or describes the sighting, and in both cases
    its rows can be judged alone. So the rows of another species need not even be readable.
    """
    waiting, faults, ids = [], [], table.columns[identity]
    for each in filters_of(table, options):
        gaps = unknown_values(table, each.column, options) | dead_values(table, each.column)
        if (
            each.column == identity
            or gaps.any()
            or stated_kind(each.column, options)
            or _is_fate(each.column)
        ):
            waiting.append(each)
            continue
        fails = each.fails(table, options, ledger)
        faults.append((fails, each.reason, None))
        gone, left = (np.bincount(ids.codes[rows], minlength=len(ids.values)) > 0 for rows in (fails, ~fails))
        if (gone & left & ~ids.missing(options)).any():
            _note_rows(table, each, fails, options, ledger)
        else:
            _note_birds(table.source, each, int(gone.sum()), ledger)
    return ledger.drop_each(table, faults), waiting


def surely_unwanted(table: Table, identity: str, by: Filter, fails: Mask, options: DataOptions) -> Mask:
    """The rows that can go before their dates are read. No bird may lose its value and keep its blanks."""
    ids, column = table.columns[identity], table.columns[by.column]
    known = ~column.rows(unknown_values(table, by.column, options))
    valued, wanted = (
        np.bincount(ids.codes[rows], minlength=len(ids.values)) > 0 for rows in (known, known & ~fails)
    )
    kind = stated_kind(by.column, options)
    if kind or (kind is None and valued.mean() > 0.5 and not known.all()):
        return (valued & ~wanted)[ids.codes]
    return fails & known


def choose_rows(
    seen: Sightings, filters: list[Filter], options: DataOptions, ledger: Ledger
) -> tuple[Sightings, list[Filter]]:
    """Apply the filters on columns of the sighting, and return those on columns of the bird."""
    birds, waiting, faults = Birds(seen), [], []
    for each in filters:
        fails = each.fails(seen, options) & birds.in_first_file
        dead = seen.columns[each.column].rows(dead_values(seen, each.column))
        if fails.any() and dead.any():
            _refuse_fate(birds, each, dead, options)
        elif fails.any() and _is_fate(each.column):
            _refuse_fate(
                birds,
                each,
                fails & ~seen.columns[each.column].rows(unknown_values(seen, each.column, options)),
                options,
            )
        # A row that records a death goes alone, or its bird would go for having died.
        lasting = stated_kind(each.column, options) or not (dead.any() or _is_fate(each.column))
        if each.column == options.join or (lasting and describes_bird(birds, each.column, options)):
            waiting.append(each)
        else:
            # With its last marking, a bird loses its resightings.
            orphans = ~birds.having(birds.in_first_file & ~fails) & birds.having(fails)
            faults.append((fails | orphans[birds.of_row], each.reason, None))
            _note_rows(seen, each, fails, options, ledger)
    return ledger.drop_each(seen, faults), waiting


def _is_fate(name: str) -> bool:
    return key(name) in ("fate", "finalfate", "fatecode", "survived", "schicksal")


def _refuse_fate(birds: Birds, by: Filter, dead: Mask, options: DataOptions) -> None:
    if key(by.column) not in map(key, options.bird_columns) and is_final_fate(
        birds, by.column, dead, options
    ):
        raise InputError(
            f'{birds.seen.source}: column "{by.column}" gives the final fate of each bird, so {by.option} would '
            f"choose birds by whether they survived. Remove it from {by.option} under [data]: the rows of a "
            "bird that died later are live encounters. To choose the rows all the same, set "
            f'sighting_columns = ["{by.column}"].'
        )


def choose_birds(seen: Sightings, filters: list[Filter], options: DataOptions, ledger: Ledger) -> Sightings:
    """Each bird from the day on which it is known to be wanted, until any on which it proves not to be."""
    if not filters:
        return seen
    birds, faults, lost = Birds(seen), [], seen.lost
    first = birds.earliest()
    for each in filters:
        start, stop = _stay(birds, each, options, ledger)
        late, ends = (start > first) & (start < NEVER), stop < NEVER
        _note_birds(seen.source, each, int((start == NEVER).sum()), ledger, int(late.sum()), int(ends.sum()))
        start, stop = start[birds.of_row], stop[birds.of_row]
        lost = lost | (birds.day == stop)
        faults += [
            ((start == NEVER) | (birds.day > stop), f"a bird that is {each.reason}", None),
            (birds.day < start, f"before the bird had a value that {each.option} allows", None),
        ]
    return ledger.drop_each(replace(seen, lost=lost), faults)


def _stay(birds: Birds, by: Filter, options: DataOptions, ledger: Ledger) -> tuple[Ints, Ints]:
    """The first and last day of each bird, either of which may be NEVER."""
    seen, column = birds.seen, birds.seen.columns[by.column]
    # The resightings' own column of sites is not that of the markings, but a sex is a sex.
    rows = birds.in_first_file | bool(stated_kind(by.column, options))
    passes = ~by.fails(seen, options)
    known = rows & ~column.rows(unknown_values(seen, by.column, options))
    first, valued, wanted = birds.earliest(), birds.earliest(known), birds.earliest(known & passes)
    # Until it has a value, a bird is what its marking says: a word such as "unknown", or else a blank.
    marking = rows & birds.opening
    worded = marking & ~column.rows(column.missing(options))
    allowed = np.where(birds.having(worded), birds.having(worded & passes), birds.having(marking & passes))
    on_trust = allowed & (valued > first)
    start = np.where(on_trust, first, wanted)
    if key(by.column) not in headings.CODE | headings.AGE and key(by.column) != key(options.join or ""):
        # A value that was copied back to the marking looks as if it had been known then.
        ones, blank = np.ones(len(birds), np.int64), (valued > first) & ~on_trust
        shares = shares_seen_again(birds.seen_again, ones, blank, valued == first)
        note_choice_of_survivors(seen.source, by, shares, ledger)
    return start, np.where(on_trust & (wanted > valued), valued, NEVER)


def _note_birds(source: str, by: Filter, gone: int, ledger: Ledger, late: int = 0, ended: int = 0) -> None:
    if not (gone or late or ended):
        return
    text = f'{source}: column "{by.column}" describes the bird, so {by.option} chose whole birds'
    text += f", and left out {gone:,}."
    if late:
        text += f" Entered on the later capture that gave them their value: {late:,}."
    if ended:
        text += (
            f" Followed until a later capture gave them their value, and counted as not released: {ended:,}."
        )
    ledger.note("birds-chosen", text)


def _note_rows(table: Table, by: Filter, fails: Mask, options: DataOptions, ledger: Ledger) -> None:
    if not fails.any():
        return
    text = (
        f'{table.source}: column "{by.column}" describes the sighting, so {by.option} chose rows, and left out '
        f"{int(fails.sum()):,}."
    )
    column = table.columns[by.column]
    blank = int((fails & column.rows(column.missing(options))).sum())
    if blank and by.option == "keep":
        ledger.note(
            "blank-rows-dropped",
            f'{text} It is blank in {plural(blank, "row")} of those. Add "" to its values to keep them, or '
            f'choose whole birds with bird_columns = ["{by.column}"] under [data].',
        )
    else:
        ledger.note("rows-chosen", text)
