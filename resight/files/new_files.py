"""Single files that a user asks for by name. None ever replaces a file that is there."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from estimation.messages import InputError


def require_new(paths: Iterable[Path]) -> None:
    """Refuse before any of several files is written."""
    seen = set()
    for path in paths:
        if os.path.lexists(path):
            raise InputError(
                f"{path} already exists, and is never overwritten. Choose another name, or delete it."
            )
        if (whole := os.path.abspath(path)) in seen:
            raise InputError(f"{path} is named for two files. Give each its own name.")
        seen.add(whole)


@contextmanager
def new_file(path: Path) -> Iterator[None]:
    """Claim the name while the file is written, and leave nothing behind if that fails."""
    require_new([path])
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch(exist_ok=False)
        try:
            yield
        except BaseException:
            path.unlink(missing_ok=True)
            raise
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another place.") from None
