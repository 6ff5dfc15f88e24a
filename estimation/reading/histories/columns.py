"""Which columns of a table hold its histories, as strings or as occasions, and which its ids."""

import re
from collections import defaultdict
from itertools import pairwise

from estimation.messages import InputError, listing
from estimation.reading import headings
from estimation.reading.histories.codes import CODE
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Table
from estimation.spelling import SEEN, UNSEEN_BUT_F, is_year

_DIGITS = re.compile("[0-9]{1,18}")
_ZERO = "0([.,]0+)?|false|no|n"
_MONTH = re.compile("(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*")


def history_column(table: Table, options: DataOptions) -> str | None:
    if options.history:
        return table.find(options.history, "history")
    if options.occasion_columns:
        return None
    if table.named:
        return table.only(headings.HISTORY, "history")
    found = [
        name
        for name, column in table.columns.items()
        if column.like("[01.]{3,}")[column.codes].mean() > 0.5
        or (column.like("[0-9a-z.]{3,}").all() and column.like("0.*").any() and column.like(".*0").any())
    ]
    return found[0] if len(found) == 1 else None


def id_column(table: Table, options: DataOptions, used: list[str]) -> str | None:
    if options.id:
        return table.find(options.id, "id")
    for keys in (headings.RING, headings.ANIMAL | {"id"}):
        for name in table.called(keys):
            # A column called "tag" or "band" with a few values is a kind of mark, and so a group.
            if name not in used and len(table.columns[name].values) > len(table) / 2:
                return name
    return None


def named_columns(table: Table, entries: tuple[str, ...]) -> list[str]:
    order = list(table.columns)
    names = []
    for entry in entries:
        if ":" in entry and entry not in order:
            start, end = (order.index(table.find(e.strip(), "occasion_columns")) for e in entry.split(":", 1))
            names += order[start : end + 1] if start <= end else order[end : start + 1][::-1]
        else:
            names.append(table.find(entry, "occasion_columns"))
    if len(set(names)) < max(len(names), 2):
        raise InputError(f"{table.source}: occasion_columns under [data] must name two or more, once each.")
    return names


def families(table: Table, options: DataOptions) -> list[list[str]]:
    """Sets of columns whose names differ only by a number, and whose values could be detections."""
    alike = defaultdict(list)
    for name in table.columns:
        if _DIGITS.search(name) and name not in (options.id, options.frequency, *options.covariates):
            alike[_MONTH.sub("@", _DIGITS.sub("#", name.lower()))].append(name)
    found = [_without_margins(table, names, options) for names in alike.values() if len(names) > 1]
    found = [names for names in found if len(names) > 1]
    # Beside columns of 0 and 1, those of "present" and "absent" are covariates. F is more often a female.
    for unseen in (_ZERO, UNSEEN_BUT_F):
        if with_zeros := [names for names in found if any(_has_zero(table, name, unseen) for name in names)]:
            return with_zeros
    return [names for names in found if _are_ticks(table, names, options)]


def _has_zero(table: Table, name: str, unseen: str = _ZERO) -> bool:
    return bool(table.columns[name].like(unseen).any())


def _are_ticks(table: Table, names: list[str], options: DataOptions) -> bool:
    """Whether sightings are ticked, and the other cells left blank."""
    columns = [table.columns[name] for name in names]
    marks = rf"[0-9]|1\.0|{SEEN}"
    return all((column.like(marks) | column.missing(options)).all() for column in columns)


def _without_margins(table: Table, names: list[str], options: DataOptions) -> list[str]:
    """Names such as V1 and column1 run on over rings and labels at either end."""
    if not re.fullmatch(r"(column|v|x|var)[0-9]+", names[0].lower()) or is_year(names[0][-4:]):
        return names

    def is_margin(name: str) -> bool:
        column = table.columns[name]
        blank = column.missing(options)
        if (blank | column.like(f"-?[0-9]{{1,4}}|{CODE}"))[column.codes].mean() < 0.5:
            return True
        if _has_zero(table, name) or blank.all() or not column.like("[a-z]")[~blank].all():
            return False
        others = {text for other in names if other != name for text in table.columns[other].texts}
        return others.isdisjoint(column.texts[~blank])

    inner = [index for index, name in enumerate(names) if not is_margin(name)]
    return names[inner[0] : inner[-1] + 1] if inner else []


