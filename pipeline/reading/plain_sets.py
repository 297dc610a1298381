"""Which plain files are the directions of one record, by their names or their titles' wording."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from pipeline.formats.columns.file_name import name_words
from pipeline.formats.columns.named_sets import PlainFile, are_apart, is_third_of, sets_by_name
from pipeline.reading.parts import Part, wording_of

__all__ = ["PlainFile", "are_apart", "plain_motions", "sets_by_name"]

_MOST_CHANNELS = 3


def _folder(part: Part) -> Hashable:
    """A file's folder, on disk and then inside its archives."""
    source = part.address.file.source
    is_archived = bool(source.members) and "!" in source.name
    if not is_archived:
        return os.path.dirname(source.path)
    return source.path, re.sub(r"[^/!]*$", "", source.name)


def _file_name(part: Part) -> str:
    return part.address.file.source.file_name


def _sets_by_wording(parts: list[Part]) -> Iterator[list[Part]]:
    """Files whose titles agree, unless their names end in directions and so tell of two records."""
    by_wording: defaultdict[str, list[Part]] = defaultdict(list)
    for part in parts:
        if wording_of(part):
            by_wording[wording_of(part)].append(part)
    for alike in by_wording.values():
        words = [word for part in alike for word in name_words(_file_name(part)) if word.is_last]
        records_named = {word.rest for word in words if word.is_direction}
        if 1 < len(alike) <= _MOST_CHANNELS and len(records_named) <= 1:
            yield alike


class _Set(NamedTuple):
    members: list[Part]
    thirds: list[Part]  # a file of no known direction beside a pair, which may be its vertical


def _sets_in_folder(parts: list[Part]) -> list[_Set]:
    files = [PlainFile(_file_name(part), part.samples) for part in parts]
    named_sets = sets_by_name(files)
    taken = {place for named_set in named_sets for place in named_set}
    others = [part for place, part in enumerate(parts) if place not in taken]
    by_wording = [_Set(members, []) for members in _sets_by_wording(others)]
    worded = {part.address.file for found in by_wording for part in found.members}
    lone = {
        place
        for place, part in enumerate(parts)
        if place not in taken and part.address.file not in worded and not part.vertical
    }
    by_name = []
    for named_set in named_sets:
        thirds = [place for place in lone if is_third_of(named_set, files, place)]
        if len(thirds) > 1:  # they are a series
            thirds = []
        lone -= set(thirds)
        members = [parts[place] for place in sorted(named_set)]
        by_name.append(_Set(members, [parts[place] for place in thirds]))
    return by_name + by_wording


def plain_motions(parts: list[Part]) -> list[list[Part]]:
    """Plain files by motion: those that may be one record together, and each other one alone.

    Copies stay together, wherever they lie.
    """
    channel_counts = Counter(part.address.file for part in parts)
    folders: defaultdict[Hashable, list[Part]] = defaultdict(list)
    for part in parts:
        if channel_counts[part.address.file] == 1 and not part.address.channel:
            folders[_folder(part), part.event.id].append(part)

    motions: defaultdict[Hashable, list[Part]] = defaultdict(list)
    set_by_copy: dict[str, Hashable] = {}  # by a recording, which holds its file's checksum
    in_sets = set()
    for in_folder in folders.values():
        for members, thirds in _sets_in_folder(in_folder):
            horizontals = frozenset(part.recording for part in members if not part.vertical)
            members = members + thirds
            motions[horizontals] += members
            set_by_copy |= {part.recording: horizontals for part in members}
            in_sets |= {part.address.file for part in members}
    for part in parts:
        if part.address.file not in in_sets:
            motions[set_by_copy.get(part.recording, part.recording)].append(part)
    return list(motions.values())
