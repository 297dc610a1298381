"""Finding input files, in folders, globs and archives, and fetching them again by address."""

import glob
import os
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import IO

from pipeline import limits
from pipeline.errors import InputError, Refusal
from pipeline.files import PathLike, read_bytes
from pipeline.folders import INCOMPLETE
from pipeline.reading.account import Account
from pipeline.reading.archives import DAMAGE, Archive, cause_of, open_archive, read_member

_OPEN_ARCHIVES = 8
_COARSEST_CLOCK_S = 3.0  # FAT keeps times to 2 s


@dataclass(frozen=True, slots=True)
class Source:
    """A file, or a member of an archive: `members` holds its index at each depth."""

    path: str
    name: str  # as tables and messages show it; "!" follows an archive
    members: tuple[int, ...] = ()
    alone: bool = False  # the only input, so it is refused if it is not a record
    held: bytes | None = field(default=None, repr=False)  # the contents, where no file has them
    stamp: str = field(default="", compare=False)  # of the file, when its header was read

    @property
    def file_name(self) -> str:
        name = self.name.rpartition("!")[2].rpartition("/")[2]
        return name.removesuffix(".gz") if self.members else name


def stamp_of(status: os.stat_result) -> str:
    """Changes with any write to a file. Empty for one so fresh that the next write might not."""
    is_settled = time.time() - max(status.st_mtime, status.st_ctime) > _COARSEST_CLOCK_S
    parts = status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
    return " ".join(map(str, parts)) if is_settled else ""


def _printable(name: str) -> str:
    return "".join(character if character.isprintable() else "?" for character in name)


def _files_under(folder: str, skip: set[str], account: Account) -> Iterator[Source]:
    def unreadable(error: OSError) -> None:
        account.refused.append(Refusal(str(error.filename), cause_of(error)))

    seen = set()
    for root, folders, names in os.walk(folder, onerror=unreadable, followlinks=True):
        real = os.path.realpath(root)
        if real in seen or (real in skip and root != folder):
            folders.clear()
            continue
        seen.add(real)
        within = Path(root).relative_to(folder)
        folders.sort()
        for name in [name for name in folders if name.startswith((".", "__MACOSX"))]:
            folders.remove(name)
            account.pass_over(_printable((within / name).as_posix()), "a hidden folder")
        for name in sorted(names):
            path, shown = os.path.join(real, name), _printable((within / name).as_posix())
            if name.startswith(".shakespec-"):
                account.pass_over(shown, "the list of a run's results")
            elif name.startswith("."):
                account.pass_over(shown, "a hidden file")
            elif name == INCOMPLETE and any(each.startswith(".shakespec-") for each in names):
                cause = "the run that wrote this folder was cut off, so records may be missing"
                account.refused.append(Refusal(shown, cause))
            elif os.path.exists(path) and not os.path.isfile(path):
                account.pass_over(shown, "a pipe or a device")
            elif path not in skip:
                yield Source(path, shown)


def find_files(given: Sequence[str], skip: Iterable[PathLike] = ()) -> tuple[list[Source], Account]:
    """The files that paths, folders and globs stand for, in a fixed order.

    Files in a folder are named from that folder down. `skip` holds a run's own outputs.
    """
    found: dict[str, Source] = {}
    account = Account()
    skipped = {os.path.realpath(path) for path in skip}
    for pattern in given:
        exact = os.path.exists(pattern)
        matches = [pattern] if exact else sorted(glob.glob(pattern, recursive=True))
        if not matches:
            account.refused.append(Refusal(pattern, "no such file or folder"))
        for match in matches:
            if os.path.isdir(match):
                for source in _files_under(match, skipped, account):
                    found.setdefault(source.path, source)
            elif os.path.isfile(match):
                # A shell's glob names every companion too, so only a lone file must be a record.
                alone = exact and len(given) == 1
                path = os.path.join(os.path.realpath(os.path.dirname(match)), Path(match).name)
                found.setdefault(path, Source(path, _printable(Path(match).name), alone=alone))
            else:
                account.refused.append(Refusal(match, "it is not a regular file"))
    return _distinctly_named(list(found.values())), account


