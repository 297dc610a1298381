"""Any table file as our columns: names matched, numbers parsed, units checked."""

import re
import unicodedata
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from pipeline import limits
from pipeline.errors import InputError, naming
from pipeline.files import PathLike, read_bytes, read_json
from pipeline.labels import find_mechanism, site_class_number
from pipeline.tables import layouts
from pipeline.tables.cells import read_cells
from pipeline.tables.columns import (
    NUMBER_COLUMNS,
    PERIOD_COLUMN,
    SOIL_COLUMNS,
    TEXT_COLUMNS,
    listed,
    period_column,
)
from pipeline.tables.plausibility import check_units
from pipeline.tables.writing import FORMAT_VERSION, FORMULA_START, beside
from pipeline.units import FloatArray
from pipeline.version import check_format_version

if TYPE_CHECKING:
    import pandas as pd

Columns = dict[str, Any]
ColumnMap = Mapping[str, str | Mapping[str, Any]]

_UNKNOWN = {"", "na", "n/a", "nan", "null", "none", "#n/a", "-", "--", "?", "unknown", "<na>"}
_TEXT = {*TEXT_COLUMNS, "file", "split", "event_name"}
_OURS = {layouts.squeezed(name): name for name in (*_TEXT, *NUMBER_COLUMNS, "period_s", "psa_g")}
_ADDED_BY_USERS = (*SOIL_COLUMNS, "split", "site_class")  # kept in a published layout
_GROUPED = re.compile(r"-?[1-9]\d{0,2}([,. '\u202f])\d{3}(\1\d{3})*([.,]\d+)?")


def _our_name(name: str) -> str:
    text = re.sub(r"\s+", "_", name.strip().lstrip("#").strip().lower())
    if match := PERIOD_COLUMN.fullmatch(text.replace("-", "_") if "e-" not in text else text):
        return period_column(match[1], float(match[2].replace(",", ".")))
    return _OURS.get(layouts.squeezed(text), text)


def _is_known(name: str) -> bool:
    key = layouts.squeezed(name)
    return key in _OURS or key in layouts.KNOWN_NAMES or key.startswith("psag")


def _decimal_mark(columns: Mapping[str, list[str]]) -> str:
    """ "," or "." if the table's numbers show which it uses, else empty."""
    sample = [
        cell.strip() for name, cells in columns.items() if name not in _TEXT for cell in cells[:300]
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


def _numbers(name: str, cells: list[str], mark: str) -> FloatArray:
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


def _texts(name: str, cells: list[str]) -> list[str | None]:
    result: list[str | None] = []
    for cell in cells:
        cell = cell.strip()
        if cell.startswith("'") and cell[1:].startswith(FORMULA_START):
            cell = cell[1:]
        if name in ("component", "orientation", "placement", "provenance", "split"):
            cell = cell.lower()
        result.append(None if cell in ("", "-999", "-999.0", "nan", "NaN", "NA", "N/A") else cell)
    return result


def _typed(name: str, cells: Any, mark: str) -> Any:
    if isinstance(cells, np.ndarray):
        return cells
    if name in _TEXT:
        return _texts(name, cells)
    if name == "site_class":
        cells = [str(site_class_number(cell) or cell) for cell in cells]
    try:
        return _numbers(name, cells, mark)
    except InputError:
        if name in NUMBER_COLUMNS or PERIOD_COLUMN.fullmatch(name) or name in ("period_s", "psa_g"):
            raise
        return _texts(name, cells)


def _mapped(cells: dict[str, list[str]], column_map: ColumnMap, mark: str) -> Columns:
    """The columns that a user's map names. `{period}` in their name stands for any period."""
    result: Columns = {}
    for ours, entry in column_map.items():
        theirs, scale = (
            (entry, 1) if isinstance(entry, str) else (entry["column"], entry.get("scale", 1))
        )
        before, periodic, after = theirs.partition("{period}")
        pattern = re.escape(_our_name(before)) + r"_?(\d+(?:[._,p]\d+)?)_?" * bool(periodic)
        pattern += re.escape(_our_name(after))
        matches = [match for name in cells if (match := re.fullmatch(pattern, name))]
        if not matches:
            raise InputError(f"the column map names {theirs!r}; the table has {listed(cells)}")
        for match in matches:
            name = _our_name(ours)
            if periodic:
                prefix = name.partition("_{")[0]
                name = period_column(prefix, float(re.sub("[_,p]", ".", match[1])))
            own = cells[match[0]]
            result[name] = own if name in _TEXT else _numbers(match[0], own, mark) * scale
    return result


def stored_settings(path: PathLike) -> dict[str, Any]:
    """What was saved beside a table that shakespec wrote; empty for any other table."""
    file = beside(path, "settings.json")
    if not file.is_file():
        return {}
    with naming(file):
        stored = read_json(file)
    check_format_version(str(file), stored.get("format_version"), FORMAT_VERSION)
    return stored


def read_columns(path: PathLike, column_map: ColumnMap | None = None) -> Columns:
    """As `read_table`, without pandas: arrays of numbers and lists of text, by name."""
    stored_settings(path)
    with naming(path):
        data = read_bytes(Path(path), limits.TABLE_FILE_BYTES)
        theirs = {
            layouts.squeezed(entry if isinstance(entry, str) else entry["column"])
            for entry in (column_map or {}).values()
        }
        listing = read_cells(data, lambda name: _is_known(name) or layouts.squeezed(name) in theirs)
        cells: dict[str, list[str]] = {}
        repeated = set()
        for name, own in listing:
            if name.strip() and cells.setdefault(_our_name(name), own) != own:
                repeated.add(_our_name(name))
        if not cells or not next(iter(cells.values())):
            raise InputError("the table has no rows")
        mark = _decimal_mark(cells)
        published = layouts.translated(cells, lambda name, own: _numbers(name, own, mark))
        if not published and (twice := sorted(filter(_is_known, repeated))):
            raise InputError(f"two different columns are named {twice[0]}")
        added = {name: cells[name] for name in _ADDED_BY_USERS if name in cells}
        merged = (added | published if published else cells) | _mapped(
            cells, column_map or {}, mark
        )
        columns = {name: _typed(name, own, mark) for name, own in merged.items()}
        if "mechanism" in columns:
            spelt = {text: find_mechanism(text or "") for text in set(columns["mechanism"])}
            columns["mechanism"] = [
                text if spelt[text] is None else spelt[text] or None
                for text in columns["mechanism"]
            ]
        check_units(columns)
    if "repi_km" in columns and "depth_km" in columns:
        derived = np.hypot(columns["repi_km"], columns["depth_km"])
        given = columns.get("rhypo_km", derived)
        columns["rhypo_km"] = np.where(np.isnan(given), derived, given)
    return columns


def read_table(path: PathLike, columns: ColumnMap | None = None) -> "pd.DataFrame":
    """Read a flatfile, or a table of spectra, scenarios or metadata, in shakespec's columns.

    CSV, TSV, gzip, Parquet and xlsx are told apart by content. The NGA-West2, ESM and gmprocess
    layouts are converted. For any other, `columns` maps our names to the file's, with a factor
    where the units differ: `{"magnitude": "Mw", "pga_g": {"column": "PGA", "scale": 0.01}}`.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "sites.csv"
    >>> _ = path.write_text("Station;VS30_M_S\\nA;310,5\\nB;-999\\n")
    >>> read_table(path)["vs30_m_s"].tolist()
    [310.5, nan]
    """
    import pandas as pd

    return pd.DataFrame(read_columns(path, columns))
