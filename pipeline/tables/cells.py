"""The cells of a table file, as text, whatever way the file was saved."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterator
from itertools import chain, islice, pairwise, takewhile, zip_longest

from pipeline import limits
from pipeline.errors import InputError, one_line, warn
from pipeline.files import decode, guessed_encoding
from pipeline.formats.workbook import cell_text, sheets
from pipeline.reading.archives import DAMAGE, cause_of, gunzipped, read_member
from pipeline.tables.headings import with_unit
from pipeline.tables.packed import PackedCells
from pipeline.units import find_unit

Cells = list[tuple[str, PackedCells]]  # each column's name and cells

_TITLE_ROWS = 30
_BLOCK_CELLS = 200_000
_PIECE_BYTES = 4 * limits.MEGABYTE
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|average|mean|合計):?")
_SELECTED_RECORDS = "Summary of Metadata of Selected Records"  # in PEER's _SearchResults.csv
_DELIMITERS = ",;\t|"
_LOOKS_NUMERIC = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


def _parquet_rows(data: bytes) -> Cells:
    import pyarrow.parquet as pq

    try:
        file = pq.ParquetFile(io.BytesIO(data))
        limits.check_count(
            file.metadata.num_rows * file.metadata.num_columns, limits.TABLE_CELLS, "cells"
        )
        columns = [(name, PackedCells()) for name in file.schema_arrow.names]
        for batch in file.iter_batches(2000, use_threads=False):
            for (_, cells), values in zip(columns, batch.columns, strict=True):
                cells.extend(list(map(cell_text, values.to_pylist())))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not a valid Parquet file ({one_line(error)})") from error
    return columns


def _pieces(data: bytes) -> Iterator[bytes]:
    """Whole lines, some megabytes at a time."""
    start = 0
    while start < len(data):
        end = data.find(b"\n", start + _PIECE_BYTES) + 1 or len(data)
        yield data[start:end]
        start = end


def _is_utf8(data: bytes) -> bool:
    try:
        return all("\x00" not in piece.decode() for piece in _pieces(data))
    except UnicodeDecodeError:
        return False


def _delimited_rows(texts: Iterator[str]) -> Iterator[list[str]]:
    """Of a file's text, in one piece or several."""
    text = next(texts, "")
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[stated.end() :] if stated else text
    start = max(0, text.find(_SELECTED_RECORDS, 0, 50_000))
    sample = [line for line in text[start : start + 200_000].split("\n")[:60] if line.strip()]

    def merit(delimiter: str) -> tuple[int, bool]:
        """On how many lines it gives the commonest number of fields. Commas may be decimal."""
        widths = Counter(len(row) for row in csv.reader(sample, delimiter=delimiter))
        return max((n for width, n in widths.items() if width > 1), default=0), delimiter != ","

    def lines(delimiter: str) -> Iterator[str]:
        count = 0
        for piece in chain([text], texts):
            if "\x00" in piece:
                raise InputError("it is a binary file, not a table")
            count += piece.count(delimiter) + piece.count("\n")
            limits.check_count(count, limits.TABLE_CELLS, "cells")
            yield from (line[0] for line in re.finditer(".*\n|.+", piece))

    try:
        delimiter = stated[1] if stated else max(_DELIMITERS, key=merit)
        if merit(delimiter)[0]:
            yield from csv.reader(lines(delimiter), delimiter=delimiter, skipinitialspace=True)
        else:
            yield from map(str.split, lines(delimiter))
    except csv.Error as error:
        raise InputError(f"not a valid table ({error})") from None


def _header_row(rows: list[list[str]], known: Callable[[str], bool]) -> tuple[int, int]:
    """The index of the row of names, below any titles, and how many of them are known."""

    def merit(index: int) -> tuple[int, int, int]:
        cells = [cell.strip() for cell in rows[index] if cell.strip()]
        wordy = sum(not _LOOKS_NUMERIC.fullmatch(cell) for cell in cells)
        return sum(map(known, cells)), wordy, -index

    best = max(range(min(len(rows), _TITLE_ROWS)), key=merit)
    return best, merit(best)[0]


