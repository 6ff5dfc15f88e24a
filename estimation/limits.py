"""How much can be read. Each limit is far above a ringing scheme's data for one species."""

from estimation.messages import InputError

FIRST_YEAR, LAST_YEAR = 1850, 2199
MOST_BYTES = 2_000_000_000
MOST_RECORDS = 50_000_000
MOST_COLUMNS = 6_000
MOST_OCCASIONS = 5_000
MOST_HISTORY_CELLS = 500_000_000
MOST_UNPACKED_BYTES = 500_000_000
# Each string of an R file becomes an object of some hundred bytes.
MOST_R_BYTES = 50_000_000
MOST_SHEET_CELLS = 20_000_000


def require(source: str, amount: int, most: int, what: str, remedy: str) -> None:
    if amount > most:
        raise InputError(f"{source} has {amount:,} {what}, and the limit is {most:,}. {remedy}")


def require_table(source: str, rows: int, columns: int) -> None:
    require(source, rows, MOST_RECORDS, "rows", "Split it, by species or by site.")
    require(source, columns, MOST_COLUMNS, "columns", "Check its line ends, and delimiter under [data].")


def require_histories(source: str, rows: int, occasions: int) -> None:
    remedy = "Pool them into fewer occasions."
    require(source, occasions, MOST_OCCASIONS, "occasions", remedy)
    require(source, rows * occasions, MOST_HISTORY_CELLS, "cells in its histories", remedy)
