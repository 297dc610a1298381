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
from operator import attrgetter
from pathlib import PurePosixPath
from typing import IO, TYPE_CHECKING, NamedTuple, cast

from pipeline import limits
from pipeline.errors import InputError, one_line

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

# What the standard library raises at a damaged archive.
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
_ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")  # a first member, or an empty archive's end
_GZIP_MAGIC = b"\x1f\x8b"
_UNREAD_BY_MAGIC = {b"7z\xbc\xaf": "7z", b"Rar!": "RAR", b"BZh9": "bzip2", b"\xfd7zX": "xz"}
_TAR_BLOCK_BYTES = 512
_TAR_MAGIC_PLACE = slice(257, 262)  # in the first block, where POSIX puts "ustar"
_GZIP_WINDOW = 16 + zlib.MAX_WBITS  # tells zlib to expect gzip's header and checksum
_PIECE_BYTES = 256 * 1024
_CHECKPOINT_BYTES = 1024 * 1024
_CUT_OFF = "the archive is cut off; download it again"


class _Checkpoint(NamedTuple):
    """A place in a gzip stream from which inflating can begin again."""

    unpacked_offset: int
    packed_offset: int
    inflater: "zlib._Decompress"


class _Gunzipped(io.RawIOBase):
    """A gzip stream in which seeking back is cheap, as it keeps a checkpoint every megabyte."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file
        self._position = 0
        self._checkpoints = [_Checkpoint(0, 0, zlib.decompressobj(_GZIP_WINDOW))]
        self._restore(self._checkpoints[0])

    def _restore(self, checkpoint: _Checkpoint) -> None:
        self._piece = b""  # the bytes that were inflated last
        self._piece_offset = checkpoint.unpacked_offset
        self._packed_offset = checkpoint.packed_offset
        self._inflater = checkpoint.inflater.copy()

    def _advance(self) -> bool:
        """Inflate the next piece. False at the end of the stream."""
        self._piece_offset += len(self._piece)
        self._piece = b""
        if self._piece_offset >= self._checkpoints[-1].unpacked_offset + _CHECKPOINT_BYTES:
            checkpoint = _Checkpoint(self._piece_offset, self._packed_offset, self._inflater.copy())
            self._checkpoints.append(checkpoint)

        self._file.seek(self._packed_offset)
        packed = self._file.read(_PIECE_BYTES // 4)
        if self._inflater.eof:
            # A gzip file may be several streams, one after another.
            if not packed.startswith(_GZIP_MAGIC):
                return False
            self._inflater = zlib.decompressobj(_GZIP_WINDOW)
        self._piece = self._inflater.decompress(packed, _PIECE_BYTES)

        if self._inflater.eof:
            unused = self._inflater.unused_data
        elif packed or self._piece:
            unused = self._inflater.unconsumed_tail
        else:
            raise InputError(_CUT_OFF)
        self._packed_offset += len(packed) - len(unused)
        limits.check_expansion(self._piece_offset + len(self._piece), self._packed_offset)
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        passed = bisect.bisect(self._checkpoints, self._position, key=attrgetter("unpacked_offset"))
        nearest = self._checkpoints[passed - 1]
        if not nearest.unpacked_offset <= self._piece_offset <= self._position:
            self._restore(nearest)
        while self._position >= self._piece_offset + len(self._piece):
            if not self._advance():
                return 0
        destination = memoryview(buffer)
        start = self._position - self._piece_offset
        part = memoryview(self._piece)[start : start + len(destination)]
        destination[: len(part)] = part
        self._position += len(part)
        return len(part)

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        if whence == io.SEEK_SET:
            self._position = offset
        elif whence == io.SEEK_CUR:
            self._position += offset
        else:
            while self._advance():
                pass
            self._position = self._piece_offset + offset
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
    pieces = []
    size = 0
    while piece := file.read(limits.MEGABYTE):
        size += len(piece)
        limits.check_size(size, limit_bytes)
        pieces.append(piece)
    return b"".join(pieces)


def cause_of(error: Exception) -> str:
    is_from_the_system = isinstance(error, OSError) and error.strerror
    if isinstance(error, InputError) or is_from_the_system:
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
    unpacked_bytes = sum(info.file_size for info in listed)
    packed_bytes = file.seek(0, io.SEEK_END)
    limits.check_expansion(unpacked_bytes, packed_bytes)
    if any(info.filename == "[Content_Types].xml" for info in listed):
        return None  # a Word or Excel document
    return Archive([Member(info.filename, partial(_zip_member, opened, info)) for info in listed])


def _tar_member(archive: tarfile.TarFile, info: tarfile.TarInfo) -> IO[bytes]:
    return cast(IO[bytes], archive.extractfile(info))  # it is None only for what is no file


def _tar(file: IO[bytes]) -> Archive:
    opened = tarfile.TarFile(fileobj=file)
    archive = Archive()
    try:
        for count, info in enumerate(opened):
            limits.check_count(count, limits.ARCHIVE_MEMBERS, "members")
            if info.isfile() and not info.issparse():
                name = str(PurePosixPath(info.name))
                archive.members.append(Member(name, partial(_tar_member, opened, info)))
        file.seek(opened.offset)
        if file.read(_TAR_BLOCK_BYTES) != bytes(_TAR_BLOCK_BYTES):  # a whole tar ends in zeros
            raise InputError(_CUT_OFF)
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
    start = file.read(_TAR_BLOCK_BYTES)
    file.seek(0)
    if start[:4] in _UNREAD_BY_MAGIC:
        raise InputError(f"{_UNREAD_BY_MAGIC[start[:4]]} archives are not read; unpack it first")
    is_zip = start.startswith(_ZIP_MAGIC)
    is_gzip = start.startswith(_GZIP_MAGIC)
    is_tar = start[_TAR_MAGIC_PLACE] == b"ustar"
    if not (is_zip or is_gzip or is_tar):
        return None
    if isinstance(file, zipfile.ZipExtFile):
        # Seeking back in a zip member inflates it again from its start, so it is read once.
        file = io.BytesIO(read_member(file, limits.NESTED_ARCHIVE_BYTES))
    if is_zip:
        return _zip(file)
    if is_gzip:
        return Archive([Member("", partial(gunzipped, file))])
    return _tar(file)
