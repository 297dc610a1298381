"""The cells of an xlsx workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

from pipeline import limits
from pipeline.errors import InputError, one_line


def cell_text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value).replace("\u00a0", " ").replace("\u2212", "-")


def sheets(data: bytes) -> Iterator[tuple[str, list[list[str]]]]:
    """The name and the rows of each visible sheet."""
    import openpyxl

    try:
        unpacked = sum(info.file_size for info in zipfile.ZipFile(io.BytesIO(data)).infolist())
        limits.check_size(unpacked, limits.TABLE_FILE_BYTES)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.sheet_state == "visible":
                sheet.reset_dimensions()
                rows, count = [], 0
                for row in sheet.iter_rows(values_only=True):
                    count += len(row) + 1
                    limits.check_count(count, limits.TABLE_CELLS, "cells")
                    rows.append([cell_text(value) for value in row])
                width = max(map(len, rows), default=0)
                limits.check_count(width * len(rows), limits.TABLE_CELLS, "cells")
                yield sheet.title, [row + [""] * (width - len(row)) for row in rows]
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"not a valid xlsx workbook ({one_line(error)})") from error
