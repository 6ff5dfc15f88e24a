"""How the engine speaks to users: errors that stop the work, and notices that travel with results."""

import json
import re
from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any, NamedTuple


class InputError(ValueError):
    """The input cannot be used. The message names the place, the cause and the remedy."""


class Notice(NamedTuple):
    """Something the user should know. Programs can rely on `code`; `message` is for people."""

    code: str
    message: str

    def having(self, share: float | None = None, cause: str | None = None) -> "Notice":
        """The same pair, with `Details` that help to rank it."""
        detailed = _Detailed(*self)
        detailed.details = Details(None if share is None else float(share), cause)
        return detailed


class Details(NamedTuple):
    share: float | None = None
    """Of the birds or rows that the fault touches. At 0 it cannot move the answer, and the notice only informs."""
    cause: str | None = None
    """The code of another notice that explains this one."""


class _Detailed(Notice):
    details: Details

    def __repr__(self) -> str:
        return repr(Notice(*self))


def details(notice: tuple[str, str]) -> Details:
    return getattr(notice, "details", Details())


def stored(notices: Iterable[Notice]) -> list[list[Any]]:
    """For JSON. `restored` is the way back, and takes bare pairs too."""
    return [[*notice, *details(notice)] for notice in notices]


def restored(items: Iterable[list[Any]]) -> tuple[Notice, ...]:
    return tuple(Notice(*item[:2]).having(*item[2:]) for item in items)


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, with a count in place of all but the first few."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest choice; empty if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower, n=1)
    return f' Did you mean "{by_lower[near[0]]}"?' if near else ""


def plural(number: int, noun: str, many: str | None = None) -> str:
    return f"{number:,} {noun if number == 1 else many or noun + 's'}"


def quoted(text: str) -> str:
    """As a study file would have it."""
    return json.dumps(text, ensure_ascii=False)


def as_key(text: str) -> str:
    return text if re.fullmatch(r"[A-Za-z0-9_-]+", text) else quoted(text)
