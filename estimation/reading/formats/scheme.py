"""What the ringing schemes' formats share: kinds of event, inexact dates, and the keys that read them."""

import calendar
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.limits import FIRST_YEAR, LAST_YEAR
from estimation.messages import Notice, plural
from estimation.reading.headings import EVENT_KIND
from estimation.reading.options import DataOptions, Selection
from estimation.reading.table import Column, Fault, Mask, Rows, Stated, Table
from estimation.records import NEAR_ENOUGH
from estimation.spelling import key

MARKING, SIGHTING, DEAD, KEPT, UNSURE = range(5)
_EVENTS = ("marking", "sighting", "dead", "not released", "condition unknown")
_REMARKS = re.compile("remark|note|comment|properties|behavio|status|condition|fate|protocol|dead")

Span = tuple[date, date]
# The first and last day that a text allows; None if it sets no bounds; or a text for the usual rules of dates.
Dating = Callable[[str], Span | str | None]


@dataclass(frozen=True, kw_only=True)
class Decoded:
    """The rows of a scheme's file, with their codes worked out."""

    table: Table
    layout: str
    identity: str
    date: str
    """The column that gets the days. It is made if the table has none."""
    written: Column
    """The dates, as `dating` takes them."""
    dating: Dating
    event: NDArray[np.integer]
    coded_in: tuple[str, ...]
    """The columns that `event` comes from. A key that names one takes the place of the scheme's rule."""
    added: Mapping[str, Column]
    species: str | None
    unusable: Sequence[Fault] = ()


def as_log(decoded: Decoded, options: DataOptions) -> tuple[Table, DataOptions]:
    table, event = decoded.table, decoded.event
    own = {key(name) for name in (EVENT_KIND, *decoded.coded_in)}
    by_scheme = options.dead is None or (bool(options.dead) and own.isdisjoint(map(key, options.dead)))
    kinds = Column(pa.array(_EVENTS), np.arange(len(_EVENTS), dtype=np.int32)).take(event)
    # A column that the user has added by one of these names is theirs.
    added = {name: column for name, column in decoded.added.items() if not table.called({key(name)})}
    columns = table.columns | added | {EVENT_KIND: kinds}
    settled: dict[str, object] = {"id": options.id or decoded.identity, "date": options.date or decoded.date}
    repeats = np.ones(len(table), bool)
    for name, column in table.columns.items():
        repeats &= column.rows(column.among([name]))
    faults, spans = [Fault(repeats, "a repeat of the header"), *decoded.unusable], None
    if by_scheme:
        # Named with no values, these columns are searched for words of death, which bring a notice.
        remarks: Selection = {n: () for n in table.columns if _REMARKS.search(key(n)) and key(n) not in own}
        settled["dead"] = {**remarks, EVENT_KIND: (_EVENTS[DEAD],), **(options.dead or {})}
        remedy = " To count them as live encounters, list the codes of dead birds in dead under [data]."
        faults.append(Fault(event == UNSURE, "not known to be of a live bird", "condition-unknown", remedy))
    if own.isdisjoint(map(key, options.lost)) and not (
        "lost" in options.model_fields_set and not options.lost
    ):
        settled["lost"] = {EVENT_KIND: (_EVENTS[KEPT],), **options.lost}
    if options.date is None or (isinstance(options.date, str) and key(options.date) == key(decoded.date)):
        usable = ~np.logical_or.reduce([fault.rows for fault in faults])
        birds = columns[decoded.identity]
        columns[decoded.date], spans, undated = _days(decoded, birds, (event == DEAD) & by_scheme, usable)
        faults += undated
    factors = (*table.factors, *(name for name in added if not added[name].among([""]).all()))
    stated = Stated(unusable=tuple(faults), spans=spans, species=decoded.species)
    table = replace(table, columns=columns, layout=decoded.layout, factors=factors, stated=stated)
    return table, options.model_copy(update=settled)


