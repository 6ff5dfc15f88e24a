"""The engine's error, its notices, and the phrases that they share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

# A code that programs can rely on, and a message for people.
Note = tuple[str, str]


class ProjectionError(ValueError):
    """The life cycle or its rates cannot be used. The message names the cause and the remedy."""


@contextmanager
def at(place: str) -> Iterator[None]:
    """Open the message of any error raised inside with `place`."""
    try:
        yield
    except ProjectionError as error:
        raise ProjectionError(f"{place}: {error}") from None


def nearest(word: str, choices: Iterable[str]) -> str:
    """A sentence, with a leading space, that offers the nearest choice; empty if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(word.lower(), by_lower, n=1)
    return f' Did you mean "{by_lower[near[0]]}"?' if near else ""


def listing(items: Iterable[object], most: int = 8) -> str:
    """Items joined by commas, with a count in place of all but the first few."""
    names = list(map(str, items))
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def require(name: str, known: Iterable[str], what: str) -> None:
    if name not in (names := list(known)):
        raise ProjectionError(
            f'there is no {what} "{name}".{nearest(name, names)} Choose from {listing(names, 40)}.'
        )
