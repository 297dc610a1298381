"""The directions that a title's sentences give, for the whole file or column by column."""

import hashlib
import re
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.formats.columns.words import folded
from pipeline.labels import (
    FOREIGN_DIRECTION,
    direction,
    is_vertical,
    relative_direction_deg,
    translated,
)

# Only what can hardly be anything but a direction. Codes count in capitals alone.
_DIRECTION = re.compile(
    r"(?<![A-Za-z0-9])(?:"
    r"(?P<code>N-?S|E-?W|U-?D|E-O|F[NP]|H[12]|[HBE][NLG][ENZ]|DWN|UP(?! TO)|[NS]\d\d[EW])"
    r"|(?P<word>(?i:north[- ]south|east[- ]west|up[- ]down|norte[- ]sur|este[- ]oeste|n-s|e-w|u-d"
    r"|fault[- ](?:normal|parallel)|longitudinal|transvers(?:e|al)|vert(?:icale?)?(?! array)))"
    r"|(?i:comp(?:onente?)?)\.?[ :=]+(?P<after>\d{3}|[NEZVLTXY]|(?i:up|down))(?![-./]\w)"
    r"|(?P<before>\d{3}|[NEZVLTXY]|(?i:north|east|up))[ -](?i:comp(?:onent)?|direction)"
    r")(?![A-Za-z0-9])"
    rf"|(?P<foreign>{FOREIGN_DIRECTION})"
)
_SHORT_LABELS = {
    **dict.fromkeys(("NORTHSOUTH", "NORTESUR"), "NS"),
    **dict.fromkeys(("EASTWEST", "ESTEOESTE"), "EW"),
    "UPDOWN": "UD",
    "FAULTNORMAL": "FN",
    "FAULTPARALLEL": "FP",
}
_ORDINALS = (
    ("first", "1st", "primera", "一"),
    ("second", "2nd", "segunda", "二"),
    ("third", "3rd", "tercera", "三"),
    ("fourth", "4th", "cuarta", "四"),
)
_NUMBER_OF_ORDINAL = {word: number for number, words in enumerate(_ORDINALS, 1) for word in words}
_ORDINAL = "|".join(_NUMBER_OF_ORDINAL)
_COLUMN_WORD = re.compile(r"(?i)\bcol(?:umn[as]{0,2}|s?\b)|列")
# "First column", "column 2", and the bare ordinal of "and the second is".
_NUMBERED_COLUMN = re.compile(
    rf"(?i)\bcol(?:umna?|\.)? ?#?([1-9])\b|第([1-9一二三四])列|\b(?<!per )(?<!\d )({_ORDINAL})\b"
)
_STATION_NAMED = re.compile(r"\b(?:station|estacion) \w|\w station\b|[台测]站")
_EARTHQUAKE_NAMED = re.compile(r"quake|\b(eq|evento?|sismo|terremoto|(19|20)\d\d)\b|地震")
_STATION_CODE = re.compile(r"\b(?i:station|estaci[oó]n)[ :=]+([A-Z0-9]\w{2,})")
_WORDING_PREFIX = "wording:"
_BETWEEN_CLAUSES = re.compile(r"[,;\n]|\s{2,}")
_OF_ONE_CHANNEL = re.compile(r"\b(pg[avd]|peak|max\w*|min\w*|n_?pts|points|samples)\b|峰值|点数")


class Wording(NamedTuple):
    """Whose record a title's sentences say it is. It is kept in a header's `recording`."""

    station: str = ""
    # The same for titles that name a station and an earthquake, and differ only in the direction.
    digest: str = ""

    @classmethod
    def of_recording(cls, recording: str) -> "Wording":
        """What a recording holds; nothing, if it is not one of a title's wording."""
        if not recording.startswith(_WORDING_PREFIX):
            return cls()
        return cls(*recording.removeprefix(_WORDING_PREFIX).split(":", 1))

    @property
    def recording(self) -> str:
        if not any(self):
            return ""
        return f"{_WORDING_PREFIX}{self.station}:{self.digest}"


