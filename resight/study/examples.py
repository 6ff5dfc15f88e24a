"""The bundled studies."""

import shutil
import tomllib
from os import PathLike
from pathlib import Path

from estimation.messages import InputError, listing, suggestion
from resight.output.folder import writing_to


def _home() -> Path:
    """data/ is inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


def examples() -> dict[str, str]:
    """The name and title of each bundled study."""
    studies = sorted(_home().glob("*/study.toml"))
    return {path.parent.name: tomllib.loads(path.read_text(encoding="utf-8"))["title"] for path in studies}


def example(name: str, folder: str | PathLike[str]) -> Path:
    """Copy a bundled study into a folder, and return the path of its study.toml. No file is overwritten."""
    if name not in (known := examples()):
        raise InputError(
            f'There is no example "{name}".{suggestion(name, known)} They are {listing(known, 30)}.'
        )
    folder, sources = Path(folder), [path for path in (_home() / name).iterdir() if path.is_file()]
    with writing_to(folder):
        changed = [
            s.name for s in sources if (t := folder / s.name).exists() and t.read_bytes() != s.read_bytes()
        ]
        if changed:
            raise InputError(f"{folder} already holds a different {listing(changed)}. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for source in sources:
            shutil.copyfile(source, folder / source.name)
    return folder / "study.toml"
