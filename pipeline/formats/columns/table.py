"""Finding the table of numbers in a text, between its title and any closing words."""

import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.numbers import NUMBER
from pipeline.units import FloatArray

TITLE_LINES = 5000
_CLOSING_LINES = 50
_RUN = 5  # so many rows of one shape, one after another, begin the table
_CHUNK_LINES = 50_000
_NUMBER = re.compile(NUMBER)
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_TOUCHING = re.compile(r"(?<=[\d.])-(?=\d*\.\d)")
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")
_LOST_VALUE = re.compile(r"(?i)[-+]?(nan|inf\w*|#[\w/]+[!?]?|\*+)")


class NoTableError(InputError):
    """The text holds no rows of numbers."""


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # empty for white space
    decimal_comma: bool

    def cells(self, line: str) -> list[str]:
        """A row's cells, with numbers as Python spells them."""
        if not line.isascii():
            line = unicodedata.normalize("NFKC", line)
        if not self.delimiter:
            line = line.replace('"', "").replace(",", "." if self.decimal_comma else " ")
            return _TOUCHING.sub(" -", line).split()
        cells = split(line, self.delimiter)
        if self.decimal_comma:
            return [
                cell.replace(".", "").replace(",", ".") if "," in cell else cell for cell in cells
            ]
        if self.delimiter == "," and '"' not in line:
            return cells
        return [cell.replace(",", "" if _THOUSANDS.fullmatch(cell) else ".") for cell in cells]


@dataclass
class Table:
    """`values` is (row, column): NaN for an empty cell, and infinite for one that holds words."""

    above: list[str]
    rows: list[str]
    below: list[str]
    dialect: Dialect
    values: FloatArray

    def word_at(self, row: int, column: int) -> str:
        return self.dialect.cells(self.rows[row])[column]


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def value_of(cell: str) -> float:
    """NaN for an empty cell, and infinite for one that is no finite number."""
    if not cell:
        return np.nan
    plain = _FORTRAN_EXPONENT.sub("e", cell.lstrip("'"))
    return float(plain) if _NUMBER.fullmatch(plain) else np.inf


def _dialect(sample: list[str]) -> Dialect:
    def on_most(pattern: str) -> bool:
        return sum(bool(re.search(pattern, line)) for line in sample) > len(sample) / 2

    text = "\n".join(sample)
    has_points = bool(re.search(r"\d\.\d+(?![\d.,])", _TIME_OF_DAY.sub("", text)))
    commas = not has_points and bool(re.search(r"\d,\d", text))
    for delimiter in ";|":
        if on_most(re.escape(delimiter)):
            return Dialect(delimiter, commas)
    if on_most(r"\S\t+\S") and not on_most(r"\d +[-+]?\d*[.,]\d"):
        return Dialect("\t", commas)
    if re.search(r'"-?\d+,\d+([eE][-+]?\d+)?"', text) and not has_points:
        return Dialect(",", True)
    if not on_most(",") or (commas and on_most(r"\d +[-+]?\d")):
        return Dialect("", commas)
    if commas and max(line.count(",") for line in sample) == 1:
        if not re.search(r"(?m)^\s*(-0,\d|0,\d\d|-?\d,\d+[eE])|,0\d", text):
            raise InputError("its commas may be decimal marks or separators; use points")
        return Dialect("", True)
    return Dialect(",", False)


def _shape(line: str, dialect: Dialect) -> str:
    """A letter a cell, up to the last number: "n" for a number, "w" for a word, "-" for none."""
    values = map(value_of, dialect.cells(line[:2000]))
    shape = "".join("n" if np.isfinite(x) else "-" if np.isnan(x) else "w" for x in values)
    return shape.rstrip("w-")


