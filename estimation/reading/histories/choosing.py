"""`keep` and `exclude` among histories, where a row is a bird and nothing says when it got its values."""

from contextlib import suppress

import numpy as np

from estimation.messages import InputError
from estimation.reading.filters import (
    filters_of,
    note_choice_of_survivors,
    shares_seen_again,
    unknown_values,
    wanted_rows,
)
from estimation.reading.histories.rows import read_histories
from estimation.reading.ledger import Ledger
from estimation.reading.options import DataOptions
from estimation.reading.table import Table
from estimation.records import Histories


def read_chosen_histories(table: Table, options: DataOptions, ledger: Ledger) -> Histories:
    histories = read_histories(wanted_rows(table, options, ledger), options, ledger)
    for each in filters_of(table, options):
        unknown = table.columns[each.column].rows(unknown_values(table, each.column, options))
        if not (gone := unknown & each.fails(table, options)).any():
            continue
        with suppress(InputError):  # Rows that are not wanted need not be readable.
            others = read_histories(table.take(gone), options, Ledger())
            again, count, is_gone = [], [], []
            for part in (others, histories):
                seen = part.cells > 0
                released = seen[:, :-1].any(axis=1)
                again += [seen.sum(axis=1)[released] > 1]
                count += [part.count[released]]
                is_gone += [np.full(released.sum(), part is others)]
            these = np.concatenate(is_gone)
            shares = shares_seen_again(np.concatenate(again), np.concatenate(count), these, ~these)
            note_choice_of_survivors(table.source, each, shares, ledger)
    return histories
