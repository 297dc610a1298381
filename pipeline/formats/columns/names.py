"""What each column is, from the row of names and any row of units under it."""

import re
from dataclasses import dataclass
from functools import cached_property

from pipeline.formats.columns.dialect import split
from pipeline.formats.columns.table import Table
from pipeline.formats.columns.words import (
    ACCELERATION_WORDS,
    INTEGRAL_WORDS,
    SPECTRUM_WORDS,
    folded,
)
from pipeline.labels import FOREIGN_DIRECTION, is_direction, translated
from pipeline.units import Unit, find_unit, split_unit

_TIME_WORDS = re.compile(
    r"^t$|(?<![a-z])(time|tiempo|tempo|temps|zeit|zaman|sec)|время|時間|时间|時刻"
)
_SPECTRAL_ABSCISSAS = re.compile(r"(periodo?e?s?|freq\w*|frecuencia|tn|周期)\b")
_SPECTRAL_ORDINATES = re.compile(r"p?s[adv]e?(?![a-z])")
_ROLE_OF_QUANTITY = {"velocity": "integral", "length": "integral", "frequency": "spectrum"}

_BETWEEN_WORDS = re.compile(r"[\s_()\[\],:]+|(?<=[a-z]{3})[-.]")
_ACCELERATION_AND_AXIS = re.compile(r"(?i)(acc(el)?|a)([xyz]|ns|ew|ud)")  # ax, AccNS
_ACCELERATION_PREFIX = re.compile(r"^(?i:acc(el)?|a)(?=[A-Z]|[xyz]$)")
_ALSO_ENGLISH = ("up", "down", "long", "we", "nor")  # directions that are ordinary words too

_NO_UNIT = ("", "-", "--", "[-]", "(-)", "[]", "()")
_COMMENT_MARKS = "#%!$/"
_STATED_SETTING = re.compile(r"(?i)\b(npts|dt|units?)\s*=")
_MOST_HEADING_CHARACTERS = 5000
_MOST_WORDS_OF_LONE_NAME = 4  # over one column, a longer line is a title
_SPACES_BETWEEN_HEADINGS = (
    r"\s+(?![\s(\[])",  # any that no unit in brackets follows
    r"\s{2,}",
    r"(?<=[)\]])\s+",  # those that follow a unit in brackets
)


@dataclass(frozen=True)
class Name:
    heading: str = ""  # as the file has it
    stem: str = ""  # without its unit
    unit: Unit | None = None

    @cached_property
    def role(self) -> str:
        """What the column holds, or empty if the name does not say.

        The roles are "time", "acceleration", "integral" (velocity or displacement), "spectrum" and
        "other". A unit decides, in any language; failing that, a word does.
        """
        words = folded(self.stem)
        is_spectral_axis = _SPECTRAL_ABSCISSAS.match(words) or _SPECTRAL_ORDINATES.match(words)
        if is_spectral_axis or SPECTRUM_WORDS.search(words):
            return "spectrum"
        if self.unit:
            return _ROLE_OF_QUANTITY.get(self.unit.quantity, self.unit.quantity)
        if ACCELERATION_WORDS.search(words):
            return "acceleration"
        if INTEGRAL_WORDS.search(words):
            return "integral"
        if _TIME_WORDS.search(words):
            return "time"
        return ""

    @cached_property
    def words(self) -> list[str]:
        """The name's words, less any for acceleration."""
        stem = re.sub(FOREIGN_DIRECTION, lambda word: f" {translated(word[0])} ", self.stem)
        words = [_bare_axis(word) for word in _BETWEEN_WORDS.split(stem) if word]
        words = [word for word in words if not ACCELERATION_WORDS.search(folded(word))]
        return list(dict.fromkeys(words))

    @cached_property
    def label(self) -> str:
        """The direction that the name holds; else the name, less any word for acceleration."""
        words = self.words
        whole_name = " ".join(words)
        if is_direction(whole_name):
            return whole_name
        directions = [word for word in words if _is_surely_direction(word)]
        if len(directions) == 1:
            return directions[0]
        return whole_name

    @property
    def is_informative(self) -> bool:
        """Whether the name says what the column holds, or in which direction."""
        return bool(self.role) or is_direction(self.label)


