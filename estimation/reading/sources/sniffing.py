"""Where a table starts in a text file, what separates its columns, and whether it has a header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from itertools import takewhile
from statistics import median

from estimation.files import Text
from estimation.messages import InputError, Notice
from estimation.reading import headings
from estimation.reading.options import DataOptions
from estimation.spelling import is_year, key, month_number

_SAMPLE_LINES = 200
_NUMBER = re.compile(r"[-+]?[0-9.,]*[0-9][0-9.,]*([eE][-+]?[0-9]+)?")
_DATE = re.compile(r"[0-9]{1,4}[-/. ]+\w{1,9}[-/. ]+[0-9]{1,4}(\b|T[0-9]).*|\w{3,9} [0-9]{1,2},? [0-9]{4}")
_SPELT_DATE = re.compile(r"[0-9]{1,2}(?:st|nd|rd|th)? ?([A-Za-z]{3,9}),? ?[0-9]{2,4}\b.*")
_HEADINGS = headings.ID | headings.DATE | headings.HISTORY | headings.FREQUENCY


@dataclass(frozen=True)
class Shape:
    delimiter: str
    header: list[str] | None
    width: int
    skip: int
    """The number of lines above the first row of data."""
    offset: int
    """The number of bytes in them."""
    notices: tuple[Notice, ...] = ()


def split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def sniff(text: Text, options: DataOptions) -> Shape:
    lines, ends = _sample(text.data, options.skip_lines or 0)
    delimiter = options.delimiter
    if lines and (stated := re.fullmatch(r'"?sep=([,;|\t])"?', lines[min(lines)])):
        delimiter = delimiter or stated[1]
        del lines[min(lines)]
    delimiter = delimiter or _delimiter(list(lines.values()))
    rows = {number: cells for number, line in lines.items() if any(cells := split(line, delimiter))}
    if not rows:
        raise InputError(f"{text.source} has no rows of data. Check the file, and skip_lines under [data].")
    top = min(rows) if options.skip_lines is not None else _top(rows, options)
    first, rest = rows[top], [cells for number, cells in rows.items() if number > top]
    has_header = _is_header(first, rest) if options.header is None else options.header
    if has_header is None:
        raise InputError(
            f'{text.source}, line {top + 1}: "{lines[top]}" could be a header or a history. '
            "Set header = true or header = false under [data]."
        )
    if has_header:  # Another file, joined on below this one, may have another width.
        rest = list(takewhile(lambda cells: cells not in (first, first[1:], ["", *first]), rest)) or rest
    usual = Counter(map(len, rest or [first])).most_common(1)[0][0]
    if not has_header:
        # With no header to mark the start, a sparse row is more likely a record than a title.
        above = [number for number in rows if number < top]
        while above and _like_a_record(rows[above[-1]], first):
            top = above.pop()
        titles = (_skipped(text, above[-1], lines, "a title", "skip_lines"),) if above else ()
        return Shape(delimiter, None, usual, top, ends[top], titles)
    keys, notices = set(map(key, first)), list[Notice]()
    if (
        options.column_names
        and options.header is None
        and keys.isdisjoint({*_HEADINGS, *map(key, options.column_names)})
    ):
        notices.append(_skipped(text, top, lines, "a header", "header"))
    from_r = delimiter in " \t" and all(
        line.startswith('"') for number, line in lines.items() if number >= top
    )
    if usual == len(first) + 1 and _row_names(rest, from_r) and any(cells[-1] for cells in rest):
        first = ["", *first]  # R's write.table gives its row names no heading at all.
    # Where every row ends in a spare delimiter, that is the width that can be split quickly.
    width = max(usual, len(first)) if not any(any(cells[len(first) :]) for cells in rest) else len(first)
    start = ends[top + 1]
    return Shape(delimiter, first, width, text.data.count(b"\n", 0, start), start, tuple(notices))


def _like_a_record(cells: list[str], record: list[str]) -> bool:
    """Whether each filled cell is of the same kind as the record's, and one of them is a number or a date."""

    def kind(cell: str) -> tuple[bool, ...]:
        return _is_date(cell), is_value(cell), any(map(str.isdigit, cell))

    pairs = [(own, other) for own, other in zip(cells, record, strict=False) if own and other]
    return any(is_value(own) for own, _ in pairs) and all(kind(own) == kind(other) for own, other in pairs)


def _skipped(text: Text, number: int, lines: dict[int, str], kind: str, option: str) -> Notice:
    return Notice(
        "line-skipped",
        f'{text.source}, line {number + 1}: "{lines[number][:60]}" was taken for {kind}, and is not among the '
        f"records. To confirm or change that, set {option} under [data].",
    )


