"""Columns of text to numbers or labels."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from numpy.typing import NDArray

from estimation.messages import InputError, listing, plural
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import DITTO, Column, Mask, Table

_SIGN = "[-+\u2212]?"
_PLAIN = _SIGN + r"([0-9]+{0}?[0-9]*|{0}[0-9]+)(e[+]?0?[0-9]{{1,2}}|e-[0-9]{{1,3}})?"
_GROUPED = _SIGN + r"[1-9][0-9]{{0,2}}({1}[0-9]{{3}})+({0}[0-9]*)?"
_SPACES = "[ '\u2019\u00a0\u202f]"
# Among labels these may be real levels. Among numbers they can only be gaps.
_NOT_MEASURED = r"none|nil|missing|unknown|unk|nd|n\.d\.|#[a-z/0]+[!?]"
_PLACES = "site|plot|colony|nest|box|group|zone|station|location|sector|territory"
_SENTINELS = (-9999, -999, -99, 9999)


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


def numbers(table: Table, name: str, options: DataOptions) -> NDArray[np.float64]:
    """A number for each row, or NaN for a missing one."""
    column = table.columns[name]
    present = ~(column.missing(options) | column.like(_NOT_MEASURED))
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


def animal_columns(table: Table, used: Collection[str], options: DataOptions, ledger: Ledger) -> pd.DataFrame:
    """Every column that is not in `used`, from a table with one row for each animal."""
    factors = {*table.factors, *(table.find(name, "factors") for name in options.factors)}
    measures = {table.find(name, "covariates") for name in options.covariates}
    result: dict[str, NDArray | pd.api.extensions.ExtensionArray] = {}
    for name, column in table.columns.items():
        if name in used:
            continue
        missing = column.missing(options)
        gaps, is_number = missing | column.like(_NOT_MEASURED), numeric(column)
        all_numbers = missing.all() or (is_number.any() and (is_number | gaps).all())
        if name not in factors and (all_numbers or name in measures):
            result[name] = values = numbers(table, name, options)
            _note_sentinels(table, name, values, ledger)
            if name not in measures and re.search(_PLACES, name.lower()):
                _note_merged_numbers(table, name, values, ledger)
            continue
        # pandas converts each label once, and not once for every animal.
        result[name] = pd.Series(np.where(missing, np.nan, column.texts)).array.take(column.codes)
        if name not in factors and _mostly_numbers(column, is_number, gaps):
            row = column.first(~(is_number | gaps))
            ledger.note(
                "numbers-with-text",
                f'{table.place(row)}: "{column[row]}" is not a number, so column "{name}" was read as '
                "labels. Correct it, or list it in missing_values, or the column in factors, under [data].",
            )
        if (dittos := column.like(DITTO)).any():
            ledger.note(
                "ditto-marks",
                f'{table.place(column.first(dittos))}: column "{name}" has a ditto mark, which was read as a '
                "label of its own. Write the value out.",
            )
        note_similar_labels(table.source, f'column "{name}"', column.texts[~missing], ledger)
    return pd.DataFrame(result, index=pd.RangeIndex(len(table)))


def _mostly_numbers(column: Column, is_number: Mask, gaps: Mask) -> bool:
    rows = np.bincount(column.codes, minlength=len(gaps))
    return bool(is_number.sum() > 2 and rows[is_number].sum() > 2 * rows[~(is_number | gaps)].sum())


def _note_sentinels(table: Table, name: str, values: NDArray[np.float64], ledger: Ledger) -> None:
    suspect = np.isin(values, _SENTINELS)
    others = np.abs(values[~suspect & ~np.isnan(values)])
    if suspect.any() and others.size:
        value = values[suspect][0]
        if others.max() < abs(value) / 2 or (value < 0 and (values < 0).sum() == suspect.sum()):
            ledger.note(
                "missing-code",
                f'{table.source}: column "{name}" has {value:g} in {plural(int(suspect.sum()), "row")} '
                f"({table.places(np.flatnonzero(suspect))}), which was read as a number. "
                f'If it means "not measured", set missing_values = ["{value:g}"] under [data].',
            )


def _note_merged_numbers(table: Table, name: str, values: NDArray[np.float64], ledger: Ledger) -> None:
    column = table.columns[name]
    number = np.empty(len(column.values))
    number[column.codes] = values
    if (twins := pd.Series(number).duplicated(keep=False).to_numpy() & ~np.isnan(number)).any():
        ledger.note(
            "similar-labels",
            f'{table.source}: column "{name}" was read as numbers, so some of {listing(column.texts[twins], 4)} '
            "became the same. If they are labels, list the column in factors under [data].",
        )


def note_similar_labels(source: str, where: str, labels: Collection[str], ledger: Ledger) -> None:
    if len(labels) > 1000:  # Remarks, not groups.
        return
    spellings = defaultdict(list)
    for label in sorted(labels):
        spellings["".join(unicodedata.normalize("NFKC", label).casefold().split())].append(f'"{label}"')
    if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        ledger.note(
            "similar-labels",
            f"{source}: in {where}, {listing(alike, 4)} differ only by case or spaces, and were kept apart. "
            "If they mean the same, spell them the same.",
        )
