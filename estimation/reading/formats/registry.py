"""The formats that are recognised, and what each must provide."""

from typing import Protocol

from estimation.reading.formats import bbl, darwin_core, euring, headed, mark, mark_commands
from estimation.reading.options import DataOptions
from estimation.reading.sources.source import Source
from estimation.reading.table import Table


class Format(Protocol):
    """A module of this folder. It only translates: filters, checks and the ledger are the same for all."""

    def recognises(self, source: Source, options: DataOptions) -> bool:
        """Whether the source is in this format, judged from its `raw` bytes, its `text` or its `table`."""

    def translate(self, source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
        """The records as a table, and the options with the keys that a user would have set to read it.

        A table that is made from `source.text` takes over its notices.
        """


# The first to recognise a source has it. Asking for the text or table of a source that has none is an error,
# so formats that are known by their bytes come first, then those known by their text, then by their table.
FORMATS: list[Format] = [mark_commands, headed, mark, euring, bbl, darwin_core]


def table_of(source: Source, options: DataOptions) -> tuple[Table, DataOptions]:
    """A source in none of the formats is a plain table, which settles no option."""
    for candidate in FORMATS:
        if candidate.recognises(source, options):
            return candidate.translate(source, options)
    return source.table, options
