"""An analyst's decisions, in a CSV file that is read as metadata."""

import os
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from pipeline.batch.exports.export_folder import taking_turns
from pipeline.errors import InputError, ignoring_warnings
from pipeline.files import PathLike, check_writable
from pipeline.tables.columns import REVIEW_COLUMNS
from pipeline.tables.metadata import Metadata
from pipeline.tables.metadata_sources import read_metadata
from pipeline.tables.reading import read_table_file
from pipeline.tables.writing import write_table

DECISION_COLUMNS = ("quality", "review_note", *REVIEW_COLUMNS)
Decision = Mapping[str, str | float | None]  # by those columns; None clears a cell
# What else a table may call the columns that name a record.
_OTHER_NAMES = {"record_id": "record", "source": "file"}


class _Sheet:
    """The file's cells as text, so that a user's own columns and rows stay as they were typed."""

    def __init__(self, path: Path) -> None:
        self._headings: dict[str, str] = {}
        self._cells: dict[str, list[str]] = {}
        self._made_from: dict[str, str] = {}
        self._row_count = 0
        if not path.exists():
            return
        table = read_table_file(path)
        if table.published or table.title:
            raise InputError(f"{path}: it is no plain table to write in; give it as --metadata")
        self._headings = dict(table.headings)
        self._made_from = table.made_from
        for name in table.cells:
            cells = table.text_of(name)
            if table.decimal_mark == "," and isinstance(table.columns.get(name), np.ndarray):
                cells = [cell.replace(",", ".") for cell in cells]
            self._cells[name] = cells
            self._row_count = len(cells)

    def has(self, name: str) -> bool:
        return name in self._cells

    def column(self, name: str) -> list[str]:
        """One of ours, under whichever heading the file has it. It is added if need be."""
        for known in (name, self._made_from.get(name), _OTHER_NAMES.get(name)):
            if known in self._cells:
                return self._cells[known]
        self._headings[name] = "file" if name == "source" else name
        self._cells[name] = [""] * self._row_count
        return self._cells[name]

    def rows_with(self, name: str, text: str) -> list[int]:
        """Those that have this text in a column. One is added if there is none."""
        column = self.column(name)
        rows = [row for row, cell in enumerate(column) if cell == text]
        if rows:
            return rows
        for cells in self._cells.values():
            cells.append("")
        column[-1] = text
        self._row_count += 1
        return [self._row_count - 1]

    def write(self, path: Path) -> None:
        write_table({self._headings[name]: cells for name, cells in self._cells.items()}, path)


def _as_text(value: str | float | None) -> str:
    return f"{value:.8g}" if isinstance(value, float) else value or ""


class ReviewTable:
    """The file is made at the first decision. It is read anew whenever anyone has changed it."""

    def __init__(self, path: Path) -> None:
        if path.suffix.lower() != ".csv":
            raise InputError(f"{path}: a review is saved as .csv")
        check_writable(path)
        self.path = path
        self._stamp: object = None
        self._metadata: Metadata | None = None
        _Sheet(path)  # which refuses a file that could not be written in

    def begin_as(self, metadata: PathLike) -> None:
        """Start with another table's rows, since `spectra` takes one table for everything."""
        read_metadata(metadata)
        write_table(read_table_file(metadata).columns, self.path)

    def _stamp_now(self) -> object:
        try:
            status = os.stat(self.path)
        except FileNotFoundError:
            return None
        return status.st_mtime_ns, status.st_size, status.st_ino

    @property
    def has_changed(self) -> bool:
        """Since `metadata` was last called."""
        return self._stamp != self._stamp_now()

    def metadata(self) -> Metadata | None:
        stamp = self._stamp_now()
        if stamp != self._stamp:
            self._metadata = read_metadata(self.path, carries_the_rest=True) if stamp else None
            self._stamp = stamp
        return self._metadata

    def write(self, key_column: str, key: str, decision: Decision) -> None:
        """Change these cells, and no others, of the rows with this `record_id` or `source`."""
        with taking_turns(self.path), ignoring_warnings():
            sheet = _Sheet(self.path)
            rows = sheet.rows_with(key_column, key)
            for name in DECISION_COLUMNS:
                column = sheet.column(name)
                for row in rows if name in decision else ():
                    column[row] = _as_text(decision[name])
            if sheet.has("flags") and "quality" in decision:  # There, most qualities are not ours.
                for row in rows:
                    sheet.column("reviewed")[row] = "yes" if decision["quality"] else ""
            sheet.write(self.path)