def _shape_of_first_row(lines: list[str], dialect: Dialect, usual: str) -> tuple[int, str]:
    """The first line of a run of rows. Their columns may outnumber those of later rows."""
    shapes = [_shape(line, dialect) for line in lines[:_RUN]]
    for index in range(min(len(lines), TITLE_LINES)):
        run = shapes[index : index + _RUN]
        like_usual = all(a == b or b == "-" for a, b in zip(run[0], usual, strict=False))
        if len(run[0]) >= len(usual) and like_usual and len(set(run[:-1] or run)) == 1:
            return index, run[0]
        shapes += [_shape(line, dialect) for line in lines[index + _RUN : index + _RUN + 1]]
    raise InputError(f"no table of numbers begins in its first {TITLE_LINES} lines")


def _is_row(line: str, dialect: Dialect, shape: str) -> bool:
    """Whether a line is one of the table's rows, be it whole or damaged."""
    cells = dialect.cells(line[:2000])
    first = shape.index("n")
    cell = cells[first] if first < len(cells) else ""
    if shape[0] == "w" and re.search(r"\d", cells[0] if cells else "") and not cell:
        return True
    return bool(re.match(r"[-+]?\.?\d", cell) or (_LOST_VALUE.fullmatch(cell) and "*" not in cell))


def _values(rows: list[str], dialect: Dialect, width: int) -> FloatArray:
    chunks = []
    for start in range(0, len(rows), _CHUNK_LINES):
        cells = [dialect.cells(line) for line in rows[start : start + _CHUNK_LINES]]
        for number, row in enumerate(cells):
            if len(row) != width:
                if any(np.isfinite(value_of(cell)) for cell in row[width : width + 1]):
                    raise InputError(
                        f"its rows hold differing numbers of values, from row {start + number + 1}"
                    )
                cells[number] = (row + [""] * width)[:width]
        columns = []
        for column in zip(*cells, strict=True):
            try:
                numbers = np.array(column, dtype=float)
                columns.append(np.where(np.isnan(numbers), np.inf, numbers))
            except ValueError:
                columns.append(np.array([value_of(cell) for cell in column]))
        chunks.append(np.column_stack(columns))
    return np.concatenate(chunks)


def times_of_day_s(table: Table, column: int) -> FloatArray | None:
    """A column of clock times as seconds, counted on past midnight; None if it is not one."""
    if not _TIME_OF_DAY.search(table.word_at(0, column)):
        return None
    found = [_TIME_OF_DAY.search(line) for line in table.rows]
    if not all(found):
        return None
    parts = np.array(
        [[float(part.replace(",", ".")) for part in time.groups()] for time in found if time]
    )
    return np.unwrap(parts @ np.array([3600, 60, 1]), period=86400)


def find_table(text: str) -> Table:
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
    if len(lines) < 2:
        raise NoTableError("it holds no rows of numbers")
    limits.check_count(max(map(len, lines)), 100_000, "characters on a line")
    # Titles come first, so the rows' form is judged from the later lines.
    later = lines[len(lines) // 2 :]
    sample = [line[:2000] for line in later[:: len(later) // 200 + 1] if re.search(r"\d", line)]
    numeric = [line for line in sample if len(re.findall(r"[^\W\d]", line)) < len(line) / 2]
    if not numeric:
        raise NoTableError("it holds no rows of numbers")
    dialect = _dialect(numeric)
    usual, count = Counter(_shape(line, dialect) for line in numeric).most_common(1)[0]
    if not usual or count < len(sample) / 3 or usual.count("w") > usual.count("n") + 2:
        raise NoTableError("it holds no rows of numbers")
    first, shape = _shape_of_first_row(lines, dialect, usual)
    stop = len(lines)
    while stop > first + 1 and not _is_row(lines[stop - 1], dialect, shape):
        stop -= 1
        if len(lines) - stop > _CLOSING_LINES:
            raise InputError(f"over {_CLOSING_LINES} lines of words follow its numbers")
    rows = lines[first:stop]
    limits.check_samples(len(rows))
    limits.check_count(len(rows) * len(shape), limits.FILE_SAMPLES, "numbers")
    limits.check_count(len(shape), limits.FILE_CHANNELS, "columns")
    return Table(lines[:first], rows, lines[stop:], dialect, _values(rows, dialect, len(shape)))
