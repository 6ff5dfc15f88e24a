"""The bundled studies."""

import re
import tomllib
from os import PathLike
from pathlib import Path

from estimation.messages import InputError, listing, suggestion
from resight.files.folder import writing_to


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
    files = {path.name: path.read_bytes() for path in (_home() / name).iterdir() if path.is_file()}
    for other, shared in re.findall(r'"\.\./([\w-]+)/([\w.]+)"', files["study.toml"].decode()):
        # Studies that share a data file each get their own copy.
        files[shared] = (_home() / other / shared).read_bytes()
        files["study.toml"] = files["study.toml"].replace(f'"../{other}/'.encode(), b'"')
    folder = Path(folder)
    with writing_to(folder):
        if changed := [
            n
            for n, content in files.items()
            if (folder / n).exists() and (folder / n).read_bytes() != content
        ]:
            raise InputError(f"{folder} already holds a different {listing(changed)}. Choose another folder.")
        folder.mkdir(parents=True, exist_ok=True)
        for file, content in files.items():
            (folder / file).write_bytes(content)
    return folder / "study.toml"
