"""MARK's command file, as MARK and RMark write it: the histories of a .inp file, inside proc chmatrix."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field, replace

import numpy as np

from estimation.messages import InputError, plural
from estimation.reading.formats import mark
from estimation.reading.options import LOG_KEYS, TABLE_KEYS, DataOptions
from estimation.reading.sources.data_types import require_live_type
from estimation.reading.sources.source import Source
from estimation.reading.table import Stated, Table

_START = re.compile(r"(?is)(?>\s|/\*.*?\*/)*+proc\s+(title|chmatrix)\b")
_LABEL = re.compile(r"(?is)\s*glabel\s*\(\s*([0-9]{1,6})\s*\)\s*=?(.*)")
_WORDS = re.compile(r"(?is)\s*(proc\s+[a-z]+|time\s+intervals?|icovariates|strata)\b\s*=?(.*)")


@dataclass
class _Commands:
    line: int = 1
    """That of proc chmatrix."""
    settings: dict[str, str] = field(default_factory=dict)
    labels: dict[int, str] = field(default_factory=dict)
    covariates: list[str] = field(default_factory=list)
    intervals: list[str] = field(default_factory=list)
    records: str = ""
    """The file with all else blanked, so that its lines keep their numbers."""


def recognises(source: Source, options: DataOptions) -> bool:
    head = source.text.data[:100_000].decode(errors="ignore").split("\n", options.skip_lines or 0)[-1]
    return bool(_START.match(head)) and not source.is_workbook


def translate(source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
    text = source.text
    options.refuse(LOG_KEYS + TABLE_KEYS, text.source, "a MARK command file")
    commands = _parse(mark.without_comments(text, options.skip_lines or 0), text.source)
    place = f"{text.source}, line {commands.line}"
    kind = commands.settings.get("etype")
    if kind:
        require_live_type(place, kind, "change it to etype=Live")

    def number(name: str, default: int) -> int:
        if not re.fullmatch("[0-9]{1,4}", value := commands.settings.get(name, str(default))):
            raise InputError(f"{place}: {name}={value} is not a number that can be used. Correct it.")
        return int(value)

    groups, occasions = number("groups", 1), number("occasions", 0)
    labels = tuple(commands.labels.get(k) or f"Group {k}" for k in range(1, groups + 1))
    if len(set(labels)) < len(labels) and not options.groups:
        raise InputError(f"{place}: two groups have the same glabel. Give each its own.")
    unnamed = [f"covariate{k}" for k in range(1, number("icovar", 0) + 1)]
    settled: dict[str, Collection[str]] = {
        "groups": options.groups or ({"group": labels} if groups > 1 else {}),
        "covariates": options.covariates or tuple(commands.covariates or unnamed),
    }
    names = [*settled["groups"], *settled["covariates"]]
    if len(set(names)) < len(names):
        raise InputError(f"{place}: icovariates has a name twice. Name them in covariates under [data].")
    try:
        table, own = mark.table_of_records(text, commands.records, options.model_copy(update=settled))
    except InputError as error:
        raise InputError(
            str(error).replace("A .inp file has no header, so", "Correct proc chmatrix, or")
        ) from None
    histories = next(iter(table.columns.values()))
    lengths = np.array([len(history) for history in histories.texts])
    if occasions and not options.occasions and (lengths != occasions).any():
        row = histories.first(lengths != occasions)
        raise InputError(
            f'{table.place(row)}: history "{histories[row][:60]}" has {plural(len(histories[row]), "character")}, '
            f"but proc chmatrix says occasions={occasions}. Live encounters have one for each occasion, and "
            "live-dead (LDLD) data, which cannot be analysed, have two."
        )
    # With their type stated, the histories need not be judged by their pattern.
    own = own.model_copy(
        update={"occasions": own.occasions or (occasions if kind and occasions > 1 else None)}
    )
    layout = (table.layout or "").replace(".inp file", "command file")
    return replace(table, layout=layout, stated=Stated(intervals=_intervals(commands, place))), own


def _parse(content: str, source: str) -> _Commands:
    commands, pieces, line = _Commands(), content.split(";"), 1
    inside, kept = False, []
    for index, piece in enumerate(pieces):
        breaks, record = piece.count("\n"), False
        # A title may have a semicolon in it, and run on to the end of its line.
        start = None if inside else re.search(r"(?im)^[ \t]*proc\s+chmatrix", piece)
        words, label = _WORDS.match(piece, start.start() if start else 0), _LABEL.match(piece)
        word = " ".join(words[1].lower().split()) if words else ""
        if words and word == "proc chmatrix":
            if commands.settings:
                raise InputError(
                    f"{source} has proc chmatrix twice. Give each set of data a file of its own."
                )
            commands.line = line + piece.count("\n", 0, words.start(1))
            pairs = re.findall(r"\b(\w+)\s*=\s*(\S+)", words[2])
            commands.settings = {"groups": "1"} | {name.lower(): value for name, value in pairs}
            inside = True
        elif word.startswith("proc"):
            inside = False
        elif inside and label:
            commands.labels[int(label[1])] = " ".join(label[2].split())
        elif inside and words:
            if word == "icovariates":
                commands.covariates = words[2].split()
            elif word != "strata":
                commands.intervals = words[2].split()
        else:
            record = inside
        kept.append(piece + ";" * (index < len(pieces) - 1) if record else "\n" * breaks)
        line += breaks
    if not commands.settings:
        raise InputError(f"{source} is a MARK command file with no proc chmatrix, and so no histories.")
    commands.records = "".join(kept)
    return commands


def _intervals(commands: _Commands, place: str) -> tuple[float, ...] | None:
    try:
        return tuple(map(float, commands.intervals)) or None
    except ValueError:
        shown = " ".join(commands.intervals)[:60]
        raise InputError(
            f'{place}: the time intervals "{shown}" are not all numbers. Correct them.'
        ) from None
