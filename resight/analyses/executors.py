"""Where jobs run: on this machine, on a Dask cluster, or on any `concurrent.futures` executor."""

from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager
from typing import TypeAlias

from estimation import jobs
from estimation.messages import InputError
from estimation.progress import say

Where: TypeAlias = Executor | str | None
_CONNECT_SECONDS = 10


@contextmanager
def executing(where: Where) -> Iterator[None]:
    """`where` is an executor, a Dask scheduler's address, or None for this machine."""
    if not isinstance(where, str):
        with jobs.working(executor=where):
            yield
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A scheduler needs Dask. In resight\'s folder, run: pip install ".[dask]"') from None
    try:
        client = Client(where, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {where} ({error}). Start one, or check the address."
        ) from None
    with client, jobs.working(executor=client.get_executor(pure=False)):
        say(f"Using {len(client.nthreads())} workers at {where}; jobs wait if there are none")
        yield
