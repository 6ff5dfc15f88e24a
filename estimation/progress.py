"""Progress reports on standard error. The outermost caller decides whether there are any."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_shown = ContextVar("progress", default=False)


@contextmanager
def showing(shown: bool) -> Iterator[None]:
    token = _shown.set(shown)
    try:
        yield
    finally:
        _shown.reset(token)


def is_shown() -> bool:
    return _shown.get()


def say(text: str) -> None:
    if is_shown():
        print(text, file=sys.stderr, flush=True)
