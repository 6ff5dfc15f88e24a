"""The export of the US Bird Banding Laboratory: a row for each banding and each encounter."""

import re
from dataclasses import replace
from functools import partial

import numpy as np

from estimation.messages import InputError, Notice
from estimation.reading.formats import scheme
from estimation.reading.formats.scheme import Span, column_of, either, has, heading, meanings
from estimation.reading.options import DataOptions
from estimation.reading.sources.source import Source
from estimation.reading.table import Column, Fault, Table
from estimation.spelling import key

_PARTS = ("event_month", "event_day", "event_year")
_CONDITION = ("present_condition", "present_condition_code")
_HOW = ("how_obtained_code", "how_obtained")
_SPECIES = ("species", "species_name", "species_id")
_CODES = ("age_code", "sex_code", "band_status_code", "bird_status", "species_id", *_CONDITION, *_HOW)
# Calendar years since hatching.
_AGES = {"1": "1+", "2": "0", "3": "0", "4": "0", "5": "1", "6": "2+", "7": "2", "8": "3+"}
_AGES |= {"AHY": "1+", "HY": "0", "J": "0", "L": "0", "SY": "1", "ASY": "2+", "TY": "2", "ATY": "3+"}
_SEXES = {"4": "M", "5": "F", "M": "M", "F": "F"}
# Sexed on a later capture. At banding, such a code would pick out birds that are known to have survived.
_SEXED_LATER = {"6": "M", "7": "F"}
# How a bird was obtained: by sight, or recaptured.
_MET_ALIVE = "29|52|66|89|99"
_THIRDS = {41: (1, 10), 42: (11, 20), 43: (21, 31)}
# Spring, summer and autumn are in their year. Winter and the hunting season may be in either of two.
_WITHIN_THE_YEAR = (82, 83, 93, 99)


def recognises(source: Source, options: DataOptions) -> bool:
    table = source.table
    dated = heading(table, "event_date") or all(heading(table, name) for name in _PARTS)
    if not (dated and heading(table, "band", "original_band") and heading(table, "event_type")):
        return False
    return (
        bool(heading(table, *_CONDITION, "original_band", "age_code"))
        and has(column_of(table, "event_type"), "[BE]").mean() > 0.5
    )


def translate(source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
    table = source.table
    code = partial(scheme.codes_of, table, options)
    coded, notices = heading(table, *_CONDITION), table.notices
    if unsaid := not coded and options.dead is None:
        notices += (_without_conditions(table, code(*_HOW)),)
    identity = heading(table, "original_band", "band") or ""
    worn, first = column_of(table, "band", "original_band"), table.columns[identity]
    bird = either(first, worn, first.rows(first.missing(options)))
    replaced = ~_same(bird, worn)
    # A band that was taken off ends the bird's history, unless the bird has another.
    other_bands = replaced | ~has(code("other_bands"), "")
    rebanded = (np.bincount(bird.codes, other_bands) > 0)[bird.codes]
    kind, condition = code("event_type"), code(*_CONDITION)
    if (worded := ~condition.like("[0-9]{0,2}|present_?condition.*")).any() and options.dead is None:
        row = condition.first(worded)
        raise InputError(
            f'{table.place(row)}: "{column_of(table, *_CONDITION)[row]}" is not one of the Bird Banding '
            "Laboratory's codes for present_condition, 00 to 14. Correct it, or list the values of dead birds "
            "in dead under [data]."
        )
    banding = has(kind, "B")
    # Recaptures that banders report may have no condition.
    caught = has(code(*_HOW), _MET_ALIVE) | has(code("record_source"), "R") | (coded is None)
    event = np.select(
        [
            has(condition, "[345]"),
            ~has(condition, "[6-9]|1[0-4]") & ~banding & ~(caught & has(condition, "")),
            has(condition, "9|10|11") | (has(condition, "8|14") & ~rebanded),
            banding & ~replaced,
        ],
        [scheme.DEAD, scheme.UNSURE, scheme.KEPT, scheme.MARKING],
        scheme.SIGHTING,
    )
    sex = code("sex_code")
    added = {
        "sex": either(meanings(sex, _SEXES | _SEXED_LATER), meanings(sex, _SEXES), banding),
        "calendar_age": meanings(code("age_code"), _AGES),
    }
    parts = [name for part in _PARTS if (name := heading(table, part))]
    if len(parts) == len(_PARTS):  # A spreadsheet may have changed the whole date, but not its parts.
        written, order = scheme.joined([code(name) for name in parts], "/"), "mdy"
        written = either(written, column_of(table, "event_date"), has(written, "//"))
    else:
        written, order = column_of(table, "event_date"), options.date_order or _order(table)
    rows = np.flatnonzero(banding & has(code("bird_status"), "[24-8]([0-9]{2})?"))
    if rows.size and "birdstatus" not in map(key, (*options.keep, *options.exclude)):
        notices += (scheme.not_wild(table, rows, "exclude = { bird_status = [2, 4, 5, 6, 7, 8] }"),)
    factors = (*table.factors, *table.called(set(map(key, _CODES))))
    decoded = scheme.Decoded(
        table=replace(table, columns=table.columns | {identity: bird}, notices=notices, factors=factors),
        layout=f'records of the Bird Banding Laboratory (id "{identity}")',
        identity=identity,
        date=heading(table, "event_date") or "event_date",
        written=written,
        dating=partial(_dating, order=order),
        event=event,
        coded_in=_CONDITION,
        added=added,
        species=heading(table, *_SPECIES),
        unusable=[Fault(~has(kind, "[BE]"), "neither a banding nor an encounter", "line-skipped")],
    )
    table, settled = scheme.as_log(decoded, options)
    # With no codes to go by, words of death stop the reading as in any log.
    return table, settled.model_copy(update={"dead": None}) if unsaid else settled


def _without_conditions(table: Table, how: Column) -> Notice:
    """A project may use the Laboratory's headings for its own live encounters."""
    message = (
        f"{table.source} has the Bird Banding Laboratory's headings, but no present_condition to tell the dead "
        "from the living. Export it with that column, or set dead under [data]: dead = {} if there are none."
    )
    if (has(column_of(table, "event_type"), "E") & ~has(how, f"{_MET_ALIVE}|")).any():
        raise InputError(message)
    return Notice("possibly-dead", f"{message} Every row was read as a live encounter.")


def _same(one: Column, other: Column) -> np.ndarray:
    both = Column.stacked([one, other]).codes
    return both[: len(one.codes)] == both[len(one.codes) :]


def _order(table: Table) -> str:
    """The Laboratory's own, unless the dates were saved again with their days first."""
    return "dmy" if column_of(table, "event_date").like("(1[3-9]|2[0-9]|3[01])/.*").any() else "mdy"


def _dating(text: str, order: str) -> Span | str | None:
    if not (parts := re.fullmatch(r"([0-9]{0,2})/([0-9]{0,2})/([0-9]{4}|0?)", text)):
        return text
    month, day, year = (int(part or 99) for part in parts.groups())
    if order != "mdy" and month <= 31 and day <= 31:
        return text
    if month in _WITHIN_THE_YEAR or day == 99:
        return scheme.span_of(year, None if month in _WITHIN_THE_YEAR else month)
    if day in _THIRDS and (whole := scheme.span_of(year, month)):
        first, last = _THIRDS[day]
        return whole[0].replace(day=first), whole[1].replace(day=min(last, whole[1].day))
    # Days 51 to 81 are those of a report, which may have come any time after the encounter.
    return scheme.span_of(year, month, day)
