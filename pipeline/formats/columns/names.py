"""What each column is, from the row of names and any row of units under it."""

import re
from dataclasses import dataclass

from pipeline.formats.columns.table import split
from pipeline.formats.columns.title import (
    ACCELERATION_WORDS,
    INTEGRAL_WORDS,
    SPECTRUM_WORDS,
    folded,
)
from pipeline.labels import is_direction
from pipeline.units import Unit, find_unit, split_unit

_TIME_WORDS = re.compile(
    r"^t$|(?<![a-z])(time|tiempo|tempo|temps|zeit|zaman|sec)|время|時間|时间|時刻"
)
_ABSCISSAS = re.compile(r"(periodo?e?s?|freq\w*|frecuencia|tn|周期)\b")
_ORDINATES = re.compile(r"p?s[adv]e?(?![a-z])")
_NO_UNIT = ("", "-", "--", "[-]", "(-)", "[]", "()")
_ENGLISH = ("up", "down", "long", "we", "nor")
_LONGEST_LONE_NAME = 4  # words; over one column, a longer line is a title


@dataclass(frozen=True)
class Name:
    heading: str = ""  # as the file has it
    stem: str = ""  # without its unit
    unit: Unit | None = None

    @property
    def role(self) -> str:
        """A unit decides, in any language; then a word. Empty if neither says."""
        words = folded(self.stem)
        if _ABSCISSAS.match(words) or _ORDINATES.match(words) or SPECTRUM_WORDS.search(words):
            return "spectrum"
        if self.unit:
            roles = {"velocity": "integral", "length": "integral", "frequency": "spectrum"}
            return roles.get(self.unit.quantity, self.unit.quantity)
        if ACCELERATION_WORDS.search(words):
            return "acceleration"
        if INTEGRAL_WORDS.search(words):
            return "integral"
        return "time" if _TIME_WORDS.search(words) else ""

    @property
    def label(self) -> str:
        """The direction that the name holds; else the name, less any word for acceleration."""
        words = [word for word in re.split(r"[\s_()\[\],:]+|(?<=[a-z]{3})[-.]", self.stem) if word]
        words = [
            re.sub(r"^(?i:acc(el)?|a)(?=[A-Z]|[xyz]$)", "", word, count=1)
            if re.fullmatch(r"(?i)(acc(el)?|a)([xyz]|ns|ew|ud)", word)
            else word
            for word in words
        ]
        rest = [word for word in words if not ACCELERATION_WORDS.search(folded(word))]
        if is_direction(" ".join(rest)):
            return " ".join(rest)
        # Among other words, "up" and "long" are English, and a number may be anything.
        directions = [word for word in rest if is_direction(word) and not word.isdecimal()]
        directions = [word for word in directions if word not in _ENGLISH]
        return directions[0] if len(directions) == 1 else " ".join(rest)


def _cells(line: str, width: int, usual: str) -> list[str] | None:
    """A line cut into `width` headings, in whichever way gives so many."""
    line = line[:5000].strip(" ").lstrip("#%!$/").strip(" ")
    if re.search(r"(?i)\b(npts|dt|units?)\s*=", line):
        return None
    for delimiter in usual + ",;\t|":
        cells = split(line, delimiter)
        if len(cells) > 1 and len(cells) >= width and (width > 1 or not any(cells[1:])):
            return cells[:width]  # past the last column of numbers may come ones of words
    line = line.replace('"', "").strip()
    if width == 1:
        return (
            [line]
            if len(line.split()) <= _LONGEST_LONE_NAME and not re.search("[:=]", line)
            else None
        )
    for pattern in (r"\s+(?![\s(\[])", r"\s{2,}", r"(?<=[)\]])\s+"):
        cells = [cell.strip() for cell in re.split(pattern, line)]
        if len(cells) == width and not any(cell.endswith((":", "=")) for cell in cells):
            return cells
    return None


def _are_units(cells: list[str]) -> bool:
    units = [find_unit(cell) for cell in cells if cell not in _NO_UNIT]
    return any(units) and sum(map(bool, units)) > len(units) / 2


def _name(heading: str, unit_below: str = "") -> Name:
    stem, unit = split_unit(heading)
    return Name(heading, stem, unit or find_unit(unit_below))


def take_names(above: list[str], width: int, delimiter: str) -> tuple[list[Name], list[str]]:
    """The columns' names, and the lines that are left as the title."""
    lines = [line for line in above if re.search(r"\w", line)]  # without rules
    last = _cells(lines[-1], width, delimiter) if lines else None
    if last is None:
        return [Name()] * width, lines
    if _are_units(last):
        headings = _cells(lines[-2], width, delimiter) if len(lines) > 1 else None
        pairs = zip(headings or [""] * width, last, strict=True)
        return [_name(*pair) for pair in pairs], lines[: -2 if headings else -1]
    names = [_name(heading) for heading in last]
    # Words that tell nothing of any column may be a title that happens to fit, so it keeps them.
    telling = width > 1 and any(name.role or is_direction(name.label) for name in names)
    return names, lines[:-1] if telling else lines
