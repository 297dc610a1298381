"""The cells of an xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence

from pipeline import limits
from pipeline.errors import InputError, is_our_own_error, one_line

_EXACT_INTEGERS_BELOW = 1e15  # a spreadsheet keeps 15 digits
_NO_BREAK_SPACE = "\u00a0"
_MINUS_SIGN = "\u2212"
_EMPTY_CELLS_PER_CELL = 100  # so many empty cells at a row's end take as long to read as one value

CellText = Callable[[object], str]


class SheetError(InputError):
    """A workbook's sheet must be named, or the one that is named is not there."""


def cell_text(value: object) -> str:
    """A cell's value as a CSV file would hold it, with whole numbers written as integers."""
    if value is None:
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < _EXACT_INTEGERS_BELOW:
        return str(int(value))
    return str(value).replace(_NO_BREAK_SPACE, " ").replace(_MINUS_SIGN, "-")


def _filled_part(cells: Sequence[object], text_of: CellText) -> list[str]:
    """A row's cells as text, up to the last that holds any. A format alone fills no cell."""
    value_count = len(cells) - cells.count(None)
    row = []
    for cell in cells:
        if not value_count:
            break
        row.append(text_of(cell))
        value_count -= cell is not None
    while row and not row[-1].strip():
        row.pop()
    return row


def _text_rows(sheet_rows: Iterable[Sequence[object]], text_of: CellText) -> list[list[str]]:
    """A sheet's rows as text, down to the last that holds any, and padded to one width."""
    filled_rows = {}  # by index
    cell_count = 0
    for index, cells in enumerate(sheet_rows):
        cell_count += 1  # so that endless empty rows reach the limit too
        if cells:
            row = _filled_part(cells, text_of)
            cell_count += len(row) + len(cells) // _EMPTY_CELLS_PER_CELL
            if row:
                filled_rows[index] = row
        limits.check_count(cell_count, limits.TABLE_CELLS, "cells")
    width = max(map(len, filled_rows.values()), default=0)
    height = max(filled_rows, default=-1) + 1
    limits.check_count(width * height, limits.TABLE_CELLS, "cells")
    rows = [filled_rows.pop(index, []) for index in range(height)]
    return [row + [""] * (width - len(row)) for row in rows]


def _title_meant(named: str, titles: Sequence[str]) -> str:
    """As in Excel, letter case does not tell sheets apart."""
    if named in titles:
        return named
    for title in titles:
        if title.strip().lower() == named.strip().lower():
            return title
    raise SheetError(f"it has no sheet {named!r}; its sheets are {', '.join(map(repr, titles))}")


def sheets(
    data: bytes, named: str | None = None, text_of: CellText = cell_text
) -> Iterator[tuple[str, list[list[str]]]]:
    """The name and the rows of every visible sheet of the workbook whose bytes are `data`.

    If a sheet is `named`, that one alone is read, even if it is hidden.
    """
    import openpyxl

    try:
        members = zipfile.ZipFile(io.BytesIO(data)).infolist()
        limits.check_size(sum(member.file_size for member in members), limits.TABLE_FILE_BYTES)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        titles = [sheet.title for sheet in book.worksheets if sheet.sheet_state == "visible"]
        if named is not None:
            titles = [_title_meant(named, [sheet.title for sheet in book.worksheets])]
        for title in titles:
            book[title].reset_dimensions()
            yield title, _text_rows(book[title].iter_rows(values_only=True), text_of)
    except InputError:
        raise
    except Exception as error:
        if is_our_own_error(error):
            raise
        raise InputError(f"not a valid xlsx workbook ({one_line(error)})") from error
