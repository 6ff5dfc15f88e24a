"""Markings and resightings, kept in two files, as one log."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import reduce

import numpy as np
import pandas as pd
import pyarrow as pa

from estimation.messages import InputError, Notice, details, listing, plural
from estimation.reading import headings
from estimation.reading.filters import filters_of, record_rows, wanted_rows
from estimation.reading.ledger import Ledger
from estimation.reading.logs.columns import id_column, join_columns, required_dates
from estimation.reading.logs.identities import named
from estimation.reading.logs.log import dated_sightings, identified, log_of, usable_rows
from estimation.reading.logs.mark_doubts import note_other_ids
from estimation.reading.logs.owners import with_owners
from estimation.reading.logs.replacements import Replacements, in_log, in_own_file, stated_columns, together
from estimation.reading.logs.sightings import Sightings
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table, origin_of
from estimation.records import Log
from estimation.spelling import key


def read_markings(whole: Table, options: DataOptions, ledger: Ledger) -> Sightings:
    if not (identity := id_column(whole, options)):
        raise InputError(
            f"{whole.source}: no column plainly identifies the animal. Its columns are "
            f'{listing(whole.columns, 20)}. Set id = "..." under [data].'
        )
    dated = required_dates(whole, identity, options, headings.MARKING_DATE)
    table = record_rows(whole, ledger)
    return usable_rows(table, identity, dated, filters_of(table, options), options, ledger)


def read_joined(
    whole: Table,
    marks: Sightings,
    second: Table,
    options: DataOptions,
    own: DataOptions,
    ledger: Ledger,
    listed: Table | None,
) -> Log:
    """`marks` is what `read_markings` left of `whole`. `own` are the options of the second file."""
    if second.source == whole.source:
        raise InputError(f"{whole.source} is named for both markings and resightings. Correct one in [data].")
    identity = marks.identity
    left, right = join_columns(whole, second, identity, options, own)
    options = options.model_copy(update={"join": left})
    with in_second_file(ledger):
        dated = required_dates(second, right, own, frozenset())
        seen = dated_sightings(
            wanted_rows(record_rows(second, ledger), own, ledger), right, dated, own, ledger
        )
    changes = _replacements(marks, seen, options) if listed is None else in_own_file(listed, options, ledger)
    if changes is None and options.replaced is None and left == identity:
        note_other_ids(
            _stacked(marks, _by_ring(seen, identity)), ledger, seen.others.keys() - marks.columns.keys()
        )
    every = marks
    marks, filters, history = identified(marks, changes, filters_of(marks, options), options, ledger)
    _note_repeated_codes(marks, options, ledger)
    register = named(every, history) if any(history.values()) else whole
    own = own.model_copy(update={"reused": options.reused})
    seen = with_owners(register, seen, identity, left, history, own, ledger)
    if left != identity:
        _note_early_codes(marks, seen, left, ledger)
    both = _stacked(marks, seen)
    log = log_of(both, filters, options, ledger, both.columns.keys() - marks.columns.keys())
    return replace(log, layout=f'a list of markings (id "{identity}"), joined by "{left}" to {seen.source}')


def _by_ring(seen: Sightings, identity: str) -> Sightings:
    return replace(seen, columns={identity if n == seen.identity else n: c for n, c in seen.columns.items()})


def _replacements(marks: Sightings, seen: Sightings, options: DataOptions) -> Replacements | None:
    """Either file may say that a mark was changed."""
    found = []
    for table in (marks, seen):
        stated = stated_columns(table, table.identity, options)
        if stated and all(table.called({key(name)}) for name in (stated.old, stated.new) if name):
            found.append(in_log(table, table.identity, stated, options))
    if not found and (stated := stated_columns(marks, marks.identity, options)):
        return in_log(marks, marks.identity, stated, options)  # Which names the column that is missing.
    return reduce(together, found, None)


@contextmanager
def in_second_file(ledger: Ledger) -> Iterator[None]:
    """Advice about the resightings must point to their own keys."""
    start = len(ledger.notices)
    try:
        yield
    except InputError as error:
        raise InputError(str(error).replace("[data]", "[data.resightings]")) from None
    ledger.notices[start:] = [
        Notice(each.code, each.message.replace("[data]", "[data.resightings]")).having(*details(each))
        for each in ledger.notices[start:]
    ]


def _note_repeated_codes(marks: Sightings, options: DataOptions, ledger: Ledger) -> None:
    """With no rings to go by, a recapture cannot be told from a code that was given out again."""
    ids = marks.ids
    if options.reused is not None or key(marks.identity) not in headings.CODE:
        return
    if (twice := np.bincount(ids.codes) > 1).any():
        ledger.note(
            "repeated-ids",
            f"{marks.source}: {plural(int(twice.sum()), 'code')} on several rows "
            f"({listing(ids.texts[twice], 5)}), each read as one animal caught again. If codes were used "
            "again on later birds, set reused = true under [data], or name a column of rings as id.",
            twice.mean(),
        )


def _note_early_codes(marks: Sightings, seen: Sightings, name: str, ledger: Ledger) -> None:
    """A chick may be ringed years before it gets its code. Until then, the code was not on that bird."""
    codes, read = marks.columns[name], seen.columns[name]
    fitted = pd.Series(marks.day).groupby(codes.codes).min().set_axis(codes.texts).reindex(read.texts)
    rows = np.flatnonzero(seen.day < fitted.to_numpy()[read.codes])
    if rows.size:
        ledger.note(
            "seen-before-code",
            f"{seen.source}: {plural(len(rows), 'row')} with a code that {marks.source} first gives on a later "
            f"day ({seen.places(rows)}). Any after the animal's marking were used, and may be of another bird.",
            len(rows) / len(seen),
        )


def _stacked(marks: Sightings, seen: Sightings) -> Sightings:
    """One below the other. A column that a file lacks is blank in its rows."""
    renamed = dict(zip(seen.dated, marks.dated, strict=True)) if len(seen.dated) == len(marks.dated) else {}
    below = {}
    for name, column in seen.columns.items():
        alike = [name] if name in marks.columns else marks.called({key(name)})
        place = renamed.get(name) or (alike[0] if len(alike) == 1 else name)
        below[f"{place} (resightings)" if place in below else place] = column
    columns = {}
    for name in {**marks.columns, **below}:
        top, bottom = marks.columns.get(name) or _blank(marks), below.get(name) or _blank(seen)
        values = Column.of(pa.concat_arrays([top.values, bottom.values]))
        columns[name] = values.take(np.append(top.codes, bottom.codes + len(top.values)))
    in_second = np.repeat([False, True], [len(marks), len(seen)])
    return replace(
        marks,
        columns=columns,
        line=np.append(marks.line, seen.line),
        origin=origin_of([marks, seen]),
        hidden=marks.hidden + seen.hidden,
        day=np.append(marks.day, seen.day),
        marking=~in_second,
        lost=np.append(marks.lost, seen.lost),
        second=(seen.source, seen.unit),
        in_second=in_second,
    )


def _blank(table: Table) -> Column:
    return Column(pa.array([""], pa.string()), np.zeros(len(table), np.int32))