def guessed_columns(table: Table, options: DataOptions, ledger: Ledger) -> tuple[list[str], str | None]:
    """The occasions in order, and a column of frequencies if one was numbered along with them."""
    found = families(table, options)
    if len(found) > 1:
        every = [name for name in table.columns if any(name in names for names in found)]
        # Sets that alternate, such as spring2004 and autumn2004, are likely all to be occasions.
        span = found[0] if every[: len(found[0])] == found[0] else every
        raise InputError(
            f"{table.source}: the occasions could be {' or '.join(listing(names, 3) for names in found)}, or "
            f'all of these. Under [data], set occasion_columns = "{span[0]}:{span[-1]}" for every column '
            "from the one to the other, or list those that are occasions, in order."
        )
    names, frequency = found[0], None
    if years(names) is None and options.frequency is None:
        frequency = _trailing_frequency(table, names)
    if frequency:
        names = names[:-1]
    first = table.columns[names[0]]
    if len(table) > 9 and len(first.values) == len(table):
        raise InputError(
            f'{table.source}: "{names[0]}" differs in every row, so it is not an occasion. Name the others '
            f'under [data], as in occasion_columns = "{names[1]}:{names[-1]}".'
        )
    _check_neighbours(table, names, options)
    if frequency or not table.named:
        ledger.note(
            "columns-assumed",
            f"{table.source} does not say what its columns are. {names[0]} to {names[-1]} were read as "
            f"{len(names)} occasions{f', and {frequency} as the number of animals' if frequency else ''}. "
            "To confirm or change that, set occasion_columns and frequency under [data].",
        )
    return _in_order(table, names, ledger), frequency


def _trailing_frequency(table: Table, names: list[str]) -> str | None:
    *others, last = (table.columns[name] for name in names)
    if len(others) < 2 or not last.like("-?[0-9]{1,9}").all():
        return None
    values = [int(text) for text in last.texts]
    largest = max((int(t) for c in others for t in c.texts[c.like("[0-9]{1,9}")]), default=1)
    beyond = min(values) < 0 or max(values) > largest
    # Counts of animals start near one. Measurements, such as a wing length, do not.
    if beyond and 0 not in values and min(map(abs, values)) <= 5 and largest <= 9:
        return names[-1]
    if (0 not in values and (beyond or len(table) > 4)) or (beyond and largest == 1):
        row = last.first(last.among([str(max(values))]))
        raise InputError(
            f'{table.place(row)}: "{last[row]}" in {names[-1]} could be an occasion, a number of animals or '
            f'a covariate. Under [data], set frequency = "{names[-1]}" for numbers of animals, '
            f'frequency = false for an occasion, or covariates = ["{names[-1]}"].'
        )
    return None


def _check_neighbours(table: Table, names: list[str], options: DataOptions) -> None:
    """A misspelt heading must not take an occasion out of the middle of the histories."""
    order = list(table.columns)
    between = order[order.index(names[0]) : order.index(names[-1])]
    beside = order[max(order.index(names[0]) - 1, 0) :][:1] + order[order.index(names[-1]) + 1 :][:1]
    for name in between + [name for name in beside if _DIGITS.search(name)]:
        declared = name in (*names, *options.covariates, *options.factors, options.frequency)
        column = table.columns[name]
        blank = column.missing(options)
        counts = (column.like("[0-9]{1,2}") | blank).all() and not blank.all()
        if not declared and (column.like("[01.]").all() or (counts and _continues(names, name))):
            raise InputError(
                f'{table.source}: column "{name}" looks like an occasion, but is not named like '
                f"{listing(names, 3)}. List the occasions in occasion_columns under [data]."
            )


def _continues(names: list[str], other: str) -> bool:
    """Whether a name such as "2007 (partial)" has a year that the occasions lack."""
    known, year = years(names), years([other])
    alike = _DIGITS.split(other)[0].lower() == _DIGITS.split(names[0])[0].lower()
    return bool(
        alike and known and year and year[0] not in known and known[0] - 1 <= year[0] <= known[-1] + 1
    )


def _in_order(table: Table, names: list[str], ledger: Ledger) -> list[str]:
    numbers = [[int(digits) for digits in _DIGITS.findall(name)] for name in names]
    if years(by_number := [name for _, name in sorted(zip(numbers, names, strict=True))]):
        return by_number
    if len(numbers[0]) > 1 or _MONTH.search(names[0].lower()):
        ledger.note(
            "dated-columns",
            f"{table.source}: the columns {listing(names, 3)} were read as occasions in that order, but not "
            "as dates. Give start and intervals under [occasions].",
        )
        return names
    steps = [later[0] - earlier[0] for earlier, later in pairwise(numbers)]
    if min(steps) <= 0:
        raise InputError(
            f"{table.source}: the columns {listing(names)} are not in the order of their numbers. "
            "List them in order of time in occasion_columns under [data]."
        )
    if len(set(steps)) > 1:
        ledger.note(
            "uneven-columns",
            f"{table.source}: the numbers of the columns {listing(names)} rise unevenly. "
            "If the occasions are unevenly spaced, give intervals under [occasions].",
        )
    return names


def years(names: list[str]) -> tuple[int, ...] | None:
    """The year in each name, if they rise. A season that spans two years, 2004/05, has its first."""
    found = []
    for name in names:
        first, *rest = _DIGITS.findall(name) or [""]
        if not is_year(first) or _MONTH.search(name.lower()):
            return None
        if rest and (len(rest) > 1 or int(rest[0]) not in (int(first) + 1, (int(first) + 1) % 100)):
            return None
        found.append(int(first))
    return tuple(found) if all(a < b for a, b in pairwise(found)) else None
