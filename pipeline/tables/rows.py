"""Telling a table's rows apart: titles, the header, a row of units, the data and a summary."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice, pairwise, takewhile, zip_longest

from pipeline.errors import InputError, warn
from pipeline.tables.headings import with_unit
from pipeline.units import find_unit

IsKnown = Callable[[str], bool]  # whether a cell's text is a heading that we know

SELECTED_RECORDS = "Summary of Metadata of Selected Records"  # in PEER's _SearchResults.csv

_MOST_ROWS_BEFORE_SECTION = 200  # that section is looked for in so many
_MOST_TITLE_ROWS = 30  # the header is looked for in so many
_ROWS_BELOW_UNITS = 10  # so many are searched for numbers under a unit
_SUMMARY = re.compile(r"(?i)((grand )?totals?|sum|average|mean|合計):?")
_LOOKS_NUMERIC = re.compile(r"[-+]?[\d.,]+([eE][-+]?\d+)?")


@dataclass(frozen=True)
class SortedRows:
    title: str
    headings: list[str]  # with their units from any row of units
    data: Iterator[list[str]]  # each row has a cell for each heading
    note: str = ""  # words that were set aside from below the data


@dataclass(frozen=True)
class Opening:
    """A table's first rows, without the empty ones."""

    title_rows: list[list[str]]
    header: list[str]
    rows_below: list[list[str]]

    def indices_of(self, is_wanted: Callable[[str], bool]) -> list[int]:
        """The columns whose headings are wanted."""
        headings = map(str.strip, self.header)
        return [index for index, heading in enumerate(headings) if heading and is_wanted(heading)]

    def cells_below(self, index: int) -> list[str]:
        """The first cells of a column, without the empty ones."""
        return [row[index] for row in self.rows_below if index < len(row) and row[index].strip()]


def has_text(cells: list[str]) -> bool:
    return any(map(str.strip, cells))


def looks_numeric(cell: str) -> bool:
    return bool(_LOOKS_NUMERIC.fullmatch(cell.strip()))


def _merit_as_header(row: list[str], is_known: IsKnown) -> tuple[int, int]:
    """How many of a row's cells are known headings, and how many are words."""
    cells = [cell.strip() for cell in row if cell.strip()]
    known_headings = [cell for cell in cells if is_known(cell)]
    words = [cell for cell in cells if not looks_numeric(cell)]
    return len(known_headings), len(words)


def _header_index(rows: list[list[str]], is_known: IsKnown) -> int:
    """The index of the row of names, which may stand below titles. The first wins a tie."""
    merits = [_merit_as_header(row, is_known) for row in rows[:_MOST_TITLE_ROWS]]
    return merits.index(max(merits))


def _begins_with_units(rows: list[list[str]]) -> bool:
    """Whether the first row has no numbers, and has a unit at the head of a column of numbers."""
    if not rows or any(map(looks_numeric, rows[0])):
        return False
    rows_below = rows[1 : 1 + _ROWS_BELOW_UNITS]
    for index, cell in enumerate(rows[0]):
        cells_below = [row[index] for row in rows_below if index < len(row)]
        if find_unit(cell) and any(map(looks_numeric, cells_below)):
            return True
    return False


def _without_quotes(row: list[str]) -> list[str]:
    return [cell.strip(' "') for cell in row]


def _selected_records(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Of PEER's search results, the one section that is a table of records; else all the rows."""
    first_rows = list(islice(rows, _MOST_ROWS_BEFORE_SECTION))
    for index, row in enumerate(first_rows):
        if SELECTED_RECORDS in "".join(row):
            section = takewhile(has_text, chain(first_rows[index + 1 :], rows))
            return map(_without_quotes, section)
    return chain(first_rows, rows)


def _data_rows(rows: Iterator[list[str]], header: list[str], width: int) -> Iterator[list[str]]:
    """The rows of data, each of `width` cells, without repeated headers, comments or a summary."""
    for number, (row, following) in enumerate(pairwise(chain(rows, [[]])), 1):
        is_comment = row[0].startswith("#") and not any(row[1:])
        if row == header or is_comment:
            continue
        is_last = not following
        if is_last and _SUMMARY.fullmatch(row[0].strip()):
            warn(f"the table's last row, {row[0].strip()!r}, is a summary and was left out")
            continue
        if len(row) < width or has_text(row[len(header) :]):
            raise InputError(
                f"data row {number} has {len(row)} cells and the header has {width}; "
                "the file is cut off, or a cell holds an unquoted separator"
            )
        yield row[:width]


def opening_of(rows: Iterator[list[str]], is_known: IsKnown) -> Opening:
    """Take a table's first rows from `rows`, and find the header among them."""
    first_rows = list(islice(filter(has_text, rows), 2 * _MOST_TITLE_ROWS))
    if not first_rows:
        raise InputError("the table is empty")
    index = _header_index(first_rows, is_known)
    return Opening(first_rows[:index], first_rows[index], first_rows[index + 1 :])


def sort_rows(rows: Iterator[list[str]], is_known: IsKnown) -> SortedRows:
    """Find the header among a table's first rows. The rows of data are read as they are used."""
    rows = _selected_records(rows)
    return rows_under(opening_of(rows, is_known), rows)


def rows_under(opening: Opening, further_rows: Iterable[list[str]]) -> SortedRows:
    """A table whose header has been found."""
    title = " ".join(chain.from_iterable(opening.title_rows))
    header = opening.header
    rows_below = list(opening.rows_below)
    filled_rows = filter(has_text, further_rows)

    width = max(number for number, heading in enumerate(header, 1) if heading.strip())
    headings = header[:width]
    if _begins_with_units(rows_below):
        units = rows_below.pop(0)[:width]
        pairs = zip_longest(headings, units, fillvalue="")
        headings = [with_unit(heading, unit) for heading, unit in pairs]
    return SortedRows(title, headings, _data_rows(chain(rows_below, filled_rows), header, width))
