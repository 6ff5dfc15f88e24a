"""Passes the engines' notices on as Python warnings."""

import warnings
from collections.abc import Iterable


class ResightWarning(UserWarning):
    """A reason to read a result with care. The same text is in the result's `warnings`."""


def announce(notices: Iterable[tuple[str, str]]) -> None:
    """Warn of each (code, message), as from the line that called the public function."""
    for _, message in notices:
        warnings.warn(message, ResightWarning, stacklevel=3)
