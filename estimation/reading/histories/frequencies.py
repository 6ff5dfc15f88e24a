"""How many animals each row of histories stands for."""

import re

import numpy as np
import pandas as pd

from estimation.arrays import Ints
from estimation.messages import InputError, listing
from estimation.reading import headings
from estimation.reading.ledger import Ledger
from estimation.reading.numbers import numbers, numeric
from estimation.reading.options import DataOptions
from estimation.reading.table import Column, Table
from estimation.spelling import is_year, key

_MOST_ANIMALS = 10**9
_MEASURES = r"mass|weight|wing|tarsus|bill|length|^age"


def frequency_columns(
    table: Table, used: list[str], identity: str | None, options: DataOptions, ledger: Ledger
) -> list[str]:
    if table.frequencies:
        return list(table.frequencies)
    others = [name for name in table.columns if name not in (*used, identity)]
    if options.groups:
        labels = next(iter(options.groups.values()))
        if not table.named and len(others) >= len(labels):
            return others[: len(labels)]
        names = [table.find(label, "groups") for label in labels]
        if len(set(names)) < len(names):
            raise InputError(
                f"{table.source}: the first grouping in groups must name each frequency column once."
            )
        return names
    if options.frequency is not None:
        return [table.find(options.frequency, "frequency")] if options.frequency else []
    if plain := table.only(headings.FREQUENCY, "frequency"):
        return [plain]
    declared = {key(name) for name in (*options.covariates, *options.factors)}
    whole = [name for name in others if key(name) not in declared and _are_counts(table.columns[name])]
    for name in whole:
        column = table.columns[name]
        if table.named and key(name) not in headings.PERHAPS_FREQUENCY and name[:2] != "S:":
            continue
        if not table.named or identity or _repeats(table, [name]):
            row = column.first(~column.among(["1"]))
            raise InputError(
                f'{table.place(row)}: "{column[row]}" in column "{name}" could be the number of animals with '
                f'that history. Set frequency = "{name}" under [data] if it is, or frequency = false if not.'
            )
        ledger.note(
            "frequency-assumed",
            f'{table.source}: column "{name}" was read as the number of animals with each history. '
            f'Confirm that with frequency = "{name}" under [data], or set frequency = false.',
        )
        return [name]
    whole = [name for name in whole if not re.search(_MEASURES, name.lower())]
    whole = [name for name in whole if not all(map(is_year, table.columns[name].texts))]
    if whole and not identity and not _repeats(table, [n for n in others if numeric(table.columns[n]).all()]):
        ledger.note(
            "frequency-ignored",
            f"{table.source}: no two rows are alike, as in a table of counts, but each row was read as one "
            f"animal. If numbers of animals are in {listing(whole)}, set frequency or groups under [data]. "
            "If not, set frequency = false.",
        )
    return []


def _are_counts(column: Column) -> bool:
    fractions = column.like(".*[.,][0-9]{1,2}")
    return bool(numeric(column).all() and not fractions.any() and not column.among(["1"]).all())


def _repeats(table: Table, but: list[str]) -> bool:
    """Whether two rows are alike in all the other columns."""
    rest = pd.DataFrame({name: column.codes for name, column in table.columns.items() if name not in but})
    return bool(rest.duplicated().any())


def animal_counts(table: Table, name: str, options: DataOptions) -> Ints:
    values, column = numbers(table, name, options), table.columns[name]
    thousands = column.rows(column.like("-?[1-9][0-9]{0,2}[.,]000")) & (np.abs(values) < 1000)
    if thousands.any() and not table.certain_decimal and column.like("-?[0-9]+").any():
        row = thousands.argmax()
        raise InputError(
            f'{table.place(row)}: "{column[row]}" in column "{name}" could have a decimal mark or a thousands '
            "separator. Write the number with neither, or set decimal under [data]."
        )
    if (wrong := (values != np.round(values)) | (np.abs(values) > _MOST_ANIMALS)).any():
        row = wrong.argmax()
        raise InputError(
            f'{table.place(row)}: "{table.columns[name][row]}" is not a whole number of animals. '
            "Correct it, or check frequency, groups and covariates under [data]."
        )
    return values.astype(np.int64)
