"""A table's cells as numbers and text, however the spreadsheet wrote them.

Here `mark` is the table's decimal mark: "," or ".", or empty if its numbers do not show which.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from decimal import Decimal

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.workbook import cell_text
from pipeline.labels import find_mechanism, placement_named, site_class_number
from pipeline.tables.columns import NUMBER_COLUMNS, PERIOD_COLUMN, TEXT_COLUMNS
from pipeline.tables.headings import is_period
from pipeline.tables.writing import FORMULA_START
from pipeline.units import FloatArray

TEXT = {*TEXT_COLUMNS, "pulse_basis", "file", "split", "event_name", "event_date"}
PEAK_LABELS = ("PGA", "ZPA")

_LOWER_CASE_COLUMNS = ("component", "orientation", "provenance", "split", "quality")
_NO_NUMBER = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-", "--", "?", "unknown", "<na>"}
_NO_TEXT = ("-999", "-999.0", "-99999", "nan", "NaN", "NA", "N/A")
_MISSING_MARKS = (-999, -9999, -99999)
_SAMPLED_CELLS = 300  # the decimal mark is judged from so many of each column
_DECIMAL = re.compile(r"-?\d*(?P<mark>[.,])\d+([eE][-+]?\d+)?")
# Digits in groups of three: 1,234.5 or 1 234 567. Without decimals, 1,234 may be 1.234 instead.
_GROUPED = re.compile(
    r"-?[1-9]\d{0,2}(?P<separator>[,. '\u202f])\d{3}"
    r"((?P=separator)\d{3})*(?P<decimals>[.,]\d+)?"
)
_ZERO_PADDED = re.compile(r"\s*0\d+\s*")  # an id such as 007
# Ends the text of a fraction that was stored as a number. Its point is a decimal point, however
# the cells of text around it are written. This is white space, which `float` and `strip` pass over.
_STORED_NUMBER = "\f"


class _AmbiguousCommaError(ValueError):
    """Nothing shows whether a cell such as 1,234 is about one or about a thousand."""


def stored_text(value: object) -> str:
    """The cell for a value that has a type, as those of workbooks and Parquet files have."""
    text = cell_text(value)
    if isinstance(value, float | np.floating | Decimal) and "." in text:
        return text + _STORED_NUMBER
    return text


def decimal_mark(columns: Mapping[str, Sequence[str]]) -> str:
    """The mark that the numbers in a table's `columns` use, or empty if they show none or both."""
    marks = set()
    for name, cells in columns.items():
        if name in TEXT:
            continue
        texts = [cell for cell in cells[:_SAMPLED_CELLS] if not cell.endswith(_STORED_NUMBER)]
        for cell in map(str.strip, texts):
            decimal = _DECIMAL.fullmatch(cell)
            if decimal and not _GROUPED.fullmatch(cell):
                marks.add(decimal["mark"])
    if len(marks) == 1:
        return marks.pop()
    return ""


def _without_grouping(cell: str, mark: str) -> str:
    """A number without the separators between its thousands."""
    grouped = _GROUPED.fullmatch(cell)
    if not grouped or grouped["separator"] == mark:
        return cell
    may_be_decimal = not mark and not grouped["decimals"]
    if may_be_decimal and grouped["separator"] == ",":
        raise _AmbiguousCommaError
    if may_be_decimal and grouped["separator"] == ".":
        return cell
    return cell.replace(grouped["separator"], "")


def _number(cell: str, mark: str) -> float:
    """A cell's number, or NaN if it is not known. Raises `ValueError` for any other text."""
    if cell.endswith(_STORED_NUMBER):
        return float(cell)
    cell = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
    if cell.lower() in _NO_NUMBER:
        return np.nan
    if "_" in cell:
        raise ValueError("Python would read 1_0 as 10")
    return float(_without_grouping(cell, mark).replace(",", "."))


def find_number(cell: str, mark: str) -> float | None:
    """A cell's number; NaN if it says that there is none; None if it is any other text."""
    try:
        return _number(cell, mark)
    except ValueError:
        return None


def is_unknown(cell: str, mark: str) -> bool:
    """Whether a cell is empty, or holds one of the usual signs for no value."""
    number = find_number(cell, mark)
    return number is not None and (number in _MISSING_MARKS or bool(np.isnan(number)))


def _numbers_one_by_one(name: str, cells: Sequence[str], mark: str) -> FloatArray:
    numbers = np.empty(len(cells))
    for index, cell in enumerate(cells):
        try:
            numbers[index] = _number(cell, mark)
        except ValueError as error:
            cause = "not a number"
            if isinstance(error, _AmbiguousCommaError):
                cause = "the comma may be a decimal mark or may group thousands"
            raise InputError(f"data row {index + 1} has {cell[:30]!r} in {name}: {cause}") from None
    return numbers


def _numbers(name: str, cells: Sequence[str], mark: str) -> FloatArray:
    if mark != ",":
        with suppress(ValueError):  # most columns are written as Python reads them, which is quick
            return np.array([float(cell) if cell else np.nan for cell in cells])
    return _numbers_one_by_one(name, cells, mark)


def as_numbers(name: str, cells: Sequence[str], mark: str) -> FloatArray:
    """The `cells` of the column `name` as numbers, with NaN for those that are not known."""
    numbers = _numbers(name, cells, mark)
    numbers[np.isin(numbers, _MISSING_MARKS) | np.isinf(numbers)] = np.nan
    return numbers


def as_typed_in(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from running it."""
    if cell.startswith("'") and cell[1:].startswith(FORMULA_START):
        return cell[1:]
    return cell


def _in_our_words(name: str, cell: str) -> str:
    cell = as_typed_in(cell.strip())
    if cell in _NO_TEXT:
        return ""
    if name == "mechanism":
        mechanism = find_mechanism(cell)
        if mechanism is not None:
            return mechanism
    if name == "placement":
        return placement_named(cell) or cell.lower()
    if name in _LOWER_CASE_COLUMNS:
        return cell.lower()
    return cell


def as_texts(name: str, cells: Sequence[str]) -> list[str | None]:
    """The `cells` of the column `name` in our words, with None for those that are not known."""
    spellings = {cell: _in_our_words(name, cell) or None for cell in set(cells)}
    return [spellings[cell] for cell in cells]


def as_periods(cells: Sequence[str]) -> list[str]:
    """A spectrum's first row may be labelled as the peak acceleration, whose period is zero."""
    return ["0" if cell.strip().upper() in PEAK_LABELS else cell for cell in cells]


def _must_be_numbers(name: str) -> bool:
    return name in (*NUMBER_COLUMNS, "period_s", "psa_g") or bool(PERIOD_COLUMN.fullmatch(name))


def typed(name: str, cells: FloatArray | Sequence[str], mark: str) -> FloatArray | list[str | None]:
    """One of our columns as its kind of value; any other as numbers, if it holds nothing else."""
    if isinstance(cells, np.ndarray):
        return cells
    if name in TEXT:
        return as_texts(name, cells)
    if not _must_be_numbers(name) and any(map(_ZERO_PADDED.fullmatch, cells)):
        return as_texts(name, cells)
    if name == "site_class":
        cells = [str(site_class_number(cell) or cell) for cell in cells]
    if is_period(name):
        cells = as_periods(cells)
    try:
        return as_numbers(name, cells, mark)
    except InputError:
        if _must_be_numbers(name):
            raise
        return as_texts(name, cells)
