"""From plain files that may be one record to that record, with a note of what made it one."""

import math
import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

from pipeline.formats.columns.file_name import hint_of_vertical, id_word, vertical_in
from pipeline.formats.columns.title_directions import Wording
from pipeline.labels import direction, is_direction, is_vertical
from pipeline.reading.parts import is_plain
from pipeline.reading.plain_sets import NamedSet, PlainFile, are_at_right_angles, sets_by_name
from pipeline.records import Channel, Record, with_notes

_SAME_STEP = 1e-6  # relative; steps that are read from columns of times differ by their rounding
_LEAST_SHARE_OF_LENGTH = 0.5  # as for channels with a clock, which must overlap by half
_WAY_OUT = "--metadata can declare it"


def file_name_of(channel: Channel) -> str:
    return re.split("[/!]", channel.source)[-1].removesuffix(".gz")


def _folder_name_of(channel: Channel) -> str:
    return re.split("[/!]", f"/{channel.source}")[-2]


def _has_firm_direction(channel: Channel) -> bool:
    """Whether the file itself gives a direction. A column headed "y" or "0" may just be data."""
    label = channel.header.label
    return is_direction(label) and not re.fullmatch(r"[xyXY\d]", label)


def _labelled(channel: Channel, label: str) -> Channel:
    vertical, azimuth_deg = direction(label)
    header = replace(channel.header, label=label, vertical=vertical, azimuth_deg=azimuth_deg)
    return replace(channel, header=header)


def _doubted(channel: Channel, reason: str) -> Channel:
    return with_notes(channel, f"taken as horizontal, but may be a vertical: {reason}")


def _with_doubt_of_vertical(channel: Channel) -> Channel:
    """A channel of no known direction, with a note if anything about it suggests the vertical."""
    label = channel.header.label
    is_sentence = len(label.split()) > 2  # a title's last line, which was read with the title
    hints = {
        "its file's name": hint_of_vertical(file_name_of(channel)),
        "its own name": "" if is_sentence else hint_of_vertical(label),
        "its folder's name": vertical_in(_folder_name_of(channel)),
    }
    for where, hint in hints.items():
        if hint:
            return _doubted(channel, f"{where} has {hint}")
    return channel


def _with_vertical_named(channel: Channel, is_alone_in_file: bool) -> Channel:
    header = channel.header
    name = file_name_of(channel)
    label = vertical_in(name)
    if not is_plain(header, name) or not is_alone_in_file:
        has_direction = is_direction(header.label) or header.azimuth_deg is not None
        return channel if has_direction or header.vertical else _with_doubt_of_vertical(channel)
    if header.vertical:
        return channel
    if label and is_direction(header.label):
        return _doubted(channel, f"its file's name has {label}")
    if label:
        return _labelled(channel, label)
    if _has_firm_direction(channel):
        return channel
    return _with_doubt_of_vertical(channel)


def with_verticals_named(channels: list[Channel]) -> list[Channel]:
    """Channels that are vertical where a name plainly says so, and noted where one may be."""
    headers_by_source = defaultdict(list)
    for channel in channels:
        headers_by_source[channel.source].append(channel.header)
    named = []
    for channel in channels:
        in_file = headers_by_source[channel.source]
        channel = _with_vertical_named(channel, is_alone_in_file=len(in_file) == 1)
        has_directions = any(is_direction(header.label) for header in in_file)
        if len(in_file) == 3 and not has_directions and channel.header.format == "columns":
            channel = _doubted(channel, "its file has three columns, and gives no directions")
        named.append(channel)
    return named


def are_plain_files(channels: list[Channel]) -> bool:
    """Whether these are plain files of one channel each, with more than one name among them."""
    names = {file_name_of(channel) for channel in channels}
    sources = {channel.source for channel in channels}
    all_plain = all(is_plain(channel.header, file_name_of(channel)) for channel in channels)
    return all_plain and len(names) > 1 and len(sources) == len(channels)


def _wording(channel: Channel) -> Wording:
    return Wording.of_recording(channel.header.recording)


def _why_no_pair(first: Channel, second: Channel) -> str:
    if len({_wording(first).station, _wording(second).station} - {""}) > 1:
        return "their titles name different stations"
    if not are_at_right_angles(first.header.label, second.header.label):
        return f"the directions {first.header.label} and {second.header.label} make no pair"
    if not math.isclose(first.dt_s, second.dt_s, rel_tol=_SAME_STEP):
        return "their time steps differ"
    shorter, longer = sorted(len(channel.acceleration_m_s2) for channel in (first, second))
    if shorter < _LEAST_SHARE_OF_LENGTH * longer:
        return "their lengths differ by more than half"
    return ""


def _directed_by_name(channels: list[Channel], named_set: NamedSet) -> list[Channel]:
    """The channels with the directions in their names, where their files give none themselves."""
    directed = []
    for place, word in named_set.items():
        channel = channels[place]
        if _has_firm_direction(channel):
            directed.append(channel)
        elif is_vertical(word.label):  # the pair beside it leaves no doubt
            notes = tuple(note for note in channel.header.notes if "a vertical" not in note)
            header = replace(channel.header, notes=notes)
            directed.append(_labelled(replace(channel, header=header), word.label))
        else:
            directed.append(_labelled(channel, word.label))
    return directed


def _sets_by_name(channels: list[Channel]) -> list[NamedSet]:
    return sets_by_name(
        [PlainFile(file_name_of(channel), len(channel.acceleration_m_s2)) for channel in channels]
    )


def with_directions_of_names(channels: list[Channel]) -> list[Channel]:
    """The channels of a declared record. Their files' names may give what was left undeclared."""
    if all(is_direction(channel.header.label) for channel in channels):
        return channels
    for named_set in _sets_by_name(channels):
        if len(named_set) == len(channels):
            return _directed_by_name(channels, named_set)
    return channels


def _of_record(channel: Channel, record_name: str) -> Channel:
    """The channel without what only its own file's name and title said of whose it is."""
    site = channel.header.site
    if site.station == PurePath(file_name_of(channel)).stem:
        site = replace(site, station=record_name)
    return replace(channel, header=replace(channel.header, site=site, recording="", record_id=""))


def plain_records(channels: list[Channel]) -> tuple[list[Record], list[Channel]]:
    """The record that these plain files make; or else the channels, which stay alone."""
    named_sets = _sets_by_name(channels)
    digests = {_wording(channel).digest for channel in channels}
    if named_sets:
        named_set = named_sets[0]
        directed = _directed_by_name(channels, named_set)
        others = [channel for place, channel in enumerate(channels) if place not in named_set]
        record_name = next(iter(named_set.values())).record_name
        basis = "the files' names"
    elif len(digests) == 1 and all(digests):
        directed = channels
        others = []
        record_name = PurePath(file_name_of(channels[0])).stem
        basis = "the files' titles"
    else:
        return [], channels

    horizontals = [channel for channel in directed if not channel.header.vertical]
    verticals = [channel for channel in directed if channel.header.vertical]
    if len(horizontals) != 2:
        return [], channels
    cause = _why_no_pair(*horizontals)
    if cause:
        names = " and ".join(map(file_name_of, horizontals))
        note = f"{names} were not paired: {cause}; {_WAY_OUT}"
        return [], [with_notes(channel, note) for channel in channels]

    record_name = record_name.strip() or _folder_name_of(channels[0]) or "record"
    members = tuple(_of_record(channel, record_name) for channel in horizontals + verticals)
    return [Record(id_word(record_name), members, (f"paired by {basis}",))], others
