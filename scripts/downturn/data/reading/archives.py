"""A file's bytes, unpacked within the size limit."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from pathlib import Path, PurePosixPath
from typing import Any

from downturn.errors import StudyError, listing, suggestion
from downturn.study import limits
from downturn.study.files import RawFile

ZIP_SIGNATURE = b"PK\x03\x04"
DAMAGE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
_STREAMS: dict[bytes, tuple[str, Callable[..., Any]]] = {
    b"\x1f\x8b": ("gzip", gzip.open),
    b"BZh9": ("bzip2", bz2.open),
    b"\xfd7zXZ": ("xz", lzma.open),
}
_WORKBOOK_PARTS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_SIDE_FILES = ("metadata", "readme", "licen", ".")
_TRUSTED_BYTES = 1 << 27


def unpacked(path: Path, options: RawFile) -> tuple[bytes, dict[str, Any]]:
    """The content, and how it was packed."""
    try:
        _refuse_above_limit(path.stat().st_size, options)
        content = path.read_bytes()
    except FileNotFoundError:
        raise StudyError(f"{options.path} does not exist. Paths are relative to the study file.") from None
    except OSError as error:
        raise StudyError(f"{options.path} cannot be opened: {error.strerror}. Name a readable file.") from None
    detected: dict[str, Any] = {}
    try:
        for signature, (name, opener) in _STREAMS.items():
            if content.startswith(signature):
                content, detected["compression"] = _decompressed(content, opener, options), name
                break
        if content.startswith(ZIP_SIGNATURE) and not _is_workbook(content, options):
            content, detected["member"] = _member(content, options)
            detected["compression"] = "zip"
            if content.startswith(ZIP_SIGNATURE) and not _is_workbook(content, options):
                raise StudyError(f"{options.path} holds another archive. Unpack the outer one.")
    except DAMAGE:
        raise StudyError(f"{options.path} is damaged, cut short or encrypted. Download or save it again.") from None
    if options.member and "member" not in detected:
        raise StudyError(f"{options.path} is not a zip archive. Remove `member`.")
    return content, detected


def _refuse_above_limit(size: int, options: RawFile) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise StudyError(
            f"{options.path} is larger, unpacked, than the limit of {limits.MAX_FILE_BYTES / 1e6:,.0f} MB. "
            "Export only the part you need."
        )


def _decompressed(packed: bytes, opener: Callable[..., Any], options: RawFile) -> bytes:
    with opener(io.BytesIO(packed)) as stream:
        content = stream.read(_TRUSTED_BYTES)
        size = len(content)
        _refuse_above_limit(size, options)
        if size < _TRUSTED_BYTES:
            return content
        if opener is gzip.open:
            _refuse_above_limit(int.from_bytes(packed[-4:], "little"), options)
        # The size that gzip records wraps at 4 GB, so measure a large stream before holding it in memory.
        while chunk := stream.read(1 << 20):
            size += len(chunk)
            _refuse_above_limit(size, options)
        stream.seek(0)
        return stream.read()


def _is_workbook(content: bytes, options: RawFile) -> bool:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if _WORKBOOK_PARTS.isdisjoint(archive.namelist()):
            return False
        _refuse_above_limit(sum(part.file_size for part in archive.infolist()), options)
        return True


def _member(content: bytes, options: RawFile) -> tuple[bytes, str]:
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        names = [entry.filename for entry in archive.infolist() if not entry.is_dir()]
        if options.member:
            chosen = [name for name in names if options.member in (name, PurePosixPath(name).name)]
            if not chosen:
                raise StudyError(f"{options.path} holds no '{options.member}'. {suggestion(options.member, names)}")
        else:
            chosen = [name for name in names if not _describes_data(name)] or names
        if len(chosen) != 1:
            raise StudyError(f"{options.path} holds {len(chosen)} files: {listing(chosen)}. Name one with `member`.")
        size = archive.getinfo(chosen[0]).file_size
        _refuse_above_limit(size, options)
        with archive.open(chosen[0]) as stream:
            return stream.read(size + 1), chosen[0]


def _describes_data(name: str) -> bool:
    file = PurePosixPath(name.lower())
    return file.name.startswith(_SIDE_FILES) or file.stem.endswith("metadata")
