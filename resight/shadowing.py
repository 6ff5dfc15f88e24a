"""Notices when a user's own estimation.py or projection.py would be imported in place of our packages."""

from importlib.util import find_spec
from pathlib import Path


def check_engines() -> None:
    home = Path(__file__).resolve().parents[1]
    for name in ("estimation", "projection"):
        spec = find_spec(name)
        if spec and spec.origin and Path(spec.origin).resolve().parent != home / name:
            culprit = Path(spec.origin).parent if spec.submodule_search_locations else spec.origin
            raise ImportError(
                f'{culprit} shadows a package of resight\'s own that is also called "{name}". '
                "Rename it, or start Python from another folder."
            )
