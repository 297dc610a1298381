"""Which files or sheets are the directions of one record, by their names."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from pipeline.formats.columns.file_name import NameWord, name_words
from pipeline.formats.columns.title_directions import Wording
from pipeline.labels import (
    are_numbered_pair,
    direction,
    gives_direction,
    instrument,
    is_direction,
    is_vertical,
)
from pipeline.records import RIGHT_ANGLE_TOLERANCE_DEG, Header, Site, angle_between_deg

# A name whose number counts records, or of which nothing else is left.
_COUNTING_NAME = re.compile(
    r"(?i)(^|(?<![a-z])(rec|record|gm|eq|acc|accel|motion|wave|th|case|run|sim|no|id|rsn|nga|file|data|test))$"
)
_ROUND_AZIMUTH_DEG = 45
_SAME_LENGTH = 0.02  # of the longer; two numbered files so alike are hardly two records
_SAME_STEP = 1e-6  # relative; steps that are read from columns of times differ by their rounding
_LEAST_SHARE_OF_LENGTH = 0.5  # as for channels with a clock, which must overlap by half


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


def _are_as_long(first: PlainFile, second: PlainFile) -> bool:
    shorter, longer = sorted((first.samples, second.samples))
    return longer - shorter <= _SAME_LENGTH * longer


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
    return _are_as_long(*(files[place] for place in pair))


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


def is_third_of(pair: NamedSet, files: Sequence[PlainFile], place: int) -> bool:
    """Whether a file is named as a pair's files are, but for a word that is no known direction."""
    first_place, word = next(iter(pair.items()))
    before, after = word.rest
    name = unicodedata.normalize("NFC", files[place].name).lower()
    if len(pair) != 2 or not (name.startswith(before) and name.endswith(after)):
        return False
    middle = name.removeprefix(before).removesuffix(after).strip("-_. ()[]")
    is_one_word = bool(re.fullmatch(r"[^\s_.]+", middle))
    is_unknown = middle.isdecimal() or not gives_direction(middle)
    return is_one_word and is_unknown and _are_as_long(files[first_place], files[place])


def has_firm_direction(header: Header) -> bool:
    """Whether the file itself gives a direction. A column headed "y" or "0" may just be data."""
    return is_direction(header.label) and not re.fullmatch(r"[xyXY\d]", header.label)


def labelled(header: Header, label: str) -> Header:
    vertical, azimuth_deg = direction(label)
    return replace(header, label=label, vertical=vertical, azimuth_deg=azimuth_deg)


def why_no_pair(headers: Sequence[Header], steps_s: Sequence[float], counts: Sequence[int]) -> str:
    """Why two horizontals, with these steps and counts of samples, are no pair; else empty."""
    first, second = headers
    if len({Wording.of_recording(header.recording).station for header in headers} - {""}) > 1:
        return "their titles name different stations"
    if not are_at_right_angles(first.label, second.label):
        return f"the directions {first.label} and {second.label} make no pair"
    if not math.isclose(min(steps_s), max(steps_s), rel_tol=_SAME_STEP):
        return "their time steps differ"
    if min(counts) < _LEAST_SHARE_OF_LENGTH * max(counts):
        return "their lengths differ by more than half"
    return ""
