"""Places where a table may have lost values without a trace: empty lines and blank fields."""

import numpy as np
from numpy.typing import NDArray

from pipeline.errors import InputError
from pipeline.formats.columns.table import Table

_MOST_PAGE_ROWS = 100  # empty lines that recur within so many rows are a printer's
_LEAST_PAGE_BREAKS = 3  # fewer may lie evenly by chance
_ALIGNED_ROWS = 4  # so many rows of one length show fields of a fixed width


def _are_page_breaks(rows: NDArray[np.intp], row_count: int) -> bool:
    if len(rows) < _LEAST_PAGE_BREAKS:
        return False
    pages = np.diff(rows)
    are_even = (pages == pages[0]).all() and pages[0] <= _MOST_PAGE_ROWS
    return bool(are_even and max(rows[0], row_count - rows[-1] - 1) <= _MOST_PAGE_ROWS)


def first_empty_line(table: Table) -> int | None:
    """The number of the first empty line among the rows, unless such lines are the file's habit."""
    spacings = np.diff(table.line_numbers)
    spacings = spacings[spacings > 0]  # samples that ran along a row share its line
    if not len(spacings):
        return None
    usual_spacing = int(np.median(spacings))
    rows = np.flatnonzero(spacings > usual_spacing)
    if not len(rows) or _are_page_breaks(rows, len(spacings)):
        return None
    return int(table.line_numbers[0] + spacings[: rows[0]].sum() + usual_spacing)


def check_no_blank_fields(table: Table) -> None:
    """Refuse a row that lacks a value before its last one, where only spaces divide them.

    The values after the blank field would pass for those of earlier columns.
    """
    if table.dialect.delimiter:
        return
    counts = (~np.isnan(table.values)).sum(axis=1)
    for row in (np.flatnonzero(np.diff(counts) < 0) + 1).tolist():
        above = [line.rstrip() for line in table.rows[max(0, row - _ALIGNED_ROWS) : row]]
        is_aligned = len(set(map(len, above))) == 1
        last_field_start = len(above[-1]) - len(above[-1].split()[-1])
        is_as_long = len(table.rows[row].rstrip()) > last_field_start
        is_last = row == len(table.rows) - 1  # which may be cut off, or end in a card's number
        if is_aligned and is_as_long and not is_last:
            raise InputError(
                f"line {table.line_numbers[row]} has a blank field, and only spaces divide its "
                "columns; divide them by commas or tabs"
            )
