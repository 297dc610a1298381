"""The words of a plain file's name that may be its direction: `_EW`, `H1`, `090`, `.ver`."""

import re
import unicodedata
from pathlib import PurePath
from typing import NamedTuple

from pipeline.labels import FOREIGN_DIRECTION, instrument, is_direction, is_vertical, translated
from pipeline.records import Header

# A word ends at punctuation, where letters meet digits, and before a capital: TianJingNS, RIO270.
_WORD = re.compile(
    rf"{FOREIGN_DIRECTION}"
    r"|(?<![A-Za-z])(?i:n[-_]s|e[-_]w|u[-_]d|[ns]\d\d[ew]|(?:[hbe][nlgh]|hor|[hltv])[123](?!\d))"
    r"(?![A-Za-z])|(?:NS|EW|UD)(?=[a-z])"
    r"|(?<![A-Za-z])(?i:(?:a|acc|accel)(?=[xyz](?![a-z])))"
    r"|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+"
)
# Nothing parts these from the word before them: KOBEEW, elcentroud.
_JOINED_ENDING = re.compile(r"(?<=[A-Za-z]{2})((?i:ns|ew|ud|up|dwn|vert?|vertical)|V|Z)$")
_ENDS_SO_BY_CHANCE = re.compile(
    r"(?i)(back|pick|set|gro|clo|\bm|ri|dri|ser|o|sil|den|cou)(u[dp]|vert?)$"
)
_FILE_TYPE = re.compile(r"(?i)(\.(at2|acc|dat|txt))?\.[a-z][a-z0-9]{1,4}$")
_SEPARATORS = "-_. ()[]"
# Directions that are hardly ever part of a place's name, as "north", "long" and "L" may be.
_UNMISTAKABLE = re.compile(
    r"N[-_]?S|E[-_]?W|U[-_]?D|H[12]|DWN|VERT(ICALE?)?|[HBE][NLGH][ENZ]|[NS]\d\d[EW]"
)
_VERTICAL_AT_THE_END = ("UP", "DOWN", "Z", "V", "VER", "VRT")  # elsewhere they may be anything
_THIRD_CHANNEL = re.compile(r"(?i)(?<![a-z])(h|[hbe][nlg]|ch|chan|comp|dir)[-_ ]?3$")


class NameWord(NamedTuple):
    """A word that may be a direction, and what is left of the name without it."""

    label: str  # in capitals
    before: str
    after: str  # with the file's type
    is_whole: bool = True  # it is not just the last letters of a longer word

    @property
    def rest(self) -> tuple[str, str]:
        """What the files of one record share."""
        return self.before.lower(), self.after.lower()

    @property
    def record_name(self) -> str:
        return f"{self.before} {_FILE_TYPE.sub('', self.after)}"

    @property
    def is_direction(self) -> bool:
        """Whether it is a direction in letters, and a word by itself."""
        return self.is_whole and is_direction(self.label) and not self.label.isdecimal()

    @property
    def is_unmistakable(self) -> bool:
        return self.is_direction and bool(_UNMISTAKABLE.fullmatch(self.label))

    @property
    def is_last(self) -> bool:
        return not _FILE_TYPE.sub("", self.after)


def id_word(text: str) -> str:
    """A name as it stands in a record's id."""
    return re.sub(r"[\W_]+", "-", text).strip("-")


def is_known_by_file(header: Header, file_name: str) -> bool:
    """Whether a header has no record's id, other than that which its file's name gives."""
    return header.record_id in ("", id_word(PurePath(file_name).stem))


def _name_word(name: str, start: int, end: int, is_whole: bool = True) -> NameWord:
    after = name[end:]
    if not _FILE_TYPE.fullmatch(after):
        after = after.lstrip(_SEPARATORS)
    if after and not _FILE_TYPE.search(after) and _FILE_TYPE.search(name):
        after = f".{after}"
    label = translated(name[start:end]).upper()
    return NameWord(label, name[:start].rstrip(_SEPARATORS), after, is_whole)


def name_words(name: str) -> list[NameWord]:
    """The directions in a file's name, and its numbers and single letters, which may be a series.

    >>> [word.label for word in name_words("RSN6_ELC-UP.txt")]
    ['6', 'UP']
    """
    name = unicodedata.normalize("NFC", name)  # macOS parts letters from their accents
    words = []
    for match in _WORD.finditer(name):
        text = match[0]
        is_volume = re.fullmatch(r"(?i)\.v[123]", name[match.start() - 1 :])
        ending = _JOINED_ENDING.search(text)
        is_station = instrument(text.upper()) and text[2] not in "ENZenz123"  # as ELC is
        if is_volume or is_station:
            continue
        if is_direction(text) or text.isdecimal() or len(text) == 1:
            words.append(_name_word(name, *match.span()))
        elif ending and not _ENDS_SO_BY_CHANCE.search(text):
            words.append(_name_word(name, match.start() + ending.start(), match.end(), False))
    return words


def vertical_in(name: str) -> str:
    """The word by which a name plainly says that its file is a vertical; empty if it has none.

    >>> [vertical_in(name) for name in ("hill V.txt", "HILL.ver", "UD_1.txt", "rec_v2.txt")]
    ['V', 'VER', 'UD', '']
    """
    labels = [
        word.label
        for word in name_words(name)
        if word.is_unmistakable
        or (word.is_direction and word.is_last and word.label in _VERTICAL_AT_THE_END)
    ]
    if labels and all(map(is_vertical, labels)):
        return labels[-1]
    return ""


def hint_of_vertical(name: str) -> str:
    """A word by which a name may mean a vertical, plainly or not; empty if it has none."""
    words = name_words(name)
    unmistakable = [word.label for word in words if word.is_unmistakable]
    if unmistakable and not any(map(is_vertical, unmistakable)):
        return ""
    for word in words:
        is_small_letter = word.label.rstrip("123") in ("U", "V") and word.label not in name
        is_incidental = is_small_letter and (len(word.label) > 1 or not word.is_last)  # as v2 is
        if is_vertical(word.label) and not is_incidental:
            return word.label
    third = _THIRD_CHANNEL.search(_FILE_TYPE.sub("", name))
    return third[0] if third else ""
