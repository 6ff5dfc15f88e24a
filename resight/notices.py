"""Passes the engines' notices on as Python warnings."""

import warnings
from collections.abc import Iterable

from resight.triage import Triage


class ResightWarning(UserWarning):
    """A reason to read a result with care. The result's `warnings` has them all."""


def announce(notices: Iterable[tuple[str, str]]) -> None:
    """Warn of the few that matter, and count the rest, as from the line that called the public function."""
    triage = Triage(notices)
    texts = [doubt.text for doubt in triage.shown]
    for text in texts + [f"{triage.rest()} The result's warnings has them all."] * bool(triage.folded):
        warnings.warn(text, ResightWarning, stacklevel=3)