def _distinctly_named(sources: list[Source]) -> list[Source]:
    if len({source.name for source in sources}) == len(sources):
        return sources
    root = os.path.commonpath([source.path for source in sources])
    return [
        replace(source, name=_printable(Path(source.path).relative_to(root).as_posix()))
        for source in sources
    ]


def _walk(
    source: Source, file: IO[bytes], spent: list[int], packed_bytes: int
) -> Iterator[tuple[Source, bytes] | Refusal]:
    archive = open_archive(file)
    if archive is None:
        if not source.members:
            limits.check_size(packed_bytes, limits.RECORD_FILE_BYTES)
        file.seek(0)
        data = read_member(file)
        spent[0] += len(data)
        yield source, data
        return
    if len(source.members) >= limits.ARCHIVE_DEPTH:
        raise InputError(f"archives are nested past the limit of {limits.ARCHIVE_DEPTH} deep")
    for index, member in enumerate(archive.members):
        limits.check_expansion(spent[0], packed_bytes)
        name = f"{source.name}!{_printable(member.name)}" if member.name else source.name
        inner = Source(source.path, name, (*source.members, index))
        spent[0] += 10_000  # so that a flood of empty members runs into the limit too
        try:
            with member.open() as opened:
                yield from _walk(inner, opened, spent, packed_bytes)
        except DAMAGE as error:
            if isinstance(error, limits.LimitError):
                spent[0] += limits.RECORD_FILE_BYTES
            yield Refusal(name, cause_of(error))
    if not archive.members and not archive.damage:
        yield Refusal(source.name, "the archive is empty")
    if archive.damage:
        yield Refusal(source.name, archive.damage)


def contents(source: Source) -> Iterator[tuple[Source, bytes] | Refusal]:
    """The bytes of a file, or of each file inside it if it is an archive."""
    try:
        with open(source.path, "rb") as file:
            status = os.fstat(file.fileno())
            yield from _walk(replace(source, stamp=stamp_of(status)), file, [0], status.st_size)
    except DAMAGE as error:
        yield Refusal(source.name, cause_of(error))


class Fetcher:
    """Reads sources by address, keeping the last few archives open and listed."""

    def __init__(self) -> None:
        self._open: OrderedDict[str, tuple[ExitStack, dict[tuple[int, ...], Archive], object]]
        self._open = OrderedDict()

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1][0].close()

    def read(self, source: Source) -> bytes:
        if source.held is not None:
            return source.held
        try:
            if source.members:
                return read_member(self._member(source))
            return read_bytes(source.path, limits.RECORD_FILE_BYTES)
        except (*DAMAGE, IndexError) as error:
            raise InputError(cause_of(error)) from error

    def _member(self, source: Source) -> IO[bytes]:
        status = os.stat(source.path)
        stamp = (status.st_size, status.st_mtime_ns, os.getpid())
        if source.path in self._open and self._open[source.path][2] != stamp:
            self._open.pop(source.path)[0].close()
        stack, listed, _ = self._open.setdefault(source.path, (ExitStack(), {}, stamp))
        self._open.move_to_end(source.path)
        if len(self._open) > _OPEN_ARCHIVES:
            self._open.popitem(last=False)[1][0].close()
        # Keep what encloses this member, and a few recent neighbours.
        for key in [key for key in listed if key != source.members[: len(key)]][:-_OPEN_ARCHIVES]:
            del listed[key]
        for depth in range(len(source.members)):
            key = source.members[:depth]
            if key not in listed:
                file = (
                    listed[key[:-1]].members[key[-1]].open()
                    if depth
                    else stack.enter_context(open(source.path, "rb"))  # noqa: SIM115
                )
                listed[key] = open_archive(file) or Archive()
        return listed[source.members[:-1]].members[source.members[-1]].open()
