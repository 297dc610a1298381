"""From plain files that may be one record to that record, with a note of what made it one."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import PurePath

from pipeline.formats.columns.file_name import hint_of_vertical, id_word, vertical_in
from pipeline.formats.columns.named_sets import (
    NamedSet,
    PlainFile,
    has_firm_direction,
    labelled,
    sets_by_name,
    why_no_pair,
)
from pipeline.formats.columns.title_directions import Wording
from pipeline.formats.columns.words import is_plainly_integral, names_acceleration
from pipeline.formats.other_files import INTEGRAL
from pipeline.labels import gives_direction, is_direction, is_vertical
from pipeline.reading.parts import is_plain
from pipeline.records import Channel, Header, Record, with_notes

_WAY_OUT = "--metadata can declare it"
_MAY_BE_VERTICAL = "taken as horizontal, but may be a vertical"


def file_name_of(channel: Channel) -> str:
    return re.split("[/!]", channel.source)[-1].removesuffix(".gz")


def _folder_name_of(channel: Channel) -> str:
    return re.split("[/!]", f"/{channel.source}")[-2]


def _labelled(channel: Channel, label: str) -> Channel:
    return replace(channel, header=labelled(channel.header, label))


def _doubted(channel: Channel, reason: str) -> Channel:
    return with_notes(channel, f"{_MAY_BE_VERTICAL}: {reason}")


def _doubted_as_third(channel: Channel, kind: str) -> Channel:
    """A file or column beside two horizontals, with a note unless its direction is known."""
    header = channel.header
    is_doubted = any(note.startswith(_MAY_BE_VERTICAL) for note in header.notes)
    is_known = gives_direction(header.label) and (kind == "column" or has_firm_direction(header))
    if is_doubted or is_known:
        return channel
    return _doubted(channel, f"it is a third {kind} beside two horizontals")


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
    if has_firm_direction(channel.header):
        return channel
    return _with_doubt_of_vertical(channel)


def _as_one_of_three(channel: Channel, in_file: list[Header]) -> Channel:
    if any(header.vertical for header in in_file):
        return channel
    if any(gives_direction(header.label) for header in in_file):
        return _doubted_as_third(channel, "column")
    return _doubted(channel, "its file has three columns, and gives no directions")


def with_verticals_named(channels: list[Channel]) -> list[Channel]:
    """Channels that are vertical where a name plainly says so, and noted where one may be."""
    headers_by_source = defaultdict(list)
    for channel in channels:
        headers_by_source[channel.source].append(channel.header)
    named = []
    for channel in channels:
        in_file = headers_by_source[channel.source]
        channel = _with_vertical_named(channel, is_alone_in_file=len(in_file) == 1)
        if len(in_file) == 3 and channel.header.format == "columns":
            channel = _as_one_of_three(channel, in_file)
        named.append(channel)
    return named


def with_doubt_of_folder(channel: Channel) -> Channel:
    """Plain columns, with a note if their folder is named for velocity or displacement."""
    folder = _folder_name_of(channel)
    if channel.header.format != "columns" or not is_plainly_integral(folder):
        return channel
    if names_acceleration(file_name_of(channel)):
        return channel
    return with_notes(
        channel, f"taken as acceleration, but may be {INTEGRAL}: its folder is {folder}"
    )


def are_plain_files(channels: list[Channel]) -> bool:
    """Whether these are plain files of one channel each, with more than one name among them."""
    names = {file_name_of(channel) for channel in channels}
    sources = {channel.source for channel in channels}
    all_plain = all(is_plain(channel.header, file_name_of(channel)) for channel in channels)
    return all_plain and len(names) > 1 and len(sources) == len(channels)


def _wording(channel: Channel) -> Wording:
    return Wording.of_recording(channel.header.recording)


def _directed_by_name(channels: list[Channel], named_set: NamedSet) -> list[Channel]:
    """The channels with the directions in their names, where their files give none themselves."""
    directed = []
    for place, word in named_set.items():
        channel = channels[place]
        if has_firm_direction(channel.header):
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
    others = [_doubted_as_third(channel, "file") for channel in others]
    cause = why_no_pair(
        [channel.header for channel in horizontals],
        [channel.dt_s for channel in horizontals],
        [len(channel.acceleration_m_s2) for channel in horizontals],
    )
    if cause:
        names = " and ".join(map(file_name_of, horizontals))
        note = f"{names} were not paired: {cause}; {_WAY_OUT}"
        return [], [with_notes(channel, note) for channel in channels]

    record_name = record_name.strip() or _folder_name_of(channels[0]) or "record"
    members = tuple(_of_record(channel, record_name) for channel in horizontals + verticals)
    return [Record(id_word(record_name), members, (f"paired by {basis}",))], others
