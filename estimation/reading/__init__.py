"""Files of encounters, as people keep them, to `Histories` or a `Log`."""

from typing import TYPE_CHECKING

from estimation.reading.options import DataOptions

if TYPE_CHECKING:
    from estimation.reading.reader import read_records

__all__ = ["DataOptions", "read_records"]


def __getattr__(name: str) -> object:
    # Checking a study file needs the options alone, and should not wait for pandas.
    if name == "read_records":
        from estimation.reading.reader import read_records

        return read_records
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
