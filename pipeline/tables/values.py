"""A table's cells as numbers and text, however the spreadsheet wrote them."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pipeline.errors import InputError
from pipeline.labels import find_mechanism, placement_named, site_class_number
from pipeline.tables.columns import NUMBER_COLUMNS, PERIOD_COLUMN, TEXT_COLUMNS
from pipeline.tables.headings import is_period
from pipeline.tables.writing import FORMULA_START
from pipeline.units import FloatArray

TEXT = {*TEXT_COLUMNS, "file", "split", "event_name"}
_UNKNOWN = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-", "--", "?", "unknown", "<na>"}
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([,. '\u202f])\d{3}(\1\d{3})*([.,]\d+)?")
_PADDED = re.compile(r"\s*0\d+\s*")  # an id such as 007


def decimal_mark(columns: Mapping[str, Sequence[str]]) -> str:
    """ "," or "." if the table's numbers show which it uses, else empty."""
    sample = [
        cell.strip() for name, cells in columns.items() if name not in TEXT for cell in cells[:300]
    ]
    marks = {
        match[1]
        for cell in sample
        if (match := re.fullmatch(r"-?\d*([.,])\d+([eE][-+]?\d+)?", cell))
        and not _GROUPED.fullmatch(cell)
    }
    return marks.pop() if len(marks) == 1 else ""


def _number(cell: str, mark: str) -> float:
    cell = unicodedata.normalize("NFKC", cell).strip().lstrip("'")
    if cell.lower() in _UNKNOWN:
        return np.nan
    grouped = _GROUPED.fullmatch(cell)
    if grouped and grouped[1] != mark:
        if not mark and grouped[1] == "," and not grouped[3]:
            raise ValueError("the comma may be a decimal mark or may group thousands")
        if mark or grouped[1] != "." or grouped[3]:
            cell = cell.replace(grouped[1], "")
    if "_" in cell:
        raise ValueError
    return float(cell.replace(",", "."))


def as_numbers(name: str, cells: Sequence[str], mark: str) -> FloatArray:
    try:
        if mark == ",":
            raise ValueError
        values = np.array([float(cell) if cell else np.nan for cell in cells])
    except ValueError:
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                values[index] = _number(cell, mark)
            except ValueError as error:
                why = str(error) if "comma" in str(error)[:10] else "not a number"
                raise InputError(
                    f"data row {index + 1} has {cell[:30]!r} in {name}: {why}"
                ) from None
    values[np.isin(values, (-999, -9999)) | np.isinf(values)] = np.nan
    return values


def as_typed_in(cell: str) -> str:
    """A cell without the apostrophe that keeps a spreadsheet from running it."""
    return cell[1:] if cell.startswith("'") and cell[1:].startswith(FORMULA_START) else cell


def _in_our_words(name: str, cell: str) -> str:
    cell = as_typed_in(cell.strip())
    if cell in ("-999", "-999.0", "nan", "NaN", "NA", "N/A"):
        return ""
    if name == "mechanism" and (mechanism := find_mechanism(cell)) is not None:
        return mechanism
    if name == "placement":
        return placement_named(cell) or cell.lower()
    return (
        cell.lower()
        if name in ("component", "orientation", "provenance", "split", "quality")
        else cell
    )


def as_texts(name: str, cells: Sequence[str]) -> list[str | None]:
    spelt = {cell: _in_our_words(name, cell) or None for cell in set(cells)}
    return [spelt[cell] for cell in cells]


def typed(name: str, cells: Any, mark: str) -> Any:
    """Our columns by their kind; any other as numbers if it holds nothing else."""
    if isinstance(cells, np.ndarray):
        return cells
    numeric = name in (*NUMBER_COLUMNS, "period_s", "psa_g") or PERIOD_COLUMN.fullmatch(name)
    if name in TEXT or (not numeric and any(map(_PADDED.fullmatch, cells))):
        return as_texts(name, cells)
    if name == "site_class":
        cells = [str(site_class_number(cell) or cell) for cell in cells]
    if is_period(name):
        cells = ["0" if cell.strip().upper() in ("PGA", "ZPA") else cell for cell in cells]
    try:
        return as_numbers(name, cells, mark)
    except InputError:
        if numeric:
            raise
        return as_texts(name, cells)
