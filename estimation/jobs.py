"""Runs independent jobs through an executor, and remembers the finished ones so that a run can resume.

A job's outcome is a dict of plain arrays, or the reason that it failed. That is all that crosses to another
machine or onto the disk, so nothing read back is ever run as code.
"""

import hashlib
import os
import zipfile
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from estimation import progress
from estimation.messages import InputError

Outcome = dict[str, np.ndarray] | str


class Setting(NamedTuple):
    executor: Executor | None = None
    """By default, threads on this machine: the sampler and the kernels release the interpreter's lock."""
    journal: Path | None = None


class Job(NamedTuple):
    arguments: tuple[Any, ...]
    key: Callable[[], str] | None = None
    """Gives a digest of everything that the outcome depends on. Without it the outcome is not kept."""


_setting: ContextVar[Setting | None] = ContextVar("jobs", default=None)


def setting() -> Setting:
    return _setting.get() or Setting()


@contextmanager
def working(**changes: Any) -> Iterator[None]:
    token = _setting.set(setting()._replace(**changes))
    try:
        yield
    finally:
        _setting.reset(token)


def digest(*parts: Any) -> str:
    total = hashlib.sha256()
    for part in parts:
        total.update(
            hashlib.sha256(part.tobytes() if isinstance(part, np.ndarray) else repr(part).encode()).digest()
        )
    return total.hexdigest()[:32]


def seed_for(seed: int, name: str) -> int:
    """A job's own seed, which does not depend on where or in what order the jobs run."""
    return int(np.random.SeedSequence([seed, *name.encode()]).generate_state(1)[0])


def attempt(function: Callable[..., Outcome], *arguments: Any) -> Outcome:
    try:
        return function(*arguments)
    except (InputError, ArithmeticError, RuntimeError, np.linalg.LinAlgError) as error:
        return str(error)


def run_jobs(
    function: Callable[..., Outcome], jobs: Mapping[str, Job], label: str, threads: int
) -> dict[str, Outcome]:
    """Each job's outcome. One that fails does not stop the others."""
    executor, journal = setting()
    files = {name: journal / f"{job.key()}.npz" for name, job in jobs.items() if journal and job.key}
    outcomes: dict[str, Outcome] = {name: found for name, path in files.items() if (found := _recall(path))}
    if outcomes:
        progress.say(f"Resuming: {len(outcomes)} of {len(jobs)} were finished by an earlier run")
    pool, futures = executor or ThreadPoolExecutor(threads), {}
    try:
        with progress.counting(label, len(jobs) - len(outcomes)) as advance:
            for name, job in jobs.items():
                if name not in outcomes:
                    futures[pool.submit(attempt, function, *job.arguments)] = name
            for future in as_completed(futures):
                name = futures.pop(future)
                outcomes[name] = outcome = future.result()
                if name in files and not isinstance(outcome, str):
                    _remember(files[name], outcome)
                advance()
    finally:
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)
    return {name: outcomes[name] for name in jobs}


def _recall(path: Path) -> dict[str, np.ndarray] | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as stored:
            return dict(stored)
    except (OSError, ValueError, EOFError, zipfile.BadZipFile):
        return None


def _remember(path: Path, outcome: Mapping[str, Any]) -> None:
    partial = path.with_suffix(f".{os.getpid()}.npz")
    with suppress(OSError):  # A full disk costs the chance to resume, not the run.
        np.savez(partial, **outcome)
        partial.replace(path)
