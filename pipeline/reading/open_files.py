"""The traces at an address. A file that many motions share is read and parsed only once."""

import hashlib
import os
import threading
from collections import OrderedDict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import lru_cache

from obspy import Trace

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats import sidecar
from pipeline.formats.hints import hints_of
from pipeline.formats.parsed_file import ParsedFile, parse_file
from pipeline.reading.addresses import Address
from pipeline.reading.grouping import StationXml
from pipeline.reading.sources import CheckedFile, Fetcher, stamp_of
from pipeline.settings import Settings

# Enough for three of the largest files, as when every component has a file of all stations.
_KEPT_BYTES = 3 * limits.RECORD_FILE_BYTES
_KEPT_STATION_XML = 8


class _OpenFiles(threading.local):
    """What one thread keeps at hand between two motions."""

    def __init__(self) -> None:
        self.fetcher = Fetcher()
        self.station_xml = lru_cache(_KEPT_STATION_XML)(read_unchanged)
        self.parsed: OrderedDict[Hashable, ParsedFile] = OrderedDict()  # the latest last

    def keep(self, key: Hashable, parsed: ParsedFile) -> None:
        self.parsed[key] = parsed
        self.parsed.move_to_end(key)
        while sum(kept.size_bytes for kept in self.parsed.values()) > _KEPT_BYTES:
            self.parsed.popitem(last=False)

    def close(self) -> None:
        self.fetcher.close()
        self.station_xml.cache_clear()
        self.parsed.clear()


def _has_same_stamp(file: CheckedFile) -> bool:
    try:
        return bool(file.source.stamp) and file.source.stamp == stamp_of(os.stat(file.source.path))
    except OSError:
        return False


def read_unchanged(file: CheckedFile) -> bytes:
    """The file's bytes, which must be those that its checksum was taken from."""
    data = _open_files.fetcher.read(file.source)
    if _has_same_stamp(file) or hashlib.sha256(data).hexdigest() == file.sha256:
        return data
    raise InputError("it changed while it was being read; run again")


_open_files = _OpenFiles()


@contextmanager
def keeping_files_open() -> Iterator[None]:
    """Surrounds the loading of motions, and closes the archives and files that it has kept."""
    try:
        yield
    finally:
        _open_files.close()


def _parse(address: Address, settings: Settings) -> ParsedFile:
    description = None
    if address.sidecar:
        description = sidecar.parse(read_unchanged(address.sidecar))
    hints = replace(hints_of(settings), sidecar=description)
    return parse_file(read_unchanged(address.file), address.file.source.file_name, hints)


def traces_at(
    addresses: Sequence[Address], station_xml: StationXml, settings: Settings
) -> list[Trace]:
    """The traces at some addresses in one file, with their samples."""
    first = addresses[0]
    key = (first.file, first.sidecar, hints_of(settings))
    parsed = _open_files.parsed.get(key) or _parse(first, settings)
    serves_other_motions = parsed.count > len(addresses)
    if serves_other_motions:
        _open_files.keep(key, parsed)

    xml = []
    if parsed.needs_station_xml:
        xml = [_open_files.station_xml(file) for file in station_xml]
    return parsed.traces([address.index for address in addresses], xml)
