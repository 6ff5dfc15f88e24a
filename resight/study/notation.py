"""A study file's bytes to its TOML content, whichever editor saved it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from estimation.files import to_text
from estimation.messages import InputError, Notice

LARGEST = 5_000_000

_PATH = (
    r'(?P<key>\b(?:file|resightings|replaced)[^\S\n]*=[^\S\n]*)"(?P<named>[^"\n]*\\[^"\n]*)"'
    r'|"(?P<evident>[^"\n]{1,1000}\.(?i:csv|tsv|txt|inp|xlsx|nc|psv|rda|rdata|rds))"'
)
# Text and comments are matched so that nothing inside them is taken for anything else.
_TOKEN = re.compile(
    rf'"""(?s:\\.|[^\\])*?(?:"{{3,5}}|\Z)|\'\'\'(?s:.)*?(?:\'{{3,5}}|\Z)|{_PATH}'
    r"""|"(?:\\.|[^"\\\n])*"?|'[^'\n]*'?|#.*|(?P<space>[\u00a0\u2000-\u200b\u202f\u3000])"""
)
_ESCAPE = re.compile(r"\\\\|\\u[0-9a-fA-F]{4}")


def parse_study(raw: bytes, path: Path) -> tuple[dict[str, Any], tuple[Notice, ...]]:
    if len(raw) > LARGEST or path.suffix.lower() in (
        ".csv",
        ".tsv",
        ".inp",
        ".xlsx",
        ".psv",
        ".rda",
        ".rdata",
        ".rds",
    ):
        raise InputError(
            f"{path} is not a study file. For a file of encounters, use resight fit or resight check."
        )
    if not raw.strip():
        return {}, ()
    try:
        text = to_text(path.name, raw, None)
    except InputError:
        raise InputError(f"{path} is not a study file in plain text. Save it again as UTF-8.") from None
    # The advice for a data file is to state its encoding, which a study file cannot do for itself.
    notices = tuple(
        Notice(code, message.partition("If that is misspelt")[0] + "If that is misspelt, save it as UTF-8.")
        for code, message in text.notices
    )
    try:
        return tomllib.loads(_TOKEN.sub(_mended, text.data.decode())), notices
    except (ValueError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML: {error}. Write each setting as key = value, with text in "straight quotes".'
        ) from None


def _mended(token: re.Match[str]) -> str:
    if token["space"]:
        return " "
    if (path := token["named"] or token["evident"]) is None:
        return token[0]
    # TOML would read "data\new.csv" as having a line break in it, which no path has.
    if "\\" in _ESCAPE.sub("", path):
        path = path.replace("\\", "\\\\")
    return re.sub(r"\s", " ", token["key"] or "") + f'"{path}"'
