"""MARK's .inp format: a history, a frequency for each group, covariates, and a semicolon."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from estimation.messages import InputError, plural
from estimation.reading import limits
from estimation.reading.histories import read_histories
from estimation.reading.ledger import Ledger, wanted_rows
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table
from estimation.reading.text import Text
from estimation.records import Histories

_HISTORY = "encounter history"
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"\s*[0-9A-Za-z.]{2,}(\s+[-+0-9.eE]+)+\s*;[ \t]*(\n|\Z|[0-9A-Za-z.]+\s+[-0-9])")
_OTHER_DATA = re.compile(r"recovery\s+matrix|nest\s+survival|known\s+fate", re.IGNORECASE)


def is_inp(text: Text) -> bool:
    head = text.data[:100_000].decode(errors="ignore")
    return text.source.lower().endswith(".inp") or bool(_RECORD.match(_COMMENT.sub(" ", head)))


def inp_table(text: Text, options: DataOptions) -> tuple[Table, list[str]]:
    """The records as a table, and the names of its frequency columns."""
    content = without_comments(text, options.skip_lines or 0)
    if other := _OTHER_DATA.search(content):
        line = content.count("\n", 0, other.start()) + 1
        raise InputError(
            f'{text.source}, line {line}: this is "{other[0]}" data. '
            "Only histories of live encounters can be analysed."
        )
    limits.require_table(text.source, content.count(";"), 0)
    records, lines = _records(content, text.source)
    groups = len(next(iter(options.groups.values()))) if options.groups else 1
    _check_widths(records, lines, groups, text.source, options)
    frequencies = [f"frequency {index + 1}" for index in range(groups)]
    names = [_HISTORY, *frequencies, *options.covariates]
    columns = {name: Column.of(v) for name, v in zip(names, zip(*records, strict=True), strict=True)}
    notices = () if content.isascii() else text.notices
    line_numbers = np.array(lines, np.int64)
    table = Table(text.source, columns, line_numbers, certain_decimal=options.decimal, notices=notices)
    return table, frequencies


def read_inp(table: Table, frequencies: list[str], options: DataOptions, ledger: Ledger) -> Histories:
    table = wanted_rows(table, options, ledger)
    histories = read_histories(table, options.model_copy(update={"history": _HISTORY}), ledger, frequencies)
    parts = f"{plural(len(frequencies), 'group')}, {plural(len(options.covariates), 'covariate')}"
    return replace(histories, layout=f"a MARK .inp file ({parts})")


def without_comments(text: Text, skip: int) -> str:
    content = text.data.decode()
    *above, below = content.split("\n", skip)
    content = "\n" * len(above) + below

    def blank(comment: re.Match[str]) -> str:
        # A comment that lacks its end runs on to the next one's, and takes the records between.
        if not comment[1] or re.search(r";\s*/\*", comment[0]):
            line = content.count("\n", 0, comment.start()) + 1
            raise InputError(f"{text.source}, line {line}: this comment is not closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    return _COMMENT.sub(blank, content)


def _records(content: str, source: str) -> tuple[list[list[str]], list[int]]:
    records, lines, line = [], [], 1
    pieces = content.split(";")
    for piece in pieces:
        if fields := piece.split():
            records.append(fields)
            lines.append(line + piece.count("\n", 0, piece.index(fields[0])))
        line += piece.count("\n")
    if not records:
        raise InputError(f"{source} has no records outside its comments. Check that it is the right file.")
    if pieces[-1].strip():
        raise InputError(
            f'{source}, line {lines[-1]}: the record "{" ".join(records[-1])[:60]}" has no semicolon. '
            "End every record with one, and check that the file is whole."
        )
    return records, lines


def _check_widths(
    records: list[list[str]], lines: list[int], groups: int, source: str, options: DataOptions
) -> None:
    usual = Counter(map(len, records)).most_common(1)[0][0]
    for fields, line in zip(records, lines, strict=True):
        if len(fields) != usual:
            raise InputError(
                f'{source}, line {line}: the record "{" ".join(fields)[:60]}" has '
                f"{plural(len(fields), 'value')}, but most have {usual}. Look for a missing value or "
                "semicolon, and put remarks between /* and */. A recovery matrix cannot be analysed."
            )
    named = groups + len(options.covariates)
    if usual - 1 == named:
        return
    found = (
        f'{source}, line {lines[0]}: the record "{" ".join(records[0])[:60]}" has '
        f"{plural(usual - 1, 'number')} after its history"
    )
    if usual == 1:
        raise InputError(f"{found}. Give every record a frequency, as in 0101 1;")
    if options.groups or options.covariates:
        found += f", but groups and covariates account for {named}"
    crossed = (
        " With several groupings, each lists a label for every column." if len(options.groups) > 1 else ""
    )
    raise InputError(
        f"{found}. A .inp file has no header, so name them all under [data]: the frequency columns in order, "
        f'as in groups = {{ sex = ["male", "female"] }}, and the rest as in covariates = ["mass"].{crossed}'
    )
