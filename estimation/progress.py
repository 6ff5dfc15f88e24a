"""Progress reports on standard error. The outermost caller decides whether there are any."""

import sys
import time
from collections.abc import Callable, Iterator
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
        print("".join(filter(str.isprintable, text)), file=sys.stderr, flush=True)


@contextmanager
def counting(text: str, total: int) -> Iterator[Callable[[], None]]:
    """Yields a function to call after each of `total` steps: a bar in a terminal, and a few lines elsewhere."""
    if is_shown() and sys.stderr.isatty():
        from rich.console import Console
        from rich.markup import escape
        from rich.progress import Progress

        with Progress(console=Console(stderr=True)) as bar:
            task = bar.add_task(escape("".join(filter(str.isprintable, text))), total=total)
            yield lambda: bar.advance(task)
        return
    say(f"{text} ({total:,})")
    done, reported = 0, time.monotonic()

    def advance() -> None:
        nonlocal done, reported
        done += 1
        if time.monotonic() - reported > 10:
            reported = time.monotonic()
            say(f"{text}: {done:,} of {total:,}")

    yield advance
