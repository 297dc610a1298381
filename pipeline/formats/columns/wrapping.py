"""One series that is laid out along the rows, several samples to a line.

Neighbouring samples of a motion are alike. So the numbers run along the rows if they change less
from column to column than from row to row.
"""

import math
from dataclasses import replace

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.clock import rises
from pipeline.formats.columns.table import Table, without_trailing_blanks
from pipeline.formats.columns.title import Title
from pipeline.units import FloatArray

_CLEARLY_SMALLER = 0.75  # one mean change must be under this share of the other
_MOST_COMPONENTS = 3  # more unnamed columns than these are seldom a component each


class DoubtfulWrappingError(InputError):
    """The columns may be components, or one series that runs along the rows."""


def _full_rows(values: FloatArray) -> FloatArray:
    return values[np.isfinite(values).all(axis=1)]


def _change_along_rows(values: FloatArray) -> float:
    return float(np.abs(np.diff(values, axis=1)).mean())


def _change_down_columns(values: FloatArray) -> float:
    return float(np.abs(np.diff(values, axis=0)).mean())


def _runs_along_rows(values: FloatArray) -> bool:
    """Whether the numbers run smoothly along each row, and on from its end to the next row."""
    rows = _full_rows(values)
    if min(rows.shape) < 3:
        return False
    along = _change_along_rows(rows)
    to_next_row = np.abs(rows[1:, 0] - rows[:-1, -1]).mean()
    rows_join_up = 0.5 * along < to_next_row < 1.5 * along
    return bool(rows_join_up and along < _CLEARLY_SMALLER * _change_down_columns(rows))


def _from_pairs(values: FloatArray) -> FloatArray | None:
    """Rows of (time, sample), if each line holds several such pairs."""
    width = values.shape[1]
    if width < 4 or width % 2:
        return None
    times = values[:, ::2].ravel()
    times = times[np.isfinite(times)]
    if not (np.diff(times) > 0).all():
        return None
    return values.reshape(-1, 2)[: len(times)]


def _from_timed_lines(values: FloatArray) -> FloatArray | None:
    """Rows of (time, sample), if each line holds several samples after the time of its first."""
    line_times = values[:, 0]
    samples = values[:, 1:]
    if not (rises(line_times) and _runs_along_rows(samples)):
        return None
    samples_per_line = samples.shape[1]
    step = (line_times[-1] - line_times[0]) / (len(line_times) - 1) / samples_per_line
    times = line_times[:, None] + step * np.arange(samples_per_line)
    return np.column_stack([times.ravel(), samples.ravel()])


def _counts_by_one(values: FloatArray) -> bool:
    return bool((np.diff(values) == 1).all())


def _ends_in_line_numbers(values: FloatArray) -> bool:
    return len(values) > 2 and _counts_by_one(values[:-1, -1])


def without_last_card_number(values: FloatArray) -> FloatArray:
    """A short last card still ends in its number, which then stands among the samples."""
    if not _ends_in_line_numbers(values):
        return values
    values = values.copy()
    last_card = without_trailing_blanks(values[-1])
    values[-1, len(last_card) - 1] = np.nan
    return values


def _without_line_numbers(values: FloatArray) -> FloatArray:
    """The values without a first or last column that numbers the lines, as on punched cards."""
    if values.shape[1] <= _MOST_COMPONENTS:
        return values
    if _counts_by_one(values[:, 0]):
        return values[:, 1:]
    if _ends_in_line_numbers(values):
        return without_last_card_number(values)[:, :-1]
    return values


def _one_sample_a_row(values: FloatArray) -> FloatArray | None:
    """The samples in the last column, after their times if the table has any."""
    if _runs_along_rows(values):
        return values.reshape(-1, 1)
    pairs = _from_pairs(values)
    if pairs is not None:
        return pairs
    return _from_timed_lines(values)


def relaid(table: Table, values: FloatArray) -> Table:
    """The table with its numbers in more and shorter rows, down to the last sample."""
    if np.isnan(values[:, -1]).all():
        raise InputError("its columns hold no numbers")
    sample_count = len(without_trailing_blanks(values[:, -1]))
    # Each sample keeps the line that it came from, for messages to quote.
    samples_per_line = math.ceil(len(values) / len(table.rows))
    lines = []
    for line in table.rows:
        lines += [line] * samples_per_line
    return replace(
        table,
        values=values[:sample_count],
        rows=lines[:sample_count],
        line_numbers=np.repeat(table.line_numbers, samples_per_line)[:sample_count],
    )


def unwrapped(table: Table) -> Table | None:
    """The table with one sample a row, if its numbers plainly run along the rows."""
    values = _one_sample_a_row(_without_line_numbers(table.values))
    if values is None:
        return None
    return relaid(table, values)


def is_one_series(table: Table, title: Title) -> bool:
    """Whether unnamed columns are one series laid out in rows, and not a component each.

    This settles what `unwrapped` found no plain sign of, with the help of the title.
    """
    if table.width in (1, len(title.components)) or len(table.values) in title.counts:
        return False
    is_number = np.isfinite(table.values)
    if is_number.sum() in title.counts or len(title.components) == 1:
        return True

    has_ended_columns = np.isnan(table.values[-2:]).all(axis=0).any()
    if has_ended_columns:
        return False

    rows = _full_rows(table.values)
    if len(rows) > 1:
        along = _change_along_rows(rows)
        down = _change_down_columns(rows)
        if along < _CLEARLY_SMALLER * down:
            return True
        if down < _CLEARLY_SMALLER * along:
            return False
    last_row_is_short = not is_number[-1].all()
    if last_row_is_short and table.width > _MOST_COMPONENTS:
        return True
    raise DoubtfulWrappingError(
        "cannot tell whether its columns are components or one series in rows"
    )
