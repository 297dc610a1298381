"""Telling a table's rows from a text's other lines.

They are told by their *shape*, which has a letter for each cell up to the last number: "n" for a
number, "w" for a word and "-" for an empty cell.
"""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.dialect import Dialect, find_dialect, value_of
from pipeline.layout import Layout

_NUMBER = "n"
_WORD = "w"
_EMPTY = "-"

_MOST_TITLE_LINES = 5000
_MOST_CLOSING_LINES = 50
_JUDGED_CHARACTERS = 2000  # a line's shape is taken from no more than these
_SAMPLED_LINES = 200  # the dialect and the usual shape are taken from about so many
_EARLY_ROWS = 20  # no column ends within so many
_MOST_SPARE_WORDS = 2  # a row may have so many more words than numbers, such as a date and a time
_RUN_LINES = 5  # so many rows of one shape, one after another, begin the table

_LETTER = re.compile(r"[^\W\d]")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_DIGIT = re.compile(r"\d")
_START_OF_NUMBER = re.compile(r"[-+]?\.?\d")
_LOST_VALUE = re.compile(r"(?i)[-+]?(nan|inf\w*|#[\w/]+[!?]?)")  # also a spreadsheet's #N/A


class NoTableError(InputError):
    """The text holds no rows of numbers."""

    def __init__(self, message: str = "it holds no rows of numbers") -> None:
        super().__init__(message)


def _kind_of(cell: str) -> str:
    number = value_of(cell)
    if np.isfinite(number):
        return _NUMBER
    if np.isnan(number):
        return _EMPTY
    return _WORD


def shape_of(line: str, dialect: Dialect) -> str:
    cells = dialect.cells(line[:_JUDGED_CHARACTERS])
    return "".join(map(_kind_of, cells)).rstrip(_WORD + _EMPTY)


def is_mostly_numbers(line: str) -> bool:
    return len(_LETTER.findall(line)) < len(line) / 2


def is_rubbish(line: str) -> bool:
    """Whether a line holds control characters, which nobody types and damage leaves."""
    return bool(_CONTROL_CHARACTER.search(line))


def _sample_of(lines: list[str]) -> list[str]:
    """Some of the lines that hold a digit."""
    stride = len(lines) // _SAMPLED_LINES + 1
    return [line[:_JUDGED_CHARACTERS] for line in lines[::stride] if _DIGIT.search(line)]


