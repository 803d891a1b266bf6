"""List and unpack the files in a zip, a tar or a compressed file."""

from __future__ import annotations

import bz2
import gzip
import os
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from ..errors import InputError
from ..feedback import Feedback
from .size_limits import (
    MAX_TEXT_BYTES,
    require_modest_growth,
    require_table_bytes,
    require_table_shape,
)

SIDECARS = (".shx", ".dbf", ".prj", ".cpg", ".hdr", ".tfw")  # which lie beside a compressed file
READ_ERRORS = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, tarfile.TarError, zlib.error)
CHUNK_BYTES = 2**24  # copied between two checks for cancelling


def list_zip(path: str) -> list[str]:
    """Return the files in a zip; none if it cannot be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return [name for name in archive.namelist() if _split_safely(name)]
    except READ_ERRORS:
        return []


@dataclass
class Allowance:
    """Counts what an archive unpacks to, with the archives within it."""

    archive: str
    unpacked_bytes: int = 0

    def require_room(self, size: int) -> None:
        name = os.path.basename(self.archive)
        require_modest_growth(self.unpacked_bytes + size, os.path.getsize(self.archive), name)

    def spend(self, size: int) -> None:
        self.require_room(size)
        self.unpacked_bytes += size


def require_modest_zip(path: str) -> None:
    """Refuse a zip that states too large a content. One that cannot be read is left to others."""
    with suppress(*READ_ERRORS), zipfile.ZipFile(path) as archive:
        _require_modest_members(archive, Allowance(path))


def unpack(path: str, folder: str, allowance: Allowance, feedback: Feedback) -> dict[str, str]:
    """Write an archive's files into `folder`, and return their paths by name."""
    files = {}
    try:
        for name, member in _open_members(path, allowance):
            with member:
                if parts := _split_safely(name):
                    target = Path(folder, *parts)
                    _copy_member(member, target, allowance, feedback)
                    files["/".join(parts)] = str(target)
    except READ_ERRORS as error:
        raise InputError(
            f"{path} cannot be read as an archive ({error}): fetch it again, or unpack it and give"
            " what it holds."
        ) from error
    return dict(sorted(files.items()))


def _require_modest_members(archive: zipfile.ZipFile, allowance: Allowance) -> None:
    for entry in archive.infolist():
        if _is_table(entry.filename):
            require_table_bytes(entry.file_size, MAX_TEXT_BYTES, entry.filename)
    allowance.require_room(sum(entry.file_size for entry in archive.infolist()))


def _is_table(name: str) -> bool:
    return name.lower().endswith((".csv", ".tsv"))  # a .txt may be an ASCII grid


def _copy_member(member: IO[bytes], target: Path, allowance: Allowance, feedback: Feedback) -> None:
    """Write a file, and stop as soon as it is past a limit. A .gz does not state its true size."""
    target.parent.mkdir(parents=True, exist_ok=True)
    lines = 0
    with target.open("wb") as file:
        while chunk := member.read(CHUNK_BYTES):
            feedback.check()
            if _is_table(target.name):
                lines += chunk.count(b"\n")
                require_table_shape(lines - 1, 1, target.name)
                require_table_bytes(file.tell() + len(chunk), MAX_TEXT_BYTES, target.name)
            allowance.spend(len(chunk))
            file.write(chunk)


def _open_members(path: str, allowance: Allowance) -> Iterator[tuple[str, IO[bytes]]]:
    """Yield the name and the open stream of each file in an archive."""
    stem, ending = os.path.splitext(path)
    if ending.lower() == ".zip":
        with zipfile.ZipFile(path) as archive:
            _require_modest_members(archive, allowance)
            yield from ((name, archive.open(name)) for name in archive.namelist())
    elif ending.lower() in (".tar", ".tgz") or stem.lower().endswith(".tar"):
        with tarfile.open(path) as tar:
            for entry in tar:
                member = tar.extractfile(entry) if entry.isfile() else None
                if member:
                    allowance.require_room(entry.size)
                    yield entry.name, member
    else:
        opener: Any = gzip.open if ending.lower() == ".gz" else bz2.open
        yield os.path.basename(stem), opener(path)
        for sidecar_ending in SIDECARS:
            sidecar = os.path.splitext(stem)[0] + sidecar_ending
            if os.path.isfile(sidecar + ending):
                yield os.path.basename(sidecar), opener(sidecar + ending)
            elif os.path.isfile(sidecar):
                with open(sidecar, "rb") as file:
                    yield os.path.basename(sidecar), file


def _split_safely(name: str) -> list[str]:
    """Split a member's path so that it cannot lead out of a folder; [] for a folder or dot file."""
    parts = name.replace("\\", "/").replace(":", "_").split("/")
    if not parts[-1] or parts[-1].startswith(".") or "__MACOSX" in parts:
        return []
    return [part for part in parts if part.strip(". ")]
