"""First rows that are shaped like a table's others, but hold a count or a step, not samples."""

import re
from dataclasses import replace

import numpy as np

from pipeline.formats.columns.clock import agree, rises
from pipeline.formats.columns.table import Table
from pipeline.units import FloatArray

_USUAL_RATES_HZ = (20, 25, 40, 50, 64, 80, 100, 125, 128, 160, 200, 250, 256, 400, 500, 1000, 2000)
_USUAL_STEPS_S = tuple(1 / rate_hz for rate_hz in _USUAL_RATES_HZ)
_FLOAT_NOISE = 1e-5  # the share by which a step may be off, if it is a difference of two times
_ROUND_DIGITS = 6  # a number with more is not a round one
_MOST_HEADER_ROWS = 8  # that are shaped like the table's
_LEAST_COUNT = 10  # a smaller whole number is not taken for a count of samples
_MOST_LEAD_NUMBERS = 2  # a count and a step
_COMPARED_ROWS = 10  # the first row is compared with so many below it
_OUTSTANDING_RATIO = 5  # a number stands out if it is so many times the largest of those


def is_count(number: float) -> bool:
    return number >= _LEAST_COUNT and number == round(number)


def is_step(number: float) -> bool:
    return 0 < number < 1


def is_likely_step(number: float, dt_s: float | None) -> bool:
    """Whether a number is the user's step, or a usual one but for the noise of floats."""
    if dt_s and agree(number, dt_s):
        return True
    return bool(np.isclose(number, _USUAL_STEPS_S, rtol=_FLOAT_NOISE, atol=0).any())


def without_noise(step_s: float) -> float:
    """The step as it is written, or without its noise."""
    for usual_s in _USUAL_STEPS_S:
        if np.isclose(step_s, usual_s, rtol=_FLOAT_NOISE, atol=0):
            return usual_s
    return step_s


def decimal_format(word: str) -> str:
    """What follows a number's point, without its digits' values or its exponent's sign.

    >>> decimal_format("1.25E+03"), decimal_format("400")
    ('00E-00', '')
    """
    decimals = word.partition(".")[2]
    return re.sub(r"\d", "0", decimals).replace("+", "-")


def _is_far_larger(table: Table, row: int, column: int, first_below: int = 1) -> bool:
    below = table.values[first_below : first_below + _COMPARED_ROWS, column]
    return bool(abs(table.values[row, column]) > _OUTSTANDING_RATIO * np.abs(below).max())


def _stands_out(table: Table, column: int) -> bool:
    """Whether the first row's number is unlike those below it, in size or in its decimals."""
    if _is_far_larger(table, 0, column):
        return True
    formats = [decimal_format(table.word_at(row, column)) for row in range(1 + _COMPARED_ROWS)]
    return len(set(formats[1:])) == 1 and formats[0] != formats[1]


def _begins_with_count_and_step(table: Table) -> bool:
    """Whether the first row begins with a count and a step, in either order."""
    first_two = table.values[0, :2]
    count = first_two.max()
    if not (is_count(count) and is_step(first_two.min())):
        return False
    column = int(first_two.argmax())
    if table.width > _MOST_LEAD_NUMBERS:
        return "." not in table.word_at(0, column) and _is_far_larger(table, 0, column)
    rows_below = len(table.values) - 1
    return count in (rows_below, 2 * rows_below) or _stands_out(table, column)


def _begins_with_count(table: Table) -> bool:
    """Whether a single column's first number, which is whole, is the count of the others."""
    rows_below = len(table.values) - 1
    count_fits = table.values[0, 0] in (rows_below, rows_below - 1)  # a step may follow it
    is_written_whole = "." not in table.word_at(0, 0)
    samples_have_fractions = bool((np.nan_to_num(table.values[1:, 0]) % 1).any())
    return _stands_out(table, 0) and (count_fits or (is_written_whole and samples_have_fractions))


def _is_round_among_samples(table: Table, dt_s: float) -> bool:
    """Whether the first number is the user's very step, and the samples have many more digits."""
    first, *below = table.values[: 1 + _COMPARED_ROWS, 0]
    is_the_step = np.isclose(first, dt_s, rtol=_FLOAT_NOISE, atol=0)
    round_samples = [sample for sample in below if sample == float(f"{sample:.{_ROUND_DIGITS}g}")]
    runs_on = np.isclose(below[0], first, rtol=0.1, atol=0)  # as a cosine does from its peak
    return bool(is_the_step and len(round_samples) < len(below) / 2 and not runs_on)


