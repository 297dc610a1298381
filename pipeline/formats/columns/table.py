"""Finding the table of numbers in a text, between its title and any closing words.

Rows are told from other lines by their *shape*, which has a letter for each cell up to the last
number: "n" for a number, "w" for a word and "-" for an empty cell.
"""

import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.columns.dialect import TIME_OF_DAY, Dialect, find_dialect, value_of
from pipeline.units import FloatArray

_NUMBER = "n"
_WORD = "w"
_EMPTY = "-"

_MOST_TITLE_LINES = 5000
_MOST_CLOSING_LINES = 50
_MOST_LINE_CHARACTERS = 100_000
_JUDGED_CHARACTERS = 2000  # a line's shape is taken from no more than these
_SAMPLED_LINES = 200  # the dialect and the usual shape are taken from about so many
_MOST_SPARE_WORDS = 2  # a row may have so many more words than numbers, such as a date and a time
_RUN_LINES = 5  # so many rows of one shape, one after another, begin the table
_CHUNK_LINES = 50_000  # are split into cells at a time, to bound the memory
_DAY_S = 86_400

_LETTER = re.compile(r"[^\W\d]")
_DIGIT = re.compile(r"\d")
_START_OF_NUMBER = re.compile(r"[-+]?\.?\d")
_LOST_VALUE = re.compile(r"(?i)[-+]?(nan|inf\w*|#[\w/]+[!?]?)")  # also a spreadsheet's #N/A


class NoTableError(InputError):
    """The text holds no rows of numbers."""


@dataclass(frozen=True)
class Table:
    """A text's rows of numbers, and the lines above and below them.

    `values` is (row, column): NaN for an empty cell, and infinite for one that holds words.
    """

    above: list[str]
    rows: list[str]
    below: list[str]
    dialect: Dialect
    values: FloatArray

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def word_at(self, row: int, column: int) -> str:
        """A cell as it is written."""
        return self.dialect.cells(self.rows[row])[column]


def without_trailing_blanks(values: FloatArray) -> FloatArray:
    """A column down to its last cell that is not empty."""
    last = np.flatnonzero(~np.isnan(values))[-1]
    return values[: last + 1]


def _kind_of(cell: str) -> str:
    number = value_of(cell)
    if np.isfinite(number):
        return _NUMBER
    if np.isnan(number):
        return _EMPTY
    return _WORD


def _shape(line: str, dialect: Dialect) -> str:
    cells = dialect.cells(line[:_JUDGED_CHARACTERS])
    return "".join(map(_kind_of, cells)).rstrip(_WORD + _EMPTY)


def _is_mostly_numbers(line: str) -> bool:
    return len(_LETTER.findall(line)) < len(line) / 2


