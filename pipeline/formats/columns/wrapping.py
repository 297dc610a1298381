"""One series that is laid out along the rows, several samples to a line."""

from dataclasses import replace

import numpy as np

from pipeline.formats.columns.clock import rises
from pipeline.formats.columns.table import Table
from pipeline.units import FloatArray


def _runs_along_rows(values: FloatArray) -> bool:
    """Whether neighbours in a row, and its last and the next row's first, are closest."""
    full = values[np.isfinite(values).all(axis=1)]
    if min(full.shape) < 3:
        return False
    across, down = (np.abs(np.diff(full, axis=axis)).mean() for axis in (1, 0))
    to_next_row = np.abs(full[1:, 0] - full[:-1, -1]).mean()
    return bool(across < 0.75 * down and 0.5 * across < to_next_row < 1.5 * across)


def _with_times(values: FloatArray) -> FloatArray | None:
    """(time, sample), if the rows hold several such pairs, or begin with one time for several."""
    times = values[:, ::2].ravel()
    times = times[np.isfinite(times)]
    if values.shape[1] >= 4 and values.shape[1] % 2 == 0 and (np.diff(times) > 0).all():
        return values.reshape(-1, 2)[: len(times)]
    first, samples = values[:, 0], values[:, 1:]
    if not (rises(first) and _runs_along_rows(samples)):
        return None
    step = (first[-1] - first[0]) / (len(first) - 1) / samples.shape[1]
    pairs = np.column_stack(
        [(first[:, None] + step * np.arange(samples.shape[1])).ravel(), samples.ravel()]
    )
    return pairs[: np.flatnonzero(~np.isnan(pairs[:, 1]))[-1] + 1]


def _without_line_numbers(values: FloatArray) -> FloatArray:
    """Punched cards were numbered, and a short last one still ends in its number."""
    if values.shape[1] > 3 and (np.diff(values[:, 0]) == 1).all():
        return values[:, 1:]
    if values.shape[1] > 3 and len(values) > 2 and (np.diff(values[:-1, -1]) == 1).all():
        values = values.copy()
        values[-1, np.flatnonzero(~np.isnan(values[-1]))[-1]] = np.nan
        return values[:, :-1]
    return values


def unwrapped(table: Table) -> Table | None:
    """The table with one sample a row, if its numbers plainly run along the rows."""
    samples = _without_line_numbers(table.values)
    values = samples.reshape(-1, 1) if _runs_along_rows(samples) else _with_times(samples)
    if values is None:
        return None
    values = values[: np.flatnonzero(~np.isnan(values[:, -1]))[-1] + 1]
    each = -(-len(values) // len(table.rows))
    return replace(table, values=values, rows=[row for row in table.rows for _ in range(each)])
