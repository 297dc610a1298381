"""Finding the table of numbers in a text, between its title and any closing words."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pipeline import limits
from pipeline.errors import InputError
from pipeline.formats.columns.dialect import TIME_OF_DAY, Dialect, value_of
from pipeline.formats.columns.shapes import (
    NoTableError,
    dialect_of,
    find_end,
    find_first_row,
    shape_of,
)
from pipeline.layout import Layout
from pipeline.units import FloatArray

LineNumbers = NDArray[np.intp]  # as an editor counts them

_MOST_LINE_CHARACTERS = 100_000
_CHUNK_LINES = 50_000  # are split into cells at a time, to bound the memory
_MOST_LINES_OF_SERIES = 50  # with their title, in a table that lies on its side
_LEAST_TIMES_ON_A_LINE = 100  # a smooth motion may rise through fewer samples
_DAY_S = 86_400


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
    line_numbers: LineNumbers  # of the rows
    notes: tuple[str, ...] = ()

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


def _fitted_to_width(cells: list[str], width: int, line_number: int) -> list[str]:
    """A short row filled with empty cells, or a long one without the words at its end."""
    if len(cells) < width:
        return cells + [""] * (width - len(cells))
    if np.isfinite(value_of(cells[width])):
        raise InputError(f"its rows hold differing numbers of values, from line {line_number}")
    return cells[:width]


def _column_values(cells: tuple[str, ...]) -> FloatArray:
    try:
        numbers = np.array(cells, dtype=float)
    except ValueError:
        return np.array([value_of(cell) for cell in cells])
    return np.where(np.isnan(numbers), np.inf, numbers)  # "nan" is a word, not an empty cell


def _values(rows: list[str], line_numbers: LineNumbers, dialect: Dialect, width: int) -> FloatArray:
    chunks = []
    for start in range(0, len(rows), _CHUNK_LINES):
        chunk = [dialect.cells(line) for line in rows[start : start + _CHUNK_LINES]]
        for index, cells in enumerate(chunk):
            if len(cells) != width:
                chunk[index] = _fitted_to_width(cells, width, int(line_numbers[start + index]))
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


def _filled_lines(text: str, layout: Layout) -> tuple[list[str], LineNumbers]:
    """Of the lines that the user takes, those that are not empty."""
    skip_count = layout.skip_lines or 0
    lines = text.split("\n")[skip_count:][: layout.take_lines]
    indices = [index for index, line in enumerate(lines) if line.strip(' \t,;"')]
    return [lines[index] for index in indices], np.array(indices, dtype=np.intp) + skip_count + 1


def _check_holds_taken_lines(text: str, layout: Layout) -> None:
    if layout.take_lines is None:
        return
    line_count = text.removesuffix("\n").count("\n") + 1
    if (layout.skip_lines or 0) + layout.take_lines > line_count:
        raise InputError(
            f"it ends at line {line_count}, before the {layout.take_lines} of --take-lines"
        )


def _stream(lines: list[str], line_numbers: LineNumbers, dialect: Dialect) -> Table:
    """All the lines' values as one column, however many stand on each."""
    cells: list[str] = []
    counts = []
    for line in lines:
        row = dialect.cells(line.rstrip(" \t,;"))
        cells += row
        counts.append(len(row))
        limits.check_samples(len(cells))
    notes = []
    uneven = np.flatnonzero(np.array(counts[:-1]) != int(np.median(counts)))
    if len(uneven) and len(lines) > 2:
        notes.append(f"line {line_numbers[uneven[0]]} holds more or fewer values than most lines")
    values = _column_values(tuple(cells)).reshape(-1, 1)
    dialect = Dialect(";", decimal_comma=False)
    return Table([], cells, [], dialect, values, np.repeat(line_numbers, counts), tuple(notes))


def _holds_only_samples(lines: list[str], dialect: Dialect, layout: Layout) -> bool:
    """Whether the user has said that every number on these lines is a sample of one series."""
    is_one_series = layout.along_rows and len(layout.columns) <= 1
    if not is_one_series or layout.numbers_the_columns or layout.skip_lines is None:
        return False
    return all(shape_of(line, dialect).startswith("n") for line in (lines[0], lines[-1]))


def _check_is_upright(lines: list[str], line_numbers: LineNumbers, dialect: Dialect) -> None:
    """Refuse a table that lies on its side, with a line for its times and one for each series."""
    if len(lines) > _MOST_LINES_OF_SERIES:
        return
    for line, line_number in zip(lines[:-1], line_numbers, strict=False):
        cells = dialect.cells(line[:_MOST_LINE_CHARACTERS])[1:-1]  # without a name, or a cut cell
        if len(cells) < _LEAST_TIMES_ON_A_LINE:
            continue
        values = _column_values(tuple(cells))
        if np.isfinite(values).all() and (np.diff(values) > 0).all():
            raise InputError(
                f"its times run along line {line_number}, and its samples along another line; "
                "transpose it, so that each is a column"
            )


def _check_rows_were_judged_whole(rows: list[str], dialect: Dialect, width: int) -> None:
    """Refuse even rows that are longer than their shape, which is taken from their start."""
    cells = dialect.cells(rows[0])
    is_longer = len(cells) > width and np.isfinite(value_of(cells[width]))
    if is_longer and len(dialect.cells(rows[len(rows) // 2])) == len(cells):
        raise InputError(
            f"its lines hold {len(cells)} values each, too many to be columns; "
            "if each line is a series, transpose it"
        )


def find_table(text: str, layout: Layout) -> Table:
    """The table in a text. Raises `NoTableError` if the text has none."""
    lines, line_numbers = _filled_lines(text, layout)
    if len(lines) < 2 and not layout.along_rows:
        raise NoTableError
    dialect = dialect_of(lines, layout)
    if _holds_only_samples(lines, dialect, layout):
        _check_holds_taken_lines(text, layout)
        return _stream(lines, line_numbers, dialect)
    _check_is_upright(lines, line_numbers, dialect)
    limits.check_count(max(map(len, lines)), _MOST_LINE_CHARACTERS, "characters on a line")

    first_row = find_first_row(lines, dialect)
    _check_holds_taken_lines(text, layout)
    shape = shape_of(lines[first_row], dialect)
    end = find_end(lines, first_row, dialect, shape)

    rows = lines[first_row:end]
    line_numbers = line_numbers[first_row:end]
    width = len(shape)
    limits.check_samples(len(rows))
    limits.check_count(len(rows) * width, limits.FILE_SAMPLES, "numbers")
    limits.check_count(width, limits.FILE_CHANNELS, "columns")
    _check_rows_were_judged_whole(rows, dialect, width)
    values = _values(rows, line_numbers, dialect, width)
    above = [dialect.aligned(line) for line in lines[:first_row]]
    return Table(above, rows, lines[end:], dialect, values, line_numbers)