def _days(decoded: Decoded, birds: Column, dead: Mask, usable: Mask) -> tuple[Column, NDArray, list[Fault]]:
    """A day for each row, the first and last that it could be, and the rows for which no day will do.

    Whether the doubt crosses the edge of an occasion is left to the pooling, which knows the occasions.
    """
    written = decoded.written
    found = [decoded.dating(text) for text in written.texts]
    bounds = np.array([f if isinstance(f, tuple) else (None, None) for f in found], "datetime64[D]")
    spans = bounds[written.codes]
    first, last = spans.T
    unbounded = written.rows(np.array([f is None for f in found]))
    wide = last - first > NEAR_ENOUGH
    # A bird's age and its first survival count from the day of its marking, so that must be nearly known.
    sure = usable & ~wide & ~dead & ~np.isnat(last)
    known = np.full(len(birds.values), np.iinfo(np.int64).max)
    np.minimum.at(known, birds.codes[sure], last[sure].view(np.int64))
    opening = wide & ~dead & (first.view(np.int64) < known[birds.codes])
    # A death is put on its last possible day, so that it rules out only the sightings that surely follow it.
    middle = bounds[:, 0] + (bounds[:, 1] - bounds[:, 0]) // 2
    shown = [f if isinstance(f, str) else text for f, text in zip(found, written.texts, strict=True)]
    texts = [np.where(np.isnat(day), shown, day.astype(str)) for day in (middle, bounds[:, 1])]
    spelt = Column.of(np.concatenate([*texts, shown]).tolist())
    faults = [
        Fault(unbounded & dead, "a dead recovery", "dead-recoveries"),
        Fault(unbounded, "a date that is unknown or impossible", "inexact-dates"),
        Fault(opening, "a possible marking, not dated to within a month", "inexact-dates"),
    ]
    return spelt.take(written.codes + len(found) * np.where(opening, 2, dead)), spans, faults


def span_of(year: int, month: int | None = None, day: int | None = None) -> Span | None:
    """A year, a month or a day. None if there is no such one."""
    if not FIRST_YEAR <= year <= LAST_YEAR or not (month is None or 1 <= month <= 12):
        return None
    if month is None:
        return date(year, 1, 1), date(year, 12, 31)
    days = calendar.monthrange(year, month)[1]
    if day is None:
        return date(year, month, 1), date(year, month, days)
    return (date(year, month, day),) * 2 if 1 <= day <= days else None


def heading(table: Table, *names: str) -> str | None:
    """The column that has the first of these names, in any case or spacing."""
    return next((found[0] for name in names if (found := table.called({key(name)}))), None)


def column_of(table: Table, *names: str) -> Column:
    """As `heading`. Blank if the table has none of them."""
    name = heading(table, *names)
    return table.columns[name] if name else Column.filled("", len(table))


def plain_codes(column: Column) -> Column:
    """In capitals, and without what a spreadsheet may add or remove: 07, 7 and 7.0 are all 7."""
    bare = pc.replace_substring_regex(pc.utf8_upper(column.values), r"^0*([0-9]+)(?:[.,]0+)?$", r"\1")
    return column.respelt(bare)


def codes_of(table: Table, options: DataOptions, *names: str) -> Column:
    """The `plain_codes` of the column with one of these names, blank wherever they are missing."""
    column = column_of(table, *names)
    return plain_codes(column.respelt(pc.if_else(column.missing(options), "", column.values)))


def has(column: Column, pattern: str) -> Mask:
    """The rows whose code matches."""
    return column.rows(column.like(pattern))


def meanings(column: Column, meaning: Mapping[str, str]) -> Column:
    """Blank for a code that has none."""
    return column.respelt(pa.array([meaning.get(code, "") for code in column.texts], pa.string()))


def either(first: Column, second: Column, rows: Mask | None = None) -> Column:
    """The second in these rows, or else wherever the first is blank."""
    rows = has(first, "") if rows is None else rows
    both = Column.of(pa.concat_arrays([first.values, second.values]))
    return both.take(np.where(rows, second.codes + len(first.values), first.codes))


def joined(columns: Sequence[Column], mark: str) -> Column:
    """Each distinct set of values is spelt only once."""
    result = columns[0]
    for column in columns[1:]:
        size = len(column.values)
        pairs = pa.array(result.codes.astype(np.int64) * size + column.codes).dictionary_encode()
        left, right = np.divmod(pairs.dictionary.to_numpy(), size)
        texts = pc.binary_join_element_wise(result.values.take(left), column.values.take(right), mark)
        result = Column(texts, pairs.indices.to_numpy())
    return result


def not_wild(table: Table, rows: Rows, line: str) -> Notice:
    return Notice(
        "not-wild",
        f"{table.source}: the bird was reared, held, moved or treated in {plural(len(rows), 'row')} "
        f"({table.places(rows)}), and may not survive as others do. To leave those out, set {line} under [data].",
    ).having(len(rows) / len(table))
