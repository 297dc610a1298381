"""The settings that decide how records are read, corrected and measured."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

import pipeline
from pipeline import limits
from pipeline.errors import InputError, check_choice
from pipeline.units import COUNTS, FloatArray, find_unit, unit_m_s2

COMPONENTS = ("geomean", "rotd50", "rotd100", "larger", "as-recorded", "srss")
# The 55 periods of Arjun and Kumar's networks.
# fmt: off
PERIODS_S = (
    0.03, 0.035, 0.04, 0.045, 0.05, 0.055, 0.06, 0.065, 0.07, 0.075, 0.08, 0.085, 0.09, 0.095,
    0.1, 0.108, 0.116, 0.124, 0.132, 0.14, 0.15, 0.16, 0.17, 0.18, 0.19, 0.2, 0.22, 0.24, 0.26,
    0.28, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.67, 0.8, 0.9, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.5,
    3.0, 3.5, 4.0, 5.0, 6.0, 7.0, 8.0, 9.0, 10.0,
)
# fmt: on
LOWEST_CORNER_HZ = 0.005
OSCILLATOR_KINDS = ("psa", "sa", "psv", "sd")
KINDS = (*OSCILLATOR_KINDS, "eas")
_CHOICES = {
    "component": COMPONENTS,
    "kind": KINDS,
    "interpolation": ("auto", "bandlimited", "linear"),
    "correct": ("auto", "always", "never"),
    "window": ("all", "auto"),
}


def checked_periods(periods_s: ArrayLike) -> FloatArray:
    periods = np.atleast_1d(np.asarray(periods_s, dtype=float))
    low, high = limits.PERIOD_RANGE_S
    if periods.ndim != 1 or not 0 < len(periods) <= limits.PERIODS:
        raise InputError(f"give between 1 and {limits.PERIODS} periods")
    if not ((periods >= low) & (periods <= high)).all():
        raise InputError(f"periods must lie between {low:g} and {high:g} s")
    return periods


def check_damping(damping: float) -> None:
    if not 0 <= damping <= 0.9:
        raise InputError(f"damping is a fraction from 0 to 0.9 (5% is 0.05), not {damping:g}")


def _checked_measures(names: str | Sequence[str]) -> tuple[str, ...]:
    """The names of optional measures, without repeats and in the order of the table's columns."""
    if isinstance(names, str):
        names = [names]
    # The catalogue belongs to a later stage, so it is read by its public name, as a user would.
    choices = [measure.name for measure in pipeline.MEASURES if measure.optional]
    chosen = {check_choice("measures", name, choices) for name in names}
    return tuple(name for name in choices if name in chosen)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How records are read, corrected and measured. The defaults are the paper's.

    component: "geomean", "rotd50", "rotd100", "larger", "srss" or "as-recorded".
    kind: "psa" or "sa" in g, "psv" in cm/s, "sd" in cm, or "eas", the Fourier amplitude in cm/s.
    dampings: fractions of critical; each gets a row of its own.
    interpolation: between samples, "bandlimited", "linear", or "auto": the first for records
        that shakespec corrects and the second for an agency's.
    correct: "auto" corrects raw records alone; or "always", or "never".
    low_hz, high_hz, order: the zero-phase Butterworth band-pass, 3 dB down at each corner.
        With `low_hz="auto"`, each record gets a corner from its own noise and displacement.
    window: "all" of a file, or "auto": its strongest earthquake.
    measures: further columns, of "jma" (instrumental intensity) and "housner".
    smoothing: Konno and Ohmachi's b, for "eas".
    dt_s, units: for files that state neither, such as plain columns of numbers. The units
        "counts" say that StationXML applies to samples that are no longer whole numbers.

    >>> Settings(component="rotd50", periods_s=[1, 0.2]).periods_s
    (0.2, 1.0)
    """

    component: str = "geomean"
    kind: str = "psa"
    periods_s: Sequence[float] = PERIODS_S
    dampings: Sequence[float] = (0.05,)
    interpolation: str = "auto"
    correct: str = "auto"
    low_hz: float | str = 0.1
    high_hz: float = 30.0
    order: int = 6
    dt_s: float | None = None
    units: str | None = None
    window: str = "all"
    measures: Sequence[str] = ()
    smoothing: float = 188.5

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            object.__setattr__(self, name, check_choice(name, getattr(self, name), choices))
        # Periods are rounded as their column names are.
        periods = sorted({float(f"{period:g}") for period in checked_periods(self.periods_s)})
        dampings = tuple(dict.fromkeys(map(float, np.atleast_1d(self.dampings))))
        object.__setattr__(self, "periods_s", tuple(periods))
        object.__setattr__(self, "dampings", dampings)
        if not dampings:
            raise InputError("give at least one damping")
        for damping in dampings:
            check_damping(damping)
        object.__setattr__(self, "measures", _checked_measures(self.measures))
        if not 5 <= self.smoothing <= 500:
            raise InputError(
                f"the smoothing is Konno and Ohmachi's b, 5 to 500, not {self.smoothing:g}"
            )
        if self.kind == "eas" and (
            len(dampings) > 1 or self.component not in ("geomean", "as-recorded")
        ):
            raise InputError("a Fourier spectrum has no damping, and of a pair, one component: EAS")
        if isinstance(self.low_hz, str):
            object.__setattr__(self, "low_hz", check_choice("low corner", self.low_hz, ("auto",)))
        low_hz = 1.0 if isinstance(self.low_hz, str) else self.low_hz  # the most that it can be
        if not 0.005 <= low_hz < self.high_hz < np.inf:
            raise InputError("the low corner must be at least 0.005 Hz and below the high corner")
        if self.order not in range(1, 13):
            raise InputError(f"the filter's order must be from 1 to 12, not {self.order}")
        if self.dt_s is not None:
            limits.check_step(self.dt_s)
        if self.units is not None and self.units.lower() == COUNTS:
            object.__setattr__(self, "units", COUNTS)
        elif self.units is not None:
            unit_m_s2(self.units)

    def __repr__(self) -> str:
        """Only what differs from the defaults."""
        default = Settings()
        changed = {
            field.name: repr(getattr(self, field.name))
            for field in fields(self)
            if getattr(self, field.name) != getattr(default, field.name)
        }
        return f"Settings({', '.join(f'{name}={value}' for name, value in changed.items())})"


def with_units(settings: Settings | None, units: str | None) -> Settings:
    """The settings, or the defaults, with the units that were given beside them."""
    settings = settings or Settings()
    if units and settings.units and find_unit(units) != find_unit(settings.units):
        raise InputError(f"units is {units}, and the settings say {settings.units}")
    return replace(settings, units=units) if units else settings
