"""A file or a data frame, at each step from its bytes to a table."""

from dataclasses import replace
from functools import cached_property
from pathlib import Path

import pandas as pd

from estimation.files import Text, read_bytes, to_text
from estimation.reading.options import DataOptions
from estimation.reading.sources import r_data, r_objects, workbook
from estimation.reading.sources.delimited import delimited_table
from estimation.reading.sources.frame import frame_table
from estimation.reading.table import Table


class Source:
    """A step is taken only when it is asked for, so a format can start from whichever suits it.

    A data frame has a table, and its bytes and text are empty. So is the text of an R file.
    """

    def __init__(self, given: Path | pd.DataFrame, options: DataOptions, name: str | None = None) -> None:
        """`name` is what messages call the source, in place of the file's own name."""
        self.name = name or (given.name if isinstance(given, Path) else "the data frame")
        self.raw = read_bytes(given) if isinstance(given, Path) else b""
        self.is_workbook = workbook.is_workbook(self.raw)
        self.is_r_file = r_objects.is_r_file(self.name, self.raw)
        self._frame = None if isinstance(given, Path) else given
        self._options = options

    @cached_property
    def text(self) -> Text:
        """Of a workbook, the chosen sheet as CSV."""
        if self._frame is not None or self.is_r_file:
            return Text(self.name, b"", ())
        if self.is_workbook:
            self._options.refuse(("delimiter",), self.name, "a workbook")
            return workbook.sheet_text(self.name, self.raw, self._options)
        text = to_text(self.name, self.raw, self._options.encoding)
        self._options.refuse(("sheet",), self.name, "text")
        return text

    @cached_property
    def table(self) -> Table:
        if self.is_r_file:
            return r_data.r_table(self.name, self.raw, self._options)
        if self._frame is not None:
            table = frame_table(self._frame, self._options, self.name)
            self._options.refuse(("sheet",), self.name, "a table")
            return table
        options = self._options.model_copy(update={"delimiter": ","} if self.is_workbook else {})
        table = delimited_table(self.text, options)
        return replace(table, date_system=workbook.date_system(self.raw)) if self.is_workbook else table
