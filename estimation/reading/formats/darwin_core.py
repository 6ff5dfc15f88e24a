"""Darwin Core occurrences. A row is a record, and organismID is the bird."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from estimation.messages import InputError
from estimation.reading import headings
from estimation.reading.formats import scheme
from estimation.reading.formats.scheme import Span, column_of, either, has, heading, plain_codes
from estimation.reading.options import DataOptions
from estimation.reading.sources.source import Source
from estimation.reading.table import Fault, Table

_PREFIX = re.compile(r"^(dwc[:._]|https?://rs\.tdwg\.org/dwc/terms/)", re.IGNORECASE)
_BIRD = ("organismID", "individualID")
_PARTS = ("year", "month", "day")
_TERMS = ("occurrenceID", "basisOfRecord", "occurrenceStatus")
_TIME = r"(?:[T ][0-9]{1,2}(?::[0-9:.]+)?(?:Z|[-+][0-9:]+)?)?"
_MOMENT = re.compile(rf"([0-9]{{4}})(?:-([0-9]{{1,2}})(?:-([0-9]{{1,2}}){_TIME})?)?")


def recognises(source: Source, options: DataOptions) -> bool:
    table = _unprefixed(source.table)
    if heading(table, "organismID") and heading(table, "eventDate"):
        return True
    dated = heading(table, "eventDate") or (heading(table, "year") and heading(table, *_BIRD))
    return bool(dated and heading(table, *_TERMS))


def _unprefixed(table: Table) -> Table:
    columns = {_PREFIX.sub("", name): column for name, column in table.columns.items()}
    return replace(table, columns=columns) if len(columns) == len(table.columns) else table


def translate(source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
    table = _unprefixed(source.table)
    identity = _identity(table, options)
    basis, vitality = column_of(table, "basisOfRecord"), column_of(table, "vitality")
    # Some publishers call every bird in the hand a living specimen. Captives would be the few.
    captive = has(basis, "living[ _]?specimen")
    birds = table.columns[identity]
    captive &= len(np.unique(birds.codes[captive])) < len(birds.values) / 2
    event = np.select(
        [
            has(vitality, "dead") | has(basis, "(preserved|fossil)[ _]?specimen"),
            ~has(vitality, "alive|not ?assessed") & ~vitality.rows(vitality.missing(options)),
            captive,
        ],
        [scheme.DEAD, scheme.UNSURE, scheme.KEPT],
        scheme.SIGHTING,
    )
    absent = has(column_of(table, "occurrenceStatus"), "absent|not ?detected")
    absent |= has(plain_codes(column_of(table, "individualCount")), "0")
    written = column_of(table, "eventDate")
    blank = written.rows(written.missing(options))
    if blank.any() and heading(table, "year"):
        parts = scheme.joined([scheme.codes_of(table, options, name) for name in _PARTS], "-")
        written = either(written, parts, blank)
    decoded = scheme.Decoded(
        table=table,
        layout=f'Darwin Core occurrences (id "{identity}")',
        identity=identity,
        date=heading(table, "eventDate") or "eventDate",
        written=written,
        dating=partial(_dating, assume_day=bool(options.assume_day)),
        event=event,
        coded_in=("vitality", "basisOfRecord"),
        added={},
        species=heading(table, "species", "scientificName"),
        unusable=[Fault(absent, "a record of absence", "absences")],
    )
    return scheme.as_log(decoded, options)


def _identity(table: Table, options: DataOptions) -> str:
    if options.id:
        return table.find(options.id, "id")
    marks = [*_BIRD, *table.called(headings.RING | headings.ANIMAL), *table.called(headings.CODE)]
    for mark in marks:
        if (name := heading(table, mark)) and not table.columns[name].missing(options).all():
            return name
    raise InputError(
        f"{table.source} is in Darwin Core, but has no organismID to say which records are of one bird. Its id "
        'and occurrenceID only number the records. If another column holds the rings, set id = "..." under [data].'
    )


def _dating(text: str, assume_day: bool) -> Span | str | None:
    start, slash, end = text.rstrip("-").partition("/")
    if not (opening := _MOMENT.fullmatch(start)) or (assume_day and len(text.rstrip("-")) == 4):
        return text.rstrip("-")
    first = [int(part) for part in opening.groups() if part]
    last = first
    if closing := _MOMENT.fullmatch(end):
        last = [int(part) for part in closing.groups() if part]
    elif len(first) == 3 and re.fullmatch(r"[0-9]{2}:[0-9:.+Z-]+", end):
        last = first
    elif len(first) > 1 and (short := re.fullmatch(rf"([0-9]{{2}}(?:-[0-9]{{2}})?){_TIME}", end)):
        # The end leaves out what it shares with the start, as in 2007-11-13/15.
        own = [int(part) for part in short[1].split("-")]
        last = first[: -len(own)] + own
    elif slash:
        return text if len(first) == 1 and "/" in end else None  # 2015/05/12 is no interval.
    earliest, latest = scheme.span_of(*first), scheme.span_of(*last)
    return (earliest[0], latest[1]) if earliest and latest and earliest[0] <= latest[1] else None
