"""The EURING exchange code: 2000, in fixed positions, and 2000+ and 2020, between bars or in a table."""

import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import timedelta
from itertools import accumulate

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from estimation import limits
from estimation.messages import InputError, Notice, plural
from estimation.reading.formats import scheme
from estimation.reading.formats.scheme import Span, column_of, either, has, meanings, plain_codes
from estimation.reading.options import DataOptions
from estimation.reading.sources.source import Source
from estimation.reading.table import Column, Fault, Mask, Table
from estimation.spelling import key

_WIDTHS = {
    "ringing_scheme": 3, "primary_identification_method": 2, "identification_number": 10,
    "verification_of_the_metal_ring": 1, "metal_ring_information": 1, "other_marks_information": 2,
    "species_mentioned": 5, "species_concluded": 5, "manipulated": 1, "moved_before_recovery": 1,
    "catching_method": 1, "catching_lures": 1, "sex_mentioned": 1, "sex_concluded": 1, "age_mentioned": 1,
    "age_concluded": 1, "status": 1, "brood_size": 2, "pullus_age": 2, "accuracy_of_pullus_age": 1, "date": 8,
    "accuracy_of_date": 1, "time": 4, "place_code": 4, "geographical_coordinates": 15,
    "accuracy_of_coordinates": 1, "condition": 1, "circumstances": 2, "circumstances_presumed": 1,
    "euring_code_identifier": 1, "distance": 5, "direction": 3, "elapsed_time": 5,
}  # fmt: skip
_FIELDS = (
    *_WIDTHS, "wing_length", "third_primary", "state_of_wing_point", "mass", "moult", "plumage_code",
    "hind_claw", "bill_length", "bill_method", "total_head_length", "tarsus", "tarsus_method", "tail_length",
    "tail_difference", "fat_score", "fat_score_method", "pectoral_muscle", "brood_patch", "primary_score",
    "primary_moult", "old_greater_coverts", "alula", "carpal_covert", "sexing_method", "place_name", "remarks",
    "reference", "latitude", "longitude", "current_place_code", "more_other_marks",
)  # fmt: skip
_NEEDED = _FIELDS.index("condition") + 1
_STATE = ("metal_ring_information", "condition")
_MEASURES = ("brood_size", "pullus_age", "distance", "direction", "elapsed_time")
_SCHEME, _METHOD = "[A-Z]{3}", "[A-Z][0-9]|--"
_FIXED = f"{_SCHEME}(?:{_METHOD})[^|,;\t]{{12}}[A-Z-]{{2}}[0-9-]{{10}}"
_BARRED = rf'{_SCHEME}"? *\| *"?(?:{_METHOD})"? *\|'
_DAYS_EITHER_SIDE = {"0": 0, "1": 1, "2": 3, "3": 7, "4": 14, "5": 42, "6": 92, "7": 183}
# Calendar years since hatching. Code 2, full-grown, says nothing of that.
_AGES = {"1": "0", "3": "0", "4": "1+", "5": "1", "6": "2+", "7": "2", "8": "3+", "9": "3", "A": "4+"}
_AGES |= {chr(ord("B") + k): str(4 + k) for k in range(25)}
_BLOCK_BYTES = 1 << 22


def recognises(source: Source, options: DataOptions) -> bool:
    return bool(_pattern(source)) or _by_name(source.table) or _by_position(source.table)


def _pattern(source: Source) -> str | None:
    """What the records start with, if each is one piece of text."""
    lines = source.text.data[:20_000].decode(errors="ignore").split("\n")[:30]
    for line in (line.lstrip(' \t",;') for line in lines):
        if re.match(_FIXED, line, re.IGNORECASE):
            return _FIXED
        # A header that names the fields says more than their positions do.
        if "|" in line and {"ringingscheme", "identificationnumber"} <= set(map(key, line.split("|"))):
            names = line.split("|")
            if len(names) < _NEEDED or [key(names[k]) for k in (20, _NEEDED - 1)] != ["date", "condition"]:
                return None
        if re.match(_BARRED, line, re.IGNORECASE) and line.count("|") >= 20:
            return _BARRED
    return None


def _by_name(table: Table) -> bool:
    return all(scheme.heading(table, name) for name in ("ringing_scheme", "identification_number", "date"))


def _by_position(table: Table) -> bool:
    patterns = zip(table.columns.values(), (_SCHEME, _METHOD), strict=False)
    return len(table.columns) >= _NEEDED and all(has(c, pattern).mean() > 0.5 for c, pattern in patterns)