def _is_row_of_units(row: list[str], below: list[list[str]]) -> bool:
    """No numbers, and a unit at the head of a column of them."""

    def numeric(cell: str) -> bool:
        return bool(_LOOKS_NUMERIC.fullmatch(cell.strip()))

    return not any(map(numeric, row)) and any(
        find_unit(cell) and any(numeric(own[index]) for own in below if index < len(own))
        for index, cell in enumerate(row)
    )


def _selected_records(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Of PEER's search results, the one section that is a table of records; else all rows."""
    first = list(islice(rows, 200))
    titles = (index for index, row in enumerate(first) if _SELECTED_RECORDS in "".join(row))
    if (title := next(titles, None)) is None:
        return chain(first, rows)
    section = takewhile(lambda row: any(map(str.strip, row)), chain(first[title + 1 :], rows))
    return ([cell.strip(' "') for cell in row] for row in section)


def _body(rows: Iterator[list[str]], names: list[str], width: int) -> Iterator[list[str]]:
    """The rows of data, each of `width` cells."""
    for number, (row, following) in enumerate(pairwise(chain(rows, [[]])), 1):
        if row == names or (row[0].startswith("#") and not any(row[1:])):
            continue
        if not following and _SUMMARY.fullmatch(row[0].strip()):
            warn(f"the table's last row, {row[0].strip()!r}, is a summary and was left out")
            continue
        if len(row) < width or any(map(str.strip, row[len(names) :])):
            raise InputError(
                f"data row {number} has {len(row)} cells and the header has {width}; "
                "the file is cut off, or a cell holds an unquoted separator"
            )
        yield row[:width]


def _columns(every_row: Iterator[list[str]], known: Callable[[str], bool]) -> tuple[Cells, str]:
    rest = (row for row in _selected_records(every_row) if any(map(str.strip, row)))
    rows = list(islice(rest, 2 * _TITLE_ROWS))
    if not rows:
        raise InputError("the table is empty")
    header = _header_row(rows, known)[0]
    names = rows[header]
    width = max(index for index, name in enumerate(names, 1) if name.strip())
    headings = names[:width]
    if _is_row_of_units(rows[min(header + 1, len(rows) - 1)], rows[header + 2 : header + 12]):
        units = zip_longest(headings, rows.pop(header + 1)[:width], fillvalue="")
        headings = [with_unit(name, unit) for name, unit in units]
    body = _body(chain(rows[header + 1 :], rest), names, width)
    columns = [PackedCells() for _ in headings]
    while block := list(islice(body, 1 + _BLOCK_CELLS // width)):
        for column, cells in zip(columns, zip(*block, strict=True), strict=True):
            column.extend(cells)
    if not columns[0]:
        raise InputError("the table has a header and no rows")
    title = " ".join(cell for row in rows[:header] for cell in row)
    return list(zip(headings, columns, strict=True)), title


def read_cells(name: str, data: bytes, known: Callable[[str], bool]) -> tuple[Cells, str]:
    """The columns of CSV, TSV, gzip, Parquet or xlsx, and any title above them.

    `known` helps to find the row of names.
    """
    if data.startswith(b"\x1f\x8b"):
        try:
            data = read_member(gunzipped(io.BytesIO(data)), limits.TABLE_FILE_BYTES)
        except DAMAGE as error:
            raise InputError(cause_of(error)) from error
    if data.startswith(b"PAR1"):
        return _parquet_rows(data), ""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("old .xls workbooks are not read; save it as xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        filled = [rows for _, rows in sheets(data) if rows]
        best = max(filled, key=lambda rows: _header_row(rows, known)[1], default=[])
        return _columns(iter(best), known)
    if _is_utf8(data):
        if len(data) > limits.TABLE_CELLS:  # so that one past the limit is refused before the work
            most = max(data.count(delimiter.encode()) for delimiter in _DELIMITERS)
            limits.check_count(most, limits.TABLE_CELLS, "cells")
        return _columns(_delimited_rows(map(decode, _pieces(data))), known)
    cells, title = _columns(_delimited_rows(iter([decode(data)])), known)
    if encoding := guessed_encoding(data):
        texts = (cell for heading, own in cells for cell in (heading, *own) if not cell.isascii())
        if example := next(texts, ""):
            warn(
                f"{name}: it is not UTF-8, and was read as {encoding}; if {example[:40]!r} is "
                "garbled, save it as CSV UTF-8"
            )
    return cells, title
