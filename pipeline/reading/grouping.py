"""Which channels make one motion: all that one station recorded of one earthquake."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from pipeline import limits
from pipeline.reading.addresses import Address
from pipeline.reading.headers import Findings
from pipeline.reading.parts import PLAIN, UNNAMED_RECORDING, Part, Span
from pipeline.reading.pieces import LONGEST_GAP_S
from pipeline.reading.plain_sets import plain_motions
from pipeline.reading.sources import CheckedFile
from pipeline.reading.station_files import station_xml_in
from pipeline.records import Event, Record, Site

StationXml = tuple[CheckedFile, ...]

_SHARED_SHAKING_S = 20.0  # two cuts of a station's data that share so long may hold one earthquake


@dataclass(frozen=True, slots=True)
class Motion:
    """All that was recorded at one station at one time: the unit of work of a batch."""

    addresses: tuple[Address, ...]  # of its traces, file by file
    station_xml: StationXml = ()
    record: Record | None = None  # given in memory, and paired already

    @property
    def files(self) -> list[CheckedFile]:
        return list(dict.fromkeys(address.file for address in self.addresses))


class _Timed(NamedTuple):
    """A channel, with the span of time by which it is grouped."""

    span: Span
    part: Part


@dataclass
class _Group:
    """Channels that belong together, and what their headers say of where and of what."""

    parts: list[Part] = field(default_factory=list)
    described: set[tuple[Event, Site]] = field(default_factory=set)

    def add(self, part: Part) -> None:
        self.parts.append(part)
        self.described.add((part.event, part.site))

    def admits(self, part: Part) -> bool:
        """Whether nothing shows a channel to be of another earthquake or another station."""
        return not any(_is_elsewhere(part, event, site) for event, site in self.described)


@dataclass
class _Chain:
    """The pieces of one SEED channel that follow one another."""

    parts: list[Part]
    span: Span
    samples: int

    def is_continued_by(self, piece: _Timed) -> bool:
        first = self.parts[0]
        return (
            piece.span.start_s <= self.span.end_s + LONGEST_GAP_S
            and not _is_elsewhere(piece.part, first.event, first.site)
            and self.samples + piece.part.samples <= limits.CHANNEL_SAMPLES
        )

    def add(self, piece: _Timed) -> None:
        self.parts.append(piece.part)
        self.span = Span(self.span.start_s, max(self.span.end_s, piece.span.end_s))
        self.samples += piece.part.samples


def _is_elsewhere(part: Part, event: Event, site: Site) -> bool:
    return part.event.is_other_than(event) or part.site.is_other_than(site)


def _with_spans_of_chains(channels: list[_Timed]) -> list[_Timed]:
    """The pieces of a SEED channel that follow one another all take the span of the whole."""
    chains: list[_Chain] = []
    latest: dict[str, _Chain] = {}  # by SEED channel
    for channel in sorted(channels, key=attrgetter("span")):
        chain = latest.get(channel.part.piece_of)
        if chain and chain.is_continued_by(channel):
            chain.add(channel)
            continue
        chain = _Chain([channel.part], channel.span, channel.part.samples)
        chains.append(chain)
        if channel.part.piece_of:
            latest[channel.part.piece_of] = chain
    return [_Timed(chain.span, part) for chain in chains for part in chain.parts]


def _spans_of_takes(parts: list[Part]) -> dict[str, Span]:
    """For every run of one recorder, the span of its earliest channel."""
    takes: defaultdict[str, dict[str, set[Span]]] = defaultdict(dict)
    for part in parts:
        if part.span_s and part.take:
            takes[part.take].setdefault(part.number, set()).add(part.span_s)
    spans = {}
    for take, spans_by_channel in takes.items():
        # A name that one channel bears at two times is not that of one run.
        if all(len(channel_spans) == 1 for channel_spans in spans_by_channel.values()):
            spans[take] = min(set.union(*spans_by_channel.values()))
    return spans


def _in_order_of_time(parts: list[Part]) -> list[_Timed]:
    """The channels whose time is known. Those of one recorder's run take the first one's time."""
    take_spans = _spans_of_takes(parts)
    timed = [_Timed(take_spans.get(part.take, part.span_s), part) for part in parts if part.span_s]
    return sorted(_with_spans_of_chains(timed), key=attrgetter("span"))


def _bursts(channels: list[_Timed]) -> list[list[_Timed]]:
    """Runs of channels with no pause in time between them."""
    bursts: list[list[_Timed]] = []
    end_s = -math.inf
    for channel in channels:
        if channel.span.start_s >= end_s:
            bursts.append([])
        bursts[-1].append(channel)
        end_s = max(end_s, channel.span.end_s)
    return bursts


def _motions_in(burst: list[_Timed]) -> list[_Group]:
    """Verticals join last, so that they never part a pair."""
    groups: list[tuple[Span, _Group]] = []  # with the span of the channel that began the group
    for span, part in sorted(burst, key=attrgetter("part.vertical")):
        nearest = None
        least_gap_s = math.inf
        for group_span, group in groups:
            gap_s = abs(group_span.start_s - span.start_s)
            if gap_s < least_gap_s and group_span.overlaps(span) and group.admits(part):
                nearest = group
                least_gap_s = gap_s
        if nearest is None:
            nearest = _Group()
            groups.append((span, nearest))
        nearest.add(part)
    return _with_recut_joined(groups)


def _may_be_recut(seed_group: _Group, group: _Group) -> bool:
    """Whether miniSEED or SAC may hold the shaking of an agency's file, cut at other times."""
    locations = {part.site.location for part in group.parts}
    return (
        not any(part.seed for part in group.parts)
        and all(part.seed and part.site.location not in locations for part in seed_group.parts)
        and all(map(group.admits, seed_group.parts))
    )


