"""A user's file: where it is, its bytes, and its text, whatever saved it."""

import codecs
import os
import re
from dataclasses import dataclass
from pathlib import Path

from estimation import limits
from estimation.messages import InputError, Notice

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"\xd0\xcf\x11\xe0": "an .xls workbook, or one with a password",
    b"\x1f\x8b": "compressed",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class Text:
    """UTF-8 with Unix line ends."""

    source: str
    data: bytes
    notices: tuple[Notice, ...]


def located(folder: Path, name: str) -> Path:
    # A study written on Windows should run anywhere.
    return folder / os.path.expanduser(name.replace("\\", "/"))


def read_bytes(path: Path) -> bytes:
    try:
        size = path.stat().st_size
        limits.require(path.name, size, limits.MOST_BYTES, "bytes", "Remove the columns that are not needed.")
        return path.read_bytes()
    except InputError:
        raise
    except (FileNotFoundError, ValueError):
        raise InputError(f"{path}: there is no such file. Check its name and its folder.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}. Name a data file.") from None


def to_text(name: str, raw: bytes, encoding: str | None) -> Text:
    for start, kind in _NOT_TEXT.items():
        if raw.startswith(start):
            raise InputError(f"{name} is {kind}, not text. Save the table as CSV or .xlsx.")
    data, notices = _to_utf8(raw, name, encoding)
    if b"\0" in data:
        raise InputError(f"{name} is not text. Save the table as CSV, or set encoding under [data].")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    # Files that were joined end to end have marks inside, and DOS ended a file with Ctrl-Z.
    data = data.replace(codecs.BOM_UTF8, b"").rstrip(b"\x1a")
    if not data or data.isspace():
        raise InputError(f"{name} is empty. Name a file of encounters.")
    return Text(name, data, notices)


def _evident_encoding(raw: bytes) -> str | None:
    for mark, name in _MARKS.items():
        if raw.startswith(mark):
            return name
    head = raw[:2000]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    return None


def _to_utf8(raw: bytes, source: str, encoding: str | None) -> tuple[bytes, tuple[Notice, ...]]:
    encoding = _evident_encoding(raw) or encoding
    if encoding is None and raw.isascii():  # A long log is spared a copy.
        return raw, ()
    try:
        return raw.decode(encoding or "utf-8").encode(), ()
    except UnicodeError as error:
        start = getattr(error, "start", 0)
    line = (raw.count(b"\n", 0, start) or raw.count(b"\r", 0, start)) + 1
    if encoding:
        raise InputError(
            f"{source}, line {line}: this is not {encoding} text. "
            "Save the file as CSV UTF-8, or set encoding under [data]."
        )
    text = _western(raw)
    at = len(raw[:start].decode())
    word = (
        re.split(r"\W", text[max(at - 20, 0) : at])[-1]
        + text[at]
        + re.split(r"\W", text[at + 1 : at + 20])[0]
    )
    message = (
        f'{source} is not UTF-8, and was read as Western European text: line {line} has "{word}". '
        'If that is misspelt, set encoding under [data] (for example "cp1250").'
    )
    return text.encode(), (Notice("encoding-assumed", message),)


def _western(raw: bytes) -> str:
    """Rows pasted from several files may be in both encodings, so only what is not UTF-8 is translated."""
    if raw.decode(errors="ignore").isascii():
        return raw.decode("cp1252", errors="replace")
    return re.sub(
        "[\udc80-\udcff]+",
        lambda run: run[0].encode(errors="surrogateescape").decode("cp1252", errors="replace"),
        raw.decode(errors="surrogateescape"),
    )
