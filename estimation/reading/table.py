"""Rows and columns of text: what every kind of source becomes before it is given a meaning."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self, TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.arrays import Flags, Ints
from estimation.messages import InputError, Notice, listing, suggestion
from estimation.reading.options import DataOptions
from estimation.records import Origin
from estimation.spelling import key

Mask = Flags
Rows = NDArray[np.integer]

DITTO = "[\"\u201c\u201d\u201e\u3003]|''|,,|ditto|idem"
_USUAL_MISSING = ("na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "\\n", ".", "-", "--", "–", "?")  # noqa: RUF001
_SPACES = "\u00a0\u2000-\u200a\u202f\u205f\u3000"
_UNSEEN = "\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff"
_FULL_WIDTH = "\uff01-\uff5e"
_DISGUISED = f"[{_SPACES}{_UNSEEN}{_FULL_WIDTH}\u0300-\u036f]"


def plain(text: str) -> str:
    """What looks the same is spelt the same: any space, a full-width character, or an accent typed apart."""
    text = re.sub(f"[{_UNSEEN}]", "", text)
    text = re.sub(f"[{_SPACES}{_FULL_WIDTH}]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
    return unicodedata.normalize("NFC", text).strip()


@dataclass(frozen=True, eq=False)
class Column:
    """Each distinct value once, so that it is parsed once however many rows have it."""

    values: pa.Array
    codes: NDArray[np.int32]
    """For each row, the place of its value. Every value has a row."""

    @staticmethod
    def of(texts: pa.Array | Sequence[str]) -> "Column":
        encoded = pa.array(texts, pa.string()).dictionary_encode()
        return Column(encoded.dictionary, encoded.indices.to_numpy()).trimmed()

    @staticmethod
    def filled(text: str, rows: int) -> "Column":
        return Column(pa.array([text], pa.string()), np.zeros(rows, np.int32))

    @staticmethod
    def stacked(columns: Sequence["Column"]) -> "Column":
        """One below the other."""
        encoded = pa.concat_arrays([column.values for column in columns]).dictionary_encode()
        places = np.split(encoded.indices.to_numpy(), np.cumsum([len(c.values) for c in columns]))
        return Column(
            encoded.dictionary,
            np.concatenate([own[c.codes] for own, c in zip(places, columns, strict=False)]),
        )

    def trimmed(self) -> "Column":
        values = pc.utf8_trim_whitespace(self.values)
        if pc.all(pc.string_is_ascii(values)).as_py() is False:
            odd = pc.match_substring_regex(values, _DISGUISED)
            mended = pa.array(map(plain, values.filter(odd).to_pylist()), pa.string())
            values = pc.replace_with_mask(values, odd, mended)
        return self.respelt(values)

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
        return Column(self.values.filter(used), (np.cumsum(used, dtype=np.int32) - 1)[codes])

    @cached_property
    def texts(self) -> NDArray[np.object_]:
        return self.values.to_numpy(zero_copy_only=False)

    def __getitem__(self, row: int | np.integer) -> str:
        return self.values[int(self.codes[row])].as_py()

    def among(self, texts: Collection[str]) -> Mask:
        """Which distinct values are one of these, in any case."""
        wanted = pc.utf8_lower(pa.array([plain(text) for text in texts], pa.string()))
        return pc.is_in(pc.utf8_lower(self.values), wanted).to_numpy(zero_copy_only=False)

    def like(self, pattern: str) -> Mask:
        """Which distinct values match the whole pattern, in any case."""
        found = pc.match_substring_regex(self.values, f"^(?:{pattern})$", ignore_case=True)
        return found.to_numpy(zero_copy_only=False)

    def missing(self, options: DataOptions) -> Mask:
        spellings = _USUAL_MISSING if options.missing_values is None else options.missing_values
        return self.among(["", *spellings])

    def rows(self, which: Mask) -> Mask:
        """The rows that have one of these distinct values."""
        return which[self.codes]

    def first(self, which: Mask) -> int:
        """The first row that has one of these distinct values."""
        return int(self.rows(which).argmax())


class Fault(NamedTuple):
    """Rows to set aside, as `Ledger.drop` takes them."""

    rows: Mask
    reason: str
    code: str | None = None
    remedy: str = ""


@dataclass(frozen=True, eq=False)
class Stated:
    """What a format says of its table that no key of [data] could."""

    unusable: tuple[Fault, ...] = ()
    spans: NDArray[np.datetime64] | None = None
    """For each row, the first and the last day that it could be."""
    species: str | None = None
    """The column of species."""
    intervals: tuple[float, ...] | None = None
    start: int | None = None
    """The year of the first occasion."""


@dataclass(frozen=True, eq=False)
class Table:
    source: str
    columns: dict[str, Column]
    line: Ints
    named: bool = True
    """False where the columns are only column1, column2 and so on."""
    unit: str = "line"
    likely_decimal: str | None = None
    """The decimal mark that usually goes with the delimiter."""
    certain_decimal: str | None = None
    factors: tuple[str, ...] = ()
    """Columns that the source itself marks as labels."""
    frequencies: tuple[str, ...] = ()
    """Columns that the source itself marks as numbers of animals, one for each group."""
    layout: str | None = None
    """What a format calls such a file, where that says more than the names of its columns would."""
    stated: Stated | None = None
    """Only until the file has been opened."""
    notices: tuple[Notice, ...] = ()
    origin: Origin | None = None
    """The file of each row, where there are several."""
    hidden: tuple[str, ...] = ()
    """Columns that the reading added for its own use, and that describe no animal."""
    date_system: int | None = None
    """The year from which the source itself says that its serial dates count."""

    def __len__(self) -> int:
        return len(self.line)

    def take(self, rows: Mask | Rows) -> Self:
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        origin = self.origin and self.origin.take(rows)
        return replace(self, columns=columns, line=self.line[rows], origin=origin)

    def by_file(self, rows: Rows) -> list[tuple["Table", Rows]]:
        """These rows, apart for each file that has some, with the table as that file would name them."""
        if (origin := self.origin) is None:
            return [(self, rows)]
        index = origin.index[rows]
        return [
            (replace(self, source=origin.files[k], unit=origin.units[k], origin=None), rows[index == k])
            for k in np.unique(index)
        ]

    def place(self, row: int | np.integer) -> str:
        table = self.by_file(np.array([row]))[0][0]
        return f"{table.source}, {table.unit} {self.line[row]}"

    def places(self, rows: Rows) -> str:
        if self.origin:
            parts = [f"{table.source}, {table.places(own)}" for table, own in self.by_file(rows)]
            return "; ".join(parts[:3]) + "; and other files" * (len(parts) > 3)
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


AnyTable = TypeVar("AnyTable", bound=Table)


def origin_of(tables: Sequence[Table]) -> Origin:
    """For these tables, one below the other."""
    files: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    index = []
    for table in tables:
        own = table.origin or Origin((table.source,), (table.unit,), np.zeros(len(table), np.int16))
        index.append(own.index + np.int16(len(files)))
        files, units = files + own.files, units + own.units
    return Origin(files, units, np.concatenate(index))
