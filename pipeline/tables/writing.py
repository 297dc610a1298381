"""Tables out: CSV that is safe in a spreadsheet, xlsx or Parquet."""

import csv
import gzip
import io
import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np

from pipeline.errors import InputError, Refusal
from pipeline.files import PathLike, check_writable, replacing

FORMAT_VERSION = 1
FORMULA_START = ("=", "+", "-", "@", "\t", "\r")
_CHUNK_ROWS = 2000
_SHEET_ROWS, _SHEET_COLUMNS = 1_048_576, 16_384  # Excel's limits
_NEGATIVE_NUMBER = re.compile(r"-[0-9]*[.,]?[0-9]+([eE][-+]?[0-9]+)?")


def beside(table: PathLike, ending: str) -> Path:
    """The path of a file that goes with a table.

    >>> beside("out/spectra.csv.gz", "refused.csv").as_posix()
    'out/spectra.refused.csv'
    """
    path = Path(table)
    return path.with_name(f"{Path(path.name.removesuffix('.gz')).stem}.{ending}")


def _cell(value: Any) -> str:
    if isinstance(value, str):
        runs = value.startswith(FORMULA_START) and not _NEGATIVE_NUMBER.fullmatch(value)
        return f"'{value}" if runs else value
    if isinstance(value, float):
        return "" if value != value else f"{value:.8g}"
    return "" if value is None or str(value) == "<NA>" else str(value)


def _arrays(table: Any) -> dict[str, Any]:
    return {
        str(name): np.asarray(table[name], dtype=object if isinstance(table[name], list) else None)
        for name in table
    }


def _rows(parts: Iterable[Any]) -> Iterator[Sequence[Any]]:
    """The names of the columns, and then each row."""
    for number, columns in enumerate(map(_arrays, parts)):
        if number == 0:
            yield list(columns)
        for start in range(0, max(map(len, columns.values()), default=0), _CHUNK_ROWS):
            chunk = [column[start : start + _CHUNK_ROWS].tolist() for column in columns.values()]
            yield from zip(*chunk, strict=True)


def write_csv(parts: Iterable[Any], file: IO[str], delimiter: str = ",") -> None:
    """Write a table's parts, each a data frame or columns by name, to an open file."""
    writer = csv.writer(file, delimiter=delimiter, lineterminator="\n")
    writer.writerows(map(_cell, row) for row in _rows(parts))


def _write_parquet(parts: Iterable[Any], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    def array(column: np.ndarray) -> pa.Array:
        if column.dtype.kind not in "OU":
            return pa.array(column, from_pandas=True)
        text = [(x if isinstance(x, str) else _cell(x)) or None for x in column.tolist()]
        return pa.array(text, type=pa.string())

    tables = (pa.table({name: array(x) for name, x in _arrays(part).items()}) for part in parts)
    first = next(tables)
    with pq.ParquetWriter(path, first.schema) as writer:
        for table in chain([first], tables):
            writer.write_table(table)


def _write_workbook(parts: Iterable[Any], path: Path) -> None:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    sheet = book.create_sheet("table")
    sheet.freeze_panes = "B2"

    def cell(value: Any) -> Any:
        if isinstance(value, int | float):
            return value if np.isfinite(value) else None
        text = value if isinstance(value, str) else _cell(value)
        own = WriteOnlyCell(sheet, ILLEGAL_CHARACTERS_RE.sub("?", text))
        own.data_type = "s"  # never a formula
        return own if text else None

    for row in _rows(parts):
        sheet.append(list(map(cell, row)))
    book.save(path)


def check_table_path(path: PathLike) -> None:
    if Path(path).suffix.lower() in (".xls", ".json"):
        raise InputError(f"{path}: tables are written as .csv, .tsv, .csv.gz, .xlsx or .parquet")
    check_writable(path)


def write_table(table: Any, path: PathLike) -> None:
    """Write a data frame atomically, as .csv, .tsv, either with .gz, .xlsx or .parquet.

    In CSV, text that a spreadsheet would run as a formula gets a leading apostrophe, which
    `read_table` takes off again.

    >>> import pathlib, tempfile
    >>> path = pathlib.Path(tempfile.mkdtemp()) / "table.csv"
    >>> write_table({"station": ["=A1"], "pga_g": [0.25]}, path)
    >>> path.read_text()
    "station,pga_g\\n'=A1,0.25\\n"
    """
    columns = _arrays(table)
    write_parts([columns], path, (max(map(len, columns.values()), default=0), len(columns)))


def write_parts(parts: Iterable[Any], path: PathLike, shape: tuple[int, int]) -> None:
    """`write_table`, for a table of so many rows and columns that comes a few rows at a time."""
    check_table_path(path)
    name = Path(path).name.lower()
    if name.endswith(".xlsx") and (shape[0] >= _SHEET_ROWS or shape[1] > _SHEET_COLUMNS):
        raise InputError(f"{path}: the table is too large for a workbook; write .csv or .parquet")
    with replacing(path) as scratch:
        if name.endswith((".parquet", ".pq")):
            _write_parquet(parts, scratch)
            return
        if name.endswith(".xlsx"):
            _write_workbook(parts, scratch)
            return
        with open(scratch, "wb") as raw:
            packed: Any = gzip.GzipFile("", "wb", 6, raw, mtime=0) if name.endswith(".gz") else raw
            with io.TextIOWrapper(packed, "utf-8", errors="replace", newline="") as file:
                write_csv(parts, file, "\t" if name.endswith((".tsv", ".tsv.gz")) else ",")


def write_refusals(refused: Sequence[Refusal], path: Path) -> None:
    """List the refusals; with none, remove the list of an earlier run."""
    if refused:
        causes = [refusal.cause for refusal in refused]
        write_table({"source": [refusal.source for refusal in refused], "cause": causes}, path)
    else:
        path.unlink(missing_ok=True)
