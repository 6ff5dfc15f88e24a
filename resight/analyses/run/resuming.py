"""Where an unfinished run keeps its finished fits, and its seed.

They are kept in the user's cache, so that a run that fails leaves the results folder exactly as it was.
"""

import shutil
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platformdirs import user_cache_path

import resight
from estimation import jobs
from estimation.progress import say
from resight.settings import settle_seed

_KEPT_SECONDS = 30 * 24 * 3600


@contextmanager
def resumable(out: Path | None, seed: int | None) -> Iterator[int]:
    """Yields the seed: the one given, or the unfinished run's, or a fresh one."""
    chosen = settle_seed(seed)
    if out is None:
        yield chosen
        return
    home = user_cache_path("resight") / "unfinished"
    journal = home / jobs.digest(out.resolve(), resight.__version__)
    try:
        journal.mkdir(parents=True, exist_ok=True)
        if seed is None:
            with suppress(FileNotFoundError, ValueError):
                chosen = int((journal / "seed").read_text())
            (journal / "seed").write_text(str(chosen))
    except OSError:
        say(f"{home} cannot be written to, so this run could not resume if it were stopped")
    with jobs.working(journal=journal):
        yield chosen
    shutil.rmtree(journal, ignore_errors=True)
    with suppress(OSError):
        for abandoned in home.iterdir():
            if time.time() - abandoned.stat().st_mtime > _KEPT_SECONDS:
                shutil.rmtree(abandoned)