def _begins_with_step(table: Table, dt_s: float | None) -> bool:
    """Whether every column's first number is the time step."""
    first = table.values[0, 0]
    if (table.values[0] != first).any() or not is_likely_step(first, dt_s):
        return False
    count_follows = table.values[1, 0] == len(table.values) - 2
    if count_follows or all(_stands_out(table, column) for column in range(table.width)):
        return True
    return dt_s is not None and _is_round_among_samples(table, dt_s)


def _first_row_is_lead(table: Table, dt_s: float | None) -> bool:
    """Whether the first row, though shaped like the others, is a count, a step, or both."""
    if len(table.values) <= _LEAST_COUNT:
        return False
    if not np.isfinite(table.values[: 1 + _COMPARED_ROWS]).all():
        return False
    if table.width > 1 and _begins_with_count_and_step(table):
        return True
    if table.width == 1 and is_count(table.values[0, 0]):
        return _begins_with_count(table)
    return _begins_with_step(table, dt_s)


def without_first_rows(table: Table, count: int) -> Table:
    return replace(
        table,
        values=table.values[count:],
        rows=table.rows[count:],
        line_numbers=table.line_numbers[count:],
    )


def possible_counts(values: FloatArray) -> set[float]:
    """How many samples a table holds: a row each, or one series along the rows, or in pairs."""
    number_count = int(np.isfinite(values).sum())
    counts = {len(values), number_count}
    if values.shape[1] > _MOST_LEAD_NUMBERS:
        counts.add(number_count - len(values))  # each row may have a number or a time
    if values.shape[1] % 2 == 0:
        counts.add(number_count // 2)
    # Zeros may fill the last row up.
    last_row = values[-1][np.isfinite(values[-1])]
    zero_count = len(last_row) - len(np.trim_zeros(last_row, "b"))
    counts.update(range(number_count - min(zero_count, len(last_row) - 1), number_count))
    return set(map(float, counts))


def _count_header_rows(table: Table, dt_s: float | None) -> int:
    """How many first rows are a header, by a number in them that counts the samples below."""
    top = table.values[:_MOST_HEADER_ROWS]
    if len(table.values) < 2 * _MOST_HEADER_ROWS + _COMPARED_ROWS:
        return 0
    cells = np.argwhere((top >= len(table.values) - _MOST_HEADER_ROWS) & (top == top.round()))
    if not len(cells):
        return 0
    for row_count in range(1, _MOST_HEADER_ROWS + 1):
        counts = possible_counts(table.values[row_count:])
        last = row_count - 1
        ends_header = any(
            _is_far_larger(table, last, column, row_count)
            or is_likely_step(top[last, column], dt_s)
            for column in range(table.width)
        )
        for row, column in cells[cells[:, 0] < row_count]:
            is_count = top[row, column] in counts and _is_far_larger(table, row, column, row_count)
            if is_count and ends_header:
                return row_count
    return 0


def _count_rows_before_time_zero(table: Table) -> int:
    """How many first rows hold other numbers than times, where the times then begin at zero."""
    times = table.values[:, 0]
    zeros = np.flatnonzero(times[:_MOST_HEADER_ROWS] == 0)
    if table.width == 1 or not len(zeros) or not np.isfinite(table.values[: zeros[-1]]).all():
        return 0
    row_count = int(zeros[-1])
    is_out_of_order = (times[:row_count] > 0).any() or (np.diff(times[:row_count]) < 0).any()
    if not is_out_of_order or not rises(times[row_count:]):
        return 0
    return row_count


def count_lead_rows(table: Table, numbers_above: list[float], dt_s: float | None) -> int:
    """How many of the table's first rows hold no samples."""
    row_count = _count_header_rows(table, dt_s) or _count_rows_before_time_zero(table)
    if row_count:
        return row_count
    number_count = len(numbers_above)
    while number_count < _MOST_LEAD_NUMBERS:
        if not _first_row_is_lead(without_first_rows(table, row_count), dt_s):
            break
        number_count += table.width
        row_count += 1
    return row_count
