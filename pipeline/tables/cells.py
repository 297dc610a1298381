"""The cells of a table file, as text, whatever way the file was saved."""

import io
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

from pipeline import limits
from pipeline.errors import InputError, is_our_own_error, one_line, warn
from pipeline.files import decode, guessed_encoding
from pipeline.formats.workbook import SheetError
from pipeline.reading.archives import DAMAGE, cause_of, gunzipped, read_member
from pipeline.tables.delimited import DELIMITERS, delimited_rows
from pipeline.tables.packed import PackedCells
from pipeline.tables.rows import IsKnown, SortedRows
from pipeline.tables.sheet_choice import TableKind, choose_sheet
from pipeline.tables.values import stored_text

Cells = list[tuple[str, PackedCells]]  # each column's heading and cells

# The first bytes of each kind of file.
_GZIP = b"\x1f\x8b"
_PARQUET = b"PAR1"
_XLS = b"\xd0\xcf\x11\xe0"
_XLSX = b"PK\x03\x04"

# A large table is taken in parts of these sizes, and never held as a string for each cell.
_BLOCK_CELLS = 200_000
_PIECE_BYTES = 4 * limits.MEGABYTE
_PARQUET_BATCH_ROWS = 2000


class FileCells(NamedTuple):
    columns: Cells
    title: str = ""  # the words above the table
    note: str = ""  # and those below it
    sheet: str = ""


def _packed_columns(table: SortedRows) -> FileCells:
    columns = [PackedCells() for _ in table.headings]
    block_rows = 1 + _BLOCK_CELLS // len(columns)
    while block := list(islice(table.data, block_rows)):
        cells_by_column = zip(*block, strict=True)
        for column, cells in zip(columns, cells_by_column, strict=True):
            column.extend(cells)
    if not columns[0]:
        raise InputError("the table has a header and no rows")
    return FileCells(list(zip(table.headings, columns, strict=True)), table.title, table.note)


def _decompressed(data: bytes) -> bytes:
    try:
        return read_member(gunzipped(io.BytesIO(data)), limits.TABLE_FILE_BYTES)
    except DAMAGE as error:
        raise InputError(cause_of(error)) from error


def _read_parquet(data: bytes) -> Cells:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        cell_count = file.metadata.num_rows * file.metadata.num_columns
        limits.check_count(cell_count, limits.TABLE_CELLS, "cells")
        columns = [(name, PackedCells()) for name in file.schema_arrow.names]
        for batch in file.iter_batches(_PARQUET_BATCH_ROWS, use_threads=False):
            for (_, cells), values in zip(columns, batch.columns, strict=True):
                cells.extend(list(map(stored_text, values.to_pylist())))
    except InputError:
        raise
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(f"not a valid Parquet file ({one_line(error)})") from error
    return columns


def _read_workbook(
    name: str, data: bytes, is_known: IsKnown, kind: TableKind, named_sheet: str | None
) -> FileCells:
    sheet = choose_sheet(data, named_sheet, kind, is_known)
    if sheet.passed_over:
        others = ", ".join(map(repr, sheet.passed_over))
        warn(f"{name}: sheet {sheet.name!r} is read, since no such table was found in {others}")
    cells = _packed_columns(kind.sort_rows(iter(sheet.rows), is_known))
    return cells._replace(sheet=sheet.name)


def _pieces(data: bytes) -> Iterator[bytes]:
    """Whole lines, some megabytes at a time."""
    start = 0
    while start < len(data):
        line_end = data.find(b"\n", start + _PIECE_BYTES)
        if line_end < 0:
            yield data[start:]
            return
        yield data[start : line_end + 1]
        start = line_end + 1


def _is_utf8(data: bytes) -> bool:
    try:
        return all("\x00" not in piece.decode() for piece in _pieces(data))
    except UnicodeDecodeError:
        return False


def _utf8_rows(data: bytes) -> Iterator[list[str]]:
    if len(data) > limits.TABLE_CELLS:
        # Refuse a table that is past the limit before the work of reading it.
        least_cell_count = max(data.count(delimiter.encode()) for delimiter in DELIMITERS)
        limits.check_count(least_cell_count, limits.TABLE_CELLS, "cells")
    return delimited_rows(map(decode, _pieces(data)))


def _first_non_ascii(columns: Cells) -> str:
    for heading, cells in columns:
        for text in chain([heading], cells):
            if not text.isascii():
                return text
    return ""


def _warn_of_guessed_encoding(name: str, data: bytes, columns: Cells) -> None:
    encoding = guessed_encoding(data)
    if encoding and (example := _first_non_ascii(columns)):
        warn(
            f"{name}: it is not UTF-8, and was read as {encoding}; if {example[:40]!r} is "
            "garbled, save it as CSV UTF-8"
        )


def read_cells(
    name: str, data: bytes, is_known: IsKnown, kind: TableKind, sheet: str | None
) -> FileCells:
    """The columns of CSV, TSV, gzip, Parquet or xlsx, and any words around them.

    `name` and `data` are the file's. `is_known` says whether a text is a heading that we know,
    which helps to find the row of names.
    """
    if data.startswith(_GZIP):
        data = _decompressed(data)
    if data.startswith(_XLS):
        raise InputError("old .xls workbooks are not read; save it as xlsx or CSV")
    if data.startswith(_XLSX):
        return _read_workbook(name, data, is_known, kind, sheet)
    if sheet is not None:
        raise SheetError("it is not an xlsx workbook, and so has no sheets")
    if data.startswith(_PARQUET):
        return FileCells(_read_parquet(data))
    if _is_utf8(data):
        return _packed_columns(kind.sort_rows(_utf8_rows(data), is_known))
    cells = _packed_columns(kind.sort_rows(delimited_rows(iter([decode(data)])), is_known))
    _warn_of_guessed_encoding(name, data, cells.columns)
    return cells