@dataclass(frozen=True)
class Directions:
    only: str  # the direction of a file of one column, if the title leaves no doubt of it
    by_column: dict[int, str]  # by the title's own numbering, from 1
    mentions_vertical: bool
    wording: Wording

    def of_columns(self, indices: list[int]) -> list[str]:
        """A direction for each of the columns at these places in the table, or none at all."""
        numbers = [index + 1 for index in indices]
        if set(numbers) <= self.by_column.keys() and len(numbers) == len(self.by_column):
            return [self.by_column[number] for number in numbers]
        is_time_uncounted = list(self.by_column) == list(range(1, len(indices) + 1))
        if is_time_uncounted:
            return list(self.by_column.values())
        return []


def _labels_in(text: str) -> list[str]:
    """The directions in a text, in their order. One that is spelt in two ways counts once."""
    labels: dict[object, str] = {}
    for match in _DIRECTION.finditer(text):
        label = re.sub("[- ]", "", translated(match[match.lastgroup or 0])).upper()
        label = _SHORT_LABELS.get(label, label)
        labels.setdefault((direction(label), relative_direction_deg(label)), label)
    return list(labels.values())


def _column_number(mention: re.Match[str]) -> int:
    word = mention[mention.lastindex or 0].lower()
    return _NUMBER_OF_ORDINAL.get(word) or int(word)


def _by_numbered_column(text: str) -> dict[int, str]:
    """From "the first column is NS, and the second EW", or "NS in column 1 and EW in column 2"."""
    mentions = list(_NUMBERED_COLUMN.finditer(text))
    if not mentions:
        return {}
    starts = [0, *(mention.end() for mention in mentions)]
    ends = [*(mention.start() for mention in mentions), len(text)]
    between = [_labels_in(text[start:end]) for start, end in zip(starts, ends, strict=True)]
    directions_come_first = bool(between[0]) and not between[-1]
    by_column: dict[int, str] = {}
    for place, mention in enumerate(mentions):
        labels = between[place][-1:] if directions_come_first else between[place + 1]
        if labels:
            by_column.setdefault(_column_number(mention), labels[0])
    return dict(sorted(by_column.items()))


def _by_column(lines: list[str]) -> dict[int, str]:
    """The columns' directions, by their numbers or else from a list: "Columns: time, NS, EW"."""
    about_columns = [line for line in lines if _COLUMN_WORD.search(line)]
    if not about_columns:
        return {}
    by_column = _by_numbered_column(" ".join(lines))
    if len(set(by_column.values())) == len(by_column) > 1:
        return by_column
    for line in about_columns:
        labels = _labels_in(line)
        if len(labels) > 1:
            return dict(enumerate(labels, 1))
    return {}


def _only(lines: list[str], labels: list[str]) -> str:
    """The one direction that is named; or the first line's, if later remarks name horizontals."""
    if len(labels) == 1:
        return labels[0]
    in_first_line = _labels_in("".join(lines[:1]))
    if len(in_first_line) == 1 and not any(map(is_vertical, labels)):
        return in_first_line[0]
    return ""


def _wording(text: str) -> Wording:
    bare = _DIRECTION.sub(",", text)
    code = _STATION_CODE.search(bare)
    station = code[1].upper() if code else ""
    clauses = _BETWEEN_CLAUSES.split(folded(bare))
    shared = [clause for clause in clauses if not _OF_ONE_CHANNEL.search(clause)]
    words = " ".join(re.findall(r"\w+", " ".join(shared)))
    if not (_STATION_NAMED.search(words) and _EARTHQUAKE_NAMED.search(words)):
        return Wording(station)
    return Wording(station, hashlib.sha256(words.encode()).hexdigest())


def read_directions(lines: list[str]) -> Directions:
    text = "\n".join(lines)
    labels = _labels_in(text)
    only = _only(lines, labels)
    return Directions(
        only=only,
        by_column=_by_column(lines),
        mentions_vertical=any(map(is_vertical, labels)),
        wording=_wording(text) if only else Wording(),
    )
