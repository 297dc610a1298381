"""From the channels of one station's motion to records: copies merged, horizontals paired.

The channels are divided again and again: by their place at the station, by version (raw or
corrected, in one format or another), by copy, and by sensor. Each set that is left holds at most
one pair of horizontals for every vertical.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations, zip_longest

import numpy as np

from pipeline.files import Namer
from pipeline.formats import seed
from pipeline.formats.columns.file_name import id_word
from pipeline.formats.plugin import time_id
from pipeline.labels import are_numbered_pair, instrument
from pipeline.reading.addresses import DECLARED
from pipeline.reading.plain_pairs import (
    are_plain_files,
    file_name_of,
    plain_records,
    with_directions_of_names,
    with_doubt_of_folder,
    with_verticals_named,
)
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

_SAME_SAMPLES = 1e-5  # of the peak: two copies may differ by the rounding of their text


def _grouped(
    channels: Iterable[Channel], key: Callable[[Channel], Hashable]
) -> list[list[Channel]]:
    groups: defaultdict[Hashable, list[Channel]] = defaultdict(list)
    for channel in channels:
        groups[key(channel)].append(channel)
    return list(groups.values())


def _horizontals(channels: Iterable[Channel]) -> list[Channel]:
    return [channel for channel in channels if not channel.header.vertical]


def _identity(channel: Channel) -> Hashable:
    """What tells a channel from the others at its place, and is shared by its copies."""
    return channel.header.number or channel.header.label


def _place(channel: Channel) -> Hashable:
    site = channel.header.site
    location = re.sub(r"\W|free.?field", "", site.location.lower())
    return site.placement, location


def _version(channel: Channel) -> Hashable:
    return channel.header.format, channel.header.correction


def _is_copy(channel: Channel, original: Channel) -> bool:
    if _identity(channel) != _identity(original) or channel.dt_s != original.dt_s:
        return False
    if len(channel.acceleration_m_s2) != len(original.acceleration_m_s2):
        return False
    difference = np.abs(original.acceleration_m_s2 - channel.acceleration_m_s2).max()
    return bool(difference <= _SAME_SAMPLES * np.abs(original.acceleration_m_s2).max())


def _without_copies(channels: list[Channel]) -> list[Channel]:
    kept: list[Channel] = []
    for channel in channels:
        for index, original in enumerate(kept):
            if _is_copy(channel, original):
                note = f"copy in {channel.source} left out"
                if channel.header.event not in (original.header.event, Event()):
                    note += ", whose header differs on the earthquake"
                kept[index] = with_notes(original, note)
                break
        else:
            kept.append(channel)
    return kept


def _origin(channel: Channel) -> Hashable:
    """What the channels of one copy of a record share: a folder, and their headers' facts."""
    header = channel.header
    folder = re.sub(r"[^/!]*$", "", channel.source)
    start_s = None if header.start_s is None else round(header.start_s)
    return folder, header.event, header.site, start_s


def _differing_copies(channels: list[Channel]) -> list[list[Channel]]:
    """Differing copies of a horizontal (a scaled one, say) go to separate records."""
    horizontals = _horizontals(channels)
    identities = {_identity(channel) for channel in horizontals}
    if len(identities) == len(horizontals):
        return [channels]
    copies = []
    for of_one_origin in _grouped(channels, _origin):
        # The first file of every direction makes one copy, the second files the next, and so on.
        for copy in zip_longest(*_grouped(of_one_origin, _identity)):
            copies.append([channel for channel in copy if channel is not None])
    return copies


def _may_pair(first: Header, second: Header, others: list[Header]) -> bool:
    """Whether two channels are a sensor's two horizontals, given the others at their place."""
    angle_deg = angle_between_deg(first, second)
    if angle_deg is None:
        # A label that is not understood may be a vertical's, so both must be of one known family.
        return are_numbered_pair(first.label, second.label) and not others
    has_rivals = any(angle_between_deg(first, other) is not None for other in others)
    if has_rivals:
        return angle_deg >= 90 - RIGHT_ANGLE_TOLERANCE_DEG
    return angle_deg >= PARALLEL_DEG


def _paired(channels: list[Channel]) -> list[tuple[Channel, ...]]:
    """The channels of every record: a pair of horizontals or a single one, and a vertical."""
    horizontals = _horizontals(channels)
    unpaired = list(horizontals)
    horizontal_sets: list[tuple[Channel, ...]] = []
    for first, second in combinations(horizontals, 2):
        if first not in unpaired or second not in unpaired:
            continue
        others = [channel.header for channel in horizontals if channel not in (first, second)]
        if _may_pair(first.header, second.header, others):
            unpaired.remove(first)
            unpaired.remove(second)
            horizontal_sets.append((first, second))
    horizontal_sets += [(channel,) for channel in unpaired]
    verticals = [(channel,) for channel in channels if channel.header.vertical]
    return [
        horizontal_set + vertical
        for horizontal_set, vertical in zip_longest(horizontal_sets, verticals, fillvalue=())
    ]


def _on_one_clock(channels: list[Channel]) -> list[Channel]:
    """Channels of one run of one recorder begin together, whatever their headers' times say."""
    first_starts_s: dict[Hashable, float | None] = {}
    aligned = []
    for channel in channels:
        header = channel.header
        run = (header.take, channel.dt_s, len(channel.acceleration_m_s2))
        start_s = first_starts_s.setdefault(run, header.start_s)
        if header.take and start_s != header.start_s:
            notes = (*header.notes, "start times differ within one recorder; taken as simultaneous")
            channel = replace(channel, header=replace(header, start_s=start_s, notes=notes))
        aligned.append(channel)
    return aligned


