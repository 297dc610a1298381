"""Tables out: CSV that is safe in a spreadsheet, xlsx or Parquet."""

import csv
import gzip
import io
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from itertools import chain
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias, Union, cast

import numpy as np

from pipeline.errors import InputError, Refusal
from pipeline.files import PathLike, check_writable, replacing

if TYPE_CHECKING:
    import pandas as pd

TableLike: TypeAlias = Union["pd.DataFrame", Mapping[str, Any]]  # the latter holds columns by name

FORMAT_VERSION = 1
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_CHUNK_ROWS = 2000
_SHEET_ROWS = 1_048_576  # Excel's limits
_SHEET_COLUMNS = 16_384
_NEGATIVE_NUMBER = re.compile(r"-[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?")


def beside(table: PathLike, ending: str) -> Path:
    """The path of a file that goes with a table.

    >>> beside("out/spectra.csv.gz", "refused.csv").as_posix()
    'out/spectra.refused.csv'
    """
    path = Path(table)
    stem = Path(path.name.removesuffix(".gz")).stem
    return path.with_name(f"{stem}.{ending}")


def _cell(value: object) -> str:
    """A value as CSV has it."""
    if isinstance(value, str):
        would_run = value.startswith(FORMULA_START) and not _NEGATIVE_NUMBER.fullmatch(value)
        return f"'{value}" if would_run else value
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.8g}"
    if value is None or str(value) == "<NA>":  # the latter is pandas's missing value
        return ""
    return str(value)


def _arrays(table: TableLike) -> dict[str, np.ndarray]:
    """The columns by name. A list keeps its values as they are, whatever their types."""
    arrays = {}
    for name in table:
        column = table[name]
        if isinstance(column, list):
            arrays[str(name)] = np.asarray(column, dtype=object)
        else:
            arrays[str(name)] = np.asarray(column)
    return arrays


def _row_count(columns: dict[str, np.ndarray]) -> int:
    return max((len(column) for column in columns.values()), default=0)


def _rows(parts: Iterable[TableLike]) -> Iterator[Sequence[object]]:
    """The names of the columns, and then every row."""
    for number, part in enumerate(parts):
        columns = _arrays(part)
        if number == 0:
            yield list(columns)
        for start in range(0, _row_count(columns), _CHUNK_ROWS):
            chunk = [column[start : start + _CHUNK_ROWS].tolist() for column in columns.values()]
            yield from zip(*chunk, strict=True)


def write_csv(parts: Iterable[TableLike], file: IO[str], delimiter: str = ",") -> None:
    """Write a table's parts, which are data frames or columns by name, to an open file."""
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in _rows(parts))


def _write_text(parts: Iterable[TableLike], path: Path, name: str) -> None:
    """CSV or TSV, gzipped or not, as the ending of `name` says."""
    delimiter = "\t" if name.endswith((".tsv", ".tsv.gz")) else ","
    with open(path, "wb") as file:
        stream: IO[bytes] | gzip.GzipFile = file
        if name.endswith(".gz"):
            # With no name and no time in it, the same table gives the same bytes.
            stream = gzip.GzipFile("", "wb", compresslevel=6, fileobj=file, mtime=0)
        with io.TextIOWrapper(stream, "utf-8", errors="replace", newline="") as text:
            write_csv(parts, text, delimiter)


def _as_text(value: object) -> str:
    """For formats that keep text apart from formulas, and so need no apostrophe."""
    return value if isinstance(value, str) else _cell(value)


def _write_parquet(parts: Iterable[TableLike], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def arrow_array(column: np.ndarray) -> pa.Array:
        if column.dtype.kind not in "OU":
            return pa.array(column, from_pandas=True)
        return pa.array([_as_text(value) or None for value in column.tolist()], type=pa.string())

    def arrow_table(part: TableLike) -> pa.Table:
        return pa.table({name: arrow_array(column) for name, column in _arrays(part).items()})

    tables = map(arrow_table, parts)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _fill_sheet(sheet: Any, parts: Iterable[TableLike]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    sheet.freeze_panes = "B2"

    def sheet_cell(value: object) -> object:
        if isinstance(value, int | float):
            return value if math.isfinite(value) else None
        text = _as_text(value)
        if not text:
            return None
        cell = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", text))
        cell.data_type = "s"  # never a formula
        return cell

    for row in _rows(parts):
        sheet.append([sheet_cell(value) for value in row])


def _write_workbook(parts_by_sheet: Mapping[str, Iterable[TableLike]], path: Path) -> None:
    from openpyxl import Workbook

    book = Workbook(write_only=True)
    for name, parts in parts_by_sheet.items():
        _fill_sheet(book.create_sheet(name), parts)
    book.save(path)


def is_workbook(path: PathLike) -> bool:
    return Path(path).name.lower().endswith(".xlsx")


def _check_fits_a_sheet(path: PathLike, row_count: int, column_count: int) -> None:
    if row_count >= _SHEET_ROWS or column_count > _SHEET_COLUMNS:
        raise InputError(f"{path}: the table is too large for a workbook; write .csv or .parquet")


def write_sheets(tables: Mapping[str, Mapping[str, Any]], path: PathLike) -> None:
    """A workbook with a sheet for each table, under its name."""
    for table in tables.values():
        _check_fits_a_sheet(path, _row_count(_arrays(table)), len(table))
    with replacing(path) as scratch:
        _write_workbook({name: [table] for name, table in tables.items()}, scratch)


def check_table_path(path: PathLike) -> None:
    if Path(path).suffix.lower() in (".xls", ".json"):
        raise InputError(f"{path}: tables are written as .csv, .tsv, .csv.gz, .xlsx or .parquet")
    check_writable(path)


def _checked_columns(table: object) -> dict[str, np.ndarray]:
    """The columns of whatever a user may take for a table."""
    if is_dataclass(table):  # a result that holds a table, such as a `Suite`
        table = getattr(table, "table", table)
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        table = {name: [row.get(name) for row in table] for name in names}
    if not hasattr(table, "keys") or getattr(table, "ndim", 2) != 2:
        raise InputError(
            "a table is a DataFrame, a dict of columns or a list of rows, "
            f"not {type(table).__name__}"
        )
    columns = _arrays(cast(TableLike, table))
    for name, column in columns.items():
        if column.ndim != 1:
            raise InputError(f"column {name} must be one series of values, and have no namesake")
    if len({len(column) for column in columns.values()}) > 1:
        raise InputError("a table's columns must be equally long")
    return columns


def write_table(table: TableLike, path: PathLike) -> None:
    """Write a table atomically, in the format that the ending of its path names."""
    columns = _checked_columns(table)
    write_parts([columns], path, shape=(_row_count(columns), len(columns)))


def write_parts(parts: Iterable[TableLike], path: PathLike, shape: tuple[int, int]) -> None:
    """`write_table`, for a table of so many rows and columns that comes a few rows at a time."""
    check_table_path(path)
    name = Path(path).name.lower()
    if is_workbook(path):
        _check_fits_a_sheet(path, *shape)
    with replacing(path) as scratch:
        if name.endswith((".parquet", ".pq")):
            _write_parquet(parts, scratch)
        elif is_workbook(path):
            _write_workbook({"table": parts}, scratch)
        else:
            _write_text(parts, scratch, name)


def write_refusals(refused: Sequence[Refusal], path: Path) -> None:
    """List the refusals; with none, remove the list of an earlier run."""
    if refused:
        sources = [refusal.source for refusal in refused]
        causes = [refusal.cause for refusal in refused]
        write_table({"source": sources, "cause": causes}, path)
    else:
        path.unlink(missing_ok=True)
