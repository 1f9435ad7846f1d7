"""Unpack zip and gzip files, within a limit on their size."""

from __future__ import annotations

import gzip
import zipfile
import zlib
from pathlib import Path, PurePosixPath
from typing import IO, cast

from .names import InputError

#: An archive may unpack to so many times its size, but always to the least and never beyond the
#: most. Sales files shrink about tenfold.
MOST_GROWTH, LEAST_LIMIT, MOST_LIMIT = 200, 100_000_000, 4_000_000_000
MOST_MEMBERS = 10_000
BLOCK = 1 << 20
DAMAGE = (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, EOFError, NotImplementedError)


def is_archive(path: Path) -> bool:
    """Workbooks and their like are zip files too, and are not meant."""
    with path.open("rb") as file:
        magic = file.read(4)
    if magic != b"PK\x03\x04":
        return magic[:2] == b"\x1f\x8b"
    try:
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())
    except DAMAGE:
        return False


class Unpacker:
    """Writes the contents of one archive to a folder."""

    def __init__(self, path: Path, folder: Path) -> None:
        self.path, self.folder = path, folder
        self.limit = min(max(MOST_GROWTH * path.stat().st_size, LEAST_LIMIT), MOST_LIMIT)
        self.size = 0

    def _check(self, size: int) -> None:
        if size > self.limit:
            raise InputError(
                f"the archive unpacks to more than {self.limit / 1e6:,.0f} MB, which is the limit "
                "for its size; if you trust it, unpack it first"
            )

    def _copy(self, source: IO[bytes]) -> Path:
        """To a name of our own, since a member's name may point anywhere."""
        target = self.folder / f"{self.size}-{len(list(self.folder.iterdir()))}"
        with target.open("wb") as file:
            while block := source.read(BLOCK):
                self.size += len(block)
                self._check(self.size)
                file.write(block)
        return target

    def _members(self) -> dict[PurePosixPath, Path]:
        with zipfile.ZipFile(self.path) as archive:
            members = [member for member in archive.infolist() if not member.is_dir()]
            if len(members) > MOST_MEMBERS:
                raise InputError(f"the archive holds more than {MOST_MEMBERS:,} files")
            if any(member.flag_bits & 1 for member in members):
                raise InputError("the archive has a password; unpack it first")
            self._check(sum(member.file_size for member in members))
            found = {}
            for member in members:
                with archive.open(member) as source:
                    found[PurePosixPath(member.filename)] = self._copy(source)
            return found

    def unpack(self) -> dict[PurePosixPath, Path]:
        """Each member's name, and where it now is."""
        try:
            with self.path.open("rb") as file:
                if file.read(2) == b"PK":
                    return self._members()
            with gzip.open(self.path) as source:
                return {PurePosixPath(self.path.stem): self._copy(cast("IO[bytes]", source))}
        except DAMAGE as error:
            raise InputError(f"the archive cannot be unpacked: {error}") from None