def translate(source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
    if pattern := _pattern(source):
        table, strays = _from_text(source, pattern, options.skip_lines or 0)
    else:
        table = _from_table(source.table)
        strays = ~has(column_of(table, "ringing_scheme"), _SCHEME)
    table = _tidied(table)

    def code(name: str) -> Column:
        return plain_codes(column_of(table, name))

    def concluded(what: str, meaning: dict[str, str]) -> Column:
        """The scheme's conclusion, or where it gives none, the finder's word."""
        return meanings(either(code(f"{what}_concluded"), code(f"{what}_mentioned")), meaning)

    number, metal, condition = table.columns["identification_number"], *map(code, _STATE)
    ring = either(scheme.joined([code("ringing_scheme"), number], " "), number, has(number, ""))
    # Old records say "added" on recoveries too, but then time has passed.
    ringed = has(metal, "[123]") & has(code("elapsed_time"), "0?")
    event = np.select(
        [
            has(condition, "[123]"),
            ~has(condition, "[4-9]") & ~ringed,
            has(condition, "[56]") | has(metal, "6"),
            ringed,
        ],
        [scheme.DEAD, scheme.UNSURE, scheme.KEPT, scheme.MARKING],
        scheme.SIGHTING,
    )
    age = either(code("age_concluded"), code("age_mentioned"))
    added = {
        "ring": ring,
        "species": either(column_of(table, "species_concluded"), column_of(table, "species_mentioned")),
        "sex": concluded("sex", {"M": "M", "F": "F"}),
        "age_code": age,
        "calendar_age": meanings(age, _AGES),
    }
    stated = scheme.heading(table, "accuracy_of_date")
    accuracy = code("accuracy_of_date") if stated else Column.filled("0", len(table))
    live = ~strays & (event != scheme.DEAD) & (event != scheme.UNSURE)
    notices = _doubts(table, live & has(metal, "[57]"), live & has(code("manipulated"), "[HCFT]"), options)
    decoded = scheme.Decoded(
        table=replace(table, notices=table.notices + notices),
        layout="EURING records (a bird is its scheme and ring)",
        identity=scheme.heading(table, "ring") or "ring",
        date="date",
        written=scheme.joined([table.columns["date"], accuracy], " accuracy "),
        dating=_dating,
        event=event,
        coded_in=_STATE,
        added=added,
        species=scheme.heading(table, "species") or "species",
        unusable=[Fault(strays, "not a EURING record", "line-skipped")],
    )
    return scheme.as_log(decoded, options)


def _from_text(source: Source, pattern: str, skip: int) -> tuple[Table, Mask]:
    """Also the lines that are no records. Each of those is put whole in the place of a ring."""
    text = source.text
    limits.require_table(text.source, text.data.count(b"\n"), 0)
    parts: dict[str, list[Column]] = {name: [] for name in (_WIDTHS if pattern == _FIXED else _FIELDS)}
    numbers, strays = [], []
    for lines, line in _blocks(text.data, skip):
        record = pc.match_substring_regex(lines, f"^{pattern}", ignore_case=True)
        stray = ~record.to_numpy(zero_copy_only=False)
        fields, whole = (_at_positions if pattern == _FIXED else _between_bars)(pc.if_else(record, lines, ""))
        if (broken := ~stray & ~whole).any():
            row = int(broken.argmax())
            raise InputError(
                f'{text.source}, line {line[row]}: the EURING record "{lines[row].as_py()[:30]}..." is cut '
                "short, or its fields have slipped. The date is field 21 (characters 44 to 51), and the "
                "condition is field 27 (character 77). Correct the line, or export the file again."
            )
        for name, values in zip(parts, fields, strict=True):
            values = pc.if_else(record, values, lines) if name == "identification_number" else values
            column = Column.of(values)
            if len(column.values) == 1:  # Most fields are alike throughout, and then take no room.
                column = Column(column.values, np.broadcast_to(np.int32(0), len(line)))
            parts[name].append(column)
        numbers.append(line)
        strays.append(stray)
    if not numbers:
        raise InputError(f"{text.source} has no rows of data. Check skip_lines under [data].")
    used = [n for n in parts if n in _WIDTHS or not all(part.among([""]).all() for part in parts[n])]
    columns = {name: Column.stacked(parts.pop(name)) for name in used}
    table = Table(text.source, columns, np.concatenate(numbers), certain_decimal=".", notices=text.notices)
    return table, np.concatenate(strays)


def _blocks(data: bytes, skip: int) -> Iterator[tuple[pa.Array, np.ndarray]]:
    """The lines that are not blank, and their numbers. A spreadsheet's quotes and empty cells are removed."""
    start, first = 0, 1
    while start < len(data):
        end = data.find(b"\n", start + _BLOCK_BYTES) + 1 or len(data)
        lines = pc.split_pattern(pa.array([data[start:end].decode().removesuffix("\n")]), "\n").values
        lines, line = pc.utf8_trim(lines, ' \t",;\u00a0'), np.arange(len(lines)) + first
        if (used := (pc.binary_length(lines).to_numpy() > 0) & (line > skip)).any():
            yield lines.filter(used), line[used]
        start, first = end, first + len(line)


def _at_positions(lines: pa.Array) -> tuple[Iterator[pa.Array], Mask]:
    ends = accumulate(_WIDTHS.values())
    fields = (pc.utf8_slice_codeunits(lines, e - w, e) for e, w in zip(ends, _WIDTHS.values(), strict=True))
    whole = pc.match_substring_regex(lines, r"^.{43}[0-9 -]{9}.{8}[-+ .][0-9 .-]{6}[-+ .][0-9 .-]{7}.[0-9 -]")
    return fields, whole.to_numpy(zero_copy_only=False)


def _between_bars(lines: pa.Array) -> tuple[Iterator[pa.Array], Mask]:
    cells = pc.split_pattern(lines, "|")
    starts, sizes = cells.offsets.to_numpy()[:-1], np.diff(cells.offsets.to_numpy())
    values = pa.concat_arrays([pc.utf8_trim(cells.values, '" '), pa.array([""])])

    def field(k: int) -> pa.Array:
        return values.take(np.where(k < sizes, starts + k, len(values) - 1))

    # With a field too many or too few, something longer stands where these single characters belong.
    single = [Column.of(field(k)) for k in (21, 25, _NEEDED - 1)]
    return map(field, range(len(_FIELDS))), np.logical_and.reduce(
        [sizes >= _NEEDED, *(has(c, r".?(\.0)?") for c in single)]
    )


def _from_table(table: Table) -> Table:
    if _by_name(table):
        spellings = {key(name): name for name in _FIELDS} | {"deriveddataelapsedtime": "elapsed_time"}
        names = [spellings.get(key(name), name) for name in table.columns]
        if "condition" not in names:
            raise InputError(
                f'{table.source} has EURING\'s headings, but no column "condition" to tell the dead from the '
                "living. Export it with that field."
            )
    else:
        names = [*_FIELDS, *list(table.columns)[len(_FIELDS) :]]
    return replace(table, columns=dict(zip(names, table.columns.values(), strict=False)), named=True)


def _tidied(table: Table) -> Table:
    """Without padding, hyphens for gaps, or optional fields that are empty; and with lost zeros restored."""
    columns = {}
    for name, column in table.columns.items():
        values = pc.replace_substring_regex(column.values, "^-+$", "")
        if name == "identification_number":
            values = pc.replace_substring_regex(pc.utf8_upper(values), "[.\u2026]", "")
        elif name.startswith("species_"):
            values = pc.replace_substring_regex(values, r"\.0$", "")
            values = pc.if_else(column.like(r"[0-9]{1,4}(\.0)?"), pc.utf8_lpad(values, 5, "0"), values)
        column = column.respelt(values)
        if name in _FIELDS[:_NEEDED] or not column.among([""]).all():
            columns[name] = column
    codes = [name for name in _WIDTHS if name in columns and name not in _MEASURES]
    return replace(table, columns=columns, factors=(*table.factors, *codes))


def _dating(text: str) -> Span | str | None:
    written, _, accuracy = text.rpartition(" accuracy ")
    if iso := re.match(r"([0-9]{4})-([0-9]{2})-([0-9]{2})", written):
        written = iso[3] + iso[2] + iso[1]
    # A spreadsheet drops the first zero, and old records have spaces for zeros.
    written = written.removesuffix(".0")
    if not (parts := re.fullmatch(r"([0-9 -]{2})([0-9 -]{2})([0-9]{4})", written.rjust(8))):
        return written if accuracy == "0" and written else None
    day, month = (int(part) if part.strip().isdecimal() else 0 for part in parts.groups()[:2])
    span = scheme.span_of(int(parts[3]), month or None, day or None)
    if span is None or accuracy not in _DAYS_EITHER_SIDE:
        return None
    doubt = timedelta(_DAYS_EITHER_SIDE[accuracy])
    return span[0] - doubt, span[1] + doubt


def _doubts(table: Table, changed: Mask, handled: Mask, options: DataOptions) -> tuple[Notice, ...]:
    notices = []
    if (rows := np.flatnonzero(changed)).size and options.replaced is None:
        message = (
            f"{table.source}: a ring was changed or a second one added in {plural(len(rows), 'row')} "
            f"({table.places(rows)}), and EURING does not say which ring went with which. A bird that goes on "
            "under its new ring counts as two, and survival is too low. List the pairs in a file, each ring "
            'after its scheme as in "GBT DD12345", and set replaced = { file = "rings.csv", old = "old", '
            'new = "new" } under [data].'
        )
        notices.append(Notice("changed-rings", message).having(len(rows) / len(table)))
    named = "manipulated" in map(key, (*options.keep, *options.exclude))
    if (rows := np.flatnonzero(handled)).size and not named:
        line = 'exclude = { manipulated = ["H", "C", "F", "T"] }'
        notices.append(scheme.not_wild(table, rows, line))
    return tuple(notices)
