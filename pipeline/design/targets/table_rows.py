"""The rows of a target's table, which may lack headings, and may have a note below it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import count

from pipeline.tables.columns import period_columns
from pipeline.tables.headings import HAZARD_HEADING, in_plain_characters, is_period, meaning_of
from pipeline.tables.names import our_name
from pipeline.tables.rows import (
    IsKnown,
    Opening,
    SortedRows,
    has_text,
    looks_numeric,
    opening_of,
    rows_under,
)
from pipeline.tables.sheet_choice import TableKind
from pipeline.tables.values import PEAK_LABELS, is_unknown

# In a table without headings, a column is headed so, with its number. No file's heading is.
UNHEADED = "\u2116"

_FREQUENCY_HEADING = re.compile(r"f(req(uency)?)?[_(\[,]+hz[)\]]?")
_WORD = re.compile(r"[^\W\d_]{4}")  # longer than a unit, such as the "sec" of "4 sec"
_FORMULA_ERROR = re.compile(r"#[A-Z/0]+[!?]")  # such as #REF!
_LETTER = re.compile(r"[^\W\d_]")


def is_frequency(name: str) -> bool:
    """Whether a column's name, in lower case and without spaces, is that of frequencies."""
    return bool(_FREQUENCY_HEADING.fullmatch(in_plain_characters(name)))


def _is_abscissa(heading: str) -> bool:
    return is_period(our_name(heading)) or is_frequency(our_name(heading))


def _is_ordinate(heading: str) -> bool:
    """Whether a heading is that of one period's acceleration."""
    meaning = meaning_of(heading)
    name = meaning.column if meaning else our_name(heading)
    return bool(period_columns([name], "psa_g") or HAZARD_HEADING.fullmatch(heading))


def _filled(row: list[str]) -> list[str]:
    return [cell.strip() for cell in row if cell.strip()]


def _is_numbers(row: list[str]) -> bool:
    cells = _filled(row)
    if len(cells) < 2:
        return False
    is_period_cell = looks_numeric(cells[0]) or cells[0].upper() in PEAK_LABELS
    return is_period_cell and all(map(looks_numeric, cells[1:]))


def _with_numbered_headings(opening: Opening) -> Opening | None:
    """The opening of a table of numbers that has no headings; None for any other."""
    if opening.indices_of(_is_abscissa):
        return None
    rows = [*opening.title_rows, opening.header, *opening.rows_below]
    start = next((index for index, row in enumerate(rows) if _is_numbers(row)), None)
    if start is None:
        return None
    first_numbers = rows[start]
    for row in rows[:start]:
        cells = _filled(row)
        if len(cells) == len(_filled(first_numbers)) or any(map(_is_abscissa, cells)):
            return None  # the row may be one of headings
    numbers = count(1)
    header = [f"{UNHEADED}{next(numbers)}" if cell.strip() else "" for cell in first_numbers]
    return Opening(rows[:start], header, rows[start:])


def _is_note(row: list[str], abscissa_index: int) -> bool:
    """Whether a row has words for a period. A mistyped number or a formula's error is no note."""
    cells = _filled(row[abscissa_index : abscissa_index + 1]) or _filled(row)
    text = cells[0]
    if text.upper() in PEAK_LABELS or is_unknown(text, "") or _FORMULA_ERROR.fullmatch(text):
        return False
    begins_a_sentence = not any(map(looks_numeric, _filled(row)[1:2]))
    if text[0].isdigit():
        return begins_a_sentence and any(map(_WORD.search, row)) and not looks_numeric(text)
    return not looks_numeric(text) and any(map(_LETTER.search, row))


def _has_periods(opening: Opening) -> bool:
    """Whether any of the first rows heads a column of periods, or of one period's ordinates."""
    rows = [*opening.title_rows, opening.header, *opening.rows_below]
    for index, row in enumerate(rows):
        table = Opening([], row, rows[index + 1 :])
        for column in table.indices_of(lambda cell: _is_abscissa(cell) or _is_ordinate(cell)):
            if any(map(looks_numeric, table.cells_below(column))):
                return True
    return False


def _sort_rows(rows: Iterator[list[str]], is_known: IsKnown) -> SortedRows:
    opening = opening_of(rows, lambda cell: is_known(cell) or _is_abscissa(cell))
    if opening.indices_of(_is_ordinate):
        return rows_under(opening, rows)
    opening = _with_numbered_headings(opening) or opening
    abscissae = opening.indices_of(lambda cell: _is_abscissa(cell) or cell == f"{UNHEADED}1")
    if not abscissae:
        return rows_under(opening, rows)

    data_rows = [*opening.rows_below, *filter(has_text, rows)]
    note_rows = []
    while len(data_rows) > 1 and _is_note(data_rows[-1], abscissae[0]):
        note_rows.append(data_rows.pop())
    note = "; ".join(" ".join(_filled(row)) for row in reversed(note_rows))
    return replace(rows_under(replace(opening, rows_below=data_rows), ()), note=note)


def spectrum_table(may_lack_headings: bool) -> TableKind:
    """A target's kind of table. A sheet without headings could be one only if it has a unit."""

    def suits(opening: Opening) -> bool:
        if _with_numbered_headings(opening):
            return may_lack_headings
        return _has_periods(opening)

    return TableKind(suits, _sort_rows)
