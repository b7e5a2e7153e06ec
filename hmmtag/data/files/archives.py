"""The files inside a zip or gzip archive, read as streams and never unpacked to disk."""

import gzip
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast

from hmmtag import limits
from hmmtag.data.files.reading_log import log_file
from hmmtag.errors import InputError

BLOCK_BYTES = 1 << 20
_ZIP, _GZIP = (b"PK\x03\x04", b"PK\x05\x06"), b"\x1f\x8b"
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}


@dataclass(frozen=True)
class Member:
    """A file, by itself or in an archive, that may unpack to ``limit`` bytes."""

    name: str
    open: Callable[[], IO[bytes]]
    limit: float
    is_packed: bool

    def blocks(self) -> Iterator[bytes]:
        size = 0
        with reading(self.name), self.open() as file:
            while block := file.read(BLOCK_BYTES):
                size += len(block)
                if self.is_packed:
                    require_within(size, self.limit, self.name)
                yield block


def members(path: Path, name: str) -> Iterator[Member]:
    """Each file of a zip archive, the content of a gzip file, or else the file itself."""
    with reading(name):
        with path.open("rb") as file:
            start = file.read(4)
        log_file(path)
        by_ratio = max(limits.UNPACKED_RATIO * path.stat().st_size, limits.UNPACKED_SMALL_BYTES)
        limit = min(by_ratio, limits.UNPACKED_ARCHIVE_BYTES)
        if start.startswith(_GZIP):
            yield Member(name, lambda: cast(IO[bytes], gzip.open(path)), limit, True)  # noqa: SIM115
            return
        if start.startswith(_ZIP):
            with zipfile.ZipFile(path) as archive:
                if not _WORKBOOK_PARTS & set(archive.namelist()):
                    yield from _in_zip(archive, name, limit)
                    return
        yield Member(name, lambda: path.open("rb"), limit, False)


def _in_zip(archive: zipfile.ZipFile, name: str, limit: float) -> Iterator[Member]:
    parts = [part for part in archive.infolist() if not _is_clutter(part)]
    # zipfile reads no further than the size that each part declares.
    require_within(sum(part.file_size for part in parts), limit, name)
    if not parts:
        raise InputError(f"{name} is an archive that holds no file. Pack it again.")
    for part in sorted(parts, key=lambda part: part.filename):
        is_locked = part.flag_bits & 1
        if is_locked or part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(
                f"{name}: {part.filename} has a password, or is packed in an unusual way. Unpack "
                "the archive, and name its files."
            )
        yield Member(f"{name}/{part.filename}", partial(archive.open, part), limit, True)


def _is_clutter(part: zipfile.ZipInfo) -> bool:
    """A folder, or what macOS and Windows add to one."""
    path = PurePosixPath(part.filename)
    is_hidden = path.name.startswith(".") or path.name in ("Thumbs.db", "desktop.ini")
    return part.is_dir() or is_hidden or "__MACOSX" in path.parts


def require_within(size: float, limit: float, name: str) -> None:
    if size > limit:
        raise InputError(
            f"{name} unpacks to more than the limit of {limit:,} bytes for a file of its size. If "
            "it is sound, unpack it yourself and name the CSV files."
        )


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Say which file could not be opened, or is damaged."""
    try:
        yield
    except (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, EOFError) as error:
        raise InputError(
            f"{name} is a damaged or incomplete archive ({error}). Copy or pack it again."
        ) from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}. Check the path.") from None
