"""From the channels of one station's motion to records: copies merged, horizontals paired."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, zip_longest

import numpy as np

from pipeline.files import Namer
from pipeline.formats import seed
from pipeline.formats.plugin import time_id
from pipeline.labels import are_numbered_pair, instrument
from pipeline.records import (
    PARALLEL_DEG,
    RIGHT_ANGLE_TOLERANCE_DEG,
    Channel,
    Event,
    Header,
    Record,
    angle_between_deg,
    with_notes,
)


def _grouped(
    channels: Iterable[Channel], key: Callable[[Channel], Hashable]
) -> list[list[Channel]]:
    groups: defaultdict[Hashable, list[Channel]] = defaultdict(list)
    for channel in channels:
        groups[key(channel)].append(channel)
    return list(groups.values())


def _identity(channel: Channel) -> Hashable:
    return channel.header.number or channel.header.label


def _location(channel: Channel) -> Hashable:
    site = channel.header.site
    place = re.sub(r"\W|free.?field", "", site.location.lower())
    return site.placement, place


def _same_samples(first: Channel, second: Channel) -> bool:
    one, other = first.acceleration_m_s2, second.acceleration_m_s2
    if first.dt_s != second.dt_s or len(one) != len(other):
        return False
    return bool(np.abs(one - other).max() <= 1e-5 * np.abs(one).max())


def _without_copies(channels: list[Channel]) -> list[Channel]:
    kept: list[Channel] = []
    for channel in channels:
        for index, first in enumerate(kept):
            if _identity(first) == _identity(channel) and _same_samples(first, channel):
                note = f"copy in {channel.source} left out"
                if channel.header.event not in (first.header.event, Event()):
                    note += ", whose header differs on the earthquake"
                notes = (*first.header.notes, note)
                kept[index] = replace(first, header=replace(first.header, notes=notes))
                break
        else:
            kept.append(channel)
    return kept


def _takes(channels: list[Channel]) -> list[list[Channel]]:
    """Differing versions of a horizontal (a scaled copy, say) go to records of their own."""

    def origin(channel: Channel) -> Hashable:
        header, folder = channel.header, re.sub(r"[^/!]*$", "", channel.source)
        return folder, header.event, header.site, header.start_s and round(header.start_s)

    horizontals = [channel for channel in channels if not channel.header.vertical]
    if len(set(map(_identity, horizontals))) == len(horizontals):
        return [channels]
    return [
        [channel for channel in take if channel]
        for alike in _grouped(channels, origin)
        for take in zip_longest(*_grouped(alike, _identity))
    ]


def _may_pair(first: Header, second: Header, others: list[Header]) -> bool:
    """Whether two channels are a sensor's two horizontals, given the others at their place."""
    angle = angle_between_deg(first, second)
    if angle is not None:
        rivals = any(angle_between_deg(first, other) is not None for other in others)
        return angle >= (90 - RIGHT_ANGLE_TOLERANCE_DEG if rivals else PARALLEL_DEG)
    # A label that is not understood may be a vertical's, so both must be of one known family.
    return are_numbered_pair(first.label, second.label) and not others


def _paired(channels: list[Channel]) -> list[tuple[Channel, ...]]:
    horizontals = [channel for channel in channels if not channel.header.vertical]
    left = list(horizontals)
    sets: list[tuple[Channel, ...]] = []
    for first, second in combinations(horizontals, 2):
        if first in left and second in left:
            others = [each.header for each in horizontals if each not in (first, second)]
            if _may_pair(first.header, second.header, others):
                left.remove(first)
                left.remove(second)
                sets.append((first, second))
    sets += [(channel,) for channel in left]
    verticals = [(channel,) for channel in channels if channel.header.vertical]
    return [own + vertical for own, vertical in zip_longest(sets, verticals, fillvalue=())]


def _on_one_clock(channels: list[Channel]) -> list[Channel]:
    """Channels of one run of one recorder begin together, whatever their headers' times say."""
    starts: dict[Hashable, float | None] = {}
    result = []
    for channel in channels:
        header = channel.header
        key = (header.take, channel.dt_s, len(channel.acceleration_m_s2))
        if header.take and starts.setdefault(key, header.start_s) != header.start_s:
            notes = (*header.notes, "start times differ within one recorder; taken as simultaneous")
            channel = replace(channel, header=replace(header, start_s=starts[key], notes=notes))
        result.append(channel)
    return result