def _later_half(lines: list[str]) -> list[str]:
    """Titles come first, so the form of the rows is judged from these."""
    return lines[len(lines) // 2 :]


def _numeric_sample_of(lines: list[str]) -> list[str]:
    return [line for line in _sample_of(lines) if is_mostly_numbers(line)]


def _with_tab_stops(dialect: Dialect, rows: list[str]) -> Dialect:
    """A dialect of tabs, told which cells the usual row fills."""
    usual_shape, _ = Counter(shape_of(row, dialect) for row in rows).most_common(1)[0]
    stops = tuple(index for index, kind in enumerate(usual_shape) if kind != _EMPTY)
    return replace(dialect, tab_stops=stops)


def dialect_of(lines: list[str], layout: Layout) -> Dialect:
    """How the rows among these lines are written."""
    rows = _numeric_sample_of(_later_half(lines))
    if not rows:
        raise NoTableError
    dialect = find_dialect(rows, layout)
    if not dialect.delimiter and all("\t" in row for row in rows):
        # Only one column may be left by now, so that no tab stands between two cells.
        early_rows = _numeric_sample_of(lines[:_SAMPLED_LINES])[:_EARLY_ROWS]
        if find_dialect(early_rows, layout).delimiter == "\t":
            dialect = replace(dialect, delimiter="\t")
    if dialect.delimiter == "\t":
        return _with_tab_stops(dialect, rows)
    return dialect


def _covers(shape: str, usual_shape: str) -> bool:
    """Whether a row has the usual cells. It may have more, since some columns end early."""
    if len(shape) < len(usual_shape):
        return False
    pairs = zip(shape, usual_shape, strict=False)
    return all(usual_kind in (kind, _EMPTY) for kind, usual_kind in pairs)


def _are_of_one_table(shape: str, usual_shape: str) -> bool:
    """Whether two rows of several numbers differ only by columns that have ended."""
    if min(shape.count(_NUMBER), usual_shape.count(_NUMBER)) < 2 or _WORD in shape + usual_shape:
        return shape == usual_shape
    return _covers(shape, usual_shape) or _covers(usual_shape, shape)


def _usual_shape(lines: list[str], dialect: Dialect) -> str:
    sample = _sample_of(_later_half(lines))
    shapes = [shape_of(line, dialect) for line in sample if is_mostly_numbers(line)]
    usual_shape, count = Counter(shapes).most_common(1)[0]
    if dialect.delimiter:
        count = sum(_are_of_one_table(shape, usual_shape) for shape in shapes)
    is_rare = count < len(sample) / 3
    is_wordy = usual_shape.count(_WORD) > usual_shape.count(_NUMBER) + _MOST_SPARE_WORDS
    if not usual_shape or is_rare or is_wordy:
        raise NoTableError
    return usual_shape


def find_first_row(lines: list[str], dialect: Dialect) -> int:
    """The index of the line that begins the first run of rows of one shape."""
    usual_shape = _usual_shape(lines, dialect)
    shapes = [shape_of(line, dialect) for line in lines[:_RUN_LINES]]
    for index in range(min(len(lines), _MOST_TITLE_LINES)):
        run = shapes[index : index + _RUN_LINES]
        # The last of the run need not be alike: it may be a short last row.
        is_steady = all(shape == run[0] for shape in run[:-1])
        if is_steady and _covers(run[0], usual_shape):
            return index
        if index + _RUN_LINES < len(lines):
            shapes.append(shape_of(lines[index + _RUN_LINES], dialect))
    raise InputError(f"no table of numbers begins in its first {_MOST_TITLE_LINES} lines")


def _is_value(cell: str) -> bool:
    return bool(_START_OF_NUMBER.match(cell) or _LOST_VALUE.fullmatch(cell))


def _first_filled(cells: list[str]) -> int:
    return next((index for index, cell in enumerate(cells) if cell), len(cells))


def _is_row(line: str, dialect: Dialect, shape: str) -> bool:
    """Whether a line is one of the table's rows, be it whole, damaged or without ended columns."""
    cells = dialect.cells(line[:_JUDGED_CHARACTERS])
    position = max(shape.index(_NUMBER), _first_filled(cells))
    if position < min(len(cells), len(shape)) and cells[position]:
        return _is_value(cells[position])
    # A row that begins with a date or a time of day may be cut off before its first number.
    return shape[0] == _WORD and bool(cells) and bool(_DIGIT.search(cells[0]))


def _ends_evenly(rows: list[list[str]], column: int) -> bool:
    """Whether the last three of a column's numbers rise by one step, as times do."""
    numbers = [value_of(cells[column]) for cells in rows[-3:] if column < len(cells)]
    if len(numbers) < 3 or not np.isfinite(numbers).all():
        return False
    earlier_step, last_step = np.diff(numbers)
    return bool(last_step > 0 and np.isclose(earlier_step, last_step, rtol=0.5, atol=0))


def _count_totals(last_lines: list[str], dialect: Dialect, shape: str) -> int:
    """How many of the last rows have no time, as a spreadsheet's maxima and means have none."""
    rows = [dialect.cells(line[:_JUDGED_CHARACTERS]) for line in last_lines]
    timed_rows = list(rows)
    first_column = shape.index(_NUMBER)
    while timed_rows and _first_filled(timed_rows[-1]) > first_column:
        timed_rows.pop()
    count = len(rows) - len(timed_rows)
    if not count or count >= _RUN_LINES or not _ends_evenly(timed_rows, first_column):
        return 0
    is_longer_record = _ends_evenly(rows, _first_filled(rows[-1]))
    return 0 if is_longer_record else count


def find_end(lines: list[str], first_row: int, dialect: Dialect, shape: str) -> int:
    """The index after that of the table's last row."""
    end = len(lines)
    while end > first_row + 1 and not _is_row(lines[end - 1], dialect, shape):
        end -= 1
        if len(lines) - end > _MOST_CLOSING_LINES:
            raise InputError(f"over {_MOST_CLOSING_LINES} lines of words follow its numbers")
    last_lines = lines[max(first_row, end - 2 * _RUN_LINES) : end]
    return end - _count_totals(last_lines, dialect, shape)
