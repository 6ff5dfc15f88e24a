"""A pandas DataFrame as a table, so that it is read by the same rules as a file."""

from dataclasses import replace

import numpy as np
import pandas as pd

from estimation import limits
from estimation.reading.options import DataOptions
from estimation.reading.sources.tidying import tidy_table
from estimation.reading.table import Column, Table
from estimation.spelling import is_year


def frame_table(frame: pd.DataFrame, options: DataOptions, source: str) -> Table:
    limits.require_table(source, *frame.shape)
    if levels := [name for name in frame.index.names if name is not None and name not in frame.columns]:
        frame = frame.reset_index(levels)
    # pandas also makes a range of evenly spaced years.
    unnamed = isinstance(frame.columns, pd.RangeIndex) and not all(
        is_year(str(name)) for name in frame.columns
    )
    header = None if unnamed else [str(name) for name in frame.columns]
    columns = [_column(series) for _, series in frame.items()]
    table = tidy_table(source, header, columns, np.arange(1, len(frame) + 1), options)
    categories = [str(name) for name, kind in frame.dtypes.items() if isinstance(kind, pd.CategoricalDtype)]
    return replace(table, unit="row", certain_decimal=options.decimal or ".", factors=tuple(categories))


def _column(series: pd.Series) -> Column:
    if series.dtype.kind == "M":
        series = series.dt.tz_localize(None).dt.normalize()
    try:
        codes, values = pd.factorize(series)
    except TypeError:  # Lists and the like cannot be hashed.
        codes, values = pd.factorize(series.map(str))
    # A missing value has the code -1, which picks the blank at the end.
    return Column.of([*map(spelt, values.tolist()), ""]).take(codes)


def spelt(value: object) -> str:
    """A gap turns a column of whole numbers into floats. They are whole again here, if still exact."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value)) if abs(value) < 1e15 else np.format_float_scientific(value, trim="0")
    return str(value)
