"""A first, quick pass over the inputs: which files hold one station's motion in one earthquake."""

import hashlib
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path

from pipeline import limits
from pipeline.errors import InputError, Refusal, one_line
from pipeline.files import read_bytes
from pipeline.formats import seed, sidecar
from pipeline.formats.registry import Hints, NotARecordError, read_stream
from pipeline.formats.sidecar import Sidecar
from pipeline.reading.finding import Fetcher, Source, contents
from pipeline.records import Event

Span = tuple[float, float]
_UNNAMED = "|"


@dataclass(frozen=True, slots=True)
class Part:
    """One channel of one file, as far as grouping needs to know it."""

    source: Source
    sha256: str
    index: int
    station: str
    recording: str
    span_s: Span | None
    sidecar: Sidecar | None = None
    seed: bool = False
    event: Event = field(default_factory=Event)
    vertical: bool = False
    take: tuple[str, str] = ("", "")  # the recorder's run, and the channel's number in it


@dataclass(frozen=True, slots=True)
class Motion:
    """All that was recorded at one station at one time: the unit of work of a batch."""

    parts: tuple[Part, ...]
    station_xml: tuple[tuple[Source, str], ...] = ()  # each with its checksum


@dataclass
class Findings:
    parts: list[Part] = field(default_factory=list)
    refused: list[Refusal] = field(default_factory=list)
    station_xml: list[tuple[Source, str, frozenset[str]]] = field(default_factory=list)

    def extend(self, other: "Findings") -> None:
        self.parts += other.parts
        self.refused += other.refused
        self.station_xml += other.station_xml


def _sidecar_beside(source: Source) -> Sidecar | None:
    path = Path(source.path).with_name(sidecar.name_for(Path(source.path).name))
    if source.members or not path.is_file() or path.stat().st_size > limits.SMALL_FILE_BYTES:
        return None
    return sidecar.parse(read_bytes(path, limits.SMALL_FILE_BYTES))


def _parts(source: Source, data: bytes, hints: Hints) -> Iterator[Part]:
    binary = bool(seed.binary_format(data))
    # Units are not needed to tell where and when; StationXML is looked up once all is surveyed.
    hints = replace(hints, units="g") if binary else hints
    stream = read_stream(data, source.file_name, hints, headonly=True)
    checksum = hashlib.sha256(data).hexdigest()
    for index, trace in enumerate(stream):
        header, start = trace.stats.shakespec, trace.stats.shakespec.start_s
        span = None if start is None else (start, start + trace.stats.npts * trace.stats.delta)
        recording = f"{header.recording}|{header.record_id}"
        if header.label == "unknown" or header.format == "columns":
            recording += checksum  # nothing ties such a file to any other
        station = header.site.station.upper()
        take = f"{header.take}|{trace.stats.npts}" if header.take else "", header.number
        about = hints.sidecar, binary, header.event, header.vertical, take
        yield Part(source, checksum, index, station, recording, span, *about)


def _station_xml(source: Source, data: bytes) -> tuple[Source, str, frozenset[str]]:
    codes = re.findall(rb"Station\s[^>]{0,500}?\bcode=[\"']([^\"']*)", data)
    stations = frozenset(code.decode(errors="replace").upper() for code in codes)
    return source, hashlib.sha256(data).hexdigest(), stations


def _survey_once(source: Source, hints: Hints, sidecars: dict[str, bytes]) -> Findings:
    found = Findings()
    for item in contents(source):
        if isinstance(item, Refusal):
            found.refused.append(item)
            continue
        inner, data = item
        try:
            if b"FDSNStationXML" in data[:2000]:
                found.station_xml.append(_station_xml(inner, data))
            if inner.members and sidecar.is_sidecar(data):
                sidecars[inner.name] = data
            folder = inner.name.removesuffix(inner.file_name)
            packed = sidecars.get(folder + sidecar.name_for(inner.file_name))
            beside = sidecar.parse(packed) if packed else _sidecar_beside(inner)
            found.parts += list(_parts(inner, data, replace(hints, sidecar=beside)))
        except (InputError, OSError) as error:
            if inner.named or not isinstance(error, NotARecordError):
                found.refused.append(Refusal(inner.name, one_line(error)))
    return found


