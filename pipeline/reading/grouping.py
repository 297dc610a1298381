"""Which channels make one motion: all that one station recorded of one earthquake."""

import math
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline import limits
from pipeline.reading.finding import Source
from pipeline.reading.headers import Findings, Part, Span, station_xml_in
from pipeline.reading.pieces import LONGEST_GAP_S
from pipeline.records import Record

_UNNAMED = "|"
StationXml = tuple[tuple[Source, str], ...]  # files, each with its checksum


@dataclass(frozen=True, slots=True)
class Motion:
    """All that was recorded at one station at one time: the unit of work of a batch."""

    parts: tuple[Part, ...]
    station_xml: StationXml = ()
    record: Record | None = None  # given in memory, and paired already
    # An analyst's corners and windows, by row; batches add them.
    reviews: tuple[tuple[Any, Any], ...] = ()


def _chained(timed: list[tuple[Span, Part]]) -> list[tuple[Span, Part]]:
    """The pieces of a SEED channel that follow one another each take the span of them all."""
    chains: list[list[tuple[Span, Part]]] = []
    latest: dict[str, tuple[list[tuple[Span, Part]], float, int]] = {}
    for span, part in sorted(timed, key=lambda each: each[0]):
        chain, end_s, samples = latest.get(part.piece_of, ([], -math.inf, 0))
        follows = span[0] <= end_s + LONGEST_GAP_S and _fits(part, [chain[0][1]])
        if not follows or samples + part.samples > limits.CHANNEL_SAMPLES:
            chain, end_s, samples = [], -math.inf, 0
            chains.append(chain)
        chain.append((span, part))
        if part.piece_of:
            latest[part.piece_of] = chain, max(end_s, span[1]), samples + part.samples
    wholes = [(chain[0][0][0], max(span[1] for span, _ in chain)) for chain in chains]
    return [(whole, part) for whole, chain in zip(wholes, chains, strict=True) for _, part in chain]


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
    return sorted(_chained(timed), key=lambda each: each[0])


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
    """Whether nothing shows a channel to be of another earthquake or station than a group."""
    other_event = any(part.event.is_other_than(member.event) for member in group)
    return not other_event and not any(part.site.is_other_than(member.site) for member in group)


def motions_at(parts: list[Part]) -> list[list[Part]]:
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


def station_xml_by_code(found: Findings, folders: set[Path]) -> dict[str, StationXml]:
    """That among the inputs, and that in the `folders` of miniSEED and SAC files."""
    known = found.station_xml + [xml for path in sorted(folders) for xml in station_xml_in(path)]
    covering: defaultdict[str, dict[str, tuple[Source, str]]] = defaultdict(dict)
    for source, checksum, codes in known:
        for code in codes:
            covering[code].setdefault(checksum, (source, checksum))
    return {code: tuple(files.values()) for code, files in covering.items()}
