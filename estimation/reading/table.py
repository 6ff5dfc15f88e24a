"""Rows and columns of text: what every kind of source becomes before it is given a meaning."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError, Notice, listing, plural, suggestion
from estimation.reading import cores
from estimation.reading.distinct import distinct
from estimation.reading.headings import key
from estimation.reading.options import DataOptions, Selection

Mask = NDArray[np.bool_]
Rows = NDArray[np.integer]

DITTO = "[\"\u201c\u201d\u201e\u3003]|''|,,|ditto|idem"
USUAL_MISSING = ("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "\\n", ".", "-", "--", "–", "?")  # noqa: RUF001


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct value once, so that it is parsed once however many rows have it."""

    values: pa.Array
    codes: NDArray[np.integer]
    """For each row, the place of its value. As narrow as one byte, so widen them before any arithmetic."""

    @staticmethod
    def of(texts: pa.Array | Sequence[str]) -> "Column":
        if not isinstance(texts, pa.Array):
            texts = pa.array(texts, pa.string())
        return Column(*distinct(texts)).trimmed()

    def trimmed(self) -> "Column":
        return self.respelt(pc.utf8_trim_whitespace(self.values))

    def respelt(self, values: pa.Array) -> "Column":
        """With a new spelling of each value. Those that now agree become one."""
        if values.equals(self.values):
            return self
        encoded = values.dictionary_encode()
        return Column(encoded.dictionary, encoded.indices.to_numpy()[self.codes])

    def take(self, rows: Mask | Rows) -> "Column":
        codes = self.codes[rows]
        used = np.zeros(len(self.values), bool)
        used[codes] = True
        if used.all():
            return Column(self.values, codes)
        return Column(self.values.filter(used), (np.cumsum(used, dtype=np.int32) - 1)[codes])

    @cached_property
    def texts(self) -> NDArray[np.object_]:
        return self.values.to_numpy(zero_copy_only=False)

    @cached_property
    def serial(self) -> bool:
        """Whether all values are as rings usually are: capitals and digits, with no 0 first and a digit last.

        One pass then rules out words, stray marks and second spellings.
        """
        return bool(self.like("(?-i)[A-Z1-9][A-Z0-9]*[0-9]").all())

    def __getitem__(self, row: int | np.integer) -> str:
        return self.values[int(self.codes[row])].as_py()

    def among(self, texts: Collection[str]) -> Mask:
        """Which distinct values are one of these, in any case."""
        wanted = pc.utf8_lower(pa.array([text.strip() for text in texts], pa.string()))
        return self._where(lambda values: pc.is_in(pc.utf8_lower(values), wanted))

    def like(self, pattern: str) -> Mask:
        """Which distinct values match the whole pattern, in any case."""
        return self._where(
            lambda values: pc.match_substring_regex(values, f"^(?:{pattern})$", ignore_case=True)
        )

    def _where(self, test: Callable[[pa.Array], pa.Array]) -> Mask:
        return cores.built(
            lambda at: test(self.values[at]).to_numpy(zero_copy_only=False), len(self.values), bool
        )

    def missing(self, options: DataOptions) -> Mask:
        spellings = USUAL_MISSING if options.missing_values is None else options.missing_values
        return self.among(["", *spellings])

    def rows(self, which: Mask) -> Mask:
        """The rows that have one of these distinct values. Usually that is none or all, which is quick."""
        return which[self.codes] if which.any() != which.all() else np.full(len(self.codes), which.any())

    def first(self, which: Mask) -> int:
        """The first row that has one of these distinct values."""
        return int(which[self.codes].argmax())


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: dict[str, Column]
    line: NDArray[np.integer]
    named: bool = True
    """False where the columns are only column1, column2 and so on."""
    unit: str = "line"
    likely_decimal: str | None = None
    """The decimal mark that usually goes with the delimiter."""
    certain_decimal: str | None = None
    factors: tuple[str, ...] = ()
    """Columns that the source itself marks as labels."""
    notices: tuple[Notice, ...] = ()
    second: tuple[str, str] = ("", "")
    """The source and unit of the resightings, where they were joined on from a second file."""
    in_second: Mask | None = None

    def __len__(self) -> int:
        return len(self.line)

    def take(self, rows: Mask | Rows) -> "Table":
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        in_second = None if self.in_second is None else self.in_second[rows]
        return replace(self, columns=columns, line=self.line[rows], in_second=in_second)

    def by_file(self, rows: Rows) -> list[tuple["Table", Rows]]:
        """These rows, apart for each file that has some, with the table as that file would name them."""
        if self.in_second is None:
            return [(self, rows)]
        first = replace(self, in_second=None)
        second = replace(first, source=self.second[0], unit=self.second[1])
        parts = [(first, rows[~self.in_second[rows]]), (second, rows[self.in_second[rows]])]
        return [part for part in parts if part[1].size]

    def place(self, row: int | np.integer) -> str:
        table = self.by_file(np.array([row]))[0][0]
        return f"{table.source}, {table.unit} {self.line[row]}"

    def places(self, rows: Rows) -> str:
        if self.in_second is not None:
            return "; ".join(f"{table.source}, {table.places(own)}" for table, own in self.by_file(rows))
        return f"{self.unit}{'s' * (len(rows) > 1)} {listing(np.sort(self.line[rows]).tolist(), 5)}"

    def find(self, name: str, option: str) -> str:
        """The column that an option names, whatever its case or spacing."""
        if name in self.columns:
            return name
        found = self.called({key(name)})
        if len(found) == 1:
            return found[0]
        raise InputError(
            f'{self.source} has no column "{name}", which {option} under [data] names. '
            f"Its columns are {listing(self.columns, 20)}.{suggestion(name, self.columns)}"
        )

    def called(self, keys: Collection[str]) -> list[str]:
        return [name for name in self.columns if key(name) in keys]

    def only(self, keys: Collection[str], option: str) -> str | None:
        """The one column with such a name, if there is any."""
        found = self.called(keys)
        if len(found) > 1:
            raise InputError(
                f"{self.source}: any of the columns {listing(found)} could be the {option}. "
                f'Choose one under [data], as in {option} = "{found[0]}".'
            )
        return found[0] if found else None

    def matching(self, selection: Selection, option: str, notices: list[Notice]) -> Mask:
        """The rows in which any of the columns has one of its values."""
        rows = np.zeros(len(self), bool)
        for name, wanted in selection.items():
            column = self.columns[self.find(name, option)]
            for value in wanted:
                found = column.among([value])
                if value.isdecimal():
                    found = found | column.like(value + r"[.,]0+")
                if not found.any():
                    message = (
                        f'{self.source}: no row has "{value}" in column "{name}", though {option} under '
                        f"[data] names it. The column has {listing(sorted(column.texts[:1000]))}."
                    )
                    notices.append(Notice("value-not-found", message))
                rows |= found[column.codes]
        return rows


