"""Hashing files, and writing them so that nobody ever reads half of one."""

import hashlib
import json
import os
import secrets
from pathlib import Path
from typing import Any

TEMPORARY_SUFFIX = ".downturn-tmp"


def raw_file(folder: Path, spelling: str) -> Path:
    """The file that a study names. Its name on disk may be in UTF-8, as the study is, although the locale is not."""
    in_utf8 = folder / os.fsdecode(spelling.encode(errors="surrogateescape"))
    return in_utf8 if in_utf8.is_file() else folder / spelling


def spelling_of(path: str) -> str:
    """The reverse: a name that the locale cannot decode, as a study would spell it."""
    return path.encode(errors="surrogateescape").decode(errors="replace")


def file_hash(path: Path) -> str | None:
    """SHA-256, or None where there is no file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def value_hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def temporary_beside(path: Path) -> Path:
    """A unique name on the same file system, so that renaming it is atomic."""
    path.parent.mkdir(parents=True, exist_ok=True)
    return path.with_name(f".{path.name}.{secrets.token_hex(6)}{TEMPORARY_SUFFIX}")


def write_json(path: Path, value: Any) -> None:
    write_text(path, json.dumps(value, indent=1, sort_keys=True))


def write_text(path: Path, text: str) -> None:
    temporary = temporary_beside(path)
    try:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def read_json(path: Path) -> Any:
    """None for a file that is missing or damaged."""
    try:
        return json.loads(path.read_bytes())
    except (OSError, ValueError):
        return None
