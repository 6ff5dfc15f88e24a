"""Writes results so that they appear whole or not at all, and never harm a file that is not ours.

A run's files are staged in a hidden folder, then swapped in. summary.json lists them all. It leaves first
and arrives last, so a folder that has a summary.json has one whole set of results.
"""

import json
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import pandas as pd

from estimation.messages import InputError, listing
from resight.files.spreadsheet import write_csv

SUMMARY = "summary.json"
_NEW, _OLD, _JOURNAL = ".resight-new", ".resight-old", "arriving.json"


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write to {path}: {error.strerror or error}. Close any of its files that are open in "
            "another program, and check the path, its permissions and the free space."
        ) from None


def write_file(path: Path, write: Callable[[Path], object]) -> None:
    """Replace one file, or leave it as it was."""
    staged = path.with_name(f".{path.name}.{os.getpid()}.partial")
    with writing_to(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            write(staged)
            staged.replace(path)
        finally:
            staged.unlink(missing_ok=True)


def check_table_target(path: Path, columns: Iterable[str]) -> None:
    """A table replaces only an earlier one of its own kind."""
    if os.path.lexists(path):
        with writing_to(path), path.open("rb") as file:
            if file.readline().strip() != ",".join(columns).encode():
                raise InputError(f"{path} exists and is not a table that resight wrote. Choose another name.")


def write_table(table: pd.DataFrame, path: Path) -> None:
    check_table_target(path, table.columns)
    write_file(path, lambda staged: write_csv(table, staged))


class ResultsFolder:
    def __init__(self, path: Path, inputs: Iterable[Path] = (), certain: Iterable[str] = ()) -> None:
        """Fails now, before any long work, if the results could not go here. `certain` are files among them."""
        self.path, self._inputs = path, {each.resolve() for each in inputs}
        existing = next(folder for folder in (path, *path.resolve().parents) if folder.exists())
        if not existing.is_dir() or not os.access(existing, os.W_OK):
            raise InputError(
                f"Cannot write results to {path}: {existing} is not a folder that you may write in."
            )
        with writing_to(path):
            self._recover()
        self._check(dict.fromkeys([SUMMARY, "report.html", *certain, *self._earlier()]))

    def _earlier(self) -> list[str]:
        """The files of the results that are here now."""
        try:
            summary = json.loads((self.path / SUMMARY).read_text(encoding="utf-8"))
            return [SUMMARY, *self._inside(summary["files"])] if "resight" in summary["versions"] else []
        except (OSError, ValueError, KeyError, TypeError):
            return []

    def _inside(self, names: Iterable[str]) -> list[str]:
        # Results are mailed about, so a list of files is not trusted to stay within its folder.
        home = self.path.resolve()
        return [
            name
            for name in names
            if not Path(name).is_absolute()
            and ".." not in Path(name).parts
            and (home / name).is_file()
            and home in (home / name).resolve().parents
        ]

    def _check(self, names: Iterable[str]) -> None:
        ours = self._replaceable()
        if clashes := [name for name in names if name not in ours and os.path.lexists(self.path / name)]:
            raise InputError(
                f"{self.path} already holds {listing(clashes)}, which this run reads or resight did not write. "
                "Nothing was changed. Choose another folder for the results."
            )

    def _replaceable(self) -> list[str]:
        return [name for name in self._earlier() if (self.path / name).resolve() not in self._inputs]

    @contextmanager
    def staging(self) -> Iterator[Path]:
        """A folder to write into. Its files replace the earlier results if the block ends without an error."""
        new, made = self.path / _NEW, not self.path.exists()
        with writing_to(self.path):
            shutil.rmtree(new, ignore_errors=True)
            new.mkdir(parents=True)
            try:
                yield new
                self._swap(new)
            finally:
                self._recover()
                shutil.rmtree(new, ignore_errors=True)
                if made:
                    with suppress(OSError):
                        self.path.rmdir()

    def _swap(self, new: Path) -> None:
        arriving = sorted(files_in(new), key=lambda name: name == SUMMARY)
        self._check(arriving)
        old = self.path / _OLD
        old.mkdir()
        for name in self._replaceable():
            _move(self.path / name, old / "files" / name)
        (old / _JOURNAL).write_text(json.dumps(arriving), encoding="utf-8")
        for name in arriving:
            _move(new / name, self.path / name)

    def _recover(self) -> None:
        """Finish with a swap: undo it if it was cut short, in this run or by a crash in an earlier one."""
        old = self.path / _OLD
        if not old.is_dir() or old.is_symlink():
            return
        if not (self.path / SUMMARY).exists():
            with suppress(FileNotFoundError, ValueError):
                for name in self._inside(json.loads((old / _JOURNAL).read_text(encoding="utf-8"))):
                    (self.path / name).unlink()
                (old / _JOURNAL).unlink()
            for name in sorted(files_in(old / "files"), key=lambda name: name == SUMMARY):
                _move(old / "files" / name, self.path / name)
        shutil.rmtree(old)


def files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def _move(source: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    source.replace(target)
