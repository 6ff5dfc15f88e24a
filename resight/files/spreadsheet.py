"""Tables as CSV files that are safe to open in a spreadsheet."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

_FORMULA_MARKS = ("=", "+", "-", "@")
# Where semicolons are the local delimiter, a spreadsheet starts a new cell here, whatever the quoting.
_INNER_FORMULA = re.compile(r'(?<=[;\t\r\n])(?=[ "]*[-=+@])(?! *[-+][0-9.]+ *(?:;|$))')


def _inert(value: Any) -> Any:
    """A leading apostrophe keeps a spreadsheet from running a label as a formula."""
    if not isinstance(value, str):
        return value
    value = _INNER_FORMULA.sub("'", value)
    if value.lstrip().startswith(_FORMULA_MARKS) or value.startswith(("\t", "\r")):
        try:
            float(value)
        except ValueError:
            return "'" + value
    return value


def write_csv(table: pd.DataFrame, path: Path) -> None:
    table = table.reset_index() if table.index.name else table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]):
        table[name] = table[name].astype(object).map(_inert)
    table.rename(columns=_inert).to_csv(path, index=False, float_format="%.10g", lineterminator="\n")
