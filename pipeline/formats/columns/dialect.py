"""How a text separates its cells and writes its numbers."""

import csv
import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.numbers import NUMBER
from pipeline.layout import Layout

TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?)")

_NUMBER = re.compile(NUMBER)
_DIGITS_ALONE = re.compile(r"[-+\d.,:/eEdD ]+")  # a number, a date or a time
_GROUPED_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")  # 1,234.5
_TOUCHING_MINUS = re.compile(r"(?<=[\d.])-(?=\d*\.\d)")  # 1.25-0.75, from full fixed-width fields
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[-+]?\d)")  # 1.0D-02

# These are the signs from which a dialect is told.
_DECIMAL_POINT = re.compile(r"\d\.\d+(?![\d.,])")
_COMMA_BETWEEN_DIGITS = re.compile(r"\d,\d")
_TAB_BETWEEN_CELLS = re.compile(r"\S\t+\S")
_SPACE_BEFORE_DECIMAL = re.compile(r"\d +[-+]?\d*[.,]\d")
_SPACE_BETWEEN_NUMBERS = re.compile(r"\d +[-+]?\d")
_QUOTED_DECIMAL_COMMA = re.compile(r'"-?\d+,\d+([eE][-+]?\d+)?"')
# -0,5 or 0,25 or 1,5e3 or 3,05: nobody writes two whole numbers so.
_SURE_DECIMAL_COMMA = re.compile(r"(?m)^\s*(-0,\d|0,\d\d|-?\d,\d+[eE])|,0\d")


class DoubtfulCommasError(InputError):
    """A row such as 12,5 may be one number or two."""


@dataclass(frozen=True)
class Dialect:
    delimiter: str  # empty for white space
    decimal_comma: bool
    tab_stops: tuple[int, ...] = ()  # the cells that the usual row fills, if tabs divide them

    def aligned(self, line: str) -> str:
        """A line without stray tabs, if it fills as many cells as a usual row that has no gaps.

        >>> Dialect("\\t", False, tab_stops=(0, 1)).aligned("0\\t\\t0").split("\\t")
        ['0', '0']
        """
        if not self.tab_stops or line.count("\t") < len(self.tab_stops):
            return line
        has_gaps = self.tab_stops[-1] >= len(self.tab_stops)
        filled = [cell for cell in line.split("\t") if cell.strip()]
        if has_gaps or len(filled) != len(self.tab_stops):
            return line
        # Among numbers, a word may be a remark that follows a missing value.
        if len({bool(_DIGITS_ALONE.fullmatch(cell)) for cell in filled}) > 1:
            return line
        return "\t".join(filled)

    def cells(self, line: str) -> list[str]:
        """A row's cells, with numbers as Python spells them."""
        if not line.isascii():
            line = unicodedata.normalize("NFKC", line)
        if not self.delimiter:
            comma_becomes = "." if self.decimal_comma else " "
            line = line.replace('"', "").replace(",", comma_becomes)
            return _TOUCHING_MINUS.sub(" -", line).split()
        if self.tab_stops:
            line = self.aligned(line)
        cells = split(line, self.delimiter)
        if self.decimal_comma:
            return [_from_decimal_comma(cell) for cell in cells]
        if self.delimiter == "," and '"' not in line:
            return cells  # none of them can hold a comma
        return [_without_commas(cell) for cell in cells]


def _from_decimal_comma(cell: str) -> str:
    """Respell 1.234,5 as 1234.5. A cell with no comma keeps its point."""
    if "," not in cell:
        return cell
    return cell.replace(".", "").replace(",", ".")


def _without_commas(cell: str) -> str:
    """Among decimal points, a comma either groups thousands or is a stray decimal mark."""
    if "," not in cell:
        return cell
    if _GROUPED_THOUSANDS.fullmatch(cell):
        return cell.replace(",", "")
    return cell.replace(",", ".")


def split(line: str, delimiter: str) -> list[str]:
    """A line's cells, without their quotes or the spaces around them."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(delimiter)]
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def value_of(cell: str) -> float:
    """A cell's number: NaN if it is empty, and infinite if it holds no finite number."""
    if not cell:
        return np.nan
    spelling = _FORTRAN_EXPONENT.sub("e", cell.lstrip("'"))
    if _NUMBER.fullmatch(spelling):
        return float(spelling)
    return np.inf


def _on_most_lines(pattern: str | re.Pattern[str], lines: list[str]) -> bool:
    matching = [line for line in lines if re.search(pattern, line)]
    return len(matching) > len(lines) / 2


def find_dialect(rows: list[str], layout: Layout) -> Dialect:
    """The dialect that a sample of a table's rows shows."""
    text = "\n".join(rows)
    has_decimal_points = bool(_DECIMAL_POINT.search(TIME_OF_DAY.sub("", text)))
    commas_may_be_decimal = not has_decimal_points and bool(_COMMA_BETWEEN_DIGITS.search(text))
    commas_may_be_decimal |= layout.decimal_comma

    for delimiter in ";|":
        if _on_most_lines(re.escape(delimiter), rows):
            return Dialect(delimiter, commas_may_be_decimal)
    if _on_most_lines(_TAB_BETWEEN_CELLS, rows) and not _on_most_lines(_SPACE_BEFORE_DECIMAL, rows):
        return Dialect("\t", commas_may_be_decimal)
    if _QUOTED_DECIMAL_COMMA.search(text) and not has_decimal_points:
        return Dialect(",", decimal_comma=True)
    if layout.decimal_comma or not _on_most_lines(",", rows):
        return Dialect("", commas_may_be_decimal)
    if commas_may_be_decimal and _on_most_lines(_SPACE_BETWEEN_NUMBERS, rows):
        return Dialect("", decimal_comma=True)
    if commas_may_be_decimal and max(row.count(",") for row in rows) == 1:
        if max(layout.names_by_index(), default=0) > 0:
            return Dialect(",", decimal_comma=False)
        if not _SURE_DECIMAL_COMMA.search(text):
            raise DoubtfulCommasError("its commas may be decimal marks or separators")
        return Dialect("", decimal_comma=True)
    return Dialect(",", decimal_comma=False)
