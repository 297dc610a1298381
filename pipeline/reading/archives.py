"""Zip, tar and gzip, nested, read in place and within limits."""

import bisect
import io
import struct
import tarfile
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePosixPath
from typing import IO, Any

from pipeline import limits
from pipeline.errors import InputError, one_line

DAMAGE = (
    OSError,
    EOFError,
    RuntimeError,  # zipfile, for a password or an unknown compression method
    ValueError,
    OverflowError,
    MemoryError,  # tarfile asks for as many bytes as a header states
    struct.error,
    zlib.error,
    zipfile.BadZipFile,
    tarfile.TarError,
)
_UNREAD = {b"7z\xbc\xaf": "7z", b"Rar!": "RAR", b"BZh9": "bzip2", b"\xfd7zX": "xz"}
_GZIP_WINDOW = 31
_PIECE_BYTES = 1 << 18
_CHECKPOINT_BYTES = 1 << 20


class _Gunzipped(io.RawIOBase):
    """A gzip stream in which seeking back is cheap, as it keeps the inflater's state each MB."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._position = file, 0
        self._checkpoints: list[tuple[int, int, Any]] = [(0, 0, zlib.decompressobj(_GZIP_WINDOW))]
        self._restore(0)

    def _restore(self, index: int) -> None:
        self._start, self._consumed, inflater = self._checkpoints[index]
        self._inflater, self._piece = inflater.copy(), b""

    def _advance(self) -> bool:
        """Inflate the next piece. False at the end of the stream."""
        self._start, self._piece = self._start + len(self._piece), b""
        if self._start >= self._checkpoints[-1][0] + _CHECKPOINT_BYTES:
            self._checkpoints.append((self._start, self._consumed, self._inflater.copy()))
        self._file.seek(self._consumed)
        packed = self._file.read(_PIECE_BYTES // 4)
        if self._inflater.eof:
            if not packed.startswith(b"\x1f\x8b"):
                return False
            self._inflater = zlib.decompressobj(_GZIP_WINDOW)
        self._piece = self._inflater.decompress(packed, _PIECE_BYTES)
        if not packed and not self._piece and not self._inflater.eof:
            raise InputError("the archive is cut off; download it again")
        left = self._inflater.unused_data if self._inflater.eof else self._inflater.unconsumed_tail
        self._consumed += len(packed) - len(left)
        limits.check_expansion(self._start + len(self._piece), self._consumed)
        return True

    def readinto(self, buffer: Any) -> int:
        nearest = bisect.bisect(self._checkpoints, self._position, key=lambda each: each[0]) - 1
        if not self._checkpoints[nearest][0] <= self._start <= self._position:
            self._restore(nearest)
        while self._position >= self._start + len(self._piece):
            if not self._advance():
                return 0
        offset = self._position - self._start
        part = memoryview(self._piece)[offset : offset + len(buffer)]
        buffer[: len(part)] = part
        self._position += len(part)
        return len(part)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_END:
            while self._advance():
                pass
        self._position = offset + (0, self._position, self._start)[whence]
        return self._position

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True


@dataclass(frozen=True)
class Member:
    name: str
    open: Callable[[], IO[bytes]]


@dataclass
class Archive:
    """The members that could be listed, and what stopped the listing if anything did."""

    members: list[Member] = field(default_factory=list)
    damage: str = ""


def read_member(file: IO[bytes], limit_bytes: int = limits.RECORD_FILE_BYTES) -> bytes:
    """All of an open file, without trusting any stated size."""
    pieces, size = [], 0
    while piece := file.read(1 << 20):
        size += len(piece)
        limits.check_size(size, limit_bytes)
        pieces.append(piece)
    return b"".join(pieces)


def cause_of(error: Exception) -> str:
    if isinstance(error, InputError) or (isinstance(error, OSError) and error.strerror):
        return one_line(error)
    return f"the archive is damaged, cut off or locked ({one_line(error)})"


def _zip_member(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> IO[bytes]:
    # zipfile puts no bound on what one read of bzip2 or LZMA data expands to.
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise InputError("only deflate is read inside zip files; unpack it first")
    return archive.open(info)


def _zip(file: IO[bytes]) -> Archive | None:
    opened = zipfile.ZipFile(file)
    listed = [info for info in opened.infolist() if not info.is_dir()]
    limits.check_count(len(listed), limits.ARCHIVE_MEMBERS, "members")
    limits.check_expansion(sum(info.file_size for info in listed), file.seek(0, io.SEEK_END))
    if any(info.filename == "[Content_Types].xml" for info in listed):
        return None  # a Word or Excel document
    return Archive([Member(i.filename, partial(_zip_member, opened, i)) for i in listed])


def _tar(file: IO[bytes]) -> Archive:
    opened: Any = tarfile.TarFile(fileobj=file)
    archive = Archive()
    try:
        for count, info in enumerate(opened):
            limits.check_count(count, limits.ARCHIVE_MEMBERS, "members")
            if info.isfile() and not info.issparse():
                name = str(PurePosixPath(info.name))
                archive.members.append(Member(name, partial(opened.extractfile, info)))
        file.seek(opened.offset)
        if file.read(512) != bytes(512):
            raise InputError("the archive is cut off; download it again")
        file.seek(0, io.SEEK_END)  # lets an enclosing gzip check its checksum
    except (limits.LimitError, zlib.error):
        raise  # after a fault in gzip, what was inflated before it may be wrong too
    except DAMAGE as error:
        archive.damage = cause_of(error)
    return archive


def gunzipped(file: IO[bytes]) -> IO[bytes]:
    return io.BufferedReader(_Gunzipped(file))


def open_archive(file: IO[bytes]) -> Archive | None:
    """List an archive; None if the file is not one. A gzip file has one nameless member."""
    start = file.read(512)
    file.seek(0)
    if start[:4] in _UNREAD:
        raise InputError(f"{_UNREAD[start[:4]]} archives are not read; unpack it first")
    packed = start.startswith((b"PK\x03\x04", b"PK\x05\x06", b"\x1f\x8b"))
    if not packed and start[257:262] != b"ustar":
        return None
    if isinstance(file, zipfile.ZipExtFile):
        # Seeking back in a zip member inflates it again from its start.
        file = io.BytesIO(read_member(file, limits.NESTED_ARCHIVE_BYTES))
    if start.startswith(b"PK") and packed:
        return _zip(file)
    return Archive([Member("", partial(gunzipped, file))]) if packed else _tar(file)
