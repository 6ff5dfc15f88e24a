"""The columns that describe each animal, as numbers or labels, and the doubts about them."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Collection

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from estimation.arrays import Floats
from estimation.messages import listing, plural, quoted
from estimation.reading.ledger import Ledger
from estimation.reading.numbers import NOT_MEASURED, numbers, numeric
from estimation.reading.options import DataOptions
from estimation.reading.table import DITTO, Column, Mask, Table

_PLACES = "site|plot|colony|nest|box|group|zone|station|location|sector|territory"
_MOST_LABELS = 1000  # More are remarks, not groups.
_OFTEN_SHORTENED = ("male", "female", "unknown", "adult", "juvenile", "immature", "pullus", "yes", "no")
_SENTINELS = (-9999, -999, -99, 9999)


def animal_columns(table: Table, used: Collection[str], options: DataOptions, ledger: Ledger) -> pd.DataFrame:
    """Every column that is not in `used`, from a table with one row for each animal."""
    factors = {*table.factors, *(table.find(name, "factors") for name in options.factors)}
    measures = {table.find(name, "covariates") for name in options.covariates}
    result: dict[str, NDArray | pd.api.extensions.ExtensionArray] = {}
    for name, column in table.columns.items():
        if name in used or name in table.hidden:
            continue
        missing = column.missing(options)
        gaps, is_number = missing | column.like(NOT_MEASURED), numeric(column)
        all_numbers = missing.all() or (is_number.any() and (is_number | gaps).all())
        if name not in factors and (all_numbers or name in measures):
            result[name] = values = numbers(table, name, options)
            _note_sentinels(table, name, values, ledger)
            if name not in measures and re.search(_PLACES, name.lower()):
                _note_merged_numbers(table, name, values, ledger)
            continue
        # Through a Series, the labels take the type in which this version of pandas keeps text.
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
        if len(column.values) <= _MOST_LABELS:
            by_use = np.argsort(-np.bincount(column.codes), kind="stable")
            labels = column.texts[by_use][~missing[by_use]]
            note_similar_labels(table.source, f'column "{name}"', labels, ledger, name)
    return pd.DataFrame(result, index=pd.RangeIndex(len(table)))


def _mostly_numbers(column: Column, is_number: Mask, gaps: Mask) -> bool:
    rows = np.bincount(column.codes, minlength=len(gaps))
    return bool(is_number.sum() > 2 and rows[is_number].sum() > 2 * rows[~(is_number | gaps)].sum())


def _note_sentinels(table: Table, name: str, values: Floats, ledger: Ledger) -> None:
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


def _note_merged_numbers(table: Table, name: str, values: Floats, ledger: Ledger) -> None:
    column = table.columns[name]
    number = np.empty(len(column.values))
    number[column.codes] = values
    if (twins := pd.Series(number).duplicated(keep=False).to_numpy() & ~np.isnan(number)).any():
        ledger.note(
            "similar-labels",
            f'{table.source}: column "{name}" was read as numbers, so some of {listing(column.texts[twins], 4)} '
            "became the same. If they are labels, list the column in factors under [data].",
        )


def note_similar_labels(
    source: str, where: str, labels: Collection[str], ledger: Ledger, column: str | None = None
) -> None:
    """Of labels that may be one, the advice keeps the first."""
    if len(labels) > _MOST_LABELS:
        return
    bare = {label: "".join(unicodedata.normalize("NFKC", label).casefold().split()) for label in labels}
    words = _shortened(bare)
    spellings = defaultdict(list)
    for label, spelling in bare.items():
        spellings[words.get(spelling, spelling)].append(label)
    if not (groups := sorted((group for group in spellings.values() if len(group) > 1), key=min)):
        return
    alike = [" and ".join(f'"{label}"' for label in sorted(group)) for group in groups]
    remedy = "spell them the same"
    if column:
        pairs = [f"{_toml_key(label)} = {quoted(first)}" for first, *rest in groups[:12] for label in rest]
        remedy = f"set recode = {{ {_toml_key(column)} = {{ {', '.join(pairs)} }} }} under [data]"
    ledger.note(
        "similar-labels",
        f"{source}: in {where}, {listing(alike, 4)} differ only by case{', shortening' * bool(words)} or "
        f"spaces, and were kept apart. If they mean the same, {remedy}.",
    )


def _shortened(bare: dict[str, str]) -> dict[str, str]:
    """The word that each abbreviation stands for. Site A beside Aberdeen, or colour R beside RGB, is none."""
    if len(spellings := set(bare.values())) > 12:
        return {}
    words = {
        word
        for label, word in bare.items()
        if word.isalpha() and (not label.isupper() or word in _OFTEN_SHORTENED)
    }
    found = {}
    for short in spellings:
        stem = short.removesuffix(".")
        longer = sorted((w for w in words if w.startswith(stem) and len(w) > len(stem)), key=len)
        if stem.isalpha() and len(stem) <= 3 and longer and all(longer[-1].startswith(w) for w in longer):
            found[short] = longer[-1]
    sure = {short: word for short, word in found.items() if word in _OFTEN_SHORTENED}
    return found if len({word for word in found.values() if len(word) > 3}) > 1 else sure


def _toml_key(text: str) -> str:
    return text if re.fullmatch("[A-Za-z][A-Za-z0-9_]*", text) else quoted(text)
