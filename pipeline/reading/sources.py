"""The address of an input, which is a file or a member of an archive, and its bytes."""

import hashlib
import os
import time
from collections import OrderedDict
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from typing import IO, NamedTuple

from pipeline import limits
from pipeline.errors import InputError, Refusal
from pipeline.files import read_bytes
from pipeline.reading.archives import DAMAGE, Archive, cause_of, open_archive, read_member

_OPEN_ARCHIVES = 8
_COARSEST_CLOCK_S = 3.0  # FAT keeps times to 2 s
_BYTES_A_MEMBER = 10_000  # charged for any member, so that a flood of empty ones meets the limit


@dataclass(frozen=True, slots=True)
class Source:
    """A file, or a member of an archive: `members` holds its index at every depth."""

    path: str
    name: str  # as tables and messages show it; "!" follows an archive
    members: tuple[int, ...] = ()
    alone: bool = False  # the only input, so it is refused if it is not a record
    held: bytes | None = field(default=None, repr=False)  # the contents, where no file has them
    stamp: str = field(default="", compare=False)  # of the file, when its header was read
    sheets: tuple[str, ...] = ()  # the only sheets of a workbook that are wanted

    @property
    def file_name(self) -> str:
        """Without its folders, and without the archives that hold it."""
        name = self.name.rpartition("/")[2]
        if not self.members:
            return name
        if name != printable(os.path.basename(self.path)):  # or it is that file, gunzipped
            name = name.rpartition("!")[2]
        return name.removesuffix(".gz")


class CheckedFile(NamedTuple):
    """A source, with the SHA-256 of the bytes that it had when it was first read."""

    source: Source
    sha256: str


def checked_file(source: Source, data: bytes) -> CheckedFile:
    return CheckedFile(source, hashlib.sha256(data).hexdigest())


def printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)


def stamp_of(status: os.stat_result) -> str:
    """Changes with any write to a file. Empty for one so fresh that the next write might not."""
    age_s = time.time() - max(status.st_mtime, status.st_ctime)
    if age_s <= _COARSEST_CLOCK_S:
        return ""
    return f"{status.st_ino} {status.st_size} {status.st_mtime_ns} {status.st_ctime_ns}"


@dataclass
class _Expansion:
    """How much has been unpacked from one file on disk, at all depths together."""

    packed_bytes: int
    unpacked_bytes: int = 0


def _walk(
    source: Source, file: IO[bytes], expansion: _Expansion
) -> Iterator[tuple[Source, bytes] | Refusal]:
    archive = open_archive(file)
    if archive is None:
        if not source.members:
            limits.check_size(expansion.packed_bytes, limits.RECORD_FILE_BYTES)
        file.seek(0)
        data = read_member(file)
        expansion.unpacked_bytes += len(data)
        yield source, data
        return

    if len(source.members) >= limits.ARCHIVE_DEPTH:
        raise InputError(f"archives are nested past the limit of {limits.ARCHIVE_DEPTH} deep")
    for index, member in enumerate(archive.members):
        limits.check_expansion(expansion.unpacked_bytes, expansion.packed_bytes)
        expansion.unpacked_bytes += _BYTES_A_MEMBER
        name = source.name
        if member.name:  # the one member of a gzip file has none
            name += f"!{printable(member.name)}"
        inner = Source(source.path, name, (*source.members, index))
        try:
            with member.open() as opened:
                yield from _walk(inner, opened, expansion)
        except DAMAGE as error:
            if isinstance(error, limits.LimitError):
                expansion.unpacked_bytes += limits.RECORD_FILE_BYTES
            yield Refusal(name, cause_of(error))
    if archive.damage:
        yield Refusal(source.name, archive.damage)
    elif not archive.members:
        yield Refusal(source.name, "the archive is empty")


def contents(source: Source) -> Iterator[tuple[Source, bytes] | Refusal]:
    """The bytes of a file, or of every file inside it if it is an archive."""
    try:
        with open(source.path, "rb") as file:
            status = os.fstat(file.fileno())
            stamped = replace(source, stamp=stamp_of(status))
            yield from _walk(stamped, file, _Expansion(status.st_size))
    except DAMAGE as error:
        yield Refusal(source.name, cause_of(error))


class _OpenArchive:
    """An archive on disk that stays open, with the listings of the archives inside it."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._state = self._present_state()
        self._files = ExitStack()
        self._listings: dict[tuple[int, ...], Archive] = {}  # by the address of the archive

    def _present_state(self) -> tuple[int, int, int]:
        # A forked worker must open the file anew, or it would share its parent's position in it.
        status = os.stat(self._path)
        return status.st_size, status.st_mtime_ns, os.getpid()

    def is_stale(self) -> bool:
        return self._state != self._present_state()

    def close(self) -> None:
        self._files.close()

    def open(self, address: tuple[int, ...]) -> IO[bytes]:
        """The member at an address. The empty address is the file on disk itself."""
        if not address:
            return self._files.enter_context(open(self._path, "rb"))
        enclosing = address[:-1]
        if enclosing not in self._listings:
            self._listings[enclosing] = open_archive(self.open(enclosing)) or Archive()
        return self._listings[enclosing].members[address[-1]].open()

    def forget_far_from(self, address: tuple[int, ...]) -> None:
        """Keep the listings of what encloses this member, and of a few recent neighbours."""
        elsewhere = [other for other in self._listings if other != address[: len(other)]]
        for other in elsewhere[:-_OPEN_ARCHIVES]:
            del self._listings[other]


class Fetcher:
    """Reads sources by address, keeping the last few archives open and listed."""

    def __init__(self) -> None:
        self._archives: OrderedDict[str, _OpenArchive] = OrderedDict()  # the latest last

    def close(self) -> None:
        for archive in self._archives.values():
            archive.close()
        self._archives.clear()

    def read(self, source: Source) -> bytes:
        if source.held is not None:
            return source.held
        try:
            if not source.members:
                return read_bytes(source.path, limits.RECORD_FILE_BYTES)
            archive = self._archive(source.path)
            archive.forget_far_from(source.members)
            return read_member(archive.open(source.members))
        except (*DAMAGE, IndexError) as error:
            raise InputError(cause_of(error)) from error

    def _archive(self, path: str) -> _OpenArchive:
        if path in self._archives and self._archives[path].is_stale():
            self._archives.pop(path).close()
        if path not in self._archives:
            self._archives[path] = _OpenArchive(path)
        self._archives.move_to_end(path)
        if len(self._archives) > _OPEN_ARCHIVES:
            _, oldest = self._archives.popitem(last=False)
            oldest.close()
        return self._archives[path]