def assemble(
    source: str,
    header: Sequence[str] | None,
    columns: Sequence[Column],
    line: NDArray[np.integer],
    options: DataOptions,
) -> Table:
    """A table without its blank rows, its empty margins or a column of row numbers."""
    filled = np.zeros(len(line), bool)
    for column in columns:
        filled |= column.rows(pc.binary_length(column.values).to_numpy() > 0)
        if filled.all():
            break
    if not filled.any():
        raise InputError(f"{source} has no rows of data. Check that it is the right file.")
    if not filled.all():
        columns, line = [column.take(filled) for column in columns], line[filled]
    names = [" ".join(name.split()) for name in header or ()]
    names += [""] * (len(columns) - len(names))
    used = [i for i, c in enumerate(columns) if names[i] or len(c.values) > 1 or c[0]]
    if header is None:
        # An empty column between others may be an occasion with no fieldwork.
        used = list(range(used[0], used[-1] + 1))
    elif len(used) > 1 and names[used[0]] in ("", "Unnamed: 0", "...1"):
        first = columns[used[0]]
        if len(first.values) == len(line) and first.like("0|[1-9][0-9]*").all() and options.id != "column1":
            used = used[1:]
    names = [names[i] or f"column{n}" for n, i in enumerate(used, 1)]
    if options.column_names is not None:
        if len(options.column_names) != len(names):
            raise InputError(
                f"{source} has {plural(len(names), 'column')}, but column_names under [data] has "
                f"{len(options.column_names)}. Give a name for each."
            )
        names = list(options.column_names)
    if (twice := pd.Index(names).duplicated()).any():
        raise InputError(
            f'{source} has two columns called "{names[twice.argmax()]}". '
            "Rename one, or give column_names under [data]."
        )
    named = header is not None or options.column_names is not None
    return Table(source, {name: columns[i] for name, i in zip(names, used, strict=True)}, line, named)