def _sensors(channels: list[Channel]) -> list[list[Channel]]:
    """The channels by instrument code, where two instruments at one place have horizontals."""
    codes = {instrument(channel.header.label) for channel in _horizontals(channels)}
    if len(codes - {""}) < 2:
        return [channels]
    return _grouped(channels, lambda channel: instrument(channel.header.label))


def _record_id(header: Header) -> str:
    if header.record_id:
        return header.record_id
    earthquake = header.event.id or time_id(header.start_s)
    parts = [part for part in (earthquake, header.site.station, header.site.location) if part]
    return "_".join(map(id_word, parts)) or "record"


def _record(channels: tuple[Channel, ...], notes: Sequence[str] = ()) -> Record:
    return Record(_record_id(channels[0].header), channels, tuple(notes))


def _notes_on_titles(channels: tuple[Channel, ...]) -> list[str]:
    """Say why plain files are a pair, if their titles made them one."""
    header = channels[0].header
    files = {channel.source for channel in _horizontals(channels)}
    if header.format == "columns" and len(files) == 2 and not header.record_id:
        return ["paired by the station and time in the files' titles"]
    return []


def _with_event(channel: Channel, event: Event) -> Channel:
    """The channel with this earthquake, unless its header describes one, or names another."""
    stated = channel.header.event
    if stated.magnitude is not None or stated.is_other_than(event):
        return channel
    return replace(channel, header=replace(channel.header, event=event))


def _best_version(versions: list[list[Channel]], prefer_raw: bool) -> list[Channel]:
    def merit(version: list[Channel]) -> tuple[int, bool, bool]:
        directions = {_identity(channel) for channel in _horizontals(version)}
        correction = version[0].header.correction
        # An export may be scaled or filtered otherwise, so its source comes first.
        is_original = correction != "shakespec"
        is_preferred = (correction == "raw") == prefer_raw
        return len(directions), is_original, is_preferred

    return max(versions, key=merit)


def _version_name(version: list[Channel]) -> str:
    """Such as "raw ESM"; two versions may well share their format."""
    header = version[0].header
    states = {"raw": "raw ", "agency": "corrected "}
    return states.get(header.correction, "") + header.format


def _records_at(channels: list[Channel], prefer_raw: bool) -> Iterator[Record]:
    """The records of one place at a station."""
    versions = _grouped(channels, _version)
    chosen = _best_version(versions, prefer_raw)
    notes = [
        f"{_version_name(chosen)} used, not the {_version_name(version)} of the same motion "
        f"in {version[0].source}"
        for version in versions
        if version is not chosen
    ]
    copies = _differing_copies(_without_copies(chosen))
    if len(copies) > 1:
        notes.append("differing copies of this motion were paired by folder and file order")
    for copy in copies:
        for sensor in _sensors(_on_one_clock(copy)):
            for record_channels in _paired(sensor):
                yield _record(record_channels, notes + _notes_on_titles(record_channels))


def _seed_sensor(channel: Channel) -> Hashable:
    """What the channels of one SEED sensor share, apart from their location code."""
    site = channel.header.site
    band_and_instrument = channel.header.label[:2]
    return site.placement, site.latitude, site.longitude, band_and_instrument, channel.dt_s


def _are_one_sensor(channels: list[Channel]) -> bool:
    horizontals = _horizontals(channels)
    if len(horizontals) != 2 or len(channels) > 3:
        return False
    return _may_pair(horizontals[0].header, horizontals[1].header, others=[])


def _places(channels: list[Channel]) -> list[list[Channel]]:
    """The channels by place. Some networks give every channel of a sensor another location code."""
    places = _grouped(channels, _place)
    lone = [place[0] for place in places if len(place) == 1]
    lone_seed = [channel for channel in lone if channel.header.format in seed.FORMATS]
    for sensor in _grouped(lone_seed, _seed_sensor):
        if _are_one_sensor(sensor):
            places = [place for place in places if place[0] not in sensor]
            noted = [with_notes(channel, "paired across location codes") for channel in sensor]
            places.append(noted)
    return places


def _described_records(channels: list[Channel], prefer_raw: bool) -> list[Record]:
    # In some downloads only part of an array's files describe the earthquake.
    events = [channel.header.event for channel in channels]
    described = [event for event in events if event.magnitude is not None]
    if described:
        channels = [_with_event(channel, described[0]) for channel in channels]
    records: list[Record] = []
    for place in _places(channels):
        records += _records_at(place, prefer_raw)
    return records


def pair_channels(channels: list[Channel], prefer_raw: bool = False) -> list[Record]:
    """One record for every place at the station, from one version of its motion."""
    channels = with_verticals_named([with_doubt_of_folder(channel) for channel in channels])
    if all(channel.header.recording.startswith(DECLARED) for channel in channels):
        directed = with_directions_of_names(_without_copies(channels))
        return [_record(declared) for declared in _paired(directed)]
    if not are_plain_files(channels):
        return _described_records(channels, prefer_raw)
    by_name = _grouped(channels, file_name_of)
    records, lone = plain_records([_without_copies(copies)[0] for copies in by_name])
    return records + [_record((channel,)) for channel in lone]


def distinct_ids(ids: Sequence[str], networks: Sequence[str]) -> list[str]:
    """Records' ids made unique: by the network where two stations share a code, else by a number.

    >>> distinct_ids(["PSD", "PSD", "A", "A"], ["CI", "PG", "", ""])
    ['PSD_CI', 'PSD_PG', 'A', 'A_2']
    """
    networks_with = Counter(record_id for record_id, _ in set(zip(ids, networks, strict=True)))
    unique = Namer()
    distinct = []
    for record_id, network in zip(ids, networks, strict=True):
        if network and networks_with[record_id] > 1:
            record_id = f"{record_id}_{network}"
        distinct.append(unique(record_id))
    return distinct