def _sample(data: bytes, skip: int) -> tuple[dict[int, str], list[int]]:
    """The first lines that are not blank, by their number from 0, and the offset of every line."""
    lines: dict[int, str] = {}
    starts = [0]
    while starts[-1] < len(data) and len(lines) < _SAMPLE_LINES:
        start, number = starts[-1], len(starts) - 1
        end = data.find(b"\n", start) + 1 or len(data)
        if len(lines) < 10 and number >= skip and data.count(b'"', start, end) % 2:
            # A heading may be wrapped inside its cell.
            closing = data.find(b"\n", data.find(b'"', end, end + 100), end + 2000) + 1
            if closing > end and data.count(b'"', start, closing) % 2 == 0:
                starts += [closing] * data.count(b"\n", end, closing)
                end = closing
        if number >= skip and (line := data[start:end].decode().rstrip("\n")).strip():
            lines[number] = line.replace("\n", " ")
        starts.append(end)
    return lines, starts


def _delimiter(lines: list[str]) -> str:
    def score(delimiter: str) -> float:
        widths = Counter(n for line in lines if (n := len(split(line, delimiter))) > 1)
        divided = widths.total()
        return divided + max(widths.values()) if divided > len(lines) / 2 else 0

    # Commas lose a tie, because they are also decimal marks. Dates and labels have spaces in them.
    best = max("\t;,|", key=score)
    if best == "," and score(" ") > score(",") and not any(", " in line for line in lines[:1]):
        return " "
    return best if score(best) else " " if score(" ") else ","


def _top(rows: dict[int, list[str]], options: DataOptions) -> int:
    """The line on which the table starts, below any titles."""
    filled = median(sum(map(bool, cells)) for cells in rows.values())
    ids = headings.ID | {key(options.id or "id")}
    dates = headings.DATE | headings.MONTH | {key(str(options.date or "date"))}
    histories = headings.HISTORY | {key(options.history or "ch")}
    for number, cells in rows.items():
        keys = {key(cell) for cell in cells}
        if (keys & ids and keys & dates) or (keys & histories and len(cells) > filled / 2):
            return number
        if sum(map(is_value, cells)) > 1:
            break
    numbers = list(rows)
    for index, number in enumerate(numbers):
        cells = rows[number]
        wide = sum(map(bool, cells)) > filled / 2 and (filled > 1 or len(cells[0].split()) == 1)
        below = [rows[n] for n in numbers[index + 1 :]]
        outdone = bool(below) and len(below[0]) > len(cells) and _is_header(below[0], below[1:])
        if is_value(cells[0]) or (wide and not outdone and not cells[0].startswith("#")):
            return number
    return numbers[0]


def _is_date(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell) or ((spelt := _SPELT_DATE.fullmatch(cell)) and month_number(spelt[1])))


def is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell) or _is_date(cell))


def _is_header(first: list[str], rest: list[list[str]]) -> bool | None:
    """None where the row reads as well one way as the other."""
    values = [cell for cell in first if is_value(cell)]
    if len(values) > 1:
        named = key(first[0]) in headings.ID and all(row[0] != first[0] for row in rest if row != first)
        numbered = all(map(str.isdecimal, values)) and sorted(set(values), key=float) == values
        return (named and numbered) or _heads_occasions(values, rest, first.index(values[0]))
    if values:
        return False
    below = [{row[i] for row in rest if len(row) > i} for i in range(len(first))]
    if all(len(cell) < 2 and cell in column for cell, column in zip(first, below, strict=True)):
        return False
    letters = {len(cell) for cell in below[0]} == {len(first[0])} and set(first[0]) <= set("".join(below[0]))
    return not (letters and any("0" in cell for cell in below[0]))


def _heads_occasions(values: list[str], rest: list[list[str]], at: int) -> bool | None:
    """Whether the numbers or dates of the first row, which start in column `at`, name the occasions."""
    # Years or dates have something else below them.
    if all(map(_is_date, values)) or all(is_year(cell[:4]) and not _is_date(cell) for cell in values):
        below = [row[at] for row in rest if len(row) > at and row[at]]
        alike = sum(bool(re.search("[0-9]{4}", cell) or _is_date(cell)) for cell in below)
        return alike <= len(below) / 4
    if not all(re.fullmatch("[0-9]{1,4}", cell) for cell in values):
        return False
    start = int(values[0])
    if list(map(int, values)) != list(range(start, start + len(values))):
        return False
    unmatched = all(values[-1] not in row for row in rest)
    if len(values) > 5 or (values[0] == "1" and unmatched):
        return True
    return None if values[0] == "1" or (unmatched and len(values) > 2) else False


def _row_names(rows: list[list[str]], quoted: bool) -> bool:
    names = {cells[0] for cells in rows}
    return len(names) == len(rows) and (quoted or all(re.fullmatch("[1-9][0-9]*", name) for name in names))
