"""The settings that decide how records are read, corrected and measured."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from pipeline import limits
from pipeline.arguments import float_array, one_number, shown, true_or_false
from pipeline.errors import InputError, check_choice
from pipeline.layout import checked_columns, checked_line_count
from pipeline.measures import catalogue
from pipeline.measures.measure import Measure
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
OSCILLATOR_KINDS = ("psa", "sa", "psv", "sd")
KINDS = (*OSCILLATOR_KINDS, "eas")
LOWEST_CORNER_HZ = 0.005
HIGHEST_AUTO_CORNER_HZ = 1.0
_MOST_DAMPING = 0.9
_MOST_ORDER = 12
_SMOOTHING_RANGE = (5, 500)
_CHOICES = {
    "component": COMPONENTS,
    "kind": KINDS,
    "interpolation": ("auto", "bandlimited", "linear"),
    "correct": ("auto", "always", "never"),
    "window": ("all", "auto"),
}


def checked_periods(periods_s: ArrayLike) -> FloatArray:
    """One period or several, as an array."""
    periods = np.atleast_1d(float_array("periods_s", periods_s))
    if periods.ndim != 1 or not 0 < len(periods) <= limits.PERIODS:
        raise InputError(f"give between 1 and {limits.PERIODS} periods")
    shortest_s, longest_s = limits.PERIOD_RANGE_S
    if not ((periods >= shortest_s) & (periods <= longest_s)).all():
        raise InputError(f"periods must lie between {shortest_s:g} and {longest_s:g} s")
    return periods


def check_damping(damping: float) -> None:
    """Refuse a number that is not a fraction of critical damping."""
    if not 0 <= damping <= _MOST_DAMPING:
        raise InputError(
            f"damping is a fraction from 0 to {_MOST_DAMPING} (5% is 0.05), not {damping:g}"
        )


def checked_damping(damping: object) -> float:
    """A fraction of critical damping."""
    fraction = one_number("damping", damping)
    check_damping(fraction)
    return fraction


def checked_step_s(dt_s: object) -> float:
    """A time step within the limits."""
    step_s = one_number("dt_s", dt_s)
    limits.check_step(step_s)
    return step_s


def _table_periods(periods_s: ArrayLike) -> tuple[float, ...]:
    """Sorted, without repeats, and rounded as the names of their columns are."""
    rounded_s = {float(f"{period_s:g}") for period_s in checked_periods(periods_s)}
    return tuple(sorted(rounded_s))


def _checked_dampings(dampings: object) -> tuple[float, ...]:
    """In the order given, without repeats."""
    fractions = float_array("dampings", dampings).ravel().tolist()
    if not fractions:
        raise InputError("give at least one damping")
    return tuple(dict.fromkeys(map(checked_damping, fractions)))


def _checked_measures(names: object) -> tuple[str, ...]:
    """The names of optional measures, without repeats and in the order of the table's columns."""
    if names is None:
        return ()
    if isinstance(names, str):
        names = names.split(",")
    if not isinstance(names, Iterable):
        names = [names]
    choices = catalogue.optional_names()
    chosen = set()
    for name in names:
        if isinstance(name, str):
            name = name.strip()
        elif isinstance(name, Measure) and name in catalogue.MEASURES:
            name = name.name
        chosen.add(check_choice("measures", name, choices))
    return tuple(name for name in choices if name in chosen)


def _checked_smoothing(smoothing: object) -> float:
    b = one_number("smoothing", smoothing)
    least, most = _SMOOTHING_RANGE
    if not least <= b <= most:
        raise InputError(f"the smoothing is Konno and Ohmachi's b, {least} to {most}, not {b:g}")
    return b


def _checked_low_corner(low_hz: object) -> float | str:
    """A frequency, or "auto"."""
    if not isinstance(low_hz, str):
        return one_number("low_hz", low_hz)
    try:
        return float(low_hz)
    except ValueError:
        return check_choice("low corner", low_hz, ("auto",))


def _checked_order(order: object) -> int:
    number = one_number("order", order)
    if number not in range(1, _MOST_ORDER + 1):
        raise InputError(f"the filter's order must be from 1 to {_MOST_ORDER}, not {order}")
    return int(number)


def _checked_units(units: object) -> str:
    """A unit of acceleration, or "counts"."""
    if not isinstance(units, str):
        raise InputError(f"units must be text, such as 'g' or 'gal', not {shown(units)}")
    if units.lower() == COUNTS:
        return COUNTS
    unit_m_s2(units)  # It refuses any other text.
    return units