def _bare_axis(word: str) -> str:
    """The axis in a word such as "ax" or "AccNS". Any other word is kept."""
    if _ACCELERATION_AND_AXIS.fullmatch(word):
        return _ACCELERATION_PREFIX.sub("", word, count=1)
    return word


def _is_surely_direction(word: str) -> bool:
    """Among other words, "up" and "long" are English, and a number may be anything."""
    return is_direction(word) and not word.isdecimal() and word not in _ALSO_ENGLISH


def _cut_at_delimiter(line: str, table: Table) -> list[str] | None:
    for delimiter in table.dialect.delimiter + ",;\t|":
        cells = split(line, delimiter)
        is_phrase_over_one_column = table.width == 1 and any(cells[1:])
        if len(cells) > 1 and len(cells) >= table.width and not is_phrase_over_one_column:
            return cells[: table.width]  # columns of words may follow the last one of numbers
    return None


def _cut_at_spaces(line: str, width: int) -> list[str] | None:
    if width == 1:
        is_title = len(line.split()) > _MOST_WORDS_OF_LONE_NAME or re.search("[:=]", line)
        if is_title:
            return None
        return [line]
    for pattern in _SPACES_BETWEEN_HEADINGS:
        cells = [cell.strip() for cell in re.split(pattern, line)]
        has_labelled_value = any(cell.endswith((":", "=")) for cell in cells)
        if len(cells) == width and not has_labelled_value:
            return cells
    return None


def _headings(line: str, table: Table) -> list[str] | None:
    """A line cut into a heading for each column, or None if no way of cutting gives so many."""
    line = line[:_MOST_HEADING_CHARACTERS].strip(" ").lstrip(_COMMENT_MARKS).strip(" ")
    if _STATED_SETTING.search(line):
        return None
    unquoted = line.replace('"', "").strip()
    return _cut_at_delimiter(line, table) or _cut_at_spaces(unquoted, table.width)


def _are_mostly_units(cells: list[str]) -> bool:
    filled = [cell for cell in cells if cell not in _NO_UNIT]
    units = [cell for cell in filled if find_unit(cell)]
    return len(units) > len(filled) / 2


def _name(heading: str, unit_below: str = "") -> Name:
    stem, unit = split_unit(heading)
    return Name(heading, stem, unit or find_unit(unit_below))


def _names_over_units(
    lines: list[str], units: list[str], table: Table
) -> tuple[list[Name], list[str]]:
    """As `take_names`, for the `lines` above a row of units."""
    headings = None
    if lines:
        headings = _headings(lines[-1], table)
    if headings is None:
        return [_name("", unit) for unit in units], lines
    names = [_name(heading, unit) for heading, unit in zip(headings, units, strict=True)]
    return names, lines[:-1]


def take_names(table: Table) -> tuple[list[Name], list[str]]:
    """The columns' names, and the lines above the table that remain as its title."""
    lines = [line for line in table.above if re.search(r"\w", line)]  # without ruled lines
    cells = None
    if lines:
        cells = _headings(lines[-1], table)
    if cells is None:
        return [Name()] * table.width, lines
    if _are_mostly_units(cells):
        return _names_over_units(lines[:-1], cells, table)
    names = [_name(heading) for heading in cells]
    # Cut to fit times and samples, "Vertical acceleration" would give its direction to the times.
    may_be_title = table.width == 2 and is_direction(names[0].label)
    if may_be_title and not is_direction(names[1].label):
        return names, lines
    if table.width > 1 and any(name.is_informative for name in names):
        return names, lines[:-1]
    # Words that say nothing of any column may be a title that happens to fit, so they stay in it.
    return names, lines
