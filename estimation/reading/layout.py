"""Whether a table holds encounter histories, or a dated log."""

from estimation.messages import InputError, listing
from estimation.reading.histories.columns import families, history_column
from estimation.reading.logs.columns import date_columns, evident_dates, id_column
from estimation.reading.options import DataOptions
from estimation.reading.table import Table


def holds_histories(table: Table, options: DataOptions) -> bool:
    if options.history or options.occasion_columns:
        return True
    if options.date or (not table.named and evident_dates(table, None)):
        return False
    if history_column(table, options):
        return True
    if not (found := families(table, options)):
        return False
    # Histories may come with a ring and a date of ringing, but only a log repeats its rings.
    identity = date_columns(table, options) and id_column(table, options)
    distinct = len(table.columns[identity].values) / len(table) if identity else 1
    if 0.8 < distinct < 1:
        raise InputError(
            f"{table.source} could be a dated log, or histories with the occasions {listing(found[0], 3)}. "
            "Under [data], set date for a log, or occasion_columns for histories."
        )
    return distinct == 1
