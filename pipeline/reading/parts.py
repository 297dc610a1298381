"""What the first pass keeps of a channel, for grouping it with others."""

from dataclasses import dataclass
from typing import NamedTuple

from pipeline.reading.addresses import Address
from pipeline.reading.pieces import piece_of
from pipeline.records import Event, Header, Site

UNNAMED_RECORDING = "|"  # a `Part.recording` whose header has neither a recording nor an id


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
