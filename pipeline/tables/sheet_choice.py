"""Which of a workbook's sheets holds the table."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from pipeline.errors import InputError
from pipeline.formats.workbook import SheetError, sheets
from pipeline.tables.rows import IsKnown, Opening, SortedRows, looks_numeric, opening_of, sort_rows
from pipeline.tables.values import stored_text


@dataclass(frozen=True)
class TableKind:
    """The kind of table that a reader is looking for."""

    suits: Callable[[Opening], bool]  # whether a table that opens so is of this kind
    sort_rows: Callable[[Iterator[list[str]], IsKnown], SortedRows] = sort_rows
    takes_any_sheet: bool = True  # if no sheet suits; the reader can then say what that one lacks


class Sheet(NamedTuple):
    name: str
    rows: list[list[str]]


class ChosenSheet(NamedTuple):
    name: str  # empty if the workbook has no other
    rows: list[list[str]]
    passed_over: Sequence[str] = ()  # the other sheets, unless the user named this one


def is_known_table(opening: Opening, is_known: IsKnown) -> bool:
    """Whether known headings have values below them. In notes, they stand beside or above words."""
    columns = [opening.cells_below(index) for index in opening.indices_of(is_known)]
    if any(looks_numeric(cell) for cells in columns for cell in cells):
        return True
    filled_columns = [cells for cells in columns if cells]
    if len(filled_columns) < 2:
        return False
    explains_headings = any(map(is_known, filled_columns[0]))
    return not explains_headings


def _has_known_heading(opening: Opening, is_known: IsKnown) -> bool:
    return any(map(opening.cells_below, opening.indices_of(is_known)))


def _has_numbers(opening: Opening) -> bool:
    return any(looks_numeric(cell) for row in opening.rows_below for cell in row)


def _possible_sheets(book: list[Sheet], kind: TableKind, is_known: IsKnown) -> list[Sheet]:
    """The sheets that pass the strictest test which any of them passes."""
    filled = [sheet for sheet in book if sheet.rows]
    if len(book) < 2 or not filled:
        return filled
    tests = [kind.suits]
    if kind.takes_any_sheet:
        tests += [
            lambda opening: is_known_table(opening, is_known),
            lambda opening: _has_known_heading(opening, is_known),
            _has_numbers,
            lambda _: True,
        ]
    openings = [(sheet, opening_of(iter(sheet.rows), is_known)) for sheet in filled]
    for passes in tests:
        passing = [sheet for sheet, opening in openings if passes(opening)]
        if passing:
            return passing
    raise InputError("none of its sheets holds such a table")


def choose_sheet(data: bytes, named: str | None, kind: TableKind, is_known: IsKnown) -> ChosenSheet:
    """The sheet that is `named`, or else the only one that could be the table."""
    book = [Sheet(*sheet) for sheet in sheets(data, named, stored_text)]
    if named is not None:
        return ChosenSheet(*book[0])
    possible = _possible_sheets(book, kind, is_known)
    if not possible:
        raise InputError("the table is empty")
    if len(possible) > 1:
        names = ", ".join(repr(sheet.name) for sheet in possible)
        raise SheetError(
            f"several sheets could be the table ({names}); "
            f"say which, by adding :sheet={possible[0].name} to the file's name"
        )
    (chosen,) = possible
    passed_over = [sheet.name for sheet in book if sheet is not chosen]
    if not passed_over:
        return ChosenSheet("", chosen.rows)
    return ChosenSheet(chosen.name, chosen.rows, passed_over)
