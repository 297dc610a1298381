"""The cells of a table file, as text, whatever way the file was saved."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from itertools import takewhile, zip_longest

from pipeline import limits
from pipeline.errors import InputError, one_line, warn
from pipeline.files import decode, guessed_encoding
from pipeline.formats.workbook import cell_text, sheets
from pipeline.reading.archives import DAMAGE, cause_of, gunzipped, read_member
from pipeline.tables.headings import with_unit
from pipeline.units import find_unit

Cells = list[tuple[str, list[str]]]  # each column's name and cells

_TITLE_ROWS = 30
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
        table = file.read()
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not a valid Parquet file ({one_line(error)})") from error
    columns = zip(table.column_names, table.columns, strict=True)
    return [(name, list(map(cell_text, column.to_pylist()))) for name, column in columns]


def _delimited_rows(text: str) -> list[list[str]]:
    stated = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)
    text = text[stated.end() :] if stated else text
    start = max(0, text.find(_SELECTED_RECORDS, 0, 50_000))
    sample = [line for line in text[start : start + 200_000].split("\n")[:60] if line.strip()]

    def merit(delimiter: str) -> tuple[int, bool]:
        """On how many lines it gives the commonest number of fields. Commas may be decimal."""
        widths = Counter(len(row) for row in csv.reader(sample, delimiter=delimiter))
        return max((n for width, n in widths.items() if width > 1), default=0), delimiter != ","

    try:
        delimiter = stated[1] if stated else max(_DELIMITERS, key=merit)
        if not merit(delimiter)[0]:
            return [line.split() for line in text.split("\n")]
        limits.check_count(text.count(delimiter) + text.count("\n"), limits.TABLE_CELLS, "cells")
        return list(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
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


def _selected_records(rows: list[list[str]]) -> list[list[str]]:
    """Of PEER's search results, the one section that is a table of records; else all rows."""
    titles = (i for i, row in enumerate(rows[:200]) if _SELECTED_RECORDS in "".join(row))
    if (title := next(titles, None)) is None:
        return rows
    section = takewhile(lambda row: any(map(str.strip, row)), rows[title + 1 :])
    return [[cell.strip(' "') for cell in row] for row in section]


def _columns(rows: list[list[str]], known: Callable[[str], bool]) -> tuple[Cells, str]:
    rows = [row for row in _selected_records(rows) if any(map(str.strip, row))]
    if not rows:
        raise InputError("the table is empty")
    header = _header_row(rows, known)[0]
    names = rows[header]
    width = max(index for index, name in enumerate(names, 1) if name.strip())
    body, headings = [], names[:width]
    if _is_row_of_units(rows[min(header + 1, len(rows) - 1)], rows[header + 2 : header + 12]):
        units = zip_longest(headings, rows.pop(header + 1)[:width], fillvalue="")
        headings = [with_unit(name, unit) for name, unit in units]
    for number, row in enumerate(rows[header + 1 :], 1):
        if row == names or (row[0].startswith("#") and not any(row[1:])):
            continue
        if number == len(rows) - header - 1 and _SUMMARY.fullmatch(row[0].strip()):
            warn(f"the table's last row, {row[0].strip()!r}, is a summary and was left out")
            continue
        if len(row) < width or any(map(str.strip, row[len(names) :])):
            raise InputError(
                f"data row {number} has {len(row)} cells and the header has {width}; "
                "the file is cut off, or a cell holds an unquoted separator"
            )
        body.append(row[:width])
    if not body:
        raise InputError("the table has a header and no rows")
    title = " ".join(cell for row in rows[:header] for cell in row)
    return list(zip(headings, map(list, zip(*body, strict=True)), strict=True)), title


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
        return _columns(best, known)
    text = decode(data)
    if "\x00" in text:
        raise InputError("it is a binary file, not a table")
    cells, title = _columns(_delimited_rows(text), known)
    if encoding := guessed_encoding(data):
        texts = (cell for heading, own in cells for cell in (heading, *own) if not cell.isascii())
        if example := next(texts, ""):
            warn(
                f"{name}: it is not UTF-8, and was read as {encoding}; if {example[:40]!r} is "
                "garbled, save it as CSV UTF-8"
            )
    return cells, title
