"""A first, quick pass over the inputs: which files hold one station's motion in one earthquake."""

import hashlib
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
from pipeline.sources import Fetcher, Source, contents


@dataclass(frozen=True, slots=True)
class Part:
    """One channel of one file, as far as grouping needs to know it."""

    source: Source
    sha256: str
    index: int
    station: str
    recording: str
    span_s: tuple[float, float] | None
    sidecar: Sidecar | None = None
    seed: bool = False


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
        yield Part(source, checksum, index, station, recording, span, hints.sidecar, binary)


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
    return _survey_once(source, hints, sidecars) if sidecars else found


def _station_xml_in(folder: Path) -> list[tuple[Source, str, frozenset[str]]]:
    found = []
    for path in sorted(folder.glob("*.[xX][mM][lL]")):
        source = Source(str(path), path.name)
        try:
            found.append(_station_xml(source, Fetcher().read(source)))
        except InputError:
            continue  # not an input; if it was needed, the record's refusal says so
    return found


def _overlap(first: tuple[float, float], second: tuple[float, float]) -> bool:
    shared = min(first[1], second[1]) - max(first[0], second[0])
    return shared > 0.5 * min(first[1] - first[0], second[1] - second[0])


def _by_time(parts: list[Part]) -> Iterator[list[Part]]:
    groups: list[list[Part]] = []
    for part in sorted(parts, key=lambda part: (part.span_s is None, part.span_s)):
        if part.span_s is None:
            alike = (group for group in groups if group[0].recording == part.recording)
        else:
            alike = (g for g in groups[-3:] if g[0].span_s and _overlap(g[0].span_s, part.span_s))
        group = next(alike, None)
        if group is None:
            groups.append([part])
        else:
            group.append(part)
    yield from groups


def group_motions(found: Findings) -> list[Motion]:
    """Channels of one station that overlap in time, in the order of their first files."""
    order = {id(part): index for index, part in enumerate(found.parts)}
    stations: defaultdict[str, list[Part]] = defaultdict(list)
    for part in found.parts:
        stations[part.station].append(part)
    groups = [
        sorted(group, key=lambda part: order[id(part)])
        for parts in stations.values()
        for group in _by_time(parts)
    ]
    groups.sort(key=lambda group: order[id(group[0])])
    folders = {Path(part.source.path).parent for part in found.parts if part.seed}
    known = found.station_xml + [xml for path in sorted(folders) for xml in _station_xml_in(path)]
    covering: defaultdict[str, dict[str, tuple[Source, str]]] = defaultdict(dict)
    for source, checksum, codes in known:
        for code in codes:
            covering[code].setdefault(checksum, (source, checksum))
    return [Motion(tuple(group), tuple(covering[group[0].station].values())) for group in groups]
