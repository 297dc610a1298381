"""The first, quick pass over the inputs: where and when every channel was recorded."""

import hashlib
import os
import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InputError, NotARecordError, Refusal, one_line
from pipeline.files import read_bytes
from pipeline.formats import other_files, seed, sidecar
from pipeline.formats.registry import Hints, read_traces
from pipeline.reading.account import Account, not_a_record
from pipeline.reading.pieces import piece_of
from pipeline.reading.sources import CheckedFile, Fetcher, Source, contents
from pipeline.records import Channel, Event, Header, Site

UNNAMED_RECORDING = "|"  # a `Part.recording` whose header has neither a recording nor an id
_STATION_CODE = re.compile(rb"Station\s[^>]{0,500}?\bcode=[\"']([^\"']*)")

_Sidecars = dict[str, tuple[Source, bytes]]  # those inside one archive, by their names


class Span(NamedTuple):
    """A stretch of time, in seconds since 1970, UTC."""

    start_s: float
    end_s: float

    def overlaps(self, other: "Span") -> bool:
        """Whether the two share more than half of the shorter one."""
        shared_s = min(self.end_s, other.end_s) - max(self.start_s, other.start_s)
        shorter_s = min(self.end_s - self.start_s, other.end_s - other.start_s)
        return shared_s > 0.5 * shorter_s


@dataclass(frozen=True, slots=True)
class Address:
    """Where one trace lies: all that is needed to read its samples."""

    file: CheckedFile
    index: int  # among the file's traces
    sidecar: CheckedFile | None = None  # the JSON file that describes one of our exports
    channel: Channel | None = None  # given in memory, so that there is no file to read


@dataclass(frozen=True, slots=True)
class Part:
    """One channel of one file, or a piece of one, as far as grouping needs to know it."""

    address: Address
    site: Site
    event: Event
    recording: str  # ties together the channels of a record that states no time
    span_s: Span | None
    vertical: bool
    take: str  # names a run of one recorder
    number: str  # the channel's, in that run
    piece_of: str  # names a SEED channel, whose pieces may lie in several files
    samples: int
    seed: bool = False  # it is miniSEED or SAC, and so may need StationXML


class StationListing(NamedTuple):
    """A StationXML file, with the codes of the stations that it describes."""

    file: CheckedFile
    stations: frozenset[str]


@dataclass
class Findings:
    """What the first pass has learnt of some files."""

    parts: list[Part] = field(default_factory=list)
    account: Account = field(default_factory=Account)
    station_xml: list[StationListing] = field(default_factory=list)
    search_results: list[tuple[str, bytes]] = field(default_factory=list)  # PEER's, by name

    def extend(self, other: "Findings") -> None:
        self.parts += other.parts
        self.account.extend(other.account)
        self.station_xml += other.station_xml
        self.search_results += other.search_results


def _checked(source: Source, data: bytes) -> CheckedFile:
    return CheckedFile(source, hashlib.sha256(data).hexdigest())


def part_of(address: Address, header: Header, samples: int, dt_s: float) -> Part:
    recording = f"{header.recording}|{header.record_id}"
    is_bare_column = header.format == "columns" and recording == UNNAMED_RECORDING
    if header.label == "unknown" or is_bare_column:
        recording += address.file.sha256  # nothing ties such a file to any other
    span = None
    if header.start_s is not None:
        span = Span(header.start_s, header.start_s + samples * dt_s)
    take = ""
    if header.take:
        take = f"{header.take}|{samples}"
    return Part(
        address,
        site=header.site,
        event=header.event,
        recording=recording,
        span_s=span,
        vertical=header.vertical,
        take=take,
        number=header.number,
        piece_of=piece_of(header, dt_s),
        samples=samples,
    )


def _sidecar_of(source: Source, packed: _Sidecars) -> tuple[Source, bytes] | None:
    """The JSON file that may describe a waveform: beside it on disk, or in its archive."""
    shown = source.name.removesuffix(source.file_name) + sidecar.name_for(source.file_name)
    if source.members:
        return packed.get(shown)
    folder, name = os.path.split(source.path)
    path = os.path.join(folder, sidecar.name_for(name))
    if not os.path.isfile(path) or os.path.getsize(path) > limits.SMALL_FILE_BYTES:
        return None
    return Source(path, shown), read_bytes(path, limits.SMALL_FILE_BYTES)


def _add_parts(
    findings: Findings, source: Source, data: bytes, hints: Hints, packed: _Sidecars
) -> None:
    sidecar_file = None
    beside = _sidecar_of(source, packed)
    if beside:
        sidecar_source, sidecar_data = beside
        hints = replace(hints, sidecar=sidecar.parse(sidecar_data))
        if hints.sidecar:
            sidecar_file = _checked(sidecar_source, sidecar_data)

    file = _checked(source, data)
    is_seed = bool(seed.binary_format(data))
    for index, trace in enumerate(read_traces(data, source.file_name, hints, headonly=True)):
        stats = trace.stats
        if "refusal" in stats:
            findings.account.refused.append(Refusal(source.name, stats.refusal))
            continue
        part = part_of(Address(file, index, sidecar_file), stats.shakespec, stats.npts, stats.delta)
        findings.parts.append(replace(part, seed=is_seed))


def _add_companion(findings: Findings, source: Source, data: bytes, kind: str) -> None:
    """A file that is no record, though it may describe some."""
    if kind == other_files.STATION_XML:
        findings.station_xml.append(station_listing(source, data))
    elif kind == other_files.SEARCH_RESULTS:
        findings.search_results.append((source.name, data))
    if source.alone:
        findings.account.refused.append(not_a_record(source.name, kind))
    else:
        findings.account.pass_over(source.name, kind)


def station_listing(source: Source, xml: bytes) -> StationListing:
    """The codes are searched for, because parsing all of a large inventory takes seconds."""
    codes = [code.decode(errors="replace").upper() for code in _STATION_CODE.findall(xml)]
    return StationListing(_checked(source, xml), frozenset(codes))


def _survey_once(source: Source, hints: Hints, packed: _Sidecars) -> Findings:
    """Sidecars that are met inside an archive are added to `packed`."""
    findings = Findings()
    for content in contents(source):
        if isinstance(content, Refusal):
            findings.account.refused.append(content)
            continue
        inner, data = content
        if inner.members and sidecar.is_sidecar(data):
            packed[inner.name] = content
        try:
            _add_parts(findings, inner, data, hints, packed)
        except NotARecordError as error:
            _add_companion(findings, inner, data, str(error))
        except (InputError, OSError) as error:
            findings.account.refused.append(Refusal(inner.name, one_line(error)))
    return findings


def survey(source: Source, hints: Hints) -> Findings:
    """Read the headers of one file, or of all the files in one archive."""
    packed: _Sidecars = {}
    findings = _survey_once(source, hints, packed)
    if packed:
        # In an archive of our exports, a sidecar may come after the waveform that it describes.
        findings = _survey_once(source, hints, packed)
    if source.alone and not findings.parts and not findings.account.refused:
        findings.account.refused.append(Refusal(source.name, "it holds no accelerogram"))
    return findings


def station_xml_in(folder: Path) -> list[StationListing]:
    listings = []
    for path in sorted(folder.glob("*.[xX][mM][lL]")):
        source = Source(str(path), path.name)
        try:
            listings.append(station_listing(source, Fetcher().read(source)))
        except InputError:
            continue  # it is not an input; if it was needed, the record's refusal says so
    return listings