def _sensors(channels: list[Channel]) -> list[list[Channel]]:
    """Apart by instrument code, where two instruments at one place have horizontals."""
    codes = {instrument(each.header.label) for each in channels if not each.header.vertical}
    if len(codes - {""}) < 2:
        return [channels]
    return _grouped(channels, lambda channel: instrument(channel.header.label))


def _record_id(header: Header) -> str:
    if header.record_id:
        return header.record_id
    parts = (header.event.id or time_id(header.start_s), header.site.station, header.site.location)
    return "_".join(re.sub(r"[\W_]+", "-", part).strip("-") for part in parts if part) or "record"


def _with_event(channel: Channel, event: Event) -> Channel:
    own = channel.header.event
    if own.magnitude is not None or own.is_other_than(event):
        return channel
    return replace(channel, header=replace(channel.header, event=event))


def _records_at(channels: list[Channel], prefer_raw: bool) -> Iterator[Record]:
    def merit(version: list[Channel]) -> tuple[int, bool, bool]:
        horizontals = {_identity(each) for each in version if not each.header.vertical}
        state = version[0].header.correction
        # An export may be scaled or filtered otherwise, so its source comes first.
        return len(horizontals), state != "shakespec", (state == "raw") == prefer_raw

    versions = _grouped(
        channels, lambda channel: (channel.header.format, channel.header.correction)
    )
    chosen = max(versions, key=merit)
    notes = [
        f"{chosen[0].header.format} used, not the {version[0].header.format} of the same motion "
        f"in {version[0].source}"
        for version in versions
        if version is not chosen
    ]
    takes = _takes(_without_copies(chosen))
    if len(takes) > 1:
        notes.append("differing copies of this motion were paired by folder and file order")
    for take in takes:
        for sensor in _sensors(_on_one_clock(take)):
            for own in _paired(sensor):
                yield Record(_record_id(own[0].header), own, tuple(notes))


def _places(channels: list[Channel]) -> list[list[Channel]]:
    """The channels by place. Some networks give each channel of a sensor its own location code."""
    places = _grouped(channels, _location)
    lone = [place[0] for place in places if len(place) == 1]
    lone = [channel for channel in lone if channel.header.format in seed.FORMATS]

    def sensor(channel: Channel) -> Hashable:
        site = channel.header.site
        return site.placement, site.latitude, site.longitude, channel.header.label[:2], channel.dt_s

    for alike in _grouped(lone, sensor):
        horizontals = [channel.header for channel in alike if not channel.header.vertical]
        if (
            len(horizontals) == 2
            and len(alike) <= 3
            and _may_pair(horizontals[0], horizontals[1], [])
        ):
            places = [place for place in places if place[0] not in alike]
            places.append(
                [with_notes(channel, "paired across location codes") for channel in alike]
            )
    return places


def pair_channels(channels: list[Channel], prefer_raw: bool = False) -> list[Record]:
    """One record for each place at the station, from one version of its motion."""
    if not channels:
        return []
    # In some downloads only part of an array's files describe the earthquake.
    events = (channel.header.event for channel in channels)
    event = next((event for event in events if event.magnitude is not None), None)
    if event:
        channels = [_with_event(channel, event) for channel in channels]
    return [record for place in _places(channels) for record in _records_at(place, prefer_raw)]


def distinct_ids(ids: Sequence[str], networks: Sequence[str]) -> list[str]:
    """Records' ids made unique: by the network where two stations share a code, else by a number.

    >>> distinct_ids(["PSD", "PSD", "A", "A"], ["CI", "PG", "", ""])
    ['PSD_CI', 'PSD_PG', 'A', 'A_2']
    """
    sharing = Counter(name for name, _ in set(zip(ids, networks, strict=True)))
    unique = Namer()
    return [
        unique(f"{name}_{network}" if network and sharing[name] > 1 else name)
        for name, network in zip(ids, networks, strict=True)
    ]
