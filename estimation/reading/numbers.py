"""A column of text to numbers, with either decimal mark."""

import numpy as np
import pyarrow.compute as pc

from estimation.arrays import Floats
from estimation.messages import InputError
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Mask, Table

_SIGN = "[-+\u2212]?"
_PLAIN = _SIGN + r"([0-9]+{0}?[0-9]*|{0}[0-9]+)(e[+]?0?[0-9]{{1,2}}|e-[0-9]{{1,3}})?"
_GROUPED = _SIGN + r"[1-9][0-9]{{0,2}}({1}[0-9]{{3}})+({0}[0-9]*)?"
_SPACES = "[ '\u2019\u00a0\u202f]"
# Among labels these may be real levels. Among numbers they can only be gaps.
NOT_MEASURED = r"none|nil|missing|unknown|unk|nd|n\.d\.|#[a-z/0]+[!?]"


def _spelt(column: Column, decimal: str, grouped: bool) -> Mask:
    other = "[,]" if decimal == "." else "[.]"
    separator = f"(?:{other}|{_SPACES})" if grouped else _SPACES
    return column.like(_PLAIN.format(f"[{decimal}]") + "|" + _GROUPED.format(f"[{decimal}]", separator))


def numeric(column: Column) -> Mask:
    """Which distinct values are numbers, with either decimal mark."""
    return _spelt(column, ".", True) | _spelt(column, ",", True)


def _decimal(table: Table, name: str, present: Mask) -> str:
    if table.certain_decimal:
        return table.certain_decimal
    column = table.columns[name]
    fits = [mark for mark in ".," if _spelt(column, mark, True)[present].all()]
    marked = column.like(".*[.,].*") & present
    if len(fits) == 1 or not marked.any():
        return fits[0]
    row = column.first(marked)
    if fits:
        # Every mark has three digits after it. The rest of the file may show which it is.
        used = "." if "." in column[row] else ","
        others = [c for c in table.columns.values() if c.like(r"-?[0-9]+[.,][0-9]{1,2}").mean() > 0.5]
        shown = {mark for mark in ".," for c in others if c.like(rf"-?[0-9]+[{mark}][0-9]{{1,2}}").any()}
        if (shown or {table.likely_decimal or "."}) == {used}:
            return used
    doubt = "could have a decimal mark or a thousands separator" if fits else "is among both kinds of decimal"
    raise InputError(
        f'{table.place(row)}: "{column[row]}" in column "{name}" {doubt}. '
        'Write the numbers one way, and set decimal = "." or decimal = "," under [data].'
    )


def numbers(table: Table, name: str, options: DataOptions) -> Floats:
    """A number for each row, or NaN for a missing one."""
    column = table.columns[name]
    present = ~(column.missing(options) | column.like(NOT_MEASURED))
    wrong = present & ~numeric(column)
    decimal = "." if wrong.any() else _decimal(table, name, present)
    if wrong.any() or (wrong := present & ~_spelt(column, decimal, True)).any():
        row = column.first(wrong)
        raise InputError(
            f'{table.place(row)}: "{column[row]}" in column "{name}" is not a number. '
            "Correct it, or see missing_values and decimal under [data]."
        )
    signed = pc.replace_substring(column.values.filter(present), "\u2212", "-")
    digits = pc.replace_substring_regex(signed, f"[^-0-9eE{decimal}]", "")
    values = np.full(len(present), np.nan)
    values[present] = pc.cast(pc.replace_substring(digits, ",", "."), "float64").to_numpy()
    return values[column.codes]