def survey(source: Source, hints: Hints) -> Findings:
    """Read the headers of one file, or of all the files in one archive."""
    sidecars: dict[str, bytes] = {}
    found = _survey_once(source, hints, sidecars)
    # In an archive of our own exports, a sidecar may come after the waveform that it describes.
    found = _survey_once(source, hints, sidecars) if sidecars else found
    if source.named and not (found.parts or found.refused):
        found.refused.append(Refusal(source.name, "it holds no accelerogram"))
    return found


def _station_xml_in(folder: Path) -> list[tuple[Source, str, frozenset[str]]]:
    found = []
    for path in sorted(folder.glob("*.[xX][mM][lL]")):
        source = Source(str(path), path.name)
        try:
            found.append(_station_xml(source, Fetcher().read(source)))
        except InputError:
            continue  # not an input; if it was needed, the record's refusal says so
    return found


def _spans(parts: list[Part]) -> list[tuple[Span, Part]]:
    """When each channel was recorded. Those of one recorder's run take the first one's time."""
    takes: defaultdict[str, dict[str, set[Span]]] = defaultdict(dict)
    for part in parts:
        if part.span_s and part.take[0]:
            takes[part.take[0]].setdefault(part.take[1], set()).add(part.span_s)
    # A name that one channel bears at two times is not that of one run.
    shared = {
        take: min(map(min, channels.values()))
        for take, channels in takes.items()
        if all(len(spans) == 1 for spans in channels.values())
    }
    timed = [(shared.get(part.take[0], part.span_s), part) for part in parts if part.span_s]
    return sorted(timed, key=lambda each: each[0])


def _bursts(timed: list[tuple[Span, Part]]) -> list[list[tuple[Span, Part]]]:
    """Runs of channels with no pause in time between them."""
    bursts: list[list[tuple[Span, Part]]] = []
    end_s = -math.inf
    for span, part in timed:
        if span[0] >= end_s:
            bursts.append([])
        bursts[-1].append((span, part))
        end_s = max(end_s, span[1])
    return bursts


def _overlap(first: Span, second: Span) -> bool:
    shared = min(first[1], second[1]) - max(first[0], second[0])
    return shared > 0.5 * min(first[1] - first[0], second[1] - second[0])


def _fits(part: Part, group: list[Part]) -> bool:
    return not any(map(part.event.is_other_than, {each.event for each in group}))


def _motions_at(parts: list[Part]) -> list[list[Part]]:
    """One station's channels by motion. Verticals join last, so they never part a pair."""
    groups: list[list[Part]] = []
    for burst in _bursts(_spans(parts)):
        own: list[tuple[Span, list[Part]]] = []
        for span, part in sorted(burst, key=lambda each: each[1].vertical):
            fitting = [each for each in own if _overlap(each[0], span) and _fits(part, each[1])]
            if fitting:
                min(fitting, key=lambda each: abs(each[0][0] - span[0]))[1].append(part)
            else:
                own.append((span, [part]))
        groups += [group for _, group in own]
    named: defaultdict[str, list[list[Part]]] = defaultdict(list)
    for group in groups:
        if group[0].recording != _UNNAMED:
            named[group[0].recording].append(group)
    for part in parts:
        if part.span_s is None:
            alike = next((group for group in named[part.recording] if _fits(part, group)), None)
            if alike is None:
                groups.append(alike := [])
                named[part.recording].append(alike)
            alike.append(part)
    return groups


def group_motions(found: Findings) -> list[Motion]:
    """Channels of one station that overlap in time, in the order of their first files."""
    order = {id(part): index for index, part in enumerate(found.parts)}
    stations: defaultdict[str, list[Part]] = defaultdict(list)
    for part in found.parts:
        stations[part.station].append(part)
    groups = [
        sorted(group, key=lambda part: order[id(part)])
        for parts in stations.values()
        for group in _motions_at(parts)
    ]
    groups.sort(key=lambda group: order[id(group[0])])
    folders = {Path(part.source.path).parent for part in found.parts if part.seed}
    known = found.station_xml + [xml for path in sorted(folders) for xml in _station_xml_in(path)]
    covering: defaultdict[str, dict[str, tuple[Source, str]]] = defaultdict(dict)
    for source, checksum, codes in known:
        for code in codes:
            covering[code].setdefault(checksum, (source, checksum))
    return [Motion(tuple(group), tuple(covering[group[0].station].values())) for group in groups]