def _with_recut_joined(groups: list[tuple[Span, _Group]]) -> list[_Group]:
    """Put two cuts of the same shaking in one motion, so that their rows can name each other."""
    joined: list[_Group] = []
    for seed_span, seed_group in groups:
        for span, group in groups:
            if span.shared_s(seed_span) >= _SHARED_SHAKING_S and _may_be_recut(seed_group, group):
                for part in seed_group.parts:
                    group.add(part)
                break
        else:
            joined.append(seed_group)
    return joined


def _described_motions(parts: list[Part]) -> list[list[Part]]:
    """Channels by motion: by their times, or else by their recording's name."""
    groups: list[_Group] = []
    for burst in _bursts(_in_order_of_time(parts)):
        groups += _motions_in(burst)

    by_recording: defaultdict[str, list[_Group]] = defaultdict(list)
    for group in groups:
        recording = group.parts[0].recording
        if recording != UNNAMED_RECORDING:
            by_recording[recording].append(group)
    for part in parts:
        if part.span_s is not None:
            continue
        for group in by_recording[part.recording]:
            if group.admits(part):
                break
        else:
            group = _Group()
            groups.append(group)
            by_recording[part.recording].append(group)
        group.add(part)
    return [group.parts for group in groups]


def motions_at(parts: list[Part]) -> list[list[Part]]:
    """One station's channels by motion. Plain files that name no station count as of one."""
    plain = []
    described = []
    for part in parts:
        if part.recording.startswith(PLAIN) and part.span_s is None:
            plain.append(part)
        else:
            described.append(part)
    return [*plain_motions(plain), *_described_motions(described)]


def station_xml_by_code(findings: Findings, folders: set[Path]) -> dict[str, StationXml]:
    """The StationXML among the inputs, and that in the `folders` of miniSEED and SAC files."""
    listings = list(findings.station_xml)
    for folder in sorted(folders):
        listings += station_xml_in(folder)
    covering: defaultdict[str, dict[str, CheckedFile]] = defaultdict(dict)
    for listing in listings:
        for code in listing.stations:
            covering[code].setdefault(listing.file.sha256, listing.file)
    return {code: tuple(files.values()) for code, files in covering.items()}
