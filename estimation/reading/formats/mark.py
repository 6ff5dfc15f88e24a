"""MARK's .inp format: a history, a frequency for each group, covariates, and a semicolon."""

import re
from collections import Counter

import numpy as np

from estimation import limits
from estimation.files import Text
from estimation.messages import InputError, plural
from estimation.reading.options import LOG_KEYS, TABLE_KEYS, DataOptions
from estimation.reading.sources.source import Source
from estimation.reading.table import Column, Table

_HISTORY = "encounter history"
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
_RECORD = re.compile(r"\s*[0-9A-Za-z.]{2,}(\s+[-+0-9.eE]+)+\s*;[ \t]*(\n|\Z|[0-9A-Za-z.]+\s+[-0-9])")
_OTHER_DATA = re.compile(r"recovery\s+matrix|nest\s+survival|known\s+fate", re.IGNORECASE)


def recognises(source: Source, options: DataOptions) -> bool:
    head = source.text.data[:100_000].decode(errors="ignore")
    evident = source.name.lower().endswith(".inp") or bool(_RECORD.match(_COMMENT.sub(" ", head)))
    return evident and not (source.is_workbook or source.is_r_file)


def translate(source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
    text = source.text
    options.refuse(LOG_KEYS + TABLE_KEYS, text.source, "a MARK .inp file")
    return table_of_records(text, without_comments(text, options.skip_lines or 0), options)


def table_of_records(text: Text, content: str, options: DataOptions) -> tuple[Table, DataOptions]:
    """`content` is the text with all but its records blanked."""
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
    frequencies = tuple(f"frequency {index + 1}" for index in range(groups))
    names = [_HISTORY, *frequencies, *options.covariates]
    columns = {name: Column.of(v) for name, v in zip(names, zip(*records, strict=True), strict=True)}
    table = Table(
        text.source,
        columns,
        np.array(lines, np.int64),
        certain_decimal=options.decimal,
        frequencies=frequencies,
        layout=f"a MARK .inp file ({plural(groups, 'group')}, {plural(len(options.covariates), 'covariate')})",
        notices=() if content.isascii() else text.notices,
    )
    return table, options.model_copy(update={"history": _HISTORY})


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
