"""Which plain files are the directions of one record, by their names or their titles' wording."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from pipeline.formats.columns.file_name import NameWord, name_words
from pipeline.labels import are_numbered_pair, direction, instrument, is_direction, is_vertical
from pipeline.reading.parts import Part, wording_of
from pipeline.records import RIGHT_ANGLE_TOLERANCE_DEG, Header, Site, angle_between_deg

# A name whose number counts records, or of which nothing else is left.
_COUNTING_NAME = re.compile(
    r"(?i)(^|(?<![a-z])(rec|record|gm|eq|acc|accel|motion|wave|th|case|run|sim|no|id|rsn|nga|file|data|test))$"
)
_ROUND_AZIMUTH_DEG = 45
_SAME_LENGTH = 0.02  # of the longer; two numbered files so alike are hardly two records
_MOST_CHANNELS = 3


class PlainFile(NamedTuple):
    name: str
    samples: int


# The files of one record, by their places in a list, each with the direction in its name.
NamedSet = dict[int, NameWord]


def are_apart(first: str, second: str, least_deg: float) -> bool:
    """Whether two labels are those of horizontals whose axes are at least so far apart."""
    if is_vertical(first) or is_vertical(second):
        return False
    if not (is_direction(first) and is_direction(second)):
        return False
    headers = [
        Header("", Site(""), label, "", azimuth_deg=direction(label)[1])
        for label in (first, second)
    ]
    angle_deg = angle_between_deg(*headers)
    if angle_deg is None:
        return are_numbered_pair(first, second)
    return angle_deg >= least_deg


def are_at_right_angles(first: str, second: str) -> bool:
    """Whether two labels are those of one sensor's horizontals."""
    return are_apart(first, second, 90 - RIGHT_ANGLE_TOLERANCE_DEG)


def _kind(label: str) -> str:
    """The two horizontals of a record are named in one way, and by one instrument."""
    if label.isdecimal():
        return "number"
    if len(label) == 1:
        return "letter"
    if direction(label)[1] is None and not instrument(label):
        return "relative"
    return instrument(label) or "compass"


def _are_azimuths(pair: NamedSet, files: Sequence[PlainFile], has_vertical: bool) -> bool:
    """Whether two numbers that differ by 90 are directions, and not two of a series."""
    words = list(pair.values())
    numbers = [int(word.label) for word in words]
    if max(numbers) > 360 or abs(numbers[0] - numbers[1]) not in (90, 270):
        return False
    if has_vertical or any(number % 360 == 0 for number in numbers):
        return True
    if _COUNTING_NAME.search(words[0].before):
        return False
    if all(number % _ROUND_AZIMUTH_DEG == 0 for number in numbers):
        return True
    if any(len(word.label) != 3 for word in words):
        return False
    shorter, longer = sorted(files[place].samples for place in pair)
    return longer - shorter <= _SAME_LENGTH * longer


def _sets_in(family: NamedSet, files: Sequence[PlainFile]) -> Iterator[NamedSet]:
    """The records among files whose names differ in one word. A third of a kind makes a series."""
    verticals = {place: word for place, word in family.items() if is_vertical(word.label)}
    if len(verticals) > 1:
        verticals = {}
    horizontals_by_kind: defaultdict[str, NamedSet] = defaultdict(dict)
    for place, word in family.items():
        if not is_vertical(word.label):
            horizontals_by_kind[_kind(word.label)][place] = word
    for kind, pair in horizontals_by_kind.items():
        if len(pair) != 2 or not are_at_right_angles(*(word.label for word in pair.values())):
            continue
        if kind == "number" and not _are_azimuths(pair, files, bool(verticals)):
            continue
        yield pair | verticals
        verticals = {}


def _candidates(name: str) -> list[NameWord]:
    """The words that may be a name's direction. A number beside `_EW` is a station or a count."""
    words = name_words(name)
    ending = [word for word in words if word.is_last and not word.label.isdecimal()]
    unmistakable = [word for word in words if word.is_unmistakable]
    if unmistakable:
        return unmistakable
    if any(word.is_direction for word in ending):
        return [word for word in words if not word.label.isdecimal()]
    return words


def sets_by_name(files: Sequence[PlainFile]) -> list[NamedSet]:
    """The records among files of one folder: two horizontals each, and any vertical."""
    families: defaultdict[Hashable, NamedSet] = defaultdict(dict)
    for place, file in enumerate(files):
        for word in _candidates(file.name):
            families[word.rest][place] = word
    named_sets = [found for family in families.values() for found in _sets_in(family, files)]
    uses = Counter(place for named_set in named_sets for place in named_set)
    return [named_set for named_set in named_sets if all(uses[place] == 1 for place in named_set)]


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


def _sets_in_folder(parts: list[Part]) -> list[list[Part]]:
    files = [PlainFile(_file_name(part), part.samples) for part in parts]
    named_sets = sets_by_name(files)
    taken = {place for named_set in named_sets for place in named_set}
    others = [part for place, part in enumerate(parts) if place not in taken]
    by_name = [[parts[place] for place in sorted(named_set)] for named_set in named_sets]
    return [*by_name, *_sets_by_wording(others)]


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
        for members in _sets_in_folder(in_folder):
            horizontals = frozenset(part.recording for part in members if not part.vertical)
            motions[horizontals] += members
            set_by_copy |= {part.recording: horizontals for part in members}
            in_sets |= {part.address.file for part in members}
    for part in parts:
        if part.address.file not in in_sets:
            motions[set_by_copy.get(part.recording, part.recording)].append(part)
    return list(motions.values())
