"""Whether a table holds encounter histories, or a dated log."""

from estimation.messages import InputError, listing
from estimation.reading import headings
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
    if not identity and (marks := _repeated_marks(table, options, found)):
        if not evident_dates(table, marks):
            raise InputError(
                f'{table.source}: the ids in "{marks}" repeat, as in a log, but {listing(found[0], 3)} look like '
                "the occasions of histories. Under [data], set date for a log, or occasion_columns for histories."
            )
        return False
    distinct = len(table.columns[identity].values) / len(table) if identity else 1
    if 0.8 < distinct < 1:
        raise InputError(
            f"{table.source} could be a dated log, or histories with the occasions {listing(found[0], 3)}. "
            "Under [data], set date for a log, or occasion_columns for histories."
        )
    return distinct == 1


def _repeated_marks(table: Table, options: DataOptions, occasions: list[list[str]]) -> str | None:
    """A column of marks that are mostly repeats. One with a few words in it is a kind of mark, and so a group."""
    names = [table.find(options.id, "id")] if options.id else table.called(headings.ID)
    shares = {}
    for name in names:
        column = table.columns[name]
        given = ~column.missing(options)
        if (
            given.sum() > 4
            and column.like(".*[0-9].*")[given].all()
            and not any(name in o for o in occasions)
        ):
            shares[name] = given.sum() / column.rows(given).sum()
    return max(shares, key=shares.__getitem__) if shares and max(shares.values()) <= 0.8 else None
