"""Runs independent jobs through an executor, and remembers the finished ones so that a run can resume.

A job's outcome is a dict of plain arrays, or the reason that it failed. That is all that crosses to another
machine or onto the disk, so nothing read back is ever run as code.
"""

import hashlib
import os
import threading
import zipfile
from collections.abc import Callable, Generator, Iterator, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import closing, contextmanager, suppress
from contextvars import Context, ContextVar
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
_abandoned: ContextVar[threading.Event | None] = ContextVar("abandoned", default=None)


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


def stop_if_abandoned() -> None:
    """Long work calls this often, because Ctrl-C reaches only the main thread."""
    if (abandoned := _abandoned.get()) and abandoned.is_set():
        raise KeyboardInterrupt


def run_jobs(
    function: Callable[..., Outcome],
    jobs: Mapping[str, Job],
    label: str,
    threads: int,
    finished: Callable[[Mapping[str, Outcome]], None] | None = None,
) -> dict[str, Outcome]:
    """Each job's outcome. One that fails does not stop the others. `finished` is shown them as they grow."""
    journal = setting().journal
    files = {name: journal / f"{job.key()}.npz" for name, job in jobs.items() if journal and job.key}
    outcomes: dict[str, Outcome] = {name: found for name, path in files.items() if (found := _recall(path))}
    if outcomes:
        progress.say(f"Resuming: {len(outcomes)} of {len(jobs)} were finished by an earlier run")
    todo = {name: job for name, job in jobs.items() if name not in outcomes}
    with (
        progress.counting(label, len(todo)) as advance,
        closing(_outcomes(function, todo, threads)) as arriving,
    ):
        for name, outcome in arriving:
            outcomes[name] = outcome
            if name in files and not isinstance(outcome, str):
                _remember(files[name], outcome)
            if finished:
                finished(outcomes)
            advance()
    return {name: outcomes[name] for name in jobs}


def _outcomes(
    function: Callable[..., Outcome], jobs: Mapping[str, Job], threads: int
) -> Generator[tuple[str, Outcome], None, None]:
    executor, abandoned = setting().executor, threading.Event()
    if executor is None and threads == 1:
        for name, job in jobs.items():  # Each in a context of its own, as it would be in a thread.
            yield name, Context().run(attempt, function, *job.arguments)
        return
    pool = executor or ThreadPoolExecutor(threads, initializer=lambda: _abandoned.set(abandoned))
    futures = {}
    try:
        for name, job in jobs.items():
            futures[pool.submit(attempt, function, *job.arguments)] = name
        for future in as_completed(futures):
            yield futures.pop(future), future.result()
    finally:
        abandoned.set()
        for future in futures:
            future.cancel()
        if executor is None:
            pool.shutdown(wait=False)


def remembered(key: str, work: Callable[[], dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """One step of a sequence, unless an earlier run finished it. `key` is as a job's."""
    if (journal := setting().journal) is None:
        return work()
    if (outcome := _recall(path := journal / f"{key}.npz")) is None:
        _remember(path, outcome := work())
    return outcome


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