@dataclass(frozen=True, kw_only=True)
class Settings:
    """How records are read, corrected and measured. The defaults are the paper's.

    component: "geomean", "rotd50", "rotd100", "larger", "srss" or "as-recorded".
    kind: "psa" or "sa" in g, "psv" in cm/s, "sd" in cm, or "eas", the Fourier amplitude in cm/s.
    periods_s: the periods of the spectrum, in seconds. They are sorted.
    dampings: fractions of critical; each gets a row of its own.
    interpolation: between samples, "bandlimited", "linear", or "auto": the first for records
        that shakespec corrects and the second for an agency's.
    correct: "auto" corrects raw records alone; or "always", or "never".
    low_hz, high_hz, order: the zero-phase Butterworth band-pass, 3 dB down at each corner.
        With `low_hz="auto"`, each record gets a corner from its own noise and displacement.
    window: "all" of a file, or "auto": its strongest earthquake.
    measures: further columns, by the names of the optional `MEASURES`, such as "jma".
    smoothing: Konno and Ohmachi's b, for "eas".
    dt_s, units: for files that state neither, such as plain columns of numbers. The units
        "counts" say that StationXML applies to samples that are no longer whole numbers.
    skip_lines, take_lines: of plain columns, how many lines at the top are not read, and how many
        are read after them. Empty lines count.
    columns: of plain columns, a name for each, as in "time,EW,-,UD", where "-" leaves one out;
        or some by their numbers, counted from 1, as in [2, 3] or "1=time,3=NS".
    along_rows: the samples of plain columns run along the rows, several to a line.
    decimal_comma: the commas in plain columns are decimal marks.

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
    skip_lines: int | None = None
    take_lines: int | None = None
    columns: Sequence[str | int] = ()
    along_rows: bool = False
    decimal_comma: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            self._set(name, check_choice(name, getattr(self, name), choices))
        self._set("periods_s", _table_periods(self.periods_s))
        self._set("dampings", _checked_dampings(self.dampings))
        self._set("measures", _checked_measures(self.measures))
        self._set("smoothing", _checked_smoothing(self.smoothing))
        self._check_fourier_spectrum()
        self._set("low_hz", _checked_low_corner(self.low_hz))
        self._set("high_hz", one_number("high_hz", self.high_hz))
        self._check_corners()
        self._set("order", _checked_order(self.order))
        if self.dt_s is not None:
            self._set("dt_s", checked_step_s(self.dt_s))
        if self.units is not None:
            self._set("units", _checked_units(self.units))
        self._set("skip_lines", checked_line_count("skip_lines", self.skip_lines, least=0))
        self._set("take_lines", checked_line_count("take_lines", self.take_lines, least=1))
        self._set("columns", checked_columns(self.columns))
        self._set("along_rows", true_or_false("along_rows", self.along_rows))
        self._set("decimal_comma", true_or_false("decimal_comma", self.decimal_comma))

    def _set(self, name: str, checked_value: object) -> None:
        """Store a field in its usual form, though the class is frozen."""
        object.__setattr__(self, name, checked_value)

    def _check_fourier_spectrum(self) -> None:
        needs_oscillators = len(self.dampings) > 1 or self.component not in (
            "geomean",
            "as-recorded",
        )
        if self.kind == "eas" and needs_oscillators:
            raise InputError("a Fourier spectrum has no damping, and of a pair, one component: EAS")

    def _check_corners(self) -> None:
        low_hz = self.low_hz
        if isinstance(low_hz, str):
            low_hz = HIGHEST_AUTO_CORNER_HZ
        if not LOWEST_CORNER_HZ <= low_hz < self.high_hz < np.inf:
            raise InputError(
                f"the low corner must be at least {LOWEST_CORNER_HZ} Hz and below the high corner"
            )

    def __repr__(self) -> str:
        """Only what differs from the defaults."""
        defaults = Settings()
        changes = []
        for field in fields(self):
            setting = getattr(self, field.name)
            if setting != getattr(defaults, field.name):
                changes.append(f"{field.name}={setting!r}")
        return f"Settings({', '.join(changes)})"


def as_settings(settings: object) -> Settings:
    """What a user gave as settings: a `Settings`, a dict of its arguments, a component, or None."""
    if isinstance(settings, Settings):
        return settings
    if settings is None:
        return Settings()
    if isinstance(settings, Mapping):
        names = [field.name for field in fields(Settings)]
        arguments = {check_choice("a setting", key, names): settings[key] for key in settings}
        return Settings(**arguments)
    if isinstance(settings, str) and settings.lower() in COMPONENTS:
        return Settings(component=settings)
    example = "component='rotd50'"
    for name, choices in _CHOICES.items():
        if isinstance(settings, str) and settings.lower() in choices:
            example = f"{name}={settings!r}"
    raise InputError(
        f"settings must be a Settings, such as Settings({example}), not {shown(settings)}"
    )


def with_units(settings: Settings | None, units: str | None) -> Settings:
    """The settings, or the defaults, with the units that were given beside them."""
    settings = as_settings(settings)
    if units is None or (isinstance(units, str) and not units):
        return settings
    with_new_units = replace(settings, units=units)
    if settings.units and find_unit(units) != find_unit(settings.units):
        raise InputError(f"units is {units}, and the settings say {settings.units}")
    return with_new_units
