"""What this machine offers."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

from threadpoolctl import ThreadpoolController


def available_cores() -> int:
    """Those that this process may use, which on a cluster is often fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


_lock, _users = threading.Lock(), [0]
_limits: list[Any] = []


@cache
def _controller() -> ThreadpoolController:
    """Finding the loaded libraries takes longer than a small fit."""
    import scipy.linalg  # noqa: F401  It has a BLAS of its own.

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Our matrices are small, and sums split among threads round differently from machine to machine.

    The limit is the whole process's, so it is lifted only when the last thread that needs it is done.
    """
    with _lock:
        _users[0] += 1
        if _users[0] == 1:
            _limits.append(_controller().limit(limits=1, user_api="blas"))
    try:
        yield
    finally:
        with _lock:
            _users[0] -= 1
            if not _users[0]:
                _limits.pop().restore_original_limits()
