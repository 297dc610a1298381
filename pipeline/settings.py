"""The settings that decide how records are read, corrected and measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline import limits
from pipeline.errors import InputError, check_choice
from pipeline.measures.response import KINDS, PERIODS_S, check_damping, checked_periods
from pipeline.units import unit_m_s2

COMPONENTS = ("geomean", "rotd50", "rotd100", "larger", "as-recorded")


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How records are read, corrected and measured. The defaults are the paper's.

    component: "geomean", "rotd50", "rotd100", "larger" or "as-recorded".
    kind: "psa" or "sa" in g, "psv" in cm/s, or "sd" in cm.
    dampings: fractions of critical; each gets a row of its own.
    interpolation: between samples, "bandlimited", "linear", or "auto": the first for records
        that shakespec corrects and the second for an agency's.
    correct: "auto" corrects raw records alone; or "always", or "never".
    low_hz, high_hz, order: the zero-phase Butterworth band-pass, 3 dB down at each corner.
    dt_s, units: for files that state neither, such as plain columns of numbers.

    >>> Settings(component="rotd50", periods_s=[1, 0.2]).periods_s
    (0.2, 1.0)
    """

    component: str = "geomean"
    kind: str = "psa"
    periods_s: Sequence[float] = PERIODS_S
    dampings: Sequence[float] = (0.05,)
    interpolation: str = "auto"
    correct: str = "auto"
    low_hz: float = 0.1
    high_hz: float = 30.0
    order: int = 6
    dt_s: float | None = None
    units: str | None = None

    def __post_init__(self) -> None:
        check_choice("component", self.component, COMPONENTS)
        check_choice("kind", self.kind, KINDS)
        check_choice("interpolation", self.interpolation, ("auto", "bandlimited", "linear"))
        check_choice("correct", self.correct, ("auto", "always", "never"))
        # Periods are rounded as their column names are.
        periods = sorted({float(f"{period:g}") for period in checked_periods(self.periods_s)})
        dampings = tuple(dict.fromkeys(map(float, np.atleast_1d(self.dampings))))
        object.__setattr__(self, "periods_s", tuple(periods))
        object.__setattr__(self, "dampings", dampings)
        if not dampings:
            raise InputError("give at least one damping")
        for damping in dampings:
            check_damping(damping)
        if not 0.005 <= self.low_hz < self.high_hz < np.inf:
            raise InputError("the low corner must be at least 0.005 Hz and below the high corner")
        if self.order not in range(1, 13):
            raise InputError(f"the filter's order must be from 1 to 12, not {self.order}")
        if self.dt_s is not None:
            limits.check_step(self.dt_s)
        if self.units is not None:
            unit_m_s2(self.units)
