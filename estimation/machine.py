"""What this machine offers."""

import os


def available_cores() -> int:
    """Those that this process may use, which on a cluster is often fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
