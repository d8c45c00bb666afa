"""Compressed files and zip archives."""

import gzip
import io
import zipfile
from typing import IO, Any

from cfpipe.support.errors import InputError


def check_unpacked(size: int, limit: int, what: str = "it") -> None:
    if size > limit:
        raise InputError(f"{what} unpacks to more than the limit of {limit:,} bytes.")


def zip_members(content: bytes) -> list[zipfile.ZipInfo]:
    """Return the files in a zip archive, without those that macOS adds; none if this is no archive."""
    if not content.startswith(b"PK\x03\x04"):
        return []
    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    return [member for member in members if not member.is_dir() and not member.filename.startswith("__MACOSX/")]


def open_gzip(content: bytes) -> Any:
    return gzip.open(io.BytesIO(content))


def open_bzip2(content: bytes) -> IO[bytes]:
    import bz2  # some builds of Python lack it, and lzma

    return bz2.open(io.BytesIO(content))


def open_xz(content: bytes) -> IO[bytes]:
    import lzma

    return lzma.open(io.BytesIO(content))


def open_zip(content: bytes) -> IO[bytes]:
    members = zip_members(content)
    if len(members) != 1:
        raise InputError(f"it is a zip archive of {len(members)} files; unpack it, and name one of them.")
    return zipfile.ZipFile(io.BytesIO(content)).open(members[0])
