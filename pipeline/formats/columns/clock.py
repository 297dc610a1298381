"""The time step, from a column of times, the title and the user, who must all agree."""

from collections.abc import Sequence

import numpy as np

from pipeline.errors import InputError
from pipeline.formats.columns.names import Name
from pipeline.units import FloatArray

_AGREEMENT = 0.005
_UNEVENNESS = 0.26  # of a step, which leaves room for times that are rounded


def rises(values: FloatArray) -> bool:
    """Whether a column climbs as times or row numbers do, even if some are rounded or wrong."""
    values = values[np.isfinite(values)]
    if len(values) < 9 or values[-1] <= values[0]:
        return False
    steps = np.diff(values)
    return bool((steps >= 0).mean() > 0.98 and (steps > 0).mean() > 0.05)


def is_counter(values: FloatArray, name: Name) -> bool:
    """Whether a column numbers the rows."""
    return not name.unit and bool((np.diff(values) == 1).all())


def column_step_s(times: FloatArray, name: Name) -> float:
    """The step of a column of times, in seconds if its name gives no other unit."""
    if not np.isfinite(times).all():
        raise InputError(
            f"its time in row {np.isfinite(times).argmin() + 1} is not a finite number"
        )
    steps = np.diff(times)
    step = float(times[-1] - times[0]) / len(steps)
    worst = int(np.abs(steps - step).argmax())
    if not abs(steps[worst] - step) <= _UNEVENNESS * step or step <= 0:
        # Times with too few decimals jump about, but never stray from the line by a whole digit.
        digit = np.diff(np.unique(np.round(np.abs(steps), 9))).min(initial=np.inf)
        strayed = np.abs(times - times[0] - step * np.arange(len(times))).max()
        often = (np.abs(steps - np.median(steps)) > _UNEVENNESS * step).mean() > 0.1
        if not (step > 0 and often and strayed <= 1.01 * digit and np.ptp(steps) <= 1.01 * digit):
            raise InputError(
                f"its times are not evenly spaced, at row {worst + 2}; resample it first"
            )
        step = float(f"{np.polyfit(np.arange(len(times)), times, 1)[0]:.4g}")
    return float(f"{step * (name.unit.si if name.unit else 1):.6g}")


def _agree(first_s: float, second_s: float) -> bool:
    return abs(first_s / second_s - 1) <= _AGREEMENT


def settled_step_s(
    column_s: float | None, in_seconds: bool, stated_s: Sequence[float], dt_s: float | None
) -> float | None:
    """The one step that all agree on, or None. `in_seconds` says that the unit is known."""
    others = [*stated_s, *([dt_s] if dt_s else [])]
    if column_s and not in_seconds and any(_agree(column_s / 1000, other) for other in others):
        column_s /= 1000  # the column is in milliseconds
    if column_s and not in_seconds and column_s >= 0.5:
        raise InputError(f"its times step by {column_s:g} in no stated unit; give --dt in seconds")
    if column_s and dt_s and not _agree(column_s, dt_s):
        raise InputError(f"its times step by {column_s:g} s, not by the {dt_s:g} s of --dt")
    step_s = dt_s or column_s
    stated = " or ".join(f"{step:g}" for step in stated_s)
    if step_s and stated_s and not any(_agree(step_s, step) for step in stated_s):
        rival = "--dt" if dt_s else "its times"
        raise InputError(f"its title gives a step of {stated} s, not the {step_s:g} s of {rival}")
    if not step_s and not all(_agree(step, stated_s[0]) for step in stated_s):
        raise InputError(f"its title gives a step of {stated} s; choose with --dt")
    return step_s or next(iter(stated_s), None)