def _dialect_and_usual_shape(lines: list[str]) -> tuple[Dialect, str]:
    """The form of the rows. Titles come first, so it is judged from the later half of the lines."""
    later = lines[len(lines) // 2 :]
    stride = len(later) // _SAMPLED_LINES + 1
    sample = [line[:_JUDGED_CHARACTERS] for line in later[::stride] if _DIGIT.search(line)]
    numeric_lines = [line for line in sample if _is_mostly_numbers(line)]
    if not numeric_lines:
        raise NoTableError("it holds no rows of numbers")

    dialect = find_dialect(numeric_lines)
    shapes = Counter(_shape(line, dialect) for line in numeric_lines)
    usual_shape, count = shapes.most_common(1)[0]
    is_rare = count < len(sample) / 3
    is_wordy = usual_shape.count(_WORD) > usual_shape.count(_NUMBER) + _MOST_SPARE_WORDS
    if not usual_shape or is_rare or is_wordy:
        raise NoTableError("it holds no rows of numbers")
    return dialect, usual_shape


def _covers(shape: str, usual_shape: str) -> bool:
    """Whether a row has the usual cells. It may have more, since some columns end early."""
    if len(shape) < len(usual_shape):
        return False
    pairs = zip(shape, usual_shape, strict=False)
    return all(usual_kind in (kind, _EMPTY) for kind, usual_kind in pairs)


def _find_first_row(lines: list[str], dialect: Dialect, usual_shape: str) -> int:
    """The index of the line that begins the first run of rows of one shape."""
    shapes = [_shape(line, dialect) for line in lines[:_RUN_LINES]]
    for index in range(min(len(lines), _MOST_TITLE_LINES)):
        run = shapes[index : index + _RUN_LINES]
        # The last of the run need not be alike: it may be a short last row.
        is_steady = all(shape == run[0] for shape in run[:-1])
        if is_steady and _covers(run[0], usual_shape):
            return index
        if index + _RUN_LINES < len(lines):
            shapes.append(_shape(lines[index + _RUN_LINES], dialect))
    raise InputError(f"no table of numbers begins in its first {_MOST_TITLE_LINES} lines")


def _is_row(line: str, dialect: Dialect, shape: str) -> bool:
    """Whether a line is one of the table's rows, be it whole or damaged."""
    cells = dialect.cells(line[:_JUDGED_CHARACTERS])
    position = shape.index(_NUMBER)
    if position < len(cells) and cells[position]:
        return bool(
            _START_OF_NUMBER.match(cells[position]) or _LOST_VALUE.fullmatch(cells[position])
        )
    # A row that begins with a date or a time of day may be cut off before its first number.
    return shape[0] == _WORD and bool(cells) and bool(_DIGIT.search(cells[0]))


def _find_end(lines: list[str], first_row: int, dialect: Dialect, shape: str) -> int:
    """The index after that of the table's last row."""
    end = len(lines)
    while end > first_row + 1 and not _is_row(lines[end - 1], dialect, shape):
        end -= 1
        if len(lines) - end > _MOST_CLOSING_LINES:
            raise InputError(f"over {_MOST_CLOSING_LINES} lines of words follow its numbers")
    return end


def _fitted_to_width(cells: list[str], width: int, row_number: int) -> list[str]:
    """A short row filled with empty cells, or a long one without the words at its end."""
    if len(cells) < width:
        return cells + [""] * (width - len(cells))
    if np.isfinite(value_of(cells[width])):
        raise InputError(f"its rows hold differing numbers of values, from row {row_number}")
    return cells[:width]


def _column_values(cells: tuple[str, ...]) -> FloatArray:
    try:
        numbers = np.array(cells, dtype=float)
    except ValueError:
        return np.array([value_of(cell) for cell in cells])
    return np.where(np.isnan(numbers), np.inf, numbers)  # "nan" is a word, not an empty cell


def _values(rows: list[str], dialect: Dialect, width: int) -> FloatArray:
    chunks = []
    for start in range(0, len(rows), _CHUNK_LINES):
        chunk = [dialect.cells(line) for line in rows[start : start + _CHUNK_LINES]]
        for index, cells in enumerate(chunk):
            if len(cells) != width:
                chunk[index] = _fitted_to_width(cells, width, row_number=start + index + 1)
        columns = [_column_values(cells) for cells in zip(*chunk, strict=True)]
        chunks.append(np.column_stack(columns))
    return np.concatenate(chunks)


def times_of_day_s(table: Table, column: int) -> FloatArray | None:
    """A column of clock times as seconds, counted on past midnight; None if it is not one."""
    if not TIME_OF_DAY.search(table.word_at(0, column)):
        return None
    hours_minutes_seconds = []
    for line in table.rows:
        time = TIME_OF_DAY.search(line)
        if not time:
            return None
        hours_minutes_seconds.append([float(part.replace(",", ".")) for part in time.groups()])
    since_midnight_s = np.array(hours_minutes_seconds) @ np.array([3600, 60, 1])
    return np.unwrap(since_midnight_s, period=_DAY_S)


def find_table(text: str) -> Table:
    """The table in a text. Raises `NoTableError` if the text has none."""
    lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
    if len(lines) < 2:
        raise NoTableError("it holds no rows of numbers")
    limits.check_count(max(map(len, lines)), _MOST_LINE_CHARACTERS, "characters on a line")

    dialect, usual_shape = _dialect_and_usual_shape(lines)
    first_row = _find_first_row(lines, dialect, usual_shape)
    shape = _shape(lines[first_row], dialect)
    end = _find_end(lines, first_row, dialect, shape)

    rows = lines[first_row:end]
    width = len(shape)
    limits.check_samples(len(rows))
    limits.check_count(len(rows) * width, limits.FILE_SAMPLES, "numbers")
    limits.check_count(width, limits.FILE_CHANNELS, "columns")
    return Table(lines[:first_row], rows, lines[end:], dialect, _values(rows, dialect, width))
