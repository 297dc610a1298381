"""The time step, from a column of times, the title and the user, who must all agree."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.column import Column
from pipeline.formats.columns.table import without_trailing_blanks
from pipeline.units import FloatArray

_AGREEMENT = 0.005  # two steps agree if they differ by no more than this share
_UNEVENNESS = 0.26  # of a step, which leaves room for times that are rounded
_LEAST_RISING_VALUES = 9  # fewer may rise by chance
_LEAST_SHARE_NOT_FALLING = 0.98  # of the steps; a few times may be wrong
_LEAST_SHARE_RISING = 0.05  # of the steps; rounded times repeat
_LEAST_SHARE_JUMPING = 0.1  # of the steps; rounding disturbs many, and a gap only one
_COARSEST_STEP_S = 0.5  # times with no unit that step by so much are not taken for seconds


def rises(values: FloatArray) -> bool:
    """Whether a column climbs as times or row numbers do, even if some are rounded or wrong."""
    values = values[np.isfinite(values)]
    if len(values) < _LEAST_RISING_VALUES or values[-1] <= values[0]:
        return False
    steps = np.diff(values)
    seldom_falls = (steps >= 0).mean() > _LEAST_SHARE_NOT_FALLING
    keeps_rising = (steps > 0).mean() > _LEAST_SHARE_RISING
    return bool(seldom_falls and keeps_rising)


def _rises_like_times(column: Column) -> bool:
    return column.name.role in ("", "time") and rises(column.values)


def _is_named_as_times(column: Column) -> bool:
    return column.name.role == "time" and column.name.stem != "T"  # T may be "transverse"


def holds_times(column: Column) -> bool:
    """Whether a column holds times or row numbers, by its name or by its values."""
    return _rises_like_times(column) or _is_named_as_times(column)


def _numbers_the_rows(column: Column) -> bool:
    return not column.name.unit and bool((np.diff(column.values) == 1).all())


def take_times(columns: list[Column]) -> tuple[Column | None, list[Column]]:
    """The column of times, if any, and the columns that hold neither times nor row numbers."""
    if len(columns) == 1:
        return None, columns
    clocks = []
    series = []
    for column in columns:
        if holds_times(column):
            clocks.append(column)
        else:
            series.append(column)
    candidates = [column for column in clocks if not _numbers_the_rows(column)]
    # Named times come first, and then numbers before times of day, which are often rounded.
    candidates.sort(key=lambda column: (column.name.role != "time", column.is_derived))
    if not candidates:
        return None, series
    return candidates[0], series


def _in_reading_order(columns: list[Column]) -> list[Column]:
    """From right to left, if each record has its times after its samples."""
    if not holds_times(columns[0]) and holds_times(columns[-1]):
        return columns[::-1]
    return columns


def times_beside(series: Column, columns: list[Column]) -> Column | None:
    """Where records stand side by side, the times that begin the record of a later `series`."""
    if series.is_derived:
        return None
    numeric = [column for column in columns if not column.is_derived]
    columns = _in_reading_order(numeric)
    times = None
    is_reversed = columns != numeric and sum(map(holds_times, columns)) > 1
    if is_reversed and not holds_times(columns[1]) and not _numbers_the_rows(columns[0]):
        times = columns[0]
    for previous, column in pairwise(columns[: columns.index(series)]):
        if _rises_like_times(column) and not rises(previous.values):
            times = column
    return times


def times_among(clocks: list[Column], series: Column, accelerations: list[Column]) -> Column | None:
    """Of the user's columns of times, the one that begins the record of `series`, or the first."""
    clocks = [times for times in clocks if not _numbers_the_rows(times)]
    columns = _in_reading_order(sorted(clocks + accelerations, key=lambda column: column.place))
    earlier = [column for column in columns[: columns.index(series)] if column in clocks]
    if earlier:
        return earlier[-1]
    return next(iter(clocks), None)


def _are_rounded_times(times: FloatArray, mean_step: float) -> bool:
    """Whether uneven steps come only from writing the times with too few decimals.

    Such times jump about often, but never stray from a straight line by more than their last digit.
    """
    steps = np.diff(times)
    distinct_steps = np.unique(np.round(np.abs(steps), 9))
    last_digit = np.diff(distinct_steps).min(initial=np.inf)
    tolerance = 1.01 * last_digit
    largest_stray = np.abs(times - times[0] - mean_step * np.arange(len(times))).max()
    jumps = np.abs(steps - np.median(steps)) > _UNEVENNESS * mean_step
    jumps_often = jumps.mean() > _LEAST_SHARE_JUMPING
    return bool(jumps_often and largest_stray <= tolerance and np.ptp(steps) <= tolerance)


def _even_step(times: FloatArray) -> float:
    """The step between times, in their unit. Times that are not evenly spaced are refused."""
    steps = np.diff(times)
    mean_step = float(times[-1] - times[0]) / len(steps)
    departures = np.abs(steps - mean_step)
    worst = int(departures.argmax())
    if mean_step > 0 and departures[worst] <= _UNEVENNESS * mean_step:
        return mean_step
    if mean_step > 0 and _are_rounded_times(times, mean_step):
        slope = np.polyfit(np.arange(len(times)), times, 1)[0]
        return float(f"{slope:.4g}")
    raise InputError(f"its times are not evenly spaced, at row {worst + 2}; resample it first")


def column_step_s(times: Column) -> float:
    """The step of a column of times, which is in seconds if its name gives no other unit."""
    values = without_trailing_blanks(times.values)
    if len(values) < 2:
        raise InputError("its column of times holds only one")
    is_finite = np.isfinite(values)
    if not is_finite.all():
        raise InputError(f"its time in row {is_finite.argmin() + 1} is not a finite number")
    step = _even_step(values)
    if times.name.unit:
        step *= times.name.unit.si
    return float(f"{step:.6g}")


def agree(first_s: float, second_s: float) -> bool:
    return abs(first_s / second_s - 1) <= _AGREEMENT


def _step_of_times_s(times: Column, title_steps_s: Sequence[float], dt_s: float | None) -> float:
    """The step of a column of times. With no unit, it is in ms if another source bears that out."""
    step_s = column_step_s(times)
    if not times.name.unit:
        stated_steps_s = [stated_s for stated_s in (*title_steps_s, dt_s) if stated_s]
        if any(agree(step_s / 1000, stated_s) for stated_s in stated_steps_s):
            step_s /= 1000
        if step_s >= _COARSEST_STEP_S:
            raise InputError(
                f"its times step by {step_s:g} in no stated unit; give --dt in seconds"
            )
    if dt_s and not agree(step_s, dt_s):
        raise InputError(f"its times step by {step_s:g} s, not by the {dt_s:g} s of --dt")
    return step_s


def settled_step_s(
    times: Column | None, title_steps_s: Sequence[float], dt_s: float | None
) -> float | None:
    """The step on which the times, the title and the user's `dt_s` agree, if any gives one."""
    times_step_s = None
    if times:
        times_step_s = _step_of_times_s(times, title_steps_s, dt_s)
    step_s = dt_s or times_step_s
    if not title_steps_s:
        return step_s

    stated = " or ".join(f"{title_s:g}" for title_s in title_steps_s)
    if not step_s:
        if not all(agree(title_s, title_steps_s[0]) for title_s in title_steps_s):
            raise InputError(f"its title gives a step of {stated} s; choose with --dt")
        return title_steps_s[0]
    if not any(agree(step_s, title_s) for title_s in title_steps_s):
        rival = "--dt" if dt_s else "its times"
        raise InputError(f"its title gives a step of {stated} s, not the {step_s:g} s of {rival}")
    return step_s
