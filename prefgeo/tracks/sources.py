"""From whatever the user gave to files and objects: lists, globs, folders and archives."""

import bz2
import glob
import gzip
import hashlib
import io
import lzma
import os
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

import pandas as pd

from prefgeo.errors import InputError
from prefgeo.tracks import limits
from prefgeo.tracks.parsing.content import File
from prefgeo.tracks.recognition import data_suffixes

_ARCHIVE_SUFFIXES = (".zip", ".gz", ".bz2", ".xz")
_COMPANION_SUFFIXES = (".shx", ".dbf", ".prj", ".cpg")
_COMPRESSED: dict[bytes, Any] = {b"\x1f\x8b": gzip, b"BZh": bz2, b"\xfd7zXZ": lzma}
_DEEPEST_NESTING = 3


@dataclass
class Found:
    """One file or object."""

    name: str
    content: Any
    """A `File`, a DataFrame or a Dataset."""
    named: bool
    """Whether the user named it, rather than the folder or zip that holds it."""

    @classmethod
    def file(cls, name: str, content: bytes, named: bool, **where: Any) -> "Found":
        return cls(name, File(name, content, **where), named)

    @property
    def stem(self) -> str:
        """A name for the track, should the table have none."""
        return PurePath(self.name).stem if isinstance(self.content, File) else "track"

    @property
    def fingerprint(self) -> object:
        if not isinstance(self.content, File):
            return id(self.content)
        return tuple(
            hashlib.sha256(each).digest()
            for each in (self.content.content, *self.content.companions.values())
        )


@dataclass
class Finder:
    """Walks lists, globs, folders and archives, and remembers the files that it opened."""

    paths: list[Path] = field(default_factory=list)
    unpacked: int = 0
    listed: int = 0
    """How many files are known of so far, opened or not."""

    def find(self, source: Any) -> Iterator[Found]:
        if isinstance(source, pd.DataFrame):
            yield Found("The DataFrame", source, True)
        elif "xarray" in sys.modules and isinstance(source, sys.modules["xarray"].Dataset):
            yield Found("The Dataset", source, True)
        elif isinstance(source, str | os.PathLike):
            yield from self._at(os.fspath(source))
        elif hasattr(source, "read"):
            content = source.read()
            yield from self._unpack(
                Found.file("stream", content.encode() if isinstance(content, str) else content, True)
            )
        elif isinstance(source, list | tuple | set | Iterator):
            for item in source:
                yield from self.find(item)
        else:
            raise InputError(
                f"Cannot read a {type(source).__name__}. Give a path, folder, glob, DataFrame, GeoDataFrame "
                "or xarray Dataset, or a list of them."
            )

    def _at(self, location: str) -> Iterator[Found]:
        path, files = Path(location).expanduser(), files_at(location)
        self.listed += len(files)
        for file in files:
            try:
                limits.check_bytes(file.stat().st_size, str(file))
                content = file.read_bytes()
            except OSError as error:
                raise InputError(f"Cannot read {file}: {error.strerror}.") from None
            self.paths.append(file.absolute())
            yield from self._unpack(Found.file(str(file), content, file == path, path=file.absolute()))

    def _unpack(self, found: Found, nesting: int = 0) -> Iterator[Found]:
        try:
            members = self._members(found)
            if members is None:
                yield found
            elif nesting == _DEEPEST_NESTING:
                raise InputError(f"{found.name} holds archives within archives. Unpack it first.")
            for member in members or ():
                yield from self._unpack(member, nesting + 1)
        except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError) as error:
            raise InputError(
                f"Cannot unpack {found.name}: {error}. Unpack it yourself, or fetch it again."
            ) from None

    def _members(self, found: Found) -> Iterator[Found] | None:
        """What an archive holds, unpacked in memory one file at a time; None if it is no archive."""
        content = found.content.content
        for magic, module in _COMPRESSED.items():
            if content.startswith(magic):
                with module.open(io.BytesIO(content)) as stream:
                    while block := stream.read(1 << 24):  # Its size is known only by unpacking it.
                        self._spend(len(block), found.name)
                name = re.sub(r"(?i)\.(gz|bz2|xz)$", "", found.name)
                return iter([Found.file(name, module.decompress(content), found.named)])
        if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            return None
        archive = zipfile.ZipFile(io.BytesIO(content))
        self._spend(sum(member.file_size for member in archive.infolist()), found.name)
        if "xl/workbook.xml" in archive.namelist():
            return None
        companions: dict[PurePath, dict[str, zipfile.ZipInfo]] = {}
        for member in archive.infolist():
            if (path := PurePath(member.filename)).suffix.lower() in _COMPANION_SUFFIXES:
                companions.setdefault(path.with_suffix(".shp"), {})[path.suffix.lower()] = member

        def unpacked(member: zipfile.ZipInfo) -> Found:
            path = PurePath(member.filename)
            beside = companions.get(path.with_suffix(path.suffix.lower()), {})
            extracted = {suffix: _extract(archive, each) for suffix, each in beside.items()}
            return Found.file(f"{found.name}/{path}", _extract(archive, member), False, companions=extracted)

        return (
            unpacked(member) for member in archive.infolist() if _may_hold_data(PurePath(member.filename))
        )

    def _spend(self, size: int, name: str) -> None:
        self.unpacked += size
        limits.check_bytes(self.unpacked, name)


def files_at(location: str) -> list[Path]:
    """The files that a path, folder or glob names."""
    path = Path(location).expanduser()
    if "://" in location:
        raise InputError(f"{location} is an address, and prefgeo reads local files only. Download it first.")
    if path.is_dir():
        files = [file for file in path.rglob("*") if _may_hold_data(file.relative_to(path))]
    elif path.exists():
        files = [path]
    else:
        files = [Path(match) for match in glob.glob(str(path), recursive=True)]  # noqa: PTH207
    files = sorted(file for file in files if not file.is_dir())
    if not files:
        raise InputError(
            f"There are no data files in {location}." if path.is_dir() else f"No file matches {location}."
        )
    return files


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    with archive.open(member) as stream:
        return stream.read(member.file_size)  # no more than it declared, which is what was checked


def _may_hold_data(path: PurePath) -> bool:
    hidden = any(part.startswith((".", "__MACOSX", "~$")) and part != ".." for part in path.parts)
    return not hidden and path.suffix.lower() in (*data_suffixes(), *_ARCHIVE_SUFFIXES)
