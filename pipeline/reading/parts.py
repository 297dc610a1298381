"""What the first pass keeps of a channel, for grouping it with others."""

from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import NamedTuple

from pipeline.formats.columns.file_name import is_known_by_file
from pipeline.formats.columns.title_directions import Wording
from pipeline.reading.addresses import Address
from pipeline.reading.pieces import piece_of
from pipeline.records import Event, Header, Site

UNNAMED_RECORDING = "|"  # a `Part.recording` whose header has neither a recording nor an id
PLAIN = "plain:"  # begins the `Part.recording` of a plain file that no station and time identify


class Span(NamedTuple):
    """A stretch of time, in seconds since 1970, UTC."""

    start_s: float
    end_s: float

    def shared_s(self, other: "Span") -> float:
        return min(self.end_s, other.end_s) - max(self.start_s, other.start_s)

    def overlaps(self, other: "Span") -> bool:
        """Whether the two share more than half of the shorter one."""
        shorter_s = min(self.end_s - self.start_s, other.end_s - other.start_s)
        return self.shared_s(other) > 0.5 * shorter_s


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


def is_plain(header: Header, file_name: str) -> bool:
    """Whether a channel is of plain columns, which only a name or a title's wording can pair."""
    has_recording = header.recording != Wording.of_recording(header.recording).recording
    return header.format == "columns" and not has_recording and is_known_by_file(header, file_name)


def wording_of(part: Part) -> str:
    """What a plain file's title shares with those of its other directions; empty if nothing."""
    return Wording.of_recording(part.recording.removeprefix(PLAIN).partition("|")[0]).digest


def part_of(address: Address, header: Header, samples: int, dt_s: float) -> Part:
    site = header.site
    file = address.file
    recording = f"{header.recording}|{header.record_id}"
    if is_plain(header, file.source.file_name):
        recording = f"{PLAIN}{header.recording}|{site.station.upper()}|{file.sha256}"
        if site.station == PurePath(file.source.file_name).stem:
            site = replace(site, station="")  # so that it is grouped with files of other names
    elif header.label == "unknown":
        recording += file.sha256  # nothing ties such a file to any other
    span = None
    if header.start_s is not None:
        span = Span(header.start_s, header.start_s + samples * dt_s)
    take = ""
    if header.take:
        take = f"{header.take}|{samples}"
    return Part(
        address,
        site=site,
        event=header.event,
        recording=recording,
        span_s=span,
        vertical=header.vertical,
        take=take,
        number=header.number,
        piece_of=piece_of(header, dt_s),
        samples=samples,
    )
