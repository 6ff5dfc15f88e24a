"""One file or data frame to a table, with its columns and values named as the study names them."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from estimation.messages import InputError
from estimation.reading.formats.registry import table_of
from estimation.reading.formats.stated import usable
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.sources.joined import header_rows
from estimation.reading.sources.source import Source
from estimation.reading.table import Table
from estimation.reading.wrangling.labels import renamed

Given: TypeAlias = Path | pd.DataFrame


def opened(
    given: Given, options: DataOptions, ledger: Ledger, name: str | None = None
) -> tuple[Table, DataOptions]:
    """The table, and the options with whatever its format settles. `name` is what messages call the file."""
    source = Source(given, options, name)
    table, options = table_of(source, options)
    ledger.notices += table.notices
    if isinstance(given, Path):
        ledger.checksums[source.name] = hashlib.sha256(source.raw).hexdigest()
    if source.is_workbook:
        table = replace(table, unit="row")
    table = usable(table, ledger)
    # Under other names, a repeat of the header would pass for a record.
    repeats = header_rows(list(table.columns.values()), list(table.columns))
    return renamed(ledger.drop(table, repeats, "a repeat of the header"), options, options.rename)


@contextmanager
def one_of_several() -> Iterator[None]:
    """A key of [data] would apply to the other files too."""
    try:
        yield
    except InputError as error:
        if "[data]" not in str(error):
            raise
        raise InputError(
            f'{error} A key for this file alone goes in its entry: file = [{{ file = "...", KEY = VALUE }}, ...].'
        ) from None
