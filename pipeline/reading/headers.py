"""The first, quick pass over the inputs: where and when each channel was recorded."""

import hashlib
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline import limits
from pipeline.errors import InputError, NotARecordError, Refusal, one_line
from pipeline.files import read_bytes
from pipeline.formats import other_files, seed, sidecar
from pipeline.formats.registry import Hints, read_traces
from pipeline.formats.sidecar import Sidecar
from pipeline.reading.account import Account, not_a_record
from pipeline.reading.finding import Fetcher, Source, contents
from pipeline.reading.pieces import piece_of
from pipeline.records import Channel, Event, Header, Site

Span = tuple[float, float]


@dataclass(frozen=True, slots=True)
class Part:
    """One channel of one file, as far as grouping needs to know it."""

    source: Source
    sha256: str
    index: int
    site: Site
    recording: str
    span_s: Span | None
    sidecar: Sidecar | None = None
    seed: bool = False
    event: Event = field(default_factory=Event)
    vertical: bool = False
    take: tuple[str, str] = ("", "")  # the recorder's run, and the channel's number in it
    piece_of: str = ""  # names a SEED channel, whose pieces may lie in several files
    samples: int = 0
    channel: Channel | None = None  # given in memory, so that there is no file to read


@dataclass
class Findings:
    parts: list[Part] = field(default_factory=list)
    account: Account = field(default_factory=Account)
    station_xml: list[tuple[Source, str, frozenset[str]]] = field(default_factory=list)
    search_results: list[tuple[str, bytes]] = field(default_factory=list)  # PEER's, by name

    def extend(self, other: "Findings") -> None:
        self.parts += other.parts
        self.account.extend(other.account)
        self.station_xml += other.station_xml
        self.search_results += other.search_results


def _sidecar_beside(source: Source) -> Sidecar | None:
    folder, name = os.path.split(source.path)
    path = os.path.join(folder, sidecar.name_for(name))
    if (
        source.members
        or not os.path.isfile(path)
        or os.path.getsize(path) > limits.SMALL_FILE_BYTES
    ):
        return None
    return sidecar.parse(read_bytes(path, limits.SMALL_FILE_BYTES))


def part_of(
    source: Source, checksum: str, index: int, header: Header, count: int, dt_s: float
) -> Part:
    start = header.start_s
    recording = f"{header.recording}|{header.record_id}"
    untied = header.format == "columns" and not (header.record_id or header.recording)
    if header.label == "unknown" or untied:
        recording += checksum  # nothing ties such a file to any other
    return Part(
        source,
        checksum,
        index,
        site=header.site,
        recording=recording,
        span_s=None if start is None else (start, start + count * dt_s),
        event=header.event,
        vertical=header.vertical,
        take=(f"{header.take}|{count}" if header.take else "", header.number),
        piece_of=piece_of(header, dt_s),
        samples=count,
    )


def _add_parts(found: Findings, source: Source, data: bytes, hints: Hints) -> None:
    binary = bool(seed.binary_format(data))
    checksum = hashlib.sha256(data).hexdigest()
    for index, trace in enumerate(read_traces(data, source.file_name, hints, headonly=True)):
        stats = trace.stats
        if "refusal" in stats:
            found.account.refused.append(Refusal(source.name, stats.refusal))
            continue
        part = part_of(source, checksum, index, stats.shakespec, stats.npts, stats.delta)
        found.parts.append(replace(part, sidecar=hints.sidecar, seed=binary))


def _add_companion(found: Findings, source: Source, data: bytes, kind: str) -> None:
    """A file that is no record, though it may describe some."""
    if kind == other_files.STATION_XML:
        found.station_xml.append(station_xml_of(source, data))
    elif kind == other_files.SEARCH_RESULTS:
        found.search_results.append((source.name, data))
    if source.alone:
        found.account.refused.append(not_a_record(source.name, kind))
    else:
        found.account.pass_over(source.name, kind)


def station_xml_of(source: Source, data: bytes) -> tuple[Source, str, frozenset[str]]:
    codes = re.findall(rb"Station\s[^>]{0,500}?\bcode=[\"']([^\"']*)", data)
    stations = frozenset(code.decode(errors="replace").upper() for code in codes)
    return source, hashlib.sha256(data).hexdigest(), stations


def _survey_once(source: Source, hints: Hints, sidecars: dict[str, bytes]) -> Findings:
    found = Findings()
    for item in contents(source):
        if isinstance(item, Refusal):
            found.account.refused.append(item)
            continue
        inner, data = item
        try:
            if inner.members and sidecar.is_sidecar(data):
                sidecars[inner.name] = data
            folder = inner.name.removesuffix(inner.file_name)
            packed = sidecars.get(folder + sidecar.name_for(inner.file_name))
            beside = sidecar.parse(packed) if packed else _sidecar_beside(inner)
            _add_parts(found, inner, data, replace(hints, sidecar=beside))
        except NotARecordError as error:
            _add_companion(found, inner, data, str(error))
        except (InputError, OSError) as error:
            found.account.refused.append(Refusal(inner.name, one_line(error)))
    return found


def survey(source: Source, hints: Hints) -> Findings:
    """Read the headers of one file, or of all the files in one archive."""
    sidecars: dict[str, bytes] = {}
    found = _survey_once(source, hints, sidecars)
    # In an archive of our own exports, a sidecar may come after the waveform that it describes.
    found = _survey_once(source, hints, sidecars) if sidecars else found
    if source.alone and not (found.parts or found.account.refused):
        found.account.refused.append(Refusal(source.name, "it holds no accelerogram"))
    return found


def station_xml_in(folder: Path) -> list[tuple[Source, str, frozenset[str]]]:
    found = []
    for path in sorted(folder.glob("*.[xX][mM][lL]")):
        source = Source(str(path), path.name)
        try:
            found.append(station_xml_of(source, Fetcher().read(source)))
        except InputError:
            continue  # not an input; if it was needed, the record's refusal says so
    return found
