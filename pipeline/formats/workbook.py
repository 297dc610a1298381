"""The cells of an xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence

from pipeline import limits
from pipeline.errors import InputError, is_our_own_error, one_line

_EXACT_INTEGERS_BELOW = 1e15  # a spreadsheet keeps 15 digits
_NO_BREAK_SPACE = "\u00a0"
_MINUS_SIGN = "\u2212"


def cell_text(value: object) -> str:
    """A cell's value as a CSV file would hold it, with whole numbers written as integers."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_INTEGERS_BELOW:
        return str(int(value))
    return str(value).replace(_NO_BREAK_SPACE, " ").replace(_MINUS_SIGN, "-")


def _text_rows(sheet_rows: Iterable[Sequence[object]]) -> list[list[str]]:
    """A sheet's rows as text, padded to one width."""
    rows = []
    cell_count = 0
    for cells in sheet_rows:
        cell_count += len(cells) + 1  # so that endless empty rows reach the limit too
        limits.check_count(cell_count, limits.TABLE_CELLS, "cells")
        rows.append([cell_text(cell) for cell in cells])
    width = max(map(len, rows), default=0)
    limits.check_count(width * len(rows), limits.TABLE_CELLS, "cells")
    return [row + [""] * (width - len(row)) for row in rows]


def sheets(data: bytes) -> Iterator[tuple[str, list[list[str]]]]:
    """The name and the rows of every visible sheet of the workbook whose bytes are `data`."""
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        limits.check_size(sum(member.file_size for member in members), limits.TABLE_FILE_BYTES)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()
                yield sheet.title, _text_rows(sheet.iter_rows(values_only=True))
    except InputError:
        raise
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(f"not a valid xlsx workbook ({one_line(error)})") from error
